"""From cues to chances, by the boosted trees that `python -m fitting` writes to `decision.json`."""

import json
import math
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from tracker.following.association.cues import CandidateCues, LightCues, ProposalCues
from tracker.jit import kernel

WEIGHTS = Path(__file__).with_name("decision.json")


class Odds(Protocol):
    def __call__(self, cues: Any, /) -> float:
        """0..1, from one of the records in `cues.py`."""


class Trees:
    """Full binary trees of one depth, each stored level by level. Their leaves add up to log-odds."""

    def __init__(self, stored: dict[str, Any], names: Sequence[str]) -> None:
        places = np.array([names.index(name) for name in stored["names"]], np.uint8)
        self._cues = places[np.array(stored["cues"])]
        self._thresholds, self._leaves = (
            np.array(stored[key], np.float32) for key in ("thresholds", "leaves")
        )
        self._bias = stored["bias"]

    def __call__(self, cues: Sequence[float]) -> float:
        odds = self._bias + _sum_leaves(
            self._cues, self._thresholds, self._leaves, np.array(cues, np.float32)
        )
        return 1 / (1 + math.exp(-odds))


class Decision:
    """The four questions that are fitted."""

    def __init__(self, stored: dict[str, Any]) -> None:
        self.is_enough: Odds = Trees(stored["is_enough"], LightCues._fields)
        """That a full step would only confirm a light one."""
        self.is_promising: Odds = Trees(stored["is_promising"], ProposalCues._fields)
        """That a proposal is on the target, and better so than what was found at the expected place."""
        self.is_target: Odds = Trees(stored["is_target"], CandidateCues._fields)
        self.box_is_right: Odds = Trees(stored["box_is_right"], CandidateCues._fields)
        """That a candidate on the target overlaps the true box by half, and has not turned falsely."""


@cache
def fitted() -> Decision:
    return Decision(json.loads(WEIGHTS.read_text()))


@kernel
def _sum_leaves(cues: np.ndarray, thresholds: np.ndarray, leaves: np.ndarray, values: np.ndarray) -> float:
    total, splits = 0.0, cues.shape[1]
    for tree in range(len(cues)):
        node = 0
        while node < splits:
            node = 2 * node + 1 + (values[cues[tree, node]] > thresholds[tree, node])
        total += leaves[tree, node - splits]
    return total
