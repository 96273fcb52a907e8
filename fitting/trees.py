"""Fits boosted trees to recorded candidates, and stores them as `Decision` reads them."""

from typing import Any

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier

from fitting.record import CHANCE, OVERLAP, WEIGHT
from tracker.following.association.cues import NAMES

DEPTH = 5
_ROUTINE = 6
ON_TARGET, OFF_TARGET, RIGHT_BOX = 0.25, 0.12, 0.5
"""Overlaps with the true box. A candidate between the first two teaches nothing."""

# The way in which each cue can point. With so few scenes, that keeps the trees from learning them by heart.
_ALIKE = {"peak", "trusted_peak", "margin", "colour", "resemblance", "mark", "likeness", "recall"}
_ALIKE |= {"annotated", "trusted", "match", "edge", "colour_edge", "standout", "change"}
_FOR = {name + end for name in _ALIKE for end in ("", "_gain", "_rise")}
_FOR |= {"foreground_gain", "foreground_rise", "trust", "mean_trust", "strength", "lead", "recall_lead"}
_FOR |= {"distinct", "exact", "inside", "weakest_link", "colour_kept", "own_mean_chance"}
_AGAINST = {
    "bystander",
    "bystander_gain",
    "bystander_rise",
    "contrast_gap",
    "brightness_gap",
    "resized",
    "turned",
    "empty",
}
_AGAINST |= {"claim", "firm_claim", "twin_claim", "size_drift", "aspect_drift", "look_alike", "missed"}
_AGAINST |= {name for name in NAMES if name.startswith("from_") or "tint" in name}
UNUSED = {"contrast", "brightness"}  # they tell the scene, not the target


def fit(rows: np.ndarray) -> dict[str, Any]:
    rows = _thinned(rows)
    on_target = rows[:, OVERLAP] > ON_TARGET
    is_plain = on_target | (rows[:, OVERLAP] < OFF_TARGET)
    return {
        "is_target": _boosted(rows[is_plain], on_target[is_plain], 200),
        "box_is_right": _boosted(rows[on_target], rows[on_target, OVERLAP] > RIGHT_BOX, 40),
    }


def _thinned(rows: np.ndarray) -> np.ndarray:
    """Most rows were surely and rightly decided. One stands for several, which only saves time."""
    is_routine = (rows[:, OVERLAP] > RIGHT_BOX) & (rows[:, CHANCE] > 0.97)
    is_routine |= (rows[:, OVERLAP] < OFF_TARGET) & (rows[:, CHANCE] < 0.03)
    rows = rows.copy()
    rows[is_routine, WEIGHT] *= _ROUTINE
    return rows[~is_routine | (np.arange(len(rows)) % _ROUTINE == 0)]


def _boosted(rows: np.ndarray, labels: np.ndarray, count: int) -> dict[str, Any]:
    names = [name for name in NAMES if name not in UNUSED]
    model = HistGradientBoostingClassifier(
        learning_rate=0.1,
        max_iter=count,
        max_depth=DEPTH,
        max_leaf_nodes=16,
        min_samples_leaf=100,
        l2_regularization=20,
        max_features=0.3,
        max_bins=63,
        monotonic_cst=[(name in _FOR) - (name in _AGAINST) for name in names],
        early_stopping=False,
        random_state=0,
    )
    model.fit(rows[:, [NAMES.index(name) for name in names]], labels, sample_weight=rows[:, WEIGHT])
    # scikit-learn has no public way to read these trees; the caller checks the result against the cues.
    cues, thresholds, leaves = zip(*(_full(tree.nodes) for (tree,) in model._predictors), strict=True)
    bias = round(float(model._baseline_prediction.item()), 4)
    return {"names": names, "bias": bias, "cues": cues, "thresholds": thresholds, "leaves": leaves}


def _full(nodes: np.ndarray) -> tuple[list[int], list[float], list[float]]:
    """A tree level by level. An early leaf is repeated down to the last level."""
    cues, thresholds, level = [], [], [nodes[0]]
    for _ in range(DEPTH):
        cues += [0 if node["is_leaf"] else int(node["feature_idx"]) for node in level]
        thresholds += [0 if node["is_leaf"] else float(f"{node['num_threshold']:.5g}") for node in level]
        level = [
            node if node["is_leaf"] else nodes[node[side]] for node in level for side in ("left", "right")
        ]
    return cues, thresholds, [round(float(node["value"]), 4) for node in level]
