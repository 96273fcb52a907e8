"""Checks the single values of a project's JSON, which a person may have edited."""

import math
import re
from typing import Any

from tracker.annotations.boxes import Absence, Annotation, checked_box
from tracker.errors import InputError

BROKEN_TEXT = "[\0\ud800-\udfff]"
_LAST_FRAME = 10**9


def checked_annotation(entry: Any, rank: int, origin: str) -> Annotation:
    checked_fields(entry, frame=int, box=list, angle=(int, float), corners=list)
    angle = None if entry.get("angle") is None else checked_numbers([entry["angle"]], 1)[0]
    corners = None
    if entry.get("corners") is not None:
        corners = tuple((x, y) for x, y in (checked_numbers(point, 2) for point in entry["corners"]))
        if len(corners) != 4 or not _is_convex([complex(*point) for point in corners]):
            raise InputError(
                "a box's corners are not four points, clockwise, around a convex shape: move them"
            )
    box = checked_box(checked_numbers(entry.get("box"), 4))
    return Annotation(
        box, checked_frame(entry.get("frame")), angle, origin=origin, corners=corners, rank=rank
    )


def _is_convex(points: list[complex]) -> bool:
    sides = [points[i] - points[i - 1] for i in range(4)]
    return all((sides[i - 1].conjugate() * sides[i]).imag > 0 for i in range(4))


def checked_absence(ends: Any) -> Absence:
    if not isinstance(ends, list) or len(ends) != 2:
        raise InputError(
            f"the absence {ends!r:.60} is not a range: write [FIRST, LAST], with null for an open end"
        )
    first, last = (None if end is None else checked_frame(end) for end in ends)
    if first is not None and last is not None and last < first:
        raise InputError(f"the absence {ends} ends before it starts: swap its ends")
    return Absence(first, last)


def checked_frame(value: Any) -> int:
    if type(value) is not int or not 0 <= value < _LAST_FRAME:
        raise InputError(f"{value!r:.60} is not a frame: give a whole number from 0")
    return value


def checked_numbers(values: Any, count: int) -> list[float]:
    is_list = isinstance(values, list) and len(values) == count
    if not is_list or not all(type(v) in (int, float) and abs(v) < 1e9 and math.isfinite(v) for v in values):
        raise InputError(f"{values!r:.60} should be {count} ordinary number{'s' * (count > 1)}: correct it")
    return [float(value) for value in values]


def checked_fields(entry: Any, /, **kinds: type | tuple[type, ...]) -> dict[str, Any]:
    """`entry`, if it is an object with only these fields, each of its kind or null."""
    if not isinstance(entry, dict):
        raise InputError(f"{entry!r:.60} should be an object with the fields {', '.join(kinds)}")
    for key, value in entry.items():
        if key not in kinds:
            raise InputError(f"the field {key!r:.60} is unknown: choose from {', '.join(kinds)}")
        is_broken_text = isinstance(value, str) and re.search(BROKEN_TEXT, value)
        if is_broken_text or not (value is None or isinstance(value, kinds[key])):
            raise InputError(f"the field {key!r} cannot be {value!r:.60}: correct it")
    return entry
