"""The forgiving matcher, under each change that it promises to forgive."""

import cv2
import numpy as np
import pytest
from drawn_things import BRACKET, bracket, button, dialog, with_brackets
from planted_scenes import plant, texture, turn_between

from tracker import find

GROUND = np.full((240, 360), 200)
POSES = [((90.3, 110.6), 33, 1.0), ((255.8, 130.2), 251, 1.25)]


def assert_exact(matches, poses):
    assert len(matches) == len(poses)
    for match, (center, angle, scale) in zip(sorted(matches, key=lambda m: m.center), poses, strict=True):
        assert np.hypot(*np.subtract(match.center, center)) < 0.2
        assert turn_between(match.angle, angle) < 0.3
        assert match.scale == pytest.approx(scale, rel=0.01)


def shaded(image):
    rows, columns = np.indices(image.shape)
    return np.uint8(image * (0.6 + 0.4 * np.sin(columns / 25) * np.cos(rows / 35)))


def covered(image):
    for (x, y), *rest in POSES:
        area = bracket(image.shape, (x, y), *rest).sum(axis=1).cumsum()
        image[: np.searchsorted(area, area[-1] / 3), int(x) - 70 : int(x) + 70] = 120
    return image


@pytest.mark.parametrize("change", [np.copy, shaded, covered, np.invert])
@pytest.mark.parametrize("ground", [GROUND, 60 + 0.75 * texture(240, 360, 1)], ids=["plain", "clutter"])
def test_parts_are_found_to_a_fraction_of_a_pixel(change, ground):
    assert_exact(find(change(with_brackets(ground, POSES)), BRACKET, matcher="edges"), POSES)


def test_parts_that_overlap_are_each_found_once():
    poses = [((130.5, 110.2), 10, 1.0), ((175.1, 130.7), 140, 1.0)]
    assert_exact(find(with_brackets(GROUND, poses), BRACKET, matcher="edges"), poses)


def test_a_grey_part_may_lie_half_on_black_and_half_on_white():
    ground = np.where(np.indices(GROUND.shape)[0] < 120, 20, 235)
    assert_exact(find(with_brackets(ground, POSES, 128), BRACKET, matcher="edges"), POSES)


def test_a_look_alike_that_shares_one_curve_is_not_a_match():
    clip, image = np.full((120, 120), 230, np.uint8), np.full((240, 360), 230, np.uint8)
    cv2.circle(clip, (60, 60), 52, 20, -1, cv2.LINE_AA)
    cv2.fillPoly(
        clip, [np.array([[30, 40], [60, 55], [90, 40], [78, 80], [95, 120], [25, 120], [42, 80]])], 230
    )
    cv2.circle(image, (270, 120), 45, 20, -1, cv2.LINE_AA)
    plant(image, clip, (90, 120), 70)
    assert_exact(find(image, clip, matcher="edges"), [((90, 120), 70, 1)])


@pytest.mark.parametrize("sigma", [1.0, 2.0])
def test_fine_texture_has_edges_everywhere_but_holds_no_part(sigma):
    noise = cv2.GaussianBlur(np.random.default_rng(0).normal(size=(240, 360)), (0, 0), sigma)
    assert find(np.uint8((128 + 40 * noise / noise.std()).clip(0, 255)), BRACKET, matcher="edges") == []


def test_a_soft_part_is_found_in_spite_of_specks_and_noise():
    random = np.random.default_rng(0)

    def soft(pixels):
        return np.uint8(
            cv2.GaussianBlur(np.float32(pixels) / 2, (0, 0), 4) + random.normal(30, 3, pixels.shape)
        )

    matches = find(soft(with_brackets(GROUND, POSES)), soft(BRACKET), matcher="edges")
    np.testing.assert_allclose(sorted(m.center for m in matches), [pose[0] for pose in POSES], atol=1)


@pytest.mark.parametrize("density", [1, 2])
def test_a_button_is_found_in_a_dark_theme(density):
    labels = ["Apply", "Reset", "Export", "Cancel"]
    for index, label in enumerate(labels):
        best = find(255 - dialog(labels), button(label, density), matcher="edges")[0]
        assert_exact([best], [((70, 30 + 50 * index), 0, 1 / density)])


def test_a_template_with_no_edges_matches_nothing():
    ramp = np.tile(np.arange(0, 200, 4, dtype=np.uint8), (50, 1))
    assert find(texture(120, 160, 1), ramp, matcher="edges") == []
