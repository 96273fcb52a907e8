"""How far a find is trusted after the view has lurched."""

import pytest
from stage import backdrop, card, place

from tracker.following.appearance import Appearance
from tracker.following.camera import Move
from tracker.following.hindsight import Hindsight
from tracker.following.judge import PROBATION, Judge
from tracker.following.motion import Motion
from tracker.following.pose import Pose
from tracker.following.rivals import Rivals
from tracker.following.sighting import Sighting
from tracker.picture import Picture

POSE, ELSEWHERE = Pose(120.0, 150.0, 56.0, 44.0), Pose(300.0, 80.0, 56.0, 44.0)
PICTURE = Picture(place(backdrop(), card(), 120, 150))
LURCH = Move(agreement=0.2)


def judge_after_a_lurch():
    appearance = Appearance(PICTURE, POSE)
    judge = Judge(Motion(POSE), Rivals(appearance), Hindsight(appearance.shape, True))
    for move in [Move()] * 30 + [LURCH]:
        judge.watch(PICTURE, move)
    return judge


@pytest.mark.parametrize(("recall", "is_held"), [(0.6, True), (0.9, False)])
def test_a_find_that_the_memory_is_unsure_of_stays_on_probation(recall, is_held):
    judge, find = judge_after_a_lurch(), Sighting(ELSEWHERE, recall=recall, quality=0.95)
    for frame in range(PROBATION + 2):
        judge.accept(find, has_jumped=not frame)
    assert bool(judge.probation) == is_held


def test_leaving_a_doubtful_find_does_not_count_against_the_real_target():
    target = Sighting(ELSEWHERE, quality=0.7, usual=0.7, resemblance=0.9)
    judge = judge_after_a_lurch()
    assert judge.margin(target) < 0
    judge.accept(Sighting(POSE, recall=0.6, quality=0.9), has_jumped=True)
    judge.watch(PICTURE, LURCH)
    assert judge.margin(target) > 0
