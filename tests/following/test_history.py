"""How likely a candidate must be to be taken, and what the history keeps of the others."""

import pytest

from tracker.following.association.history import Caution, History
from tracker.following.association.motion import Motion
from tracker.following.candidate import Candidate, Similarity
from tracker.following.clock import NOMINAL
from tracker.following.pose import Pose
from tracker.following.scene.move import Move
from tracker.following.scene.scene import CameraStep
from tracker.following.settings import SETTINGS

START, FRAME = Pose(50.0, 50.0, 20.0, 20.0), (400, 300)
LOOK = Similarity._make([0.9] * len(Similarity._fields))
CAUTION = Caution(going_on=0.3, explained=0.5, picking_up=0.7)


@pytest.mark.parametrize(
    ("pose", "agreement", "exact", "least"),
    [
        pytest.param(START.moved(0.1, 0, 1.2, 1.2, 20), 1.0, 0.0, CAUTION.going_on, id="followed"),
        pytest.param(START.moved(0.1, 0), 1.0, 0.99, CAUTION.going_on, id="followed exactly"),
        pytest.param(START.at(200 + 50j), 1.0, 0.0, CAUTION.picking_up, id="far away"),
        pytest.param(START.at(200 + 50j), 1.0, 0.95, CAUTION.picking_up, id="far away and nearly exact"),
        pytest.param(START.moved(0, 0, 2, 2), 1.0, 0.0, CAUTION.picking_up, id="larger"),
        pytest.param(START.moved(0, 0, 0.5, 0.5), 1.0, 0.0, CAUTION.picking_up, id="smaller"),
        pytest.param(START.moved(0, 0, turn=90), 1.0, 0.0, CAUTION.picking_up, id="turned"),
        pytest.param(START.at(200 + 50j), 0.3, 0.0, CAUTION.explained, id="after a cut"),
        pytest.param(START.at(200 + 50j), 1.0, 0.99, CAUTION.explained, id="far away and exact"),
    ],
)
def test_the_least_chance(pose, agreement, exact, least):
    motion = Motion(START)
    motion.advance(CameraStep(agreement=agreement), NOMINAL)
    for chance in (least - 0.01, least + 0.01):
        history = History(START, LOOK, LOOK, caution=CAUTION)
        taken = history.accept(Candidate(pose, LOOK, None, exact, chance=chance), motion, NOMINAL, FRAME)
        assert bool(taken) == (chance > least)


def test_nothing_in_view_is_in_reach_just_after_the_camera_has_turned_away():
    def least(shift, missed=0.0, **camera):
        motion = Motion(START)
        motion.advance(CameraStep(Move(1, shift), agreement=0.3, **camera), NOMINAL)
        motion.coast(missed)
        return CAUTION.least_chance(Candidate(START.at(200 + 50j), LOOK, None), motion, FRAME)

    assert least(-100, has_leapt=True) == CAUTION.out_of_reach > CAUTION.picking_up
    assert least(-100, missed=1.0, has_leapt=True) == CAUTION.explained
    assert least(-30, has_leapt=True) == least(-100, is_cut=True) == CAUTION.explained


def test_clutter_counts_only_beside_a_sure_target_and_fades():
    history, others = History(START, LOOK, LOOK, last_chance=0.5), [Candidate(START, LOOK, None)]
    history.note_others(others, NOMINAL)
    assert history.clutter == 0
    history.last_chance = 1.0
    history.note_others(others, NOMINAL)
    assert history.clutter == LOOK.trust
    history.note_others([], SETTINGS.lasting)
    assert history.clutter == pytest.approx(0.368 * LOOK.trust, rel=0.01)


def test_only_a_doubtful_track_on_probation_is_tentative():
    def is_tentative(chance, probation):
        return History(START, LOOK, LOOK, last_chance=chance, probation=probation).is_tentative

    assert is_tentative(0.45, 1.0)
    assert not is_tentative(0.45, 0.0)
    assert not is_tentative(0.7, 1.0)
