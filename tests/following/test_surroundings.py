"""What was beside the target a moment ago is known again when it takes the target's place."""

import cmath

import cv2
import pytest
from stage import SIZE, Sensor, backdrop, card, place, texture

from tracker.following.appearance.surroundings import Surroundings
from tracker.following.pose import Pose
from tracker.following.scene.move import Move
from tracker.picture import Picture

TARGET, COVER = Pose(200.0, 150.0, 56.0, 44.0), texture(9, 90, 80, grain=8, contrast=50)
SCENE = place(backdrop(), card(), 200, 150)


def seen(cover_x, sensor):
    return sensor(place(SCENE, COVER, cover_x, 150))


@pytest.mark.parametrize(("turn", "zoom"), [(0, 1), (50, 1.4)])
def test_a_cover_is_found_beside_the_target_and_the_target_is_not(turn, zoom):
    sensor, warp = Sensor(), cv2.getRotationMatrix2D((199.5, 149.5), turn, zoom)
    surroundings = Surroundings(Picture(seen(83, sensor)), TARGET)
    surroundings.follow(Move(cmath.rect(zoom, -turn * cmath.pi / 180)))
    bare, covered = (
        surroundings.gap(Picture(cv2.warpAffine(seen(x, sensor), warp, SIZE)), TARGET.moved(0, 0, zoom, zoom))
        for x in (60, 200)
    )
    assert bare > -1
    assert covered < -2


def test_old_views_make_room():
    sensor = Sensor()
    surroundings, gaps = Surroundings(Picture(seen(83, sensor)), TARGET), []
    for _ in range(3):
        surroundings.keep(Picture(sensor(SCENE)), TARGET)
        gaps.append(surroundings.gap(Picture(seen(200, sensor)), TARGET))
    assert gaps[1] < -2 < gaps[2]
