"""Notices when a live run is about to fall behind its source."""

import time
from typing import Protocol

from tracker.following.clock import share
from tracker.following.settings import SETTINGS
from tracker.following.steps.scheduler import Urgency

_HURRY, _RELAX = 0.9, 0.5
"""Of the time between two frames. Far apart, since hurrying itself lowers the load."""
_MOST_LOAD = 2.0  # one stall, such as a pause, must not outweigh all else


class Arrival(Protocol):
    """Such as `stream.Frame`."""

    index: int
    time: float


class Pace:
    def __init__(self) -> None:
        self.urgency = Urgency.LIVE
        self._load = 0.0
        self._last: tuple[int, float] | None = None

    def note(self, frame: Arrival, arrived: float) -> None:
        """Call it once a live frame has its results."""
        last, self._last = self._last, (frame.index, frame.time)
        if last and frame.index > last[0] and (seconds := frame.time - last[1]) > 0:
            load = (time.monotonic() - arrived) * (frame.index - last[0]) / seconds
            self._load += share(seconds, SETTINGS.recent) * (min(load, _MOST_LOAD) - self._load)
            is_behind = self._load > (_RELAX if self.urgency is Urgency.BEHIND else _HURRY)
            self.urgency = Urgency.BEHIND if is_behind else Urgency.LIVE
