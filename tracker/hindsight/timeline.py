"""One target in a file: the passes that its annotations call for, and the track that comes of them."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from tracker.annotations.boxes import Annotation, View
from tracker.hindsight.alignment import align
from tracker.hindsight.best_path import best_path
from tracker.hindsight.evidence import Stretch, rate_boxes
from tracker.hindsight.poses import turned_box
from tracker.hindsight.recording import SLOTS, Pass, Span, clipped, merged
from tracker.hindsight.rows import FOUND, WIDTH, Storage, Table, chunks, overlap
from tracker.result import Result
from tracker.tracks import Possibility

_CROSSINGS = 3
"""A pass goes on through this many other boxes, so that adding one takes no earlier result away."""
_MANY_BOXES = 12
"""With more, they are ground truth rather than corrections, and a pass ends at the next."""
REJOIN_FRAMES = 30
_REJOIN_OVERLAP = 0.75


class Timeline:
    """The track depends only on the annotations, their ranks and the absences, not on when passes ran.

    So `plan` may be called again after an edit, and keeps every pass that is still valid.
    """

    def __init__(self, name: str, storage: Storage, span: Span, thorough: bool = False) -> None:
        self.name, self.span, self.thorough = name, span, thorough
        self.rows = Table(storage, (WIDTH,))
        """The track, as far as `choose` has made it."""
        self.passes: list[Pass] = []
        self.annotations: dict[int, Annotation] = {}
        self.absent: list[Span] = []
        self._storage = storage
        self._spans = np.zeros((0, 2))

    def add_track(self, results: Iterable[Result]) -> None:
        """A track that exists already, in frame order. It stands wherever no box leads to a better one."""
        earlier = self._new_pass(None, self.span[0], 1, self.span[1], rank=-1)
        for result in results:
            if self.span[0] <= result.frame <= self.span[1]:
                earlier.record(result.frame, result)
        earlier.length = self.span[1] - self.span[0] + 1
        self.passes.append(earlier)

    def plan(
        self,
        annotations: dict[int, Annotation],
        absent: list[Span],
        view: View | None = None,
        steps: tuple[int, ...] = (-1, 1),
    ) -> None:
        """`annotations` are by frame, and may lie outside the span."""
        self.annotations, self.absent = dict(sorted(annotations.items())), merged(absent)
        old = {(each.start, each.step): each for each in self.passes if each.origin and not each.age}
        old_ways_back = {(each.start, each.step): each for each in self.passes if each.age}
        self.passes = [each for each in self.passes if each.origin is None]
        frames = list(self.annotations)
        for position, (frame, annotation) in enumerate(self.annotations.items()):
            for step in steps:
                if (limit := self._limit(frames, position, step)) is not None:
                    wanted = self._new_pass(annotation, frame, step, limit, annotation.rank)
                    self.passes.append(_reusing(old.pop((frame, step), None), wanted))
        if view is not None and 1 in steps and (not frames or frames[0] > self.span[0]):
            last = frames[0] if len(frames) > _MANY_BOXES else self.span[1]
            self.passes.append(self._new_pass(view, self.span[0], 1, last, rank=0))
        if self.thorough:
            self.passes += self._ways_back(old_ways_back)
        for unused in [*old.values(), *old_ways_back.values()]:
            unused.rewind()
        self.passes.sort(key=lambda each: each.rank)

    def unfinished(self) -> list[Pass]:
        """The passes that can go on now, lowest rank first."""
        for each in self.passes:
            each.rejoined = None
            self.check_rejoined(each, each.length)
            if each.is_finished:
                each.release_tracker()
            elif each.tracker is None:
                each.rewind()
            if (back := each.way_back) and each.is_finished and not (back.is_finished or back.tracker):
                back.failed = each.failed
                if not each.failed:  # its tracker is gone, and has to learn the way again
                    each.rewind()
        return [each for each in self.passes if each.can_go_on]

    def check_rejoined(self, junior: Pass, recent: int) -> None:
        """End a pass if, in its `recent` last frames, it has run along one of lower rank for long enough."""
        if junior.rank == self.passes[0].rank:
            return
        seniors = [
            each
            for each in self.passes
            if each.rank < junior.rank and not each.age and clipped([each.span], *junior.span)
        ]
        length, streak = junior.span[1] - junior.span[0] + 1, 0
        for near, far in chunks(max(length - recent, 0), length - 1) if seniors else ():
            first, last = sorted((junior.start + junior.step * near, junior.start + junior.step * far))
            own = junior.read(first, last)[:, 0]
            others = np.array([each.read(first, last)[:, 0] for each in seniors])
            along = ((overlap(own, others) > _REJOIN_OVERLAP) * others[..., FOUND]).any(0) * own[:, FOUND]
            for distance, is_along in enumerate(along[:: junior.step].tolist(), near):
                streak = streak + 1 if is_along else 0
                if streak == REJOIN_FRAMES:
                    junior.rejoined = junior.start + junior.step * distance
                    return

    def passes_in(self, first: int, last: int) -> list[Pass]:
        """Those that spoke for any of these frames at the last `choose`."""
        (places,) = np.nonzero(np.maximum(self._spans[:, 0], first) <= np.minimum(self._spans[:, 1], last))
        return [self.passes[place] for place in places]

    def candidates(self, frame: int) -> tuple[Possibility, ...]:
        """What all passes saw in this frame, likeliest first."""
        found = [one for each in self.passes_in(frame, frame) for one in each.candidates(frame)]
        return tuple(sorted(found, key=lambda candidate: -candidate.chance))

    def choose(self, window: Span | None = None) -> None:
        """Make `rows` from what is recorded: everywhere, or as a preview only within `window`."""
        self._spans = np.array([each.span for each in self.passes]).reshape(-1, 2)
        annotated = align(self.annotations, self.passes, self.passes_in)
        rate_boxes(self.passes, annotated)
        for frame, row in annotated.items():
            self.rows.write(frame, row[None])
        for stretch in self.stretches(*(window or self.span)):
            for frame, rows in best_path(stretch, self._storage):
                self.rows.write(frame, rows)

    def stretches(self, low: int, high: int) -> Iterator[Stretch]:
        """The frames from `low` to `high`, cut at the annotations, as at the last `choose`."""
        frames = list(self.annotations)
        fences = [-1, *frames, max([self.span[1], *frames]) + 1]
        for before, after in pairwise(fences[bisect_left(frames, low) : bisect_right(frames, high) + 2]):
            first, last = max(before + 1, low), min(after - 1, high)
            if first <= last:
                ends = {
                    end: self.rows.read(end, end)[0] for end in (before, after) if end in self.annotations
                }
                yield Stretch(first, last, self.passes_in(first, last), ends, self.absent, self.thorough)

    def clear(self) -> None:
        for each in self.passes:
            each.rewind()
        self.rows.clear()

    def _new_pass(
        self, origin: Annotation | View | None, start: int, step: int, limit: int, rank: int
    ) -> Pass:
        return Pass(origin, start, step, limit, rank, Table(self._storage, (SLOTS, WIDTH)), self.absent)

    def _ways_back(self, old: dict[tuple[int, int], Pass]) -> list[Pass]:
        """One for the frames beyond the outermost box on each side, which no other pass sees from behind."""
        lowest = min((each.rank for each in self.passes), default=0)
        ways = []
        for step in (-1, 1):
            outward = [
                each for each in self.passes if each.origin and (each.rank, each.step) == (lowest, step)
            ]
            out = max(outward, key=lambda each: each.start * step, default=None)
            if out and abs(out.limit - out.start) > 1 and out.limit not in self.annotations:
                back = self._new_pass(out.origin, out.limit - step, -step, out.start, out.rank)
                back.age = abs(out.limit - out.start) + 1
                earlier = old.pop((back.start, back.step), None) if out.is_finished else None
                out.way_back = _reusing(earlier, back)
                ways.append(out.way_back)
        return ways

    def _limit(self, frames: list[int], position: int, step: int) -> int | None:
        """How far the pass from one box goes. None if it would meet no frame that is in question."""
        start, rank = frames[position], self.annotations[frames[position]].rank
        edge = self.span[step > 0]
        for first, last in self.absent:
            edge = (first if step > 0 else last) - step if first <= edge <= last else edge
        crossings = _CROSSINGS if len(frames) <= _MANY_BOXES else 0
        limit, annotated = edge, 0
        for place in range(position + step, len(frames) if step > 0 else -1, step):
            other = self.annotations[frames[place]]
            if other.rank <= rank and (frames[place] - edge) * step > 0:
                break
            annotated += (frames[place] - edge) * step <= 0
            crossings -= other.rank == rank
            if other.rank < rank or crossings < 0:
                limit = frames[place]
                break
        first, last = sorted((start + step, limit))
        is_in_span = clipped([self.span], first, last)
        return limit if (limit - start) * step > annotated and is_in_span else None


def _reusing(old: Pass | None, wanted: Pass) -> Pass:
    """The old pass, if it has seen just what the wanted one would see."""
    if old is None:
        return wanted
    seen = sorted((old.start, old.next_frame - old.step))
    starts = [
        (turned_box(each.origin), each.age) for each in (old, wanted) if isinstance(each.origin, Annotation)
    ]
    if starts[1:] == starts[:1] and clipped(old.absent, *seen) == clipped(wanted.absent, *seen):
        kept = replace(old, origin=wanted.origin, limit=wanted.limit, rank=wanted.rank, absent=wanted.absent)
        return replace(kept, way_back=None)
    old.rewind()
    return wanted
