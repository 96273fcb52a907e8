"""Screen recordings, changing light and cuts."""

import cv2
import numpy as np
import pytest
from stage import Sensor, backdrop, box_of, card, gap, place

from tracker import Tracker, track

WORDS = ["north", "south", "marsh", "month", "mouth", "worth", "forth", "booth"]


def follow(images, box, **options):
    tracker, images = Tracker(**options), iter(images)
    return [tracker.init(next(images), box), *map(tracker.update, images)]


def assert_kept(results, path, due, reach):
    """It is claimed nowhere else, and found wherever that is due."""
    for index, (result, at) in enumerate(zip(results, path, strict=True)):
        assert gap(result, *at) < reach if result.found else not due[index], index


def scrolled(tops, pitch=20):
    """The pictures of a list of addresses, the box of one, and its centres."""
    sheet = np.full((65 * pitch, 420, 3), 248, np.uint8)
    for row in range(64):
        text = f"{4100 + 7 * row} to {WORDS[row % 8]}.{WORDS[row // 8]}@mail.example"
        cv2.putText(sheet, text, (12, (row + 1) * pitch), 0, 0.5, (30, 30, 30), 1, cv2.LINE_AA)
    box = (68, 11 * pitch - 14, 200, 19)
    return [sheet[top : top + 320] for top in tops], box, [(168, box[1] + 9.5 - top) for top in tops]


@pytest.mark.parametrize("fast", [False, True])
@pytest.mark.parametrize("notch", [40, 57])
def test_an_address_is_followed_through_a_scroll_and_is_lost_beyond_the_window(notch, fast):
    images, box, path = scrolled(np.repeat([0, 1, 3, 2, 7, 8, 2, 0], 7) * notch)
    assert_kept(follow(images, box, fast=fast), path, [y > 10 for _, y in path], 2)


@pytest.mark.filterwarnings("ignore:.*was doubtful")
def test_the_blur_covers_a_scrolling_address_in_every_frame(tmp_path):
    images, box, path = scrolled(np.repeat([0, 1, 3, 2, 0], 7) * 60)
    list(track(images, box, blur=tmp_path / "blurred.mp4"))
    video = cv2.VideoCapture(str(tmp_path / "blurred.mp4"))
    for image, (_, y) in zip(images, path, strict=True):
        line = np.s_[int(y) - 8 : int(y) + 8, 70:266, 1]
        sharp, blurred = (np.abs(np.diff(np.float32(each[line]))).mean() for each in (image, video.read()[1]))
        assert blurred < sharp / 8


@pytest.mark.parametrize("fast", [False, True])
@pytest.mark.parametrize("hidden", ["O", "F"])
def test_no_other_key_is_taken_for_one_under_a_pop_up(hidden, fast):
    keys, centers = np.full((300, 400, 3), 190, np.uint8), {}
    for number, letter in enumerate("BDEGPRCOFQUHLTIJKM"):
        x, y = centers[letter] = 60 + number % 6 * 56, 90 + number // 6 * 60
        cv2.rectangle(keys, (x - 24, y - 24, 48, 48), (250, 250, 250), -1)
        cv2.putText(keys, letter, (x - 8, y + 8), 0, 0.75, (40, 40, 40), 2, cv2.LINE_AA)
    (x, y), shown = centers[hidden], [True] * 12 + [False] * 30 + [True] * 8
    covered = cv2.rectangle(keys.copy(), (x - 60, y - 34, 120, 68), (90, 50, 40), -1)
    results = follow((keys if each else covered for each in shown), (x - 26, y - 26, 52, 52), fast=fast)
    assert_kept(results, [(x, y)] * 50, np.array(shown) & np.roll(shown, 4), 2)
    assert not any(each.found for each in results[13:42])


def walk(count, seed, start=(70, 120), scale=1.0):
    """A card that rocks as it goes, and its centres."""
    path, ground, sprite = np.outer(range(count), (3, 0.8)) + start, backdrop(seed), card()
    return [place(ground, sprite, *at, 5 * np.sin(at[0] / 9), scale) for at in path], path


INFRARED = np.tile([0.1, 0.3, 0.8], (3, 1))
GELS = [np.diag(gains) for gains in ((0.2, 0.3, 1.2), (1.2, 0.4, 0.2), (0.3, 1.1, 0.3), (1, 1, 1))]


@pytest.mark.parametrize("seed", [1, 4])
@pytest.mark.parametrize("lights", [[INFRARED] * 3 + [np.eye(3)], GELS], ids=["night and day", "stage"])
def test_a_target_is_kept_when_the_whole_scene_changes_colour(lights, seed):
    (images, path), sensor = walk(60, seed), Sensor(2)
    lit = (sensor(cv2.transform(image, [np.eye(3), *lights][t // 12])) for t, image in enumerate(images))
    assert_kept(follow(lit, box_of(card(), *path[0])), path, np.arange(60) % 12 > 1, 4)


@pytest.mark.parametrize("zoom", [2.1, 2.8, 3.6])
def test_a_cut_to_a_closer_shot(zoom):
    (wide, before), (close, after) = walk(15, 1), walk(15, 5, (190, 150), zoom)
    results = follow(map(Sensor(2), wide + close), box_of(card(), *before[0]))
    assert_kept(results, [*before, *after], np.arange(30) % 15 > 3, 6)
    assert results[-1].scale == pytest.approx(zoom, rel=0.05)


@pytest.mark.parametrize("seed", [1, 4])
def test_a_target_that_crosses_the_seam_of_a_panorama(seed):
    ground, sprite, xs = backdrop(seed), card(), 300 + 4 * np.arange(50)
    images = (place(place(ground, sprite, x, 150), sprite, x - 400, 150) for x in xs)
    results = follow(map(Sensor(2), images), box_of(sprite, 300, 150))
    assert all(
        each.found and gap(each, x - 400, 150) < 2 for each, x in zip(results[37:], xs[37:], strict=True)
    )


def test_a_tiny_target_is_found_again_far_away_in_a_large_frame():
    ground, sprite = cv2.resize(backdrop(), (2560, 1440)), card(3, 12, 12)
    here, there = place(ground, sprite, 300, 200), place(ground, sprite, 2300, 1300)
    last = follow([here] * 8 + [ground] * 5 + [there] * 15, box_of(sprite, 300, 200))[-1]
    assert last.found and gap(last, 2300, 1300) < 1


def test_a_frozen_picture_does_not_wear_the_track_down():
    images, path = walk(10, 1)
    images = list(map(Sensor(2), images))
    results = follow(images + images[-1:] * 60, box_of(card(), *path[0]))
    assert all(each.found and gap(each, *path[-1]) < 1 for each in results[9:])
