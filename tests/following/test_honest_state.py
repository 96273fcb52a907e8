"""The tracker says `lost` when the target is gone, and takes up no other in its place."""

import itertools

import cv2
import numpy as np
import pytest
from stage import SIZE, Sensor, backdrop, box_of, card, corners, gap, place, texture

from tracker import Tracker

SPRITE, GROUND, SENSOR = card(), backdrop(), Sensor()


@pytest.fixture(autouse=True)
def same_noise_in_any_order(monkeypatch):
    monkeypatch.setattr(SENSOR, "_random", np.random.default_rng(0))


def started(x=120, y=150, ground=GROUND, frames=12, **options):
    tracker = Tracker(**options)
    tracker.init(SENSOR(place(ground, SPRITE, x, y)), box_of(SPRITE, x, y))
    for _ in range(frames):
        assert tracker.update(SENSOR(place(ground, SPRITE, x, y))).found
    return tracker


@pytest.mark.parametrize(
    "cover",
    [
        np.zeros_like(GROUND),
        np.full_like(GROUND, 255),
        backdrop(7),
        texture(8, *SIZE, grain=2.5, contrast=60),
    ],
    ids=["black", "white", "another scene", "the target's kind of texture"],
)
@pytest.mark.parametrize(
    "back", [(120, 150, 0, 1), (300, 90, 137, 1.3), (250, 220, -70, 0.6), (260, 160, 200, 1.9)]
)
def test_a_cover_or_a_cut_is_lost_while_it_lasts(cover, back):
    tracker = started()
    during = [tracker.update(SENSOR(cover)) for _ in range(25)]
    assert not any(result.found for result in during)
    assert np.allclose([result.box for result in during], box_of(SPRITE, 120, 150), atol=0.5)
    result = [tracker.update(SENSOR(place(GROUND, SPRITE, *back))) for _ in range(2)][-1]
    assert result.found
    assert np.abs(result.corners - corners(SPRITE, *back)).max() < 1.5


@pytest.mark.parametrize("scale", [0.35, 3.2])
def test_it_finds_the_target_again_at_a_very_different_size(scale):
    tracker = started()
    for _ in range(5):
        tracker.update(SENSOR(GROUND))
    result = [tracker.update(SENSOR(place(GROUND, SPRITE, 250, 150, 50, scale))) for _ in range(12)][-1]
    assert result.found
    assert result.scale == pytest.approx(scale, rel=0.05)


@pytest.mark.parametrize("gain", [0.5, 1.4])
def test_it_finds_the_target_again_under_another_exposure(gain):
    tracker = started()
    for _ in range(5):
        tracker.update(SENSOR(np.zeros_like(GROUND)))
    scene = cv2.convertScaleAbs(place(GROUND, SPRITE, 290, 100, 80), alpha=gain)
    result = [tracker.update(SENSOR(scene)) for _ in range(4)][-1]
    assert result.found
    assert gap(result, 290, 100) < 1


def test_the_box_stays_bounded_on_endless_zoom_and_on_noise():
    tracker, random = started(200, 150), np.random.default_rng(0)
    results = [tracker.update(place(GROUND, SPRITE, 200, 150, 0, 1.04**t)) for t in range(90)]
    results += [tracker.update(random.integers(0, 256, GROUND.shape, np.uint8)) for _ in range(20)]
    assert max(max(result.box[2:]) for result in results) < 2 * max(SIZE)
    assert not any(result.found for result in results[-19:])


def test_it_resumes_after_passing_behind_a_post():
    tracker, post = started(60), texture(9, 100, 300, grain=8, contrast=25)
    for x in range(64, 340, 4):
        result = tracker.update(SENSOR(place(place(GROUND, SPRITE, x, 150), post, 200, 150)))
        if abs(x - 200) < 15:
            assert not result.found
        if abs(x - 200) > 85:
            assert result.found
            assert gap(result, x, 150) < 1


def test_it_resumes_after_a_trip_past_the_border():
    tracker = started(300)
    for t in range(1, 90):
        x, y = 300 + 190 * np.sin(np.pi * t / 90), 150 - t
        result = tracker.update(SENSOR(place(GROUND, SPRITE, x, y)))
        if x > 440:
            assert not result.found
        if x < 365:
            assert result.found
            assert gap(result, x, y) < 1


