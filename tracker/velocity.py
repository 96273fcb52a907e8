"""A target's velocity in the picture, from the places that were reported for it."""

from collections import deque
from dataclasses import replace

from tracker.result import Result

_SPAN = 0.11
"""Seconds. Over a single frame of ordinary video, a pixel's jitter would be 30 pixels a second."""


class Speedometer:
    def __init__(self) -> None:
        self._places: deque[tuple[float, float, float]] = deque(maxlen=64)

    def velocity(self, center: tuple[float, float] | None, time: float) -> tuple[float, float]:
        """Pixels a second up to `center` at `time`. Zero for a lost target, and in a track's first frame."""
        places = self._places
        if center is None:
            places.clear()
            return 0.0, 0.0
        places.append((time, *center))
        while len(places) > 2 and abs(time - places[0][0]) > _SPAN:
            places.popleft()
        (then, old_x, old_y), (x, y) = places[0], center
        return ((x - old_x) / (time - then), (y - old_y) / (time - then)) if time != then else (0.0, 0.0)

    def timed(self, result: Result, time: float) -> Result:
        return replace(
            result, time=time, velocity=self.velocity(result.center if result.found else None, time)
        )
