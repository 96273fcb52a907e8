"""Accuracy on real clips must not drop. docs/developing.md says how to renew the baseline."""

import csv
import json

import numpy as np
import pytest
from llvmlite.binding import get_host_cpu_features
from stream_clips import finished, start_python

from benchmarks.yardstick import BASELINE, SHARED

QUICK = {
    "plain": ["Couple", "Man", "Surfer", "vot13_jump"],
    "skip": ["Crossing", "Dog1", "FaceOcc1", "vot14_ball"],
    "spin": ["Football", "Man", "Toy", "vot13_bicycle"],
    "away": ["Car4", "Surfer", "Twinnings", "Walking2"],
    "leave": ["Dog1", "Man", "Surfer", "davis_cows"],
    "cover": ["FaceOcc1", "Man", "Toy", "vot14_ball"],
}
# The baseline's instructions. AVX-512 rounds otherwise, which can tip a borderline frame and a clip's score.
AVX2 = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "+avx2,+fma",
    "OPENBLAS_CORETYPE": "Haswell",
    "OPENCV_CPU_DISABLE": "AVX512-SKX",
    "OPENCV_IPP": "avx2",
}
SCORING = f"""
import json
from benchmarks.yardstick import SHARED, run_clip
print(json.dumps({{
    protocol: [run_clip(SHARED, clip, protocol).row for clip in clips] for protocol, clips in {QUICK}.items()
}}, default=float))
"""


@pytest.fixture(scope="module")
def scores(tmp_path_factory):
    own_kernels = {"NUMBA_CACHE_DIR": str(tmp_path_factory.mktemp("kernels"))}
    environment = AVX2 | own_kernels if get_host_cpu_features().get("avx512f") else {}
    status, output, messages = finished(start_python("-c", SCORING, env=environment), 900)
    assert status == 0, messages
    return json.loads(output)


@pytest.mark.skipif(not (SHARED / "data/tracking").is_dir(), reason="needs the clips in ../shared")
@pytest.mark.parametrize("protocol", QUICK)
def test_scores_hold(protocol, scores):
    with BASELINE.open() as file:
        baseline = {row["clip"]: row for row in csv.DictReader(file) if row["protocol"] == protocol}
    rows = scores[protocol]
    change = {
        key: np.mean([row[key] - float(baseline[row["clip"]][key]) for row in rows]) for key in ("f", "wrong")
    }
    assert change["f"] > -0.03
    assert change["wrong"] < 0.03
