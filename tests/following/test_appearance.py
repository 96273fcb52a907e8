"""What corrects the adapting models: the annotated look."""

import pytest
from stage import backdrop, card, place

from tracker.following.appearance.model import Appearance
from tracker.following.pose import Pose
from tracker.following.scene.scene import Scene
from tracker.picture import Picture

SPRITE, GROUND = card(), backdrop()
POSE = Pose(200.0, 150.0, 56.0, 44.0)
BEFORE = place(GROUND, SPRITE, 200, 150)


def look_at(appearance, picture, pose):
    scene = Scene(picture, pose)
    return appearance.examine(picture, scene, pose, appearance.typical, is_rigid=False, pinned=1.0).similarity


def resized(appearance, picture, pose):
    zoom = appearance.zoom_back(picture, pose, look_at(appearance, picture, pose).annotated)
    return pose.moved(0, 0, zoom, zoom)


@pytest.mark.parametrize("wrong", [0.8, 1.0, 1.25])
def test_a_box_that_has_drifted_returns_to_the_annotated_size(wrong):
    picture = Picture(BEFORE)
    appearance, pose = Appearance(picture, POSE), POSE.moved(0, 0, wrong, wrong)
    for _ in range(10):
        pose = resized(appearance, picture, pose)
    assert pose.size == pytest.approx(POSE.size, rel=0.06)


def test_the_memory_recognises_a_target_that_has_turned_round():
    appearance = Appearance(Picture(BEFORE), POSE)

    def recall(sprite):
        return look_at(appearance, Picture(place(GROUND, sprite, 200, 150)), POSE).recall

    assert recall(SPRITE[:, ::-1].copy()) > 0.7 > 0.55 > recall(card(9))


@pytest.mark.parametrize("seed", [9, 10, 11])
def test_a_look_that_is_not_recognised_leaves_the_size_alone(seed):
    appearance = Appearance(Picture(BEFORE), POSE)
    stranger = Picture(place(backdrop(seed), card(seed), 200, 150))
    assert resized(appearance, stranger, POSE).size == pytest.approx(POSE.size, rel=0.002)
