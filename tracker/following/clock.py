"""Time as the tracker counts it: gaps between frames, averages that fade, and things that fall due."""

import math

from tracker.following.settings import SETTINGS

NOMINAL = 1 / 30
"""Seconds between frames that bring no time."""
_ROUNDING = 1e-3  # containers store times in milliseconds


class Clock:
    """Turns the frames' times into the seconds that each step stands for. They may run backwards."""

    def __init__(self, time: float | None) -> None:
        self._time = time
        self._interval: float | None = None
        self.now = 0.0
        """The true seconds since the first frame. Negative when running backwards."""
        self.seconds = NOMINAL
        """What `tick` last returned."""

    def tick(self, time: float | None) -> float:
        """The seconds up to a frame. One whose time is unknown or stands still is the usual interval on.

        A time-lapse or a high-speed camera is run to suit its subject, so its intervals are scaled to the
        nearest that ordinary footage has. After a long stall, a speed says no more than after a short one.
        """
        before, self._time = self._time, time
        known = 0.0 if time is None or before is None else time - before
        passed = known if abs(known) > 1e-9 else self._interval or NOMINAL
        self.now += passed
        gap = abs(passed)
        usual = self._interval or gap
        self._interval = usual * (gap / usual) ** 0.25
        shortest, longest = SETTINGS.intervals
        scale = min(max(self._interval, shortest), longest) / self._interval
        self.seconds = min(max(gap * scale, shortest / 2), SETTINGS.longest_gap)
        return self.seconds


class Timer:
    """Falls due when a period has passed since it last did, however the frames were spaced."""

    def __init__(self, last: float = -math.inf) -> None:
        self.last = last

    def is_due(self, now: float, period: float) -> bool:
        """Starts the next period if it is."""
        if not has_passed(now - self.last, period):
            return False
        self.last = now
        return True


def has_passed(seconds: float, period: float) -> bool:
    return seconds >= period - _ROUNDING


def share(seconds: float, time_constant: float) -> float:
    """How much of the way to a new value an exponential average goes in that time."""
    return 1 - math.exp(-seconds / time_constant)
