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
    "leave": ["Dog1", "Man", "Surfer", "davis_cows"],
    "cover": ["FaceOcc1", "Man", "Toy", "vot14_ball"],
}


@pytest.mark.skipif(not (SHARED / "data/tracking").is_dir(), reason="needs the clips in ../shared")
@pytest.mark.parametrize("protocol", QUICK)
def test_scores_hold(protocol):
    with BASELINE.open() as file:
        baseline = {row["clip"]: row for row in csv.DictReader(file) if row["protocol"] == protocol}
    rows = [run_clip(SHARED, clip, protocol).row for clip in QUICK[protocol]]
    change = {
        key: np.mean([row[key] - float(baseline[row["clip"]][key]) for row in rows]) for key in ("f", "wrong")
    }
    assert change["f"] > -0.03
    assert change["wrong"] < 0.03