@pytest.mark.parametrize("search", ["auto", "full"])
@pytest.mark.parametrize("drift", [0.0, 1.0])
def test_a_twin_seen_beside_the_target_is_not_adopted_while_it_is_away(search, drift):
    def ground(t):
        return place(place(GROUND, SPRITE, 320, 70), SPRITE, 200 + drift * t, 230)

    tracker = started(ground=ground(0), search=search)
    for t in range(1, 15):
        assert gap(tracker.update(SENSOR(place(ground(t), SPRITE, 120, 150))), 120, 150) < 1
    assert not any(tracker.update(SENSOR(ground(t))).found for t in range(15, 70))
    result = [tracker.update(SENSOR(place(ground(t), SPRITE, 70, 70, 30))) for t in range(70, 73)][-1]
    assert result.found
    assert gap(result, 70, 70) < 1


def test_a_twin_is_not_adopted_after_the_lens_was_covered():
    ground = place(GROUND, SPRITE, 300, 100)
    tracker = started(ground=ground)
    frames = [np.zeros_like(GROUND)] * 10 + [ground] * 20
    assert not any(tracker.update(SENSOR(frame)).found for frame in frames)


def keeps_to_its_own(in_front, offset, twin_speed):
    sensor = Sensor()

    def scene(t):
        spots = [(50 + 3 * t, 150), (200 + twin_speed * (50 - t), 150 + offset)]
        behind, front = spots[::-1] if in_front else spots
        return sensor(place(place(GROUND, SPRITE, *behind), SPRITE, *front))

    tracker = Tracker()
    tracker.init(scene(0), box_of(SPRITE, 50, 150))
    results = [tracker.update(scene(t)) for t in range(1, 100)]
    return all(result.found for result in results[-20:]) and gap(results[-1], 50 + 3 * 99, 150) < 1


@pytest.mark.parametrize(
    ("in_front", "offset", "twin_speed"), list(itertools.product((True, False), (0, 18), (0, 3)))
)
def test_it_keeps_to_its_own_when_an_exact_twin_crosses(in_front, offset, twin_speed):
    assert keeps_to_its_own(in_front, offset, twin_speed)


def walker(t):
    sprite = np.zeros((110, 50, 4), np.uint8)
    for side, shade in ((1, 50), (-1, 90)):
        swing = side * np.sin(t / 3)
        cv2.line(sprite, (25, 62), (int(25 + 18 * swing), 104), (shade + 40, shade, 30, 255), 8)
        cv2.line(sprite, (25, 28), (int(25 - 16 * swing), 60), (shade, shade, 190, 255), 6)
    cv2.rectangle(sprite, (17, 22), (33, 64), (40, 60, 210, 255), -1)
    cv2.circle(sprite, (25, 12), 9, (130, 160, 215, 255), -1)
    return sprite


def test_a_walking_figure_picks_up_no_angle():
    tracker = Tracker()
    tracker.init(SENSOR(place(GROUND, walker(2), 50, 150)), (32, 96, 36, 108))
    for t in range(1, 200):
        result = tracker.update(SENSOR(place(GROUND, walker(t + 2), 50 + 1.5 * t, 150)))
        assert result.found
        assert abs(result.angle) < 6
    assert gap(result, 50 + 1.5 * 199, 150) < 6


def test_the_box_follows_a_change_of_shape():
    tracker = started(200)
    for t in range(1, 61):
        stretched = cv2.resize(SPRITE, (56 + t, 44 - t // 6))
        result = tracker.update(SENSOR(place(GROUND, stretched, 200, 150)))
    assert result.box[2:] == pytest.approx((116, 34), rel=0.06)


def test_the_same_pattern_in_other_colours_is_not_adopted():
    grey = cv2.cvtColor(SPRITE, cv2.COLOR_BGR2GRAY)[..., None]
    red, blue = (np.uint8(grey * tint) for tint in ((0.3, 0.5, 1.0), (1.0, 0.6, 0.2)))
    tracker = Tracker()
    tracker.init(place(GROUND, red, 120, 150), box_of(red, 120, 150))
    frames = [place(GROUND, red, 120, 150)] * 12 + [GROUND] * 5 + [place(GROUND, blue, 320, 90, 20)] * 20
    assert [tracker.update(SENSOR(frame)).found for frame in frames] == [True] * 12 + [False] * 25
