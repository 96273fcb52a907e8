"""Accuracy on real clips must not drop. `benchmarks/tracking.py accuracy --write` renews the baseline."""

import csv

import numpy as np
import pytest

from benchmarks.yardstick import BASELINE, SHARED, run_clip

# Short clips whose scores do not hang on one borderline frame, which rounding on another CPU could tip.
QUICK = {
    "plain": ["Couple", "Man", "Surfer", "vot13_jump"],
    "skip": ["Crossing", "Dog1", "FaceOcc1", "vot14_ball"],
    "spin": ["Football", "Man", "Toy", "vot13_bicycle"],
    "away": ["Car4", "Surfer", "Twinnings", "Walking2"],
}


@pytest.mark.skipif(not (SHARED / "data/tracking").is_dir(), reason="needs the clips in ../shared")
@pytest.mark.parametrize("protocol", QUICK)
def test_scores_hold(protocol):
    with BASELINE.open() as file:
        baseline = {row["clip"]: row for row in csv.DictReader(file) if row["protocol"] == protocol}
    rows = [run_clip(SHARED, clip, protocol).row for clip in QUICK[protocol]]
    assert np.mean([row["auc"] - float(baseline[row["clip"]]["auc"]) for row in rows]) > -0.02
    if protocol == "away":
        assert np.mean([row["false"] - float(baseline[row["clip"]]["false"]) for row in rows]) < 0.06
