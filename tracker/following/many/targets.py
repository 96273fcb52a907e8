"""The targets that have a `Tracker` of their own."""

import math
from dataclasses import replace
from typing import Protocol

from tracker.following.tracker import Tracker
from tracker.picture import Picture
from tracker.result import Box, Result

_NEARLY_UPRIGHT = 8.0  # degrees
_SAME_SHAPE = 0.2  # between the logarithms of two aspects


class Target(Protocol):
    """What `MultiTracker` asks of one in each frame. `track()` and the review page bring their own kinds."""

    @property
    def name(self) -> str: ...

    def meet(self, picture: Picture) -> Tracker | None:
        """The tracker that has to follow it into this frame, if any."""

    def report(self, picture: Picture, tracked: Result | None) -> Result | None:
        """Its result, given that tracker's."""

    def restart(self, box: Box, tracker: Tracker) -> None:
        """Go on with a tracker that has learnt a corrected box."""


class AddedTarget:
    """One from `MultiTracker.add`. Its angle and scale count on across a correction."""

    def __init__(self, name: str, tracker: Tracker) -> None:
        self.name, self.tracker = name, tracker
        self._last: Result | None = None
        self._scale = 1.0

    def meet(self, picture: Picture) -> Tracker:
        return self.tracker

    def report(self, picture: Picture, tracked: Result | None) -> Result:
        assert tracked
        self._last = tracked if self._scale == 1 else replace(tracked, scale=self._scale * tracked.scale)
        return self._last

    def restart(self, box: Box, tracker: Tracker) -> None:
        self.tracker = tracker
        if self._last:
            self._scale = self._last.scale * _growth(self._last.box, box)

    def turned(self, box: Box) -> tuple[Box, float]:
        """The box and the angle to learn for an upright correction. A turned box holds less background.

        One of other proportions than the track's says that the angle was wrong, but for its quarter turns.
        """
        last, (x, y, width, height) = self._last, box
        if last is None:
            return box, 0.0
        angle = 90.0 * round(last.angle / 90)
        sides = (height, width) if angle % 180 else (width, height)
        stretch = abs(math.log(width / height * last.box[3] / last.box[2]))
        if abs(last.angle - angle) > _NEARLY_UPRIGHT and stretch < _SAME_SHAPE:
            across, down = (
                math.dist(last.corners[0], last.corners[i]) * _growth(last.box, box) for i in (1, 3)
            )
            sides, angle = (across, down), last.angle
        return (x + (width - sides[0]) / 2, y + (height - sides[1]) / 2, *sides), angle


def _growth(old: Box, new: Box) -> float:
    return math.sqrt(new[2] * new[3] / (old[2] * old[3]))
