"""The track of a thorough run: in each frame, the place on which most of its passes agree."""

from collections.abc import Sequence

import numpy as np

from tracker.annotations.boxes import Annotation
from tracker.hindsight.poses import blended
from tracker.hindsight.recording import Pass
from tracker.rows import FOUND, KNOWN, POSE, SCORE, overlap, runs

ZOOMS = (1.0, 0.8, 1.2)
"""A tighter and a looser box fail in other places than the drawn one."""
_AGREEMENT = 0.3  # overlap
_LEAST_SUPPORT = 0.17
"""The mean score that a place needs over all passes: of six, more than one alone can give."""
_DISSENT = 0.5
"""What a score for another place takes away."""
_LONGEST_BRIDGE = 10  # frames; behind a longer cover, a straight line is more often wrong than right
_SURE, _BRIDGE_SCORE = 0.5, 0.3
_NEAR = 0.1  # overlap


def consensus(voters: Sequence[Pass], first: int, last: int) -> np.ndarray:
    margin = _LONGEST_BRIDGE + 1
    votes = np.stack([each.read(first - margin, last + margin) for each in voters])
    votes[[not _is_credible(each) for each in voters], :, :KNOWN] = 0
    return bridged(voted(votes))[margin:-margin]


def _is_credible(each: Pass) -> bool:
    """A way back that misses the box from which it set out has learnt something else."""
    if not (each.is_way_back and isinstance(each.origin, Annotation)):
        return True
    end = each.read(each.limit, each.limit)[0]
    return bool(end[FOUND] and overlap(end, np.array(each.origin.box)) > _AGREEMENT)


def voted(votes: np.ndarray) -> np.ndarray:
    """From passes x frames x WIDTH. The first pass wins a tie."""
    frames, scores = np.arange(votes.shape[1]), votes[..., SCORE] * votes[..., FOUND]
    overlaps = overlap(votes[:, None], votes[None]) * (scores > 0)[:, None]
    leader = (overlaps * scores).sum(axis=1).argmax(axis=0)
    closeness = overlaps[leader, :, frames].T
    backing = scores * (closeness > _AGREEMENT)
    support = (backing - _DISSENT * (scores - backing)).sum(axis=0)
    rows = blended(votes, backing * closeness, votes[leader, frames])
    rows[:, SCORE] = backing.sum(axis=0) / np.count_nonzero(backing, axis=0).clip(1)
    rows[support <= _LEAST_SUPPORT * votes[..., KNOWN].sum(axis=0), :KNOWN] = 0
    return rows


def bridged(rows: np.ndarray) -> np.ndarray:
    """With a straight way through each short gap between two sure places that lie near each other."""
    rows = rows.copy()
    for first, last in runs(rows[:, FOUND] == 0):
        count = last - first + 1
        if count > _LONGEST_BRIDGE or first == 0 or last == len(rows) - 1:
            continue
        ends, shares = rows[[first - 1, last + 1]], np.linspace(0, 1, count + 2)[1:-1]
        if ends[:, SCORE].min() < _SURE or overlap(*ends) < _NEAR:
            continue
        way = blended(
            np.repeat(ends[:, None], count, axis=1), np.stack([1 - shares, shares]), rows[[first - 1] * count]
        )
        rows[first : last + 1, POSE] = way[:, POSE]
        rows[first : last + 1, [SCORE, FOUND]] = _BRIDGE_SCORE, 1
    return rows
