"""The cues that correct the adapting models: motion against the scene, and the annotated look."""

import numpy as np
import pytest
from stage import Sensor, backdrop, card, place

from tracker.following.appearance import Appearance
from tracker.following.camera import Move
from tracker.following.pose import Pose
from tracker.following.sampling import sample
from tracker.following.stirring import Stirring
from tracker.picture import Picture

SPRITE, GROUND, SENSOR = card(), backdrop(), Sensor()
POSE, TARGET = Pose(200.0, 150.0, 56.0, 44.0), (42.0, 33.0)
BEFORE = place(GROUND, SPRITE, 200, 150)


def stir_between(after, move, pose=POSE):
    stirring = Stirring(TARGET)

    def glimpse(image, pose):
        window = sample(Picture(SENSOR(image)), pose, TARGET, np.empty((3, 128, 128), np.float32))
        return stirring.glimpse(window, pose)

    stirring.keep(glimpse(BEFORE, POSE))
    stirring.advance(move)
    return stirring.measure(glimpse(after, pose))


def middle_over_rest(stir):
    middle = np.zeros(stir.shape, bool)
    middle[24:40, 22:42] = True
    return stir[middle].mean() - stir[~middle].mean()


@pytest.mark.parametrize("pan", [0, 9])
@pytest.mark.parametrize("step", [0, 3])
def test_only_what_moves_against_the_scene_stirs(pan, step):
    after = np.roll(place(GROUND, SPRITE, 200 + step, 150), pan, axis=1)
    stir = stir_between(after, Move(shift=complex(pan), agreement=1.0), POSE.at(200.0 + pan, 150.0))
    assert middle_over_rest(stir) > 0.3 if step else abs(middle_over_rest(stir)) < 0.1


def test_stirring_is_unknown_after_a_cut_and_far_from_the_last_place():
    assert stir_between(BEFORE, Move(agreement=0.3)) is None
    assert stir_between(BEFORE, Move(agreement=1.0), POSE.at(340.0, 150.0)) is None


@pytest.mark.parametrize("wrong", [0.8, 1.0, 1.25])
def test_a_box_that_has_drifted_returns_to_the_annotated_size(wrong):
    picture = Picture(BEFORE)
    appearance, pose = Appearance(picture, POSE), POSE.moved(0, 0, wrong, wrong)
    for _ in range(10):
        pose = appearance.resized(picture, pose)
    assert pose.size == pytest.approx(POSE.size, rel=0.06)


def test_the_memory_recognises_a_target_that_has_turned_round():
    appearance = Appearance(Picture(BEFORE), POSE)

    def recall(sprite):
        appearance.shape.look(Picture(place(GROUND, sprite, 200, 150)), POSE)
        return appearance.memory.recall(appearance.shape.signature())

    assert recall(SPRITE[:, ::-1].copy()) > 0.7 > 0.55 > recall(card(9))


@pytest.mark.parametrize("seed", [9, 10, 11])
def test_a_look_that_is_not_recognised_leaves_the_size_alone(seed):
    appearance = Appearance(Picture(BEFORE), POSE)
    stranger = Picture(place(backdrop(seed), card(seed), 200, 150))
    assert appearance.resized(stranger, POSE).size == pytest.approx(POSE.size, rel=0.002)
