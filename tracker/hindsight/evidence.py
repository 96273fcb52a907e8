"""What hindsight knows of each candidate, and how well its box can therefore be expected to fit."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from tracker.hindsight.recording import Pass, Span
from tracker.hindsight.rows import CHANCE, FOUND, SCORE, overlap

WEIGHTS = {
    "constant": -0.22,
    "score": 0.31,
    "presence": 0.7,  # the share of nearby frames in which its tracker has the target
    "age": -0.21,
    "support": 0.38,  # another pass has a likely candidate in the same place
    "dissent": -3.75,  # a trusted pass has the target elsewhere
    "strayed": -0.69,  # its pass misses the box at the stretch's end, and no other agrees here
    "misfit": -1.7,  # the same for all the passes from its box, at all boxes
}
"""A logistic model of the overlap with the truth, as `benchmarks/corrections.py fit` prints it."""
_NEARBY = 50  # frames
_AGE_OF_A_FILE = 100  # frames
_USUAL_MISFIT = 0.3
_ARRIVED = 0.4  # overlap with an annotation


@dataclass
class Stretch:
    """Frames between two annotations, or beyond the outermost."""

    first: int
    last: int
    passes: list[Pass]
    ends: dict[int, np.ndarray]
    """The rows of the annotations on either side, by frame."""
    absent: list[Span]
    thorough: bool

    def ages(self, frames: np.ndarray) -> np.ndarray:
        """Frames x passes: for how long each tracker has been left to itself."""
        ages = np.abs(frames[:, None] - [each.start for each in self.passes])
        ages += [each.age for each in self.passes]
        return np.where([each.origin is None for each in self.passes], _AGE_OF_A_FILE, ages)

    def covers(self, frames: np.ndarray) -> np.ndarray:
        """Frames x passes: whether the pass speaks for the frame."""
        first, last = np.array([each.span for each in self.passes]).T
        return (first <= frames[:, None]) & (frames[:, None] <= last)


@dataclass
class Evidence:
    """Each array is frames x passes x SLOTS, and then its own last axis."""

    rows: np.ndarray
    """With the offsets applied."""
    features: np.ndarray
    """In the order of WEIGHTS."""

    def expected_overlap(self) -> np.ndarray:
        return 1 / (1 + np.exp(-self.features @ np.array(list(WEIGHTS.values()))))


def rate_boxes(passes: list[Pass], annotated: dict[int, np.ndarray]) -> None:
    """Set `misfit` and `is_incumbent`. A box on a hidden or blurred target teaches badly both ways."""
    frames = sorted(annotated)
    misfits: dict[int, list[float]] = defaultdict(lambda: [_USUAL_MISFIT])
    for each in passes:
        for frame in frames[bisect_left(frames, each.span[0]) : bisect_right(frames, each.span[1])]:
            there = each.read(frame, frame)[0, 0]
            if there[FOUND] and frame != each.start:
                misfits[id(each.origin)].append(1 - float(overlap(there, annotated[frame])))
    first = min(passes, key=lambda each: (each.rank, each.start), default=None)
    is_corrected = any(each.origin is not passes[0].origin for each in passes)
    for each in passes:
        each.is_incumbent = bool(is_corrected and first and each.origin is first.origin and not each.age)
        # Corrections are put where the incumbent is worst, so its misses there say little of the rest.
        each.misfit = _USUAL_MISFIT if each.is_incumbent else fmean(misfits[id(each.origin)])


def gather(stretch: Stretch, first: int, last: int) -> Evidence:
    frames, inner = np.arange(first - _NEARBY, last + _NEARBY + 1), slice(_NEARBY, -_NEARBY)
    wide = np.stack([each.read(first - _NEARBY, last + _NEARBY) for each in stretch.passes], axis=1)
    has_target = wide[:, :, 0, FOUND]
    rows = np.stack([each.offset.apply_to_rows(wide[inner, i]) for i, each in enumerate(stretch.passes)], 1)
    strayed = np.array([_has_strayed(each, stretch.ends) for each in stretch.passes])
    misfit = np.array([each.misfit for each in stretch.passes])
    credit = (1 - strayed) * (1 - misfit) ** 2
    is_other = 1 - np.eye(len(stretch.passes))[:, None]

    # Each candidate against each candidate, and then against the result of each other pass.
    pairs = overlap(rows[:, :, :, None, None], rows[:, None, None])
    support = (pairs * rows[:, None, None, :, :, CHANCE]).max(axis=-1) * is_other
    shared, witnesses = pairs[..., 0], has_target[inner, None, None] * is_other
    trust = witnesses * rows[:, None, None, :, 0, SCORE] * credit
    dissent = np.maximum(1 - 2 * shared, 0) * trust
    dissent[:, :, 0] += _standing_dissent(wide[:, :, 0]) * credit
    aloneness = 1 - (shared * witnesses).max(axis=-1)

    score = np.clip(rows[..., SCORE], 0.01, 0.99)
    age = np.log1p(stretch.ages(frames[inner]))[..., None] / 5
    features = {
        "constant": 1.0,
        "score": np.log(score / (1 - score)),
        "presence": (_sum_nearby(has_target) / np.maximum(_sum_nearby(stretch.covers(frames)), 1))[..., None],
        "age": age,
        "support": support.max(axis=-1),
        "dissent": dissent.max(axis=-1),
        "misfit": misfit[:, None] * age * aloneness,
        "strayed": strayed[:, None] * age * aloneness,
    }
    return Evidence(rows, np.stack([np.broadcast_to(features[name], score.shape) for name in WEIGHTS], -1))


def _standing_dissent(results: np.ndarray) -> np.ndarray:
    """Inner frames x passes x passes. Where the second is lost, what it said of the first nearby stands."""
    found = results[..., FOUND]
    both = found[:, :, None] * found[:, None]
    apart = (overlap(results[:, :, None], results[:, None]) == 0) * both * results[:, None, :, SCORE]
    only_first = (found[:, :, None] - both)[_NEARBY:-_NEARBY]
    return only_first * _sum_nearby(apart) / np.maximum(_sum_nearby(both), 1)


def _sum_nearby(values: np.ndarray) -> np.ndarray:
    return np.lib.stride_tricks.sliding_window_view(values, 2 * _NEARBY + 1, axis=0).sum(axis=-1)


def _has_strayed(each: Pass, ends: dict[int, np.ndarray]) -> float:
    """0..1: how badly the pass misses a box that it reaches. Lost is no miss: the target may be hidden."""
    misses = [0.0]
    for frame, annotated in ends.items():
        if (there := each.read(frame, frame)[0, 0])[FOUND]:
            misses.append(1 - float(overlap(there, annotated)) / _ARRIVED)
    return max(misses)
