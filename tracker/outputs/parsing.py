"""Reads the outputs' values, which Python may pass as text or as numbers: spans, shares, shapes, lists."""

import os
import re
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

from tracker.errors import UsageError

_MOST_FRAMES = 10_000
_MOST_ELONGATED = 10


class Span(NamedTuple):
    """A length of time, in frames or in seconds."""

    value: float
    in_seconds: bool = False

    def frames(self, rate: float) -> int:
        return min(round(self.value * rate if self.in_seconds else self.value), _MOST_FRAMES)

    def half(self, rate: float) -> int:
        """The frames on each side of the middle one."""
        return self.frames(rate) // 2


def parse_span(value: object, flag: str) -> Span:
    text = str(value).strip().lower().replace(",", ".")
    if re.fullmatch(r"\d{1,4}", text):
        return Span(int(text))
    if timed := re.fullmatch(r"(\d{1,5}\.?\d*|\.\d+)\s*(m?)s", text):
        return Span(float(timed[1]) / (1000 if timed[2] else 1), True)
    raise UsageError(f"{flag} is {value!r}: give up to 9999 frames, such as 9, or a time, such as 0.3s")


def check_range(value: object, flag: str, most: float) -> None:
    if value is not None and not (isinstance(value, Real) and 0 <= float(value) <= most):
        raise UsageError(f"{flag} is {value!r}: give a number from 0 to {most:g}")


def parse_share(value: object, flag: str, whole: str, most: float) -> float | None:
    if value is None:
        return None
    text = str(value).strip().replace(",", ".")
    if number := re.fullmatch(r"(\d{1,9}\.?\d*|\.\d+)\s*(%?)", text):
        share = float(number[1]) / (100 if number[2] else 1)
        if share <= most:
            return share
    raise UsageError(f"{flag} is {value!r}: give a share of {whole} from 0 to {most}, as in 0.3 or 30%")


def parse_aspect(value: object) -> float:
    """The width over the height."""
    text = ":".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
    side = r"\s*(\d{1,6}(?:\.\d+)?)\s*"
    if sides := re.fullmatch(
        rf"{side}(?:[:xX\u00d7/]{side})?", text.replace(",", ".") if ":" in text else text
    ):
        width, height = float(sides[1]), float(sides[2] or 1)
        if 0 < max(width, height) <= _MOST_ELONGATED * min(width, height):
            return width / height
    raise UsageError(
        f"--aspect is {value!r}: give W:H from 1:{_MOST_ELONGATED} to {_MOST_ELONGATED}:1, such as 9:16"
    )


def listed(value: Any) -> list[Any]:
    return [] if value is None else [value] if isinstance(value, str | int | os.PathLike) else list(value)


def by_name(value: Any, flag: str) -> dict[str | None, Any]:
    """From `{name: value}`, or from one or more of `[NAME=]VALUE`. None stands for every other target."""
    if isinstance(value, Mapping):
        return {str(name): each for name, each in value.items()}
    values: dict[str | None, Any] = {}
    for item in listed(value):
        name, each = None, item
        if isinstance(item, str) and "=" in item and not os.path.exists(item):
            name, _, each = (part.strip() for part in item.partition("="))
        if not isinstance(each, str | os.PathLike):
            raise UsageError(
                f"{flag} cannot use a {type(each).__name__}: pass text, or a dict by target's name"
            )
        if values.setdefault(name, each) != each:
            raise UsageError(f"{flag} is given twice for one target: name each, as in {flag} NAME={each}")
    return values
