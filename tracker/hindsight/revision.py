"""The making of one layer: the passes that its boxes call for, and the rows that come of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from tracker.annotations.boxes import Annotation, View
from tracker.annotations.layers import Layer, frame_of, piled
from tracker.hindsight import mending
from tracker.hindsight.consensus import consensus
from tracker.hindsight.poses import NO_OFFSET, Offset, first_pose, start_of
from tracker.hindsight.recording import Pass
from tracker.hindsight.tables import Table
from tracker.result import Result
from tracker.rows import FOUND, Rows, chunks, overlap, result_of, row_of

Reader = Callable[[int, int], np.ndarray]
_SAME_PLACE = 0.4  # overlap


@dataclass(eq=False)
class Revision:
    layer: Layer
    origins: Sequence[Annotation | View]
    """One box or view; or ground truth, whose many boxes are in the order of their frames."""
    sharers: tuple[Layer, ...] = ()
    """For ground truth, the layers of its boxes."""
    passes: dict[int, list[Pass]] = field(default_factory=dict)
    """By their origin's place."""
    fences: list[int] = field(default_factory=list)
    """The frames of the boxes that were there before, in order."""
    below: list[Layer] = field(default_factory=list)

    @property
    def all_passes(self) -> list[Pass]:
        return [each for own in self.passes.values() for each in own]

    def check_rejoined(self, each: Pass, recent: int) -> None:
        """End a correction's pass if, in its `recent` last frames, it has long run along the track."""
        if not self.below or len(self.origins) > 1 or not isinstance(each.origin, Annotation):
            return
        box, read = each.origin, partial(piled, [layer.rows for layer in self.below])
        by_corners = box.corners is not None
        offset = Offset.first(box, first_pose([box])) if by_corners else NO_OFFSET
        if mending.is_same(read(each.start, each.start), _row(box, offset)[None], by_corners):
            each.rejoined = each.start
            return
        for near, far in chunks(max(each.length - recent, 0), each.length - 1):
            near = max(near - mending.REJOIN_FRAMES, 0)
            old, fresh = (_outwards(rows, each, near, far) for rows in (read, each.read))
            same = mending.is_same(old, offset.apply_to_rows(fresh), by_corners)
            if (distance := mending.rejoins(same)) is not None:
                each.rejoined = each.start + each.step * (near + distance)
                return

    def make(self, table: Table) -> None:
        """Write the rows that differ from those below, as far as the passes have come."""
        pile: list[Rows | None] = [*(layer.rows for layer in self.below), table]
        boxes = [each for each in self.origins if isinstance(each, Annotation)]
        shape = first_pose(boxes) if boxes else None
        unlearnt: dict[int, np.ndarray] = {}
        """The rows of boxes through which a neighbour's pass goes on."""
        for place, origin in enumerate(self.origins):
            passes = self.passes.get(place, [])
            if isinstance(origin, View):
                _write_as_recorded(table, passes, NO_OFFSET)
            elif shape and not (place or self.below):
                offset = Offset.first(origin, shape)
                _write_as_recorded(table, passes, offset)
                table.write(frame_of(origin), _row(origin, offset)[None])
            else:
                before = frame_of(boxes[place - 1]) if place else None
                self._mend(table, lambda first, last: piled(pile, first, last), origin, passes, before)
            if isinstance(origin, Annotation) and any(each.failed for each in passes):
                unlearnt[frame_of(origin)] = table.read(frame_of(origin), frame_of(origin))
        for frame, row in unlearnt.items():
            table.write(frame, row)

    def _mend(
        self, table: Table, read: Reader, box: Annotation, passes: list[Pass], before: int | None
    ) -> None:
        frame = frame_of(box)
        passes = [each for each in passes if not each.failed]
        there = read(frame, frame)[0]
        meetings = {each: _meeting(read, each) for each in passes}
        offset = _offset(
            box, there, [*filter(None, meetings.values())], self._known_pose(read, frame, before)
        )
        row = _row(box, offset)
        for each in passes:
            room = abs(each.limit - frame)
            ends_on_a_box = each.limit in self.fences or (before is not None and each.step < 0)
            if each.rejoined == frame:
                old = _outwards(read, each, 1, min(room, mending.EASING))
                _write_changes(table, each, 1, old, mending.eased(old, row - there))
                continue
            rejoined = None if each.rejoined is None else abs(each.rejoined - frame)
            met = meeting.distance if (meeting := meetings[each]) else None
            arrival = (rows(each.limit, each.limit)[0] for rows in (read, each.read))
            misses = ends_on_a_box and rejoined is None and mending.is_elsewhere(*arrival)
            side = mending.Side(
                room, ends_on_a_box, self._age(frame, before), met, rejoined, len(self.origins) > 1, misses
            )
            mender = mending.Mender(there, row, box.corners is not None, side)
            for near, far in chunks(1, min(_reach(each), room - ends_on_a_box)):
                old, fresh = (_outwards(rows, each, near, far) for rows in (read, each.read))
                _write_changes(table, each, near, old, mender(old, offset.apply_to_rows(fresh)))
        table.write(frame, row[None])

    def _age(self, frame: int, before: int | None) -> int | None:
        """The frames since the track last met a box."""
        return min((abs(frame - each) for each in [*self.fences, before] if each is not None), default=None)

    def _known_pose(self, read: Reader, frame: int, before: int | None) -> Callable[[], Result | None]:
        def nearest() -> Result | None:
            spans = [layer.span for layer in self.below] + ([] if before is None else [(before, before)])
            last = max((span[1] for span in spans), default=frame)
            for ways, pick in ((reversed(list(chunks(before or 0, frame))), -1), (chunks(frame, last), 0)):
                for span in ways:
                    rows = read(*span)
                    if len(found := rows[rows[:, FOUND] > 0]):
                        return result_of(found[pick])
            return None

        return nearest


