"""The track of a thorough run: in each frame, the place on which most of its passes agree."""

from collections.abc import Sequence

import numpy as np

from tracker.hindsight.poses import blended
from tracker.hindsight.recording import Pass
from tracker.rows import FOUND, KNOWN, POSE, SCORE, overlap, runs

ZOOMS = (1.0, 0.8, 1.2)
"""A tighter and a looser box fail in other places than the drawn one."""
_AGREEMENT = 0.3  # overlap
_LEAST_SUPPORT = 0.2
_LONGEST_BRIDGE = 10  # frames; behind a longer cover, a straight line is more often wrong than right
_BRIDGE_SCORE = 0.3
_SAME_BOX = 0.02
"""One minus the overlap. Passes that are so close have all found the target's own pixels."""


def consensus(voters: Sequence[Pass], first: int, last: int) -> np.ndarray:
    margin = _LONGEST_BRIDGE + 1
    rows = bridged(voted(np.stack([each.read(first - margin, last + margin) for each in voters])))
    return rows[margin:-margin]


def voted(votes: np.ndarray) -> np.ndarray:
    """From passes x frames x WIDTH. The first pass wins a tie."""
    frames, is_found = np.arange(votes.shape[1]), votes[..., FOUND]
    overlaps = overlap(votes[:, None], votes[None]) * is_found[:, None] * is_found[None]
    leader = overlaps.sum(axis=1).argmax(axis=0)
    closeness = overlaps[leader, :, frames].T
    agrees = closeness > _AGREEMENT
    support = agrees.sum(axis=0) / np.maximum(votes[..., KNOWN].sum(axis=0), 1)
    rows = blended(votes, agrees * closeness, votes[leader, frames])
    rows[:, SCORE] = (votes[..., SCORE] * agrees).sum(axis=0) / np.maximum(agrees.sum(axis=0), 1)
    rows[support < _LEAST_SUPPORT, : FOUND + 1] = 0
    return rows


def bridged(rows: np.ndarray) -> np.ndarray:
    """With a straight way through each short gap whose two ends lie near each other."""
    rows = rows.copy()
    for first, last in runs(rows[:, FOUND] == 0):
        count = last - first + 1
        if count > _LONGEST_BRIDGE or first == 0 or last == len(rows) - 1:
            continue
        ends, shares = rows[[first - 1, last + 1]], np.linspace(0, 1, count + 2)[1:-1]
        way = blended(
            np.repeat(ends[:, None], count, axis=1), np.stack([1 - shares, shares]), rows[[first - 1] * count]
        )
        rows[first : last + 1, POSE] = way[:, POSE]
        rows[first : last + 1, [SCORE, FOUND]] = _BRIDGE_SCORE, 1
    return rows
