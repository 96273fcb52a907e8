"""What hindsight knows of each candidate, and how well its box can therefore be expected to fit."""

from dataclasses import dataclass

import numpy as np

from tracker.video.recording import SLOTS, Pass, Span
from tracker.video.rows import CHANCE, DOUBT, FOUND, SCORE, overlap

WEIGHTS = {
    "constant": 0.0,
    "found": 0.2,
    "score": 0.3,
    "chance": 0.1,
    "score before": 0.3,
    "score after": 0.3,
    "doubt": -0.2,
    "arrives": 1.0,
    "misses": -4.0,
    "support": 1.0,
    "dissent": -0.5,
}
"""A logistic model of the overlap with the truth, from `benchmarks/corrections.py fit`."""
_NEARBY = 15  # frames
_DOUBT_THAT_FORGETS = 20.0
"""How a pass fared at a box says less of frames that lie beyond this much doubt."""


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


@dataclass
class Evidence:
    """Each array is frames x passes x SLOTS, and then its own last axis."""

    rows: np.ndarray
    """With the offsets applied."""
    features: np.ndarray
    """In the order of WEIGHTS."""

    def expected_overlap(self) -> np.ndarray:
        return 1 / (1 + np.exp(-self.features @ np.array(list(WEIGHTS.values()))))


def gather(stretch: Stretch, first: int, last: int) -> Evidence:
    wide = np.stack([each.read(first - _NEARBY, last + _NEARBY) for each in stretch.passes], axis=1)
    rows = wide[_NEARBY:-_NEARBY]
    found, belief = rows[..., FOUND], wide[:, :, 0, SCORE] * wide[:, :, 0, FOUND]
    speaks = np.stack([_speaks(each, first - _NEARBY, last + _NEARBY) for each in stretch.passes], axis=1)
    earlier, later = (_sums(belief)[part] / np.maximum(_sums(speaks)[part], 1) for part in _HALVES)
    is_forward = np.array([each.step > 0 for each in stretch.passes])
    arrives, misses = np.stack(
        [_verdicts(each, stretch.ends, rows[:, i, 0]) for i, each in enumerate(stretch.passes)], -1
    )
    # Each candidate against the result of each other pass.
    shared = overlap(rows[:, :, :, None], rows[:, None, None, :, 0])
    votes = belief[_NEARBY:-_NEARBY, None, None, :] * (1 - np.eye(len(stretch.passes)))[:, None, :]
    features = {
        "constant": 1.0,
        "found": found,
        "score": _logit(rows[..., SCORE]),
        "chance": _logit(rows[..., CHANCE]),
        "score before": found * np.where(is_forward, earlier, later)[..., None],
        "score after": found * np.where(is_forward, later, earlier)[..., None],
        "doubt": np.log1p(rows[..., DOUBT]),
        "arrives": found * arrives[..., None],
        "misses": found * misses[..., None],
        "support": (shared * votes).max(axis=-1),
        "dissent": ((1 - shared) * votes).max(axis=-1),
    }
    aligned = np.stack(
        [each.offset.apply_to_rows(rows[:, i]) for i, each in enumerate(stretch.passes)], axis=1
    )
    shape = (len(rows), len(stretch.passes), SLOTS)
    return Evidence(aligned, np.stack([np.broadcast_to(features[name], shape) for name in WEIGHTS], axis=-1))


_HALVES = (slice(None, -_NEARBY), slice(_NEARBY, None))


def _sums(values: np.ndarray) -> np.ndarray:
    """Over each run of _NEARBY + 1 frames."""
    return np.lib.stride_tricks.sliding_window_view(values, _NEARBY + 1, axis=0).sum(axis=-1)


def _speaks(each: Pass, first: int, last: int) -> np.ndarray:
    frames = np.arange(first, last + 1)
    return (frames >= each.span[0]) & (frames <= each.span[1])


def _verdicts(each: Pass, ends: dict[int, np.ndarray], own: np.ndarray) -> np.ndarray:
    """For each frame, how far the boxes at the stretch's ends bear the pass out, and refute it."""
    verdicts = np.zeros((2, len(own)))
    for frame, annotated in ends.items():
        there = each.read(frame, frame)[0, 0]
        if there[FOUND]:
            bearing = np.exp(-np.abs(own[:, DOUBT] - there[DOUBT]) / _DOUBT_THAT_FORGETS)
            fit = overlap(there, annotated)
            verdicts = np.maximum(verdicts, [fit * bearing, (1 - fit) * bearing])
    return verdicts


def _logit(chance: np.ndarray) -> np.ndarray:
    chance = np.clip(chance, 0.01, 0.99)
    return np.log(chance / (1 - chance))
