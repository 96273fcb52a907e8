"""Boxes, moments and targets, as people type them and as Python passes them."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import TYPE_CHECKING, Any

from tracker.errors import UsageError
from tracker.names import DEFAULT_NAME, checked_name

if TYPE_CHECKING:
    import numpy as np

    from stream import Source
    from tracker.annotations.layers import Layer
    from tracker.annotations.track_files import Track
    from tracker.result import Box

_LARGEST_COORDINATE = 1e6
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_IS = r"""['"]?\s*[=:]"""
_LABELLED_BOX = re.compile(rf"\bx{_IS}(.*)\by{_IS}(.*)\bw(?:idth)?{_IS}(.*)\bh(?:eight)?{_IS}", re.IGNORECASE)


@dataclass(frozen=True)
class Seconds:
    """A moment given as a time since the first frame."""

    value: float

    def __str__(self) -> str:
        return f"{self.value:g}s"


Moment = int | Seconds
Corners = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Annotation:
    """Where the user says that a target is."""

    box: "Box | None"
    """None until the user has drawn it."""
    moment: Moment | None = None
    """None for the first frame of the range."""
    angle: float | None = None
    scale: float | None = None
    origin: str = ""
    """The file and line that it came from, if any."""
    corners: Corners | None = None
    """The turned box, where it is known."""
    rank: int = 0
    """Its place in the order in which a target's boxes were given. A later one corrects the earlier."""


@dataclass(frozen=True)
class Absence:
    """Frames in which the user says that a target is not there, both ends included. None is an open end."""

    first: Moment | None
    last: Moment | None


@dataclass(frozen=True, eq=False)
class View:
    """A target's pixels, with the box that it fills in them."""

    picture: "np.ndarray"
    box: "Box"


@dataclass
class Target:
    """One object to follow: from its annotations, from a view of it taken elsewhere, or from both."""

    name: str
    annotations: list[Annotation] = field(default_factory=list)
    view: View | None = None
    absences: list[Absence] = field(default_factory=list)
    earlier: "Callable[[Source], Track] | None" = None
    """Reads this target's rows of a track file, which the annotations correct."""
    class_name: str | None = None
    layers: "list[Layer]" = field(default_factory=list)
    """For a project's target: the rows that it has, and those that are still to be made."""


def parse_moment(value: Any) -> Moment:
    """A frame number, or a time such as "1.5s" or "2:03.5"."""
    if isinstance(value, Seconds):
        return value
    if isinstance(value, Integral | float) and not isinstance(value, bool):
        value = str(value).removesuffix(".0")
    text = value.strip().lower().replace(",", ".") if isinstance(value, str) else ""
    if re.fullmatch(r"\d{1,12}", text):
        return int(text)
    if timed := re.fullmatch(r"(\d{1,12}\.?\d*|\.\d+)\s*(ms|s|sec)", text):
        return Seconds(float(timed[1]) / (1000 if timed[2] == "ms" else 1))
    if clock := re.fullmatch(r"(?:(\d{1,6}):)?(\d{1,6}):([0-5]?\d(?:\.\d*)?)", text):
        return Seconds(int(clock[1] or 0) * 3600 + int(clock[2]) * 60 + float(clock[3]))
    raise UsageError(f"{value!r} is not a frame or a time: give a frame from 0, such as 40, or 1.5s, or 2:03")


def parse_box(text: str) -> "Box":
    """Four numbers, with any brackets, separated by commas, semicolons or spaces."""
    plain = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
    plain = re.sub(r"""[()\[\]{}<>"']|px""", " ", _LABELLED_BOX.sub(r"\1 \2 \3 ", plain))
    # The second reading keeps a comma between two digits as a decimal mark: "10,5; 20; 30; 40".
    commas_separate = re.split(r"[,;\s]+", plain)
    commas_are_decimal = re.split(r"[,;\s]+", re.sub(r"(?<=\d),(?=\d)", ".", plain))
    for reading in [commas_are_decimal] if plain.count(";") > 1 else [commas_separate, commas_are_decimal]:
        parts = [part for part in reading if part]
        if len(parts) == 4 and all(_NUMBER.fullmatch(part) for part in parts):
            return checked_box(parts)
    raise UsageError(f"the box {text!r} is not four numbers: give X,Y,W,H in pixels, such as 120,80,64,48")


def checked_box(values: Iterable[Any]) -> "Box":
    try:
        x, y, w, h = (float(value) for value in values)
    except (TypeError, ValueError):
        raise UsageError(f"the box {values!r} is not four numbers: give (x, y, w, h) in pixels") from None
    box = (x, y, w, h)
    if not all(math.isfinite(value) and abs(value) < _LARGEST_COORDINATE for value in box):
        raise UsageError(f"the box {spell_box(box)} holds a number that is no pixel position: give X,Y,W,H")
    if w <= 0 or h <= 0:
        raise UsageError(f"the box {spell_box(box)} has no area: its width and height must be above 0")
    return box


def spell_box(box: "Box") -> str:
    return ",".join(f"{value:g}" for value in box)


def parse_annotation(text: str) -> tuple[str, Annotation]:
    """`[NAME=]X,Y,W,H[@FRAME]`. Without the numbers, the box is still to be drawn."""
    name, equals, rest = _LABELLED_BOX.sub(r"\1 \2 \3 ", text).rpartition("=")
    numbers, at, moment = rest.partition("@")
    box = parse_box(numbers) if numbers.strip() else None
    annotation = Annotation(box, parse_moment(moment) if at else None)
    return checked_name(name) if equals else DEFAULT_NAME, annotation


def named_annotations(bbox: Any) -> list[tuple[str, Annotation]]:
    """Every form that `track(bbox=...)` takes, as a flat list."""
    if isinstance(bbox, str):
        return [parse_annotation(bbox)]
    if isinstance(bbox, Mapping):
        return [entry for key, value in bbox.items() for entry in _keyed(key, value)]
    if _is_one_box(bbox):
        return [(DEFAULT_NAME, Annotation(checked_box(bbox)))]
    return [entry for item in bbox for entry in named_annotations(item)]


def _keyed(key: Any, value: Any) -> list[tuple[str, Annotation]]:
    entries = named_annotations(value)
    if isinstance(key, str) and not re.fullmatch(r"[\d.]+m?s|\d+(:[\d.]+)+", key):
        return [(checked_name(key), annotation) for _, annotation in entries]
    return [(name, replace(annotation, moment=parse_moment(key))) for name, annotation in entries]


def _is_one_box(bbox: Any) -> bool:
    if not isinstance(bbox, Sequence):
        return getattr(bbox, "ndim", 1) < 2
    return all(
        _NUMBER.fullmatch(item.strip()) if isinstance(item, str) else not isinstance(item, Iterable)
        for item in bbox
    )
