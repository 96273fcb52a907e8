"""Screen, and the pose proposals that the tracker shares with it."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from planted_scenes import plant, scene, texture, turn_between

from tracker import InputError, Screen, Template
from tracker.matching.ranking import proposals
from tracker.matching.ranking.proposals import kept_area, propose
from tracker.screening.pyramid import Pyramid
from tracker.screening.tolerant.pattern import Pattern


def covers(mask, corners):
    inner = corners + 0.02 * (corners.mean(axis=0) - corners)
    return all(mask[int(y), int(x)] for x, y in [*inner, corners.mean(axis=0)])


@pytest.mark.parametrize("angle", [0, 22.5, 100, 225, 359])
@pytest.mark.parametrize("scale", [0.5, 0.7, 1, 1.42, 2])
def test_the_truth_is_kept_and_little_else(angle, scale):
    image, template = texture(360, 480, 1), texture(48, 48, 2)
    corners = plant(image, template, (250.4, 170.7), angle, scale)
    kept = Screen(template)(image)
    assert (kept.mask.shape, kept.mask.dtype) == (image.shape, bool)
    assert covers(kept.mask, corners)
    assert np.hypot(*(kept.centers[0] - (250.4, 170.7))) < 1.5
    assert kept.scales[0] == pytest.approx(scale, rel=0.06)
    assert kept.patches_pruned > 0.99
    assert kept.region_pruned == pytest.approx(1 - kept.mask.mean())
    assert kept.region_pruned > 0.85


def test_the_tolerance_loosens_when_the_target_has_changed():
    image, template, corners = scene(colour=True, size=(40, 40))
    changed = template.copy()
    changed[:, :8] = texture(40, 8, 9, colour=True)
    exact, loose = Screen(template)(image), Screen(changed)(image)
    assert covers(loose.mask, corners)
    assert loose.region_pruned < exact.region_pruned - 0.1


def test_a_fixed_tolerance_keeps_more_as_it_grows():
    image, template, corners = scene()
    tight, loose, everything = (Screen(template, tolerance=each)(image) for each in (15, 40, 255))
    assert covers(tight.mask, corners)
    assert np.hypot(*(tight.centers - corners.mean(axis=0)).T).min() < 4
    assert len(tight.centers) < len(loose.centers) < len(everything.centers)
    assert (loose.mask >= tight.mask).all()
    assert everything.mask.all()


@pytest.mark.parametrize("tolerance", [-1, 256, "tight", float("nan")])
def test_a_bad_tolerance_is_named(tolerance):
    with pytest.raises(InputError, match="tolerance"):
        Screen(texture(32, 32, 0), tolerance=tolerance)


def test_every_one_of_many_instances_is_kept():
    image, template = texture(400, 500, 1), texture(32, 32, 2)
    truths = [
        plant(image, template, (x, y), x + 3 * y) for x in range(30, 490, 49) for y in range(30, 390, 49)
    ]
    mask = Screen(template)(image).mask
    assert all(covers(mask, corners) for corners in truths)


def test_more_is_kept_around_a_template_whose_edges_are_all_in_one_corner():
    image = np.full((600, 600), 40, np.uint8)
    image[:270, 330:] = 200
    mask = Screen(image[252:348, 252:348], scales=(1, 2))(image).mask
    assert mask[250:363, 237:351].all()  # the corner looks the same at scale 1.2


def test_threads_share_one_screen():
    template = texture(48, 48, 2)
    images = [texture(150 + 10 * seed, 200, 10 + seed) for seed in range(8)]
    for image in images:
        plant(image, template, (100, 70), len(image))
    expected = [Screen(template)(image).centers for image in images]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(Screen(Template(template)), images * 3))
    for kept, centers in zip(results, expected * 3, strict=True):
        np.testing.assert_array_equal(kept.centers, centers)


@pytest.mark.parametrize("screen", [True, False])
@pytest.mark.parametrize("size", [(32, 32), (12, 66)])
def test_proposals_hold_the_pose_of_a_target_with_surroundings(size, screen):
    image, patch, _ = scene(angle=200, scale=1.25, size=(size[0] + 24, size[1] + 24))
    pyramid, pattern = Pyramid(image), Pattern(patch, size, (0.7, 1.4))
    poses = propose(pyramid, pattern, 5, screen=screen)
    assert poses.shape == (5, 5)
    np.testing.assert_allclose(poses[0, [0, 1, 3]], (170.3, 110.6, 1.25), rtol=0.01)
    assert turn_between(poses[0, 2], 200) < 2
    assert (abs(propose(pyramid, pattern, 5, angles=(-20, 20), screen=screen)[:, 2]) <= 20).all()
    area = kept_area(pyramid, pattern)
    assert area[110, 170]
    assert not area.all()


@pytest.mark.parametrize("shape", [(1, 1), (3, 200), (9, 9)])
def test_an_image_with_no_room_gives_no_proposals(shape):
    pyramid, pattern = Pyramid(np.zeros(shape, np.uint8)), Pattern(texture(64, 64, 0), scales=(1, 2))
    assert propose(pyramid, pattern, 5).shape == (0, 5)
    assert not kept_area(pyramid, pattern).any()


@pytest.mark.parametrize("angle", [0, 22.5, 100, 225])
@pytest.mark.parametrize("scale", [0.5, 0.7, 1, 1.42, 2])
def test_the_pure_screen_keeps_a_copy_with_no_ranking(monkeypatch, angle, scale):
    monkeypatch.setattr(proposals, "rank", None)
    image, template = np.uint8(texture(360, 480, 1) * np.linspace(0.3, 1, 480)), texture(48, 48, 2)
    corners = plant(image, template, (250.4, 170.7), angle, scale)
    kept = Screen(template, pure=True)(image)
    assert covers(kept.mask, corners + 0.15 * (corners.mean(axis=0) - corners))
    near = np.hypot(*(kept.centers - (250.4, 170.7)).T) < 1 + 2 * scale
    assert abs(np.log(kept.scales[near] / scale)).min() < 0.15
    assert kept.patches_pruned > 0.99
    assert kept.region_pruned > 0.3


def test_the_pure_screen_can_rule_out_a_whole_image():
    kept = Screen(texture(48, 48, 2), pure=True)(texture(120, 160, 1) // 4)
    assert (len(kept.centers), kept.region_pruned) == (0, 1)


@pytest.mark.parametrize("option", [{"tolerance": 20}, {"angles": (0, 10)}])
def test_an_option_that_the_pure_screen_would_ignore_is_refused(option):
    with pytest.raises(InputError, match=next(iter(option))):
        Screen(texture(32, 32, 0), pure=True, **option)
