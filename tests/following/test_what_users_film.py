"""Things that are small, plain, fast, loosely boxed or barely above the sensor's floor."""

import cv2
import numpy as np
import pytest
from stage import Sensor, backdrop, card, gap, place, texture

from tracker import Tracker


def disc(radius, colour):
    side = 2 * radius + 2
    sprite = np.full((side, side, 4), (*colour, 0), np.uint8)
    y, x = np.mgrid[:side, :side] - (side - 1) / 2
    sprite[..., 3] = np.clip(radius + 0.5 - np.hypot(x, y), 0, 1) * 255
    return sprite


def follow(images, center, side):
    sensor, tracker, images = Sensor(2), Tracker(), iter(images)
    tracker.init(sensor(next(images)), (center[0] - side / 2, center[1] - side / 2, side, side))
    return [tracker.update(sensor(image)) for image in images]


def share_within(results, path, reach):
    return np.mean(
        [each.found and gap(each, *at) <= reach for each, at in zip(results, path[1:], strict=True)]
    )


def wander(count, speed):
    t = np.arange(count) * speed / 140
    return np.c_[200 + 140 * np.sin(t), 150 + 90 * np.sin(1.4 * t)]


def struck_puck(seed):
    ground, puck = backdrop(seed), disc(7, (20, 20, 25))

    def at(time):
        run = 900 * (1 - np.exp(-max(time - 6, 0) / 36))
        return 360 - abs(run % 640 - 320), 260 - abs(0.45 * run % 440 - 220)

    def shot(frame):
        return np.uint8(
            np.mean([place(ground, puck, *at(frame + t)) for t in np.linspace(-0.25, 0.25, 7)], 0)
        )

    path = [at(frame) for frame in range(50)]
    return follow(map(shot, range(50)), path[0], 16), path


LATE = pytest.mark.xfail(strict=True, reason="its first smears get a chance of 0.6, too little for a pick-up")


@pytest.mark.parametrize("seed", [1, pytest.param(4, marks=LATE), 5])
def test_a_puck_that_is_struck_and_smears(seed):
    assert share_within(*struck_puck(seed), 7) >= 0.9


@pytest.mark.parametrize("seed", [1, 4])
def test_nothing_else_is_taken_for_a_struck_puck(seed):
    results, path = struck_puck(seed)
    assert results[-1].found
    assert max(gap(result, *at) for result, at in zip(results, path[1:], strict=True) if result.found) < 7


@pytest.mark.parametrize("seed", [1, 4])
def test_a_dot_that_rests_and_darts(seed):
    stops = np.repeat([(80, 70), (230, 110), (150, 230), (320, 200), (260, 60)], 2, axis=0)
    path = np.transpose([np.interp(np.arange(60), np.arange(10) * 7, axis) for axis in stops.T])
    ground, dot = backdrop(seed) // 2, disc(3, (90, 255, 110))
    assert share_within(follow((place(ground, dot, *at) for at in path), path[0], 10), path, 4) >= 0.95


@pytest.mark.parametrize(("slack", "speed"), [(2.0, 1.0), (1.6, 3.0)])
def test_a_loose_box_follows_the_object_and_not_the_background(slack, speed):
    ground, thing, path = texture(6, 400, 300, contrast=50), card(7, 34, 34), wander(90, speed)
    results = follow((place(ground, thing, *at) for at in path), path[0], 34 * slack)
    assert share_within(results, path, 8) >= 0.95


@pytest.mark.parametrize(("spokes", "step"), [(6, 7), (10, -9)])
def test_a_spoked_wheel_counts_its_turns(spokes, step):
    wheel = np.zeros((150, 150, 4), np.uint8)
    for angle in np.arange(spokes) * 2 * np.pi / spokes:
        tip = (round(75 + 66 * np.cos(angle)), round(75 + 66 * np.sin(angle)))
        cv2.line(wheel, (75, 75), tip, (230, 230, 230, 255), 3)
    cv2.circle(wheel, (75, 75), 68, (30, 30, 30, 255), 9)
    cv2.circle(wheel, (120, 75), 7, (40, 40, 240, 255), -1)
    ground = backdrop(3)
    results = follow((place(ground, wheel, 200, 150, step * t) for t in range(90)), (200, 150), 148)
    assert np.abs([each.angle for each in results] - step * np.arange(1, 90)).max() <= 3


@pytest.mark.parametrize("seed", [1, 4])
def test_a_plain_ball_holds_its_angle(seed):
    ground, ball, path = backdrop(seed), disc(18, (220, 90, 30)), wander(150, 4)
    results = follow((place(ground, ball, *at) for at in path), path[0], 36)
    assert share_within(results, path, 2) >= 0.95
    assert max(abs(each.angle) for each in results) <= 2


@pytest.mark.parametrize(("floor", "span"), [(300, 90), (41_000, 200), (0, 65_000)])
def test_a_16_bit_signal_in_a_sliver_of_the_range(floor, span):
    ground, path, random, tracker = backdrop(), wander(40, 4), np.random.default_rng(0), Tracker()

    def shot(at):
        image = floor + place(ground, card(), *at).mean(axis=2) * span / 255 + random.normal(0, 1, (300, 400))
        image[5, 9] = 65_535  # a stuck pixel
        return image.clip(0, 65_535).astype(np.uint16)

    tracker.init(shot(path[0]), (*(path[0] - (28, 22)), 56, 44))
    assert share_within([tracker.update(shot(at)) for at in path[1:]], path, 1) == 1
