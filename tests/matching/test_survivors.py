"""The matchers on survivors that the caller screened itself, as the tracker does."""

import numpy as np
import pytest
from planted_scenes import plant, texture

from tracker import InputError, Template
from tracker.matching.search import check_matcher, match_survivors

MATCHERS = ["ncc", "edges", "sift", "bbs", "fastmatch"]
PIXELS = texture(64, 64, 2)


@pytest.mark.parametrize("matcher", MATCHERS)
@pytest.mark.parametrize("angles", [None, [35]])
def test_a_named_matcher_looks_only_at_the_survivors(matcher, angles):
    image = texture(240, 400, 1)
    plant(image, PIXELS, (70, 100))
    corners = plant(image, PIXELS, (290, 130), 40, 1.1)
    (match,) = match_survivors(image, Template(PIXELS), [(292, 128)], [1.05], matcher=matcher, angles=angles)
    np.testing.assert_allclose(match.corners, corners, atol=2)


@pytest.mark.parametrize("matcher", MATCHERS)
def test_no_survivors_or_no_room_give_no_matches(matcher):
    assert match_survivors(PIXELS, Template(PIXELS), [], [], matcher=matcher) == []
    assert match_survivors(texture(5, 9, 1), Template(PIXELS), [(4, 2)], [1], matcher=matcher) == []


def test_a_function_gets_the_survivors_as_kept_and_its_result_is_checked():
    def spy(search):
        kept = search.kept
        assert (kept.centers.tolist(), kept.scales.tolist(), kept.patches_pruned) == ([[50, 60]], [0.5], 0.99)
        assert kept.mask[60, 70]
        assert not kept.mask[60, 90]
        return [(1, 2, 3)]

    with pytest.raises(InputError, match="matcher returned"):
        match_survivors(texture(120, 160, 1), Template(PIXELS), [(50, 60)], [0.5], matcher=spy, tested=100)


@pytest.mark.parametrize("matcher", ["orb", None, ["ncc"]])
def test_a_bad_matcher_is_refused_early(matcher):
    with pytest.raises(InputError, match="ncc, edges, sift"):
        check_matcher(matcher)
