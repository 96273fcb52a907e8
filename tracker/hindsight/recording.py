"""A pass: one tracker's way from a box through the video in one direction, with what it saw in each frame."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tracker.annotations.boxes import Absence, Annotation, View
from tracker.following.tracker import Tracker
from tracker.hindsight.poses import NO_OFFSET, Offset
from tracker.hindsight.rows import CHANCE, FOUND, WIDTH, Table, overlap, result_of, row_of
from tracker.result import Result
from tracker.tracks import Possibility

SLOTS = 4
"""The candidates kept for each frame. The first is the tracker's own result, if it found the target."""
_SAME_CANDIDATE = 0.7  # overlap

Span = tuple[int, int]
"""A first and a last frame."""


@dataclass(eq=False)
class Pass:
    origin: Annotation | View | None
    """What its tracker learns. None for a track that was read from a file."""
    start: int
    step: int
    """1 forwards, -1 backwards."""
    limit: int
    """The last frame that it may reach."""
    rank: int
    table: Table
    absent: list[Span]
    """The frames that it must not look at."""
    offset: Offset = NO_OFFSET
    tracker: Tracker | None = None
    """While it may have to go on."""
    length: int = 0
    """The frames recorded, the start included."""
    rejoined: int | None = None
    """The frame from which it only repeats a pass of lower rank, and so is left out."""
    failed: bool = False
    way_back: "Pass | None" = None
    """The pass that takes over its tracker at the limit, and goes back with all that it has learnt."""
    age: int = 0
    """For a way back, the frames that the tracker has followed before the start."""
    misfit: float = 0.0
    """0..1: how far the passes from its box are off at the other boxes. See `evidence.rate_boxes`."""
    is_incumbent: bool = False
    """It made the track that the other boxes correct."""

    @property
    def next_frame(self) -> int:
        return self.start + self.step * self.length

    @property
    def is_finished(self) -> bool:
        return self.failed or self.rejoined is not None or self.length > abs(self.limit - self.start)

    @property
    def can_go_on(self) -> bool:
        return not self.is_finished and not (self.age and self.tracker is None)

    @property
    def span(self) -> Span:
        """The frames for which it speaks. The last is before the first if there are none."""
        end = self.limit if self.rejoined is None else self.rejoined
        count = min(self.length, abs(end - self.start) + 1)
        return (self.start, self.start + count - 1) if self.step > 0 else (self.start - count + 1, self.start)

    def record(self, frame: int, result: Result, candidates: Sequence[Possibility] = ()) -> None:
        rows = np.zeros((SLOTS, WIDTH))
        others = [row_of(candidate.result, candidate.chance) for candidate in candidates[: SLOTS + 1]]
        found = [row_of(result, result.score)] if result.found else []
        if found and others:
            overlaps = overlap(found[0], np.array(others))
            found[0][CHANCE] = others[overlaps.argmax()][CHANCE]
            others = [row for row, shared in zip(others, overlaps, strict=True) if shared < _SAME_CANDIDATE]
        for slot, row in enumerate((found + others)[:SLOTS]):
            rows[slot] = row
        rows[len(found) :, FOUND] = 0
        self.table.write(frame, rows[None])
        self.length = abs(frame - self.start) + 1

    def read(self, first: int, last: int) -> np.ndarray:
        """Frames x SLOTS x WIDTH, as the tracker gave them; zeros outside the span."""
        low, high = max(first, self.span[0]), min(last, self.span[1])
        rows = np.zeros((last - first + 1, SLOTS, WIDTH))
        if low <= high:
            rows[low - first : high - first + 1] = self.table.read(low, high)
        return rows

    def candidates(self, frame: int) -> list[Possibility]:
        rows = self.offset.apply_to_rows(self.read(frame, frame)[0])
        return [Possibility(result_of(row), float(row[CHANCE])) for row in rows if row[2] > 0]

    def release_tracker(self) -> None:
        if self.way_back and self.tracker:
            self.way_back.tracker = self.tracker
        self.tracker = None

    def rewind(self) -> None:
        self.table.clear()
        self.tracker, self.length, self.rejoined = None, 0, None


def spans_of(absences: list[Absence]) -> list[Span]:
    """For absences whose ends are frame numbers."""
    return [
        (
            each.first if isinstance(each.first, int) else 0,
            each.last if isinstance(each.last, int) else sys.maxsize,
        )
        for each in absences
    ]


def within(spans: list[Span], frame: int) -> bool:
    return any(first <= frame <= last for first, last in spans)


def clipped(spans: list[Span], first: int, last: int) -> list[Span]:
    return [(max(low, first), min(high, last)) for low, high in spans if low <= last and high >= first]


def merged(spans: list[Span]) -> list[Span]:
    """In order, and joined where they touch."""
    joined: list[Span] = []
    for first, last in sorted(spans):
        if joined and first <= joined[-1][1] + 1:
            joined[-1] = (joined[-1][0], max(last, joined[-1][1]))
        else:
            joined.append((first, last))
    return joined
