"""The table's columns that stand for the tracking command's flags."""

import os
import re

from tracker.options.declaring import options_of
from tracker.options.formats import DATA_SETS
from tracker.options.tracking import TrackOptions

COLUMNS = {each.flag: each for each in options_of(TrackOptions).values() if each.cell}
OUTPUTS = tuple(flag for flag, each in COLUMNS.items() if each.cell == "output")
EVERYDAY = tuple(flag for flag, each in COLUMNS.items() if each.shape)
"""Words that tables had over their own notes before they were flags."""
TRACKED = ("annotations", "target", "detections")
"""Files that say what to track, in place of a box."""
CONNECTION = ("ca-file", "insecure")
"""They change no result."""


def repeats(flag: str) -> bool:
    """Whether the rows of one job may differ in it."""
    return flag == "bbox" or (COLUMNS[flag].repeats and flag != "out")


def why_a_note(column: str, flags: dict[str, list[str]]) -> str | None:
    """Why a job's cells in one of the `EVERYDAY` columns were not meant for us. None if they were."""
    option, out = COLUMNS[column], flags["out"][0].lower()
    by_name = "yolo" if out.endswith(("/", os.sep)) else "cvat" if out.endswith((".xml", ".zip")) else "csv"
    kind = flags.get("format", [by_name])[0]
    if column == "class" and kind not in (*DATA_SETS, "cvat"):
        return "the output is not YOLO, COCO or CVAT"
    if not any(re.fullmatch(option.shape, value) for value in flags[column]):
        return f"--{column} would refuse it"
    meant = [n for n in option.needs if n in flags and not (n in EVERYDAY and why_a_note(n, flags))]
    if option.needs and not (meant or kind in option.needs):
        return "there is no " + ("data set" if option.needs == DATA_SETS else f"--{option.needs[0]}")
    return None
