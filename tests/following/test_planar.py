"""A flat target's corners, in perspective."""

import csv
from dataclasses import replace

import cv2
import numpy as np
import pytest

from demos import scene
from tracker import Tracker, export, track
from tracker.cli import main
from tracker.following.planar.refiner import PlanarRefiner
from tracker.following.pose import Pose
from tracker.picture import Picture

BOX = (100, 80, 120, 80)
OWN = np.float32([(0, 0), (120, 0), (120, 80), (0, 80)])
POSTER = cv2.resize(
    np.random.default_rng(3).integers(0, 256, (12, 18, 3), np.uint8), (120, 80), interpolation=cv2.INTER_CUBIC
)


def corners_at(yaw, x=160, y=120):
    turn = cv2.Rodrigues(np.radians([0.3 * yaw, yaw, 0.15 * yaw]))[0]
    points = np.column_stack([OWN - (60, 40), np.zeros(4)]) @ turn.T
    return 250 * points[:, :2] / (250 + points[:, 2:]) + (x, y)


def shot(*places, size=(320, 240)):
    image = scene.background()[: size[1], : size[0]].astype(np.float32)
    for corners in places:
        warp = cv2.getPerspectiveTransform(OWN - 0.5, np.float32(corners) - 0.5)
        cover = cv2.warpPerspective(np.ones((80, 120), np.float32), warp, size)[..., None]
        image = image * (1 - cover) + cv2.warpPerspective(np.float32(POSTER), warp, size)
    noise = np.random.default_rng(int(np.sum(places))).normal(0, 2, image.shape)
    return (image + noise).clip(0, 255).astype(np.uint8)


def follow(images, box=BOX, **options):
    tracker = Tracker(planar=True)
    return [tracker.init(images[0], box, **options), *map(tracker.update, images[1:])]


def error(results, truth):
    assert all(result.found for result in results)
    return np.linalg.norm([result.corners for result in results] - np.array(truth), axis=-1).max()


TRUTH = [corners_at(2.5 * i, 160 + i) for i in range(24)]
IMAGES = [shot(corners) for corners in TRUTH]


def test_the_corners_follow_a_poster_that_turns_away():
    results = follow(IMAGES)
    assert error(results, TRUTH) < 0.5 and min(result.score for result in results) > 0.8
    assert results[-1].box == pytest.approx((*TRUTH[-1].min(axis=0), *np.ptp(TRUTH[-1], axis=0)), abs=0.7)


def test_shading_and_something_in_front_do_not_move_them():
    images = [
        np.uint8(image * np.linspace(1, 1 - i / 40, 320)[:, None]) for i, image in enumerate(IMAGES[:16])
    ]
    for i, image in enumerate(images[4:]):
        image[:, 95 + 8 * i : 113 + 8 * i] = 30
    assert error(follow(images), TRUTH[:16]) < 1


def test_it_is_lost_while_gone_and_found_again_from_another_side():
    back = corners_at(-55, 90, 150)
    results = follow([*IMAGES[:4], *[shot()] * 4, *[shot(back)] * 9])
    assert not any(result.found for result in results[4:8])
    assert error(results[-3:], [back] * 3) < 1


@pytest.mark.parametrize(("yaw", "is_taken"), [(0, False), (50, True)])
def test_a_view_that_the_tracker_passes_over_is_taken_only_at_a_slant(yaw, is_taken):
    """From the front, it is more likely a twin."""
    refiner = PlanarRefiner(Picture(IMAGES[0]), Pose(160, 120, 120, 80), elsewhere=False)
    lost = replace(follow(IMAGES[:1])[0], found=False, score=0.0)
    image = shot(corners_at(yaw, 480, 200), size=(640, 360))
    assert refiner.refined(Picture(image), lost).found == is_taken


def test_the_corners_stay_with_it_when_the_tracker_strays():
    refiner = PlanarRefiner(Picture(IMAGES[0]), Pose(160, 120, 120, 80), elsewhere=False)
    strayed = replace(follow(IMAGES[:1])[0], corners=corners_at(0, 480, 200))
    moved = corners_at(0, 195, 140)
    assert error([refiner.refined(Picture(shot(moved, size=(640, 360))), strayed)], [moved]) < 0.5


def test_a_guessed_perspective_scores_low():
    """The picture on the screen fades into another, which the tracker learns."""
    other = IMAGES[0].copy()
    other[80:160, 100:220] = POSTER[::-1]
    other[76:84, 96:224] = other[156:164, 96:224] = other[76:164, 96:104] = other[76:164, 216:224] = 128
    last = follow([cv2.addWeighted(IMAGES[0], 1 - s, other, s, 0) for s in np.linspace(0, 1, 40)])[-1]
    assert last.score <= 0.5


@pytest.mark.parametrize("box", [(150, 110, 4, 4), (-30, 90, 70, 60), (0, 0, 320, 240), (10, 100, 300, 2)])
@pytest.mark.parametrize("first", [IMAGES[0], np.zeros_like(IMAGES[0])], ids=["textured", "blank"])
def test_any_box_gives_finite_corners(box, first):
    assert np.isfinite([result.corners for result in follow([first, *IMAGES[1:3]], box)]).all()


def test_a_target_that_starts_at_a_slant_is_given_by_its_corners(tmp_path):
    truth, images = TRUTH[14::-1], IMAGES[14::-1]
    cells = ",".join(map(str, truth[0].ravel()))
    (tmp_path / "a.csv").write_text(f"frame,x1,y1,x2,y2,x3,y3,x4,y4\n0,{cells}\n")
    results = list(track(images, annotations=tmp_path / "a.csv", planar=True, out=tmp_path / "b.csv"))
    assert error(results, truth) < 1 and error(export(tmp_path / "b.csv"), truth) < 1


def test_a_correction_by_an_upright_box_keeps_the_perspective():
    box = (*TRUTH[16].min(axis=0), *np.ptp(TRUTH[16], axis=0))
    assert error(list(track(IMAGES, {0: BOX, 16: box}, planar=True)), TRUTH) < 2


def test_the_command_writes_the_corners(tmp_path):
    for index, image in enumerate(IMAGES[:12]):
        cv2.imwrite(str(tmp_path / f"{index}.png"), image)
    assert main([str(tmp_path), "--bbox", "100,80,120,80", "--planar", "--out", str(tmp_path / "a.csv")]) == 0
    *_, last = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    cells = [float(last[f"{axis}{corner}"]) for corner in "1234" for axis in "xy"]
    assert cells == pytest.approx(TRUTH[11].ravel(), abs=0.5)


def test_a_picture_of_it_is_found_and_an_absence_is_kept():
    results = list(track(IMAGES[:14], target=POSTER, absent="8..9", planar=True))
    assert not (results[8].found or results[9].found) and error(results[11:], TRUTH[11:14]) < 1


def test_a_reflection_that_slides_over_a_screen_does_not_take_its_corners():
    room = cv2.resize(scene.background(), (480, 270))[..., ::-1]
    truth, images = [corners_at(index, 160 + index) for index in range(30)], []
    for index, corners in enumerate(truth):
        inside = cv2.fillConvexPoly(np.zeros((240, 320, 1), np.uint8), np.int32(corners.round()), 1)
        image = shot(corners)
        images.append(np.uint8(image + 0.4 * inside * (room[:240, 4 * index :][:, :320] - np.float32(image))))
    assert error(follow(images), truth) < 1.5
