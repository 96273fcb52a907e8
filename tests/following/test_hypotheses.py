"""A refused candidate keeps its record from frame to frame."""

import math

import pytest

from tracker.following.association.hypotheses import Hypotheses
from tracker.following.association.motion import Motion
from tracker.following.candidate import Candidate, Similarity
from tracker.following.clock import NOMINAL
from tracker.following.pose import Pose
from tracker.following.scene.move import STILL, Move
from tracker.following.scene.scene import CameraStep
from tracker.following.settings import SETTINGS

EXPECTED = Pose(50.0, 50.0, 20.0, 20.0)
LOOK = Similarity._make([0.5] * len(Similarity._fields))


def frame(hypotheses, chances, *, taken=None, move=STILL, agreement=1.0):
    """Candidates by their centres, likeliest first. Returns the record that each was given."""
    hypotheses.advance(CameraStep(move, agreement), EXPECTED, NOMINAL)
    challenger = hypotheses.challenger
    ranked = {center: Candidate(EXPECTED.at(center), LOOK, None, chance=p) for center, p in chances.items()}
    records = [hypotheses.record(candidate.pose) for candidate in ranked.values()]
    hypotheses.update(list(ranked.values()), ranked.get(taken), Motion(EXPECTED))
    return records, challenger


def test_a_refused_candidate_is_known_again_where_the_camera_took_it():
    hypotheses = Hypotheses()
    assert frame(hypotheses, {200 + 50j: 0.4})[0] == [0]
    records, challenger = frame(hypotheses, {262 + 50j: 0.5, 200 + 50j: 0.1}, move=Move(1, 60))
    assert (records, challenger.center) == ([0.4, 0], 260 + 50j)
    (record,), _ = frame(hypotheses, {262 + 50j: 0.5})
    assert record == pytest.approx(0.4 + 0.1 * (1 - math.exp(-NOMINAL / SETTINGS.quick)))
    frame(hypotheses, {})
    assert frame(hypotheses, {262 + 50j: 0.5}) == ([0], None)


def test_the_target_and_a_rival_keep_their_own_records():
    hypotheses = Hypotheses()
    for _ in range(30):
        records, challenger = frame(hypotheses, {50 + 50j: 0.9, 90 + 50j: 0.1}, taken=50 + 50j)
    assert records == pytest.approx([0.9, 0.1], abs=1e-3)
    assert challenger is None
    assert hypotheses.rival_record(EXPECTED) == pytest.approx(0.1)


def test_a_refused_candidate_that_flies_on_from_the_target_keeps_its_record():
    hypotheses = Hypotheses()
    assert [frame(hypotheses, {50 + 35 * t + 50j: 0.3})[0][0] for t in range(1, 5)] == [0, 0.3, 0.3, 0.3]


def test_a_cut_forgets_the_refused():
    hypotheses = Hypotheses()
    frame(hypotheses, {200 + 50j: 0.4})
    assert frame(hypotheses, {200 + 50j: 0.4}, agreement=0.1) == ([0], None)
