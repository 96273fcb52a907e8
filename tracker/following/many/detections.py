"""A detector's boxes in any form that is taken, checked."""

from typing import Any, NamedTuple

import numpy as np

from tracker.errors import InputError

MOST_TARGETS = 512
_FORM = "pass N x 5 rows of x, y, w, h, confidence, with the class as a sixth column if there is one"
_FARTHEST = 1e6


class Detections(NamedTuple):
    rows: np.ndarray
    """N x 5: x, y, w, h and confidence."""
    classes: list[str | None]


def checked_detections(given: Any, what: str = "the detections") -> Detections:
    """From rows of numbers, or from supervision's `Detections`."""
    try:
        table, names = _from_supervision(given) if hasattr(given, "xyxy") else (_numbers(given), None)
    except (AttributeError, TypeError, ValueError, RuntimeError, OverflowError):
        raise InputError(f"{what} are a {type(given).__name__}, and no table of numbers: {_FORM}") from None
    if table.shape[:1] == (0,):
        return Detections(np.empty((0, 5)), [])
    if table.ndim != 2 or table.shape[1] not in (5, 6):
        raise InputError(f"{what} have the shape {table.shape}: {_FORM}")
    if len(table) > MOST_TARGETS:
        raise InputError(
            f"{what} are {len(table)} boxes, and the limit is {MOST_TARGETS} targets: keep only the surest"
        )
    faults = {
        "a value that is not finite: leave that row out": ~np.isfinite(table),
        "a value that is no pixel position: give x, y, w, h in pixels": np.abs(table[:, :4]) > _FARTHEST,
        "a negative size: give x, y, w, h": table[:, 2:4] < 0,
        "a confidence outside 0 to 1: scale it to that range": np.abs(table[:, 4:5] - 0.5) > 0.5 + 1e-6,
        "a class that is no whole number: the confidence comes before it": table[:, 5:]
        != table[:, 5:].round(),
    }
    for fault, cells in faults.items():
        if cells.any():
            raise InputError(f"row {cells.any(axis=1).argmax()} of {what} has {fault}")
    if len(table) and table[:, :4].max() <= 1 and table[:, 2:4].any():
        raise InputError(f"{what} all lie within one pixel: multiply them by the frame's width and height")
    numbers = [f"{row[5]:z.0f}" if len(row) > 5 else None for row in table.tolist()]
    return Detections(table[:, :5], names or numbers)


def _numbers(given: Any) -> np.ndarray:
    if isinstance(given, str | bytes | dict):
        raise TypeError
    return np.array(given.tolist() if hasattr(given, "tolist") and len(given) else given, float)


def _from_supervision(given: Any) -> tuple[np.ndarray, list[str | None] | None]:
    corners = np.asarray(given.xyxy, float).reshape(-1, 4)
    sure = np.ones(len(corners)) if given.confidence is None else given.confidence
    columns = [corners[:, :2], corners[:, 2:] - corners[:, :2], sure]
    columns += [] if given.class_id is None else [given.class_id]
    names = given.data.get("class_name")
    return np.column_stack(columns), None if names is None else [_printable(name) for name in names]


def _printable(name: object) -> str | None:
    return "".join(c if c.isprintable() else " " for c in str(name)).strip() or None
