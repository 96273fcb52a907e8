"""What every reader gives: a file's rows, whatever its format."""

from collections.abc import Sequence
from dataclasses import dataclass

from tracker.annotations.boxes import Corners, Moment, checked_box, checked_name
from tracker.errors import InputError
from tracker.result import Box

FORMATS = (
    "a table whose header has frame,x,y,w,h, our JSON Lines or CVAT XML, or OTB, VOT or MOT ground truth"
)
_LAST_FRAME = 10_000_000


@dataclass(slots=True)
class Entry:
    """One target in one frame, as far as the file says. What it does not say is None."""

    where: str
    name: str
    moment: Moment
    box: Box | None
    """None where the target is not seen."""
    time: float | None = None
    center: tuple[float, float] | None = None
    corners: Corners | None = None
    angle: float | None = None
    scale: float | None = None
    score: float | None = None
    class_name: str | None = None


@dataclass
class Listing:
    """A whole file."""

    entries: list[Entry]
    length: int | None = None
    """How many frames it stands for, if its lines carry no frame number."""
    omits_lost: bool = False
    """Whether the format has no row for a frame in which the target is not seen."""


def frame_number(value: float | None, first: int, where: str) -> int:
    """From 0, for a format that counts from `first`."""
    if value is None or not value.is_integer() or not first <= value <= _LAST_FRAME:
        shown = "missing" if value is None else f"{value:g}"
        raise InputError(
            f"{where}: the frame is {shown}: frames are whole numbers from {first} in this format, "
            f"up to {_LAST_FRAME:,}"
        )
    return int(value) - first


def box_or_none(values: Sequence[float | None], where: str) -> Box | None:
    """None for the ways in which data sets say "not visible": NaN, zeros, or -1 throughout."""
    if not any(values) or list(values[2:]) == [0, 0] or all(value == -1 for value in values):
        return None
    if None in values:
        raise InputError(f"{where} has only part of a box: fill in all of its numbers, or leave all empty")
    try:
        return checked_box(values)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def polygon(values: Sequence[float | None], where: str) -> Corners:
    """Eight numbers as the corners of a convex shape."""
    points = [complex(x or 0, y or 0) for x, y in zip(values[::2], values[1::2], strict=True)]
    sides = [points[i] - points[i - 1] for i in range(4)]
    turns = [(sides[i - 1].conjugate() * sides[i]).imag for i in range(4)]
    if None in values or min(turns) < 0 < max(turns) or not all(abs(point) < 1e6 for point in points):
        raise InputError(f"{where} has 8 numbers that are not the corners of a box: pass {FORMATS}")
    return tuple((point.real, point.imag) for point in points)


def clockwise(corners: Corners) -> Corners:
    """From the same first corner. The other way round, a picture that is pinned there would be mirrored."""
    (ax, ay), (bx, by), (cx, cy), (dx, dy) = corners
    return corners if (cx - ax) * (dy - by) >= (cy - ay) * (dx - bx) else (corners[0], *corners[:0:-1])


def bounds(corners: Corners) -> Box:
    xs, ys = zip(*corners, strict=True)
    return min(xs), min(ys), max(xs) - min(xs), max(ys) - min(ys)


def name_at(name: str, where: str) -> str:
    try:
        return checked_name(name)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
