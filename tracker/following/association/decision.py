"""From cues to chances, by the boosted trees that `python -m fitting` writes to `decision.json`."""

import json
import math
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from tracker.following.association.cues import NAMES
from tracker.jit import kernel

WEIGHTS = Path(__file__).with_name("decision.json")
Decide = Callable[[Sequence[float]], tuple[float, float]]


class Trees:
    """Full binary trees of one depth, each stored level by level. Their leaves add up to log-odds."""

    def __init__(self, stored: dict[str, Any]) -> None:
        self._cues = np.array([NAMES.index(name) for name in stored["names"]])[np.array(stored["cues"])]
        self._thresholds, self._leaves = np.array(stored["thresholds"]), np.array(stored["leaves"])
        self._bias = stored["bias"]

    def chance(self, cues: np.ndarray) -> float:
        return 1 / (1 + math.exp(-self._bias - _sum_leaves(self._cues, self._thresholds, self._leaves, cues)))


class Decision:
    def __init__(self, stored: dict[str, Any]) -> None:
        self._is_target, self._box_is_right = Trees(stored["is_target"]), Trees(stored["box_is_right"])

    def __call__(self, cues: Sequence[float]) -> tuple[float, float]:
        """The chance that a candidate is the target, and that its box overlaps the true one by half."""
        values = np.array(cues, float)
        chance = self._is_target.chance(values)
        return chance, chance * self._box_is_right.chance(values)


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
