"""Lengths of time, given as frames or as seconds."""

import re
from typing import NamedTuple

from tracker.errors import UsageError

_MOST_FRAMES = 10_000


class Span(NamedTuple):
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
