"""The table's columns that stand for the tracking command's flags."""

import re

TRACKED = ("annotations", "target", "detections")
"""Files that say what to track, in place of a box."""
INPUTS = (*TRACKED, "insert")
OUTPUTS = ("out", "overlay", "plot", "crop", "blur", "save-target", "stabilize")
SWITCHES = ("upright", "thorough", "fast", "planar", "insecure")
VALUES = (
    *("every", "start", "end", "format", "crop-size", "search", "fps"),
    *("matcher", "origin", "smooth", "crop-smooth", "keep-every", "min-score"),
    *("blur-shape", "blur-margin", "blur-hold", "confidence"),
)
TEXTS = ("absent", "calibrate", "class", "relative-to")
"""Values whose letter case matters."""
FLAGS = (*INPUTS, *OUTPUTS, *SWITCHES, *VALUES, *TEXTS, "ca-file")

REPEATABLE = ("bbox", "target", "insert", *TEXTS)
FOR_ONE_TARGET = ("target", "insert", "absent", "class")
"""The row's `name` goes before their value."""
CONNECTION = ("ca-file", "insecure")
"""They change no result."""

_SHAPES = {
    "origin": r"[-+.\d]+[,; ]+[-+.\d]+",
    "smooth": r"[.\d]+ ?(m?s)?",
    "absent": r".*\.\..*",
    "detections": r"(?i).*\.(txt|csv|tsv)",
}
EVERYDAY = (*_SHAPES, "class", "confidence")
"""Words that tables had over their own notes before they were flags."""


def is_note(column: str, flags: dict[str, list[str]], writes_labels: bool) -> bool:
    """Whether a job's cells in one of the `EVERYDAY` columns were not meant for us."""
    if column == "class":
        return not writes_labels
    if column == "confidence":
        return "detections" not in flags or is_note("detections", flags, writes_labels)
    return not any(re.fullmatch(_SHAPES[column], value) for value in flags[column])
