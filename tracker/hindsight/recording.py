"""A pass: one tracker's way from a box through the video in one direction, with what it saw in each frame."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tracker.annotations.boxes import Annotation, View
from tracker.following.tracker import Tracker
from tracker.hindsight.poses import zoomed
from tracker.hindsight.tables import Table
from tracker.result import Result
from tracker.rows import KNOWN, WIDTH, Span, clipped, row_of
from tracker.tracks import Possibility


@dataclass(eq=False)
class Pass:
    origin: Annotation | View
    """What its tracker learns."""
    start: int
    step: int
    """1 forwards, -1 backwards."""
    limit: int
    """The last frame that it may reach."""
    table: Table
    zoom: float = 1.0
    """The size of the box that its tracker learns, over that of the one that is reported."""
    is_thorough: bool = False
    """It takes a full step and searches the whole frame every time."""
    has_peers: bool = False
    """It keeps off the targets of other passes that have."""
    way_back: "Pass | None" = None
    """The pass that takes over its tracker at the limit, and goes back with all that it has learnt."""
    is_way_back: bool = False
    tracker: Tracker | None = None
    """While it may have to go on."""
    length: int = 0
    """The frames recorded, the start included."""
    rejoined: int | None = None
    """The frame from which it only repeats the track that it corrects."""
    failed: bool = False

    @property
    def next_frame(self) -> int:
        return self.start + self.step * self.length

    @property
    def is_finished(self) -> bool:
        return self.failed or self.rejoined is not None or self.length > abs(self.limit - self.start)

    @property
    def can_go_on(self) -> bool:
        return not self.is_finished and not (self.is_way_back and self.tracker is None)

    @property
    def span(self) -> Span:
        """The frames for which it speaks. The last is before the first if there are none."""
        end = self.limit if self.rejoined is None else self.rejoined
        count = abs(end - self.start) + 1
        count = count if self.is_finished else min(self.length, count)
        return (self.start, self.start + count - 1) if self.step > 0 else (self.start - count + 1, self.start)

    def record(self, frame: int, result: Result, candidates: Sequence[Possibility] = ()) -> None:
        self.table.write(frame, row_of(result, candidates)[None])
        self.length = abs(frame - self.start) + 1

    def read(self, first: int, last: int) -> np.ndarray:
        """Frames x WIDTH; zeros outside the span. In a frame that cannot be decoded, the target is lost."""
        rows = np.zeros((last - first + 1, WIDTH))
        for low, high in clipped([self.span], first, last):
            part = rows[low - first : high - first + 1]
            part[:] = zoomed(self.table.read(low, high), 1 / self.zoom)
            part[:, KNOWN] = 1
        return rows

    def release_tracker(self) -> None:
        if self.way_back and self.tracker:
            self.way_back.tracker = self.tracker
        self.tracker = None
