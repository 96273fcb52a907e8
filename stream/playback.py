"""Plays frames at their own speed."""

import time

from stream.frame import Frame

_LONGEST_WAIT = 1.0  # a gap in the timestamps should not look like a hang
_MOST_BEHIND = 0.1  # after a longer stall it plays on, and does not race to catch up


class Playback:
    """A processor that holds a file's frames back until their time. It drops none."""

    def __init__(self) -> None:
        self._origin: float | None = None

    def due(self, frame: Frame) -> float:
        """The `time.monotonic()` at which to show it."""
        now = time.monotonic()
        if frame.live:
            return now
        if self._origin is None or not -_MOST_BEHIND < self._origin + frame.time - now < _LONGEST_WAIT:
            self._origin = now - frame.time
        return self._origin + frame.time

    def restart(self) -> None:
        self._origin = None

    def __call__(self, frame: Frame) -> None:
        time.sleep(max(self.due(frame) - time.monotonic(), 0))
