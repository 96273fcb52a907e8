"""Bad and odd input to `find`, and the kernels under bounds checks."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from planted_scenes import texture

from tracker import InputError, Screen, Template, find

IMAGE, TEMPLATE = texture(100, 120, 1), texture(32, 32, 2)


@pytest.mark.parametrize(
    ("image", "template", "cause"),
    [
        (IMAGE, np.full((32, 32), 7, np.uint8), "flat"),
        (IMAGE, TEMPLATE[:7], "too small, 32 x 7"),
        (TEMPLATE, IMAGE, "larger than the image"),
        (IMAGE, TEMPLATE[:0], "template is empty"),
        (IMAGE[:0], TEMPLATE, "image is empty"),
        (IMAGE, None, "template is None"),
        (None, TEMPLATE, "image is None"),
        ("photo.png", TEMPLATE, "image is a str"),
        (IMAGE / 255, TEMPLATE, "image's dtype is float64"),
        (IMAGE, TEMPLATE.astype(np.int32), "template's dtype is int32"),
        (IMAGE, np.dstack([TEMPLATE] * 2), "template's shape"),
    ],
)
def test_a_bad_array_is_named(image, template, cause):
    with pytest.raises(InputError, match=cause):
        find(image, template)
    with pytest.raises(InputError, match=cause):
        Screen(template)(image)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"matcher": "orb"}, "ncc, edges, sift, bbs, fastmatch"),
        ({"matcher": lambda search: [(1, 2, 3)]}, "matcher returned"),
        ({"scales": (2, 1)}, "least and then the most"),
        ({"scales": 2}, "least and then the most"),
        ({"scales": (0, 1)}, "between"),
        ({"scales": (0.05, 0.1)}, "too small at scale"),
        ({"scales": (5, 6)}, "at scale 5"),
        ({"angles": (0, np.nan)}, "angles"),
        ({"min_score": 80}, "min_score"),
        ({"max_count": 0}, "max_count"),
        ({"mask": np.ones((5, 5))}, "mask's shape"),
        ({"mask": np.zeros((32, 32))}, "mask leaves only 0"),
    ],
)
def test_a_bad_option_is_named(options, cause):
    with pytest.raises(InputError, match=cause):
        find(IMAGE, TEMPLATE, **options)


def test_options_that_a_prepared_template_would_ignore_are_refused():
    with pytest.raises(InputError, match="give scales to Template"):
        find(IMAGE, Template(TEMPLATE), scales=(1, 2))


@pytest.mark.filterwarnings("error")
@settings(derandomize=True, deadline=None, max_examples=120)
@given(
    size=st.tuples(st.integers(8, 60), st.integers(8, 60)),
    room=st.tuples(st.integers(0, 50), st.integers(0, 50)),
    matcher=st.sampled_from(["ncc", "edges", "sift", "bbs", "fastmatch"]),
    scales=st.sampled_from([None, (1, 1), (0.1, 1), (0.9, 8)]),
    angles=st.sampled_from([None, (0, 0), (40, 50), (-700, -400)]),
    hidden=st.sampled_from([0, 0, 0.1, 0.7]),
    screen=st.booleans(),
    colour=st.booleans(),
)
def test_any_sizes_and_options_give_valid_matches(
    size, room, matcher, scales, angles, hidden, screen, colour
):
    image = texture(size[0] + room[0], size[1] + room[1], 0, colour)
    mask = np.random.default_rng(0).random(size) >= hidden
    options = {"scales": scales, "angles": angles, "mask": mask if mask.sum() >= 64 else None}
    template = Template(image[: size[0], : size[1]], **options)
    for match in find(image, template, matcher=matcher, screen=screen, min_score=0.1, max_count=3):
        assert np.isfinite(match.corners).all()
        assert 0.1 <= match.score <= 1
        assert 0.94 * template.scales[0] <= match.scale <= 1.06 * template.scales[1]
        assert angles is None or angles[0] - 3.01 <= match.angle <= angles[1] + 3.01
    assert Screen(template, pure=screen and angles is None)(image).mask.shape == image.shape[:2]


def test_the_kernels_stay_within_their_arrays(tmp_path):
    here = Path(__file__)
    chosen = [
        here.with_name("test_matching_kernels.py"),
        here.parents[1] / "screening/test_screening_kernels.py",
        f"{here}::test_any_sizes_and_options_give_valid_matches",
    ]
    # A cache of its own: Numba would load the unchecked kernels from the usual one.
    checked = {**os.environ, "NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_OPT": "1"}
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *map(str, chosen)]
    run = subprocess.run(command, env=checked, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout[-3000:]
