"""Fits boosted trees to recorded candidates, and stores them as `Decision` reads them."""

from typing import Any

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier

from fitting.record import CHANCE, OTHER, OVERLAP, WEIGHT, Tables
from tracker.following.association.cues import CandidateCues, LightCues, ProposalCues

DEPTH = 5
_ROUTINE = 6
ON_TARGET, OFF_TARGET, RIGHT_BOX = 0.25, 0.12, 0.5
"""Overlaps with the true box. A candidate between the first two teaches nothing."""
_PROMISING = 0.42  # more than a proposal with a false turn can reach
_SAME_BOX, _CONFIRMED = 0.77, 0.45
"""A light step was enough if the full one's box overlaps its own so far, with such a chance."""

# The way in which each cue can point. With so few scenes, that keeps the trees from learning them by heart.
_FOR = {
    *("strength", "trusted_peak", "margin", "annotated", "exact", "likeness", "match", "mark", "alike"),
    *("likeness_rise", "resemblance_rise", "mark_rise", "trusted_rise", "alike_rise"),
    *("alike_lead", "alike_gain", "lead", "place_lead", "beside_gap", "claim_excess"),
    *("change", "moving", "inside", "record", "weakest_link", "score"),
    *("exact_lead", "mark_lead", "standout", "novelty"),
}
_AGAINST = {
    *("firm_claim", "resized", "turned", "rival", "likeness_drop", "resemblance_drop"),
    *("from_inertial", "from_seen", "from_nearest", "travel", "size_drift", "misfit_rise"),
}


def questions(tables: Tables) -> dict[str, tuple[np.ndarray, np.ndarray, tuple[str, ...], int]]:
    """For each: its rows, their right answers, the names of their cues, and how many trees it gets."""
    light, proposals, candidates = tables
    is_confirmed = (light[:, OVERLAP] > _SAME_BOX) & (light[:, OTHER] > _CONFIRMED)
    is_better = proposals[:, OVERLAP] > np.maximum(proposals[:, OTHER] + 0.1, _PROMISING)
    on_target = candidates[candidates[:, OVERLAP] > ON_TARGET]
    plain = candidates[(candidates[:, OVERLAP] > ON_TARGET) | (candidates[:, OVERLAP] < OFF_TARGET)]
    is_right = (on_target[:, OVERLAP] > RIGHT_BOX) & (on_target[:, OTHER] == 0)
    return {
        "is_enough": (light, is_confirmed, LightCues._fields, 60),
        "is_promising": (*_thinned(proposals, is_better), ProposalCues._fields, 150),
        "is_target": (*_thinned(plain, plain[:, OVERLAP] > ON_TARGET), CandidateCues._fields, 450),
        "box_is_right": (on_target[::2], is_right[::2], CandidateCues._fields, 50),
    }


def fit(tables: Tables) -> dict[str, Any]:
    return {name: boosted(*question) for name, question in questions(tables).items()}


def _thinned(rows: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Most rows were surely and rightly decided. One stands for several, which only saves time."""
    is_routine = np.abs(rows[:, CHANCE] - labels) < 0.03
    rows = rows.copy()
    rows[is_routine, WEIGHT] *= _ROUTINE
    kept = ~is_routine | (np.arange(len(rows)) % _ROUTINE == 0)
    return rows[kept], labels[kept]


def boosted(rows: np.ndarray, labels: np.ndarray, names: tuple[str, ...], count: int) -> dict[str, Any]:
    model = HistGradientBoostingClassifier(
        learning_rate=min(30 / count, 0.1),
        max_iter=count,
        max_depth=DEPTH,
        max_leaf_nodes=2**DEPTH,
        min_samples_leaf=40,
        l2_regularization=20,
        max_features=0.3,
        max_bins=63,
        monotonic_cst=[(name in _FOR) - (name in _AGAINST) for name in names],
        early_stopping=False,
        random_state=0,
    )
    model.fit(rows[:, : len(names)], labels, sample_weight=rows[:, WEIGHT])
    # scikit-learn has no public way to read these trees; the tests check the result against the cues.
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
