"""The default matcher gives every instance, and no other."""

import cv2
import numpy as np
import pytest
from drawn_things import button, dialog
from planted_scenes import plant, texture

from tracker import Screen, find

LABELS = ["Apply", "Reset", "Export", "Cancel"]


def centers(matches):
    return sorted((round(match.center[0]), round(match.center[1])) for match in matches)


def board():
    """One perfect part among 23 that are dimmer, blurred, stained, and a little off in size."""
    random, part = np.random.default_rng(0), cv2.GaussianBlur(texture(44, 60, 2), (0, 0), 1)
    image = 20 + texture(300, 480, 1) // 4
    places = [(x, y) for x in range(45, 480, 78) for y in range(40, 300, 72)]
    plant(image, part, places[0])
    for seed, place in enumerate(places[1:], 10):
        worn = cv2.GaussianBlur(part, (0, 0), 0.7) + 0.2 * (texture(44, 60, seed) - 128.0)
        worn = np.uint8(np.clip(worn * random.uniform(0.55, 1), 0, 255))
        plant(image, worn, place, random.uniform(-4, 4), random.uniform(0.98, 1.02))
    return image, part, places


@pytest.mark.parametrize("scales", [None, (0.9, 1.1), (1, 1)])
def test_a_perfect_part_hides_no_worn_one_whatever_is_known_of_the_scale(scales):
    image, part, places = board()
    np.testing.assert_allclose(centers(find(image, part, scales=scales)), places, atol=1)


def test_the_screen_keeps_worn_parts_beside_a_perfect_one():
    image, part, places = board()
    mask = Screen(part)(image).mask
    assert all(mask[y, x] for x, y in places)


@pytest.mark.parametrize("index", range(len(LABELS)))
@pytest.mark.parametrize(("cut_at", "shown_at"), [(1, 1), (2, 1), (1, 2)])
def test_only_the_button_with_the_label_is_found_at_any_density(index, cut_at, shown_at):
    (match,) = find(dialog(LABELS, density=shown_at), button(LABELS[index], cut_at))
    assert match.center == pytest.approx((70 * shown_at, (30 + 50 * index) * shown_at), abs=0.3)
    assert match.scale == pytest.approx(shown_at / cut_at, rel=0.01)


@pytest.mark.parametrize("label", ["Import", "Resit", "Quit"])
def test_a_button_with_another_label_is_absent(label):
    assert find(dialog(LABELS), button(label)) == []


def test_a_greyed_out_button_is_told_from_the_live_one():
    image = dialog(["Apply"] * 3, greyed=(0, 2))
    assert centers(find(image, button("Apply"))) == [(70, 80)]
    assert find(dialog(["Apply", "Reset"], greyed=(0,)), button("Apply")) == []


def test_a_button_of_another_colour_is_not_the_button():
    image = dialog(["Apply"] * 2)
    image[:55] = cv2.multiply(image[:55], (0.5, 0.8, 1.3, 1))
    assert centers(find(image, button("Apply"))) == [(70, 80)]


def test_a_dimmed_screen_is_forgiven():
    assert centers(find(cv2.convertScaleAbs(dialog(LABELS), alpha=0.5), button("Reset"))) == [(70, 80)]
