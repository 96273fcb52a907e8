"""The last moments of a stream, for boxes that come late."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tracker.errors import InputError
from tracker.following.clock import NOMINAL, has_passed
from tracker.picture import LazyPixels, Picture

_MOST_PIXELS, _MOST_FRAMES = 60_000_000, 480  # two seconds of 720p at 30 frames a second
STRIDE = 0.1
"""Seconds between the frames by which a track catches up: it has to go faster than the stream."""


class Moment(NamedTuple):
    time: float
    image: np.ndarray | LazyPixels


def is_later(time: float, than: float, sign: int) -> bool:
    """By more than the rounding of a printed time. `sign` is -1 where times fall."""
    return sign * (time - than) > 1e-3


def most_kept(image: np.ndarray | LazyPixels) -> int:
    """How many such frames fit in the memory that is set aside."""
    pixels = image.shape[0] * image.shape[1] if isinstance(image, np.ndarray) else image.width * image.height
    return min(max(_MOST_PIXELS // pixels, 2), _MOST_FRAMES)


class RecentFrames:
    """One thread adds to it, and any may read it."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._moments: deque[Moment] = deque()

    def keep(self, picture: Picture, time: float) -> Moment:
        """The caller may use its array again, and a frame's `data` may be large."""
        image, moments = picture.image, self._moments
        if not isinstance(image, np.ndarray):
            image = image.without_data() if hasattr(image, "without_data") else image
        elif self._seconds:
            image = image.copy()
        if self._seconds:
            moments.append(Moment(time, image))
            while len(moments) > most_kept(image) or abs(time - moments[0].time) > self._seconds:
                moments.popleft()
        return Moment(time, image)

    def at(self, time: float) -> Moment:
        moments = list(self._moments)
        nearest = min(reversed(moments), key=lambda each: abs(each.time - time), default=None)
        span = abs(moments[-1].time - moments[0].time) if moments else 0.0
        if nearest is None or abs(nearest.time - time) > max(span / max(len(moments) - 1, 1), NOMINAL) * 0.51:
            kept = f"those from {moments[0].time:g} to {moments[-1].time:g} s are" if moments else "none is"
            raise InputError(
                f"no recent frame has the time {time:g} s ({kept} kept): give the box on a later frame, "
                "or pass its own as image="
            )
        return nearest

    def since(self, moment: Moment, sign: int) -> Iterator[Moment]:
        """Enough of the later frames to catch up by, ending with the newest."""
        last = moment.time
        for each in (moments := list(self._moments)):
            gap = sign * (each.time - last)
            if has_passed(gap, STRIDE) or (gap > 0 and each is moments[-1]):
                last = each.time
                yield each

    def clear(self) -> None:
        self._moments.clear()