def _write_as_recorded(table: Table, passes: list[Pass], offset: Offset) -> None:
    """With several passes each way, their consensus."""
    for out in (each for each in passes if each.zoom == 1 and not each.is_way_back):
        voters = [each for each in passes if (each.step == out.step) != each.is_way_back and not each.failed]
        for first, last in chunks(*out.span):
            rows = consensus(voters, first, last) if out.way_back and voters else out.read(first, last)
            table.write(first, offset.apply_to_rows(rows))


def _row(box: Annotation, offset: Offset) -> np.ndarray:
    return offset.apply_to_rows(row_of(start_of(box))[None])[0]


def _reach(each: Pass) -> int:
    return each.span[1] - each.span[0]


def _outwards(read: Reader, each: Pass, near: int, far: int) -> np.ndarray:
    """The rows at these distances from the pass's box."""
    first, last = sorted((each.start + each.step * near, each.start + each.step * far))
    return read(first, last)[:: each.step]


def _write_changes(table: Table, each: Pass, near: int, old: np.ndarray, rows: np.ndarray) -> None:
    """Up to the furthest row that differs, so that the layer is no longer than what it mends."""
    if count := np.flatnonzero((rows != old).any(axis=1)).max(initial=-1) + 1:
        ends = (each.start + each.step * distance for distance in (near, near + int(count) - 1))
        table.write(min(ends), rows[:count][:: each.step])


class _Meeting(NamedTuple):
    distance: int
    old: Result
    fresh: Result


def _meeting(read: Reader, each: Pass) -> _Meeting | None:
    """The nearest frame in which the track and the pass are in the same place."""
    for near, far in chunks(1, _reach(each)):
        old, fresh = (_outwards(rows, each, near, far) for rows in (read, each.read))
        for at in np.flatnonzero((overlap(old, fresh) > _SAME_PLACE) * old[:, FOUND] * fresh[:, FOUND]):
            return _Meeting(near + int(at), result_of(old[at]), result_of(fresh[at]))
    return None


def _offset(
    box: Annotation, there: np.ndarray, meetings: list[_Meeting], known: Callable[[], Result | None]
) -> Offset:
    """Angle and scale carry on from the nearest frame in which the track is on the box's target."""
    if there[FOUND] and overlap(there, row_of(start_of(box))) > _SAME_PLACE:
        return Offset.continuing(box, result_of(there))
    if meetings:
        _, old, fresh = min(meetings, key=lambda meeting: meeting.distance)
        return Offset.continuing(box, old, fresh)
    pose = known()
    return Offset.continuing(box, pose) if pose else Offset.first(box, first_pose([box]))
