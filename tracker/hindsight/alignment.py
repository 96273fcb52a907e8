"""Gives every pass the offset that makes its angle and scale count from the target's first box."""

from bisect import bisect_left, insort
from collections.abc import Callable

import numpy as np

from tracker.annotations.boxes import Annotation
from tracker.hindsight.poses import Offset, first_pose, start_of
from tracker.hindsight.recording import Pass
from tracker.hindsight.rows import FOUND, chunks, overlap, result_of, row_of
from tracker.result import Result

_SAME_PLACE = 0.4  # overlap


def align(
    annotations: dict[int, Annotation], passes: list[Pass], passes_in: Callable[[int, int], list[Pass]]
) -> dict[int, np.ndarray]:
    """Set the offsets, box by box in order of rank and time. Returns the row of each annotated frame."""
    own: dict[int, list[Pass]] = {frame: [] for frame in annotations}
    aligned = set()
    for each in passes:
        if each.age:
            continue
        if each.origin is annotations.get(each.start, False):
            own[each.start].append(each)
        elif not isinstance(each.origin, Annotation):
            aligned.add(each)
    rows: dict[int, np.ndarray] = {}
    done: list[int] = []
    for frame, annotation in sorted(annotations.items(), key=lambda entry: (entry[1].rank, entry[0])):
        place = bisect_left(done, frame)
        first, last = done[place - 1] if place else 0, done[place] if place < len(done) else frame
        others = [each for each in passes_in(first, last) if each in aligned]
        others.sort(key=lambda each: abs(each.start - frame))
        if pair := _meeting(own[frame], others, first, last):
            offset = Offset.continuing(annotation, *pair)
        elif known := _last_seen(others, first, frame):
            offset = Offset.continuing(annotation, known)
        elif done:
            offset = Offset.continuing(annotation, result_of(rows[first if place else last]))
        else:
            offset = Offset.first(annotation, first_pose(list(annotations.values())))
        for each in own[frame]:
            each.offset = offset
            if each.way_back:
                each.way_back.offset = offset
        aligned.update(own[frame])
        rows[frame] = offset.apply_to_rows(row_of(start_of(annotation)))
        insort(done, frame)
    return rows


def _meeting(own: list[Pass], others: list[Pass], first: int, last: int) -> tuple[Result, Result] | None:
    """An aligned result and a box's own for a frame where they agree, as near an aligned box as can be."""
    for fresh in own:
        spans = list(chunks(max(first, fresh.span[0]), min(last, fresh.span[1])))
        for known in others:
            for span in spans[:: -fresh.step]:
                ours, theirs = (each.read(*span)[:: -fresh.step, 0] for each in (fresh, known))
                agree = (overlap(ours, theirs) > _SAME_PLACE) * ours[:, FOUND] * theirs[:, FOUND]
                if agree.any():
                    row = known.offset.apply_to_rows(theirs[agree.argmax()])
                    return result_of(row), result_of(ours[agree.argmax()])
    return None


def _last_seen(others: list[Pass], first: int, last: int) -> Result | None:
    for known in others:
        for span in reversed(list(chunks(first, last))):
            rows = known.read(*span)[:, 0]
            if len(found := rows[rows[:, FOUND] > 0]):
                return result_of(known.offset.apply_to_rows(found[-1]))
    return None
