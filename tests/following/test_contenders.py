"""A refused candidate keeps its record from frame to frame."""

from types import SimpleNamespace

import pytest

from tracker.following.association.contenders import Contenders
from tracker.following.candidate import UNKNOWN, Candidate, Look
from tracker.following.pose import Pose
from tracker.following.scene.move import STILL, Move
from tracker.following.settings import SETTINGS

EXPECTED = Pose(50.0, 50.0, 20.0, 20.0)
LOOK = Look._make([0.5] * len(Look._fields))


def frame(contenders, chances, *, taken=None, move=STILL, agreement=1.0):
    """Candidates by their centres, likeliest first. Returns the record that each was given."""
    contenders.advance(SimpleNamespace(move=move, agreement=agreement, has_leapt=False), EXPECTED)
    challenger = contenders.challenger
    ranked = {center: Candidate(EXPECTED.at(center), LOOK, None, chance=p) for center, p in chances.items()}
    for candidate in ranked.values():
        contenders.recognise(candidate)
    contenders.update(list(ranked.values()), ranked.get(taken))
    return [candidate.record for candidate in ranked.values()], challenger


def test_a_refused_candidate_is_known_again_where_the_camera_took_it():
    contenders = Contenders(LOOK)
    assert frame(contenders, {200 + 50j: 0.4})[0] == [UNKNOWN]
    (record, stranger), challenger = frame(contenders, {262 + 50j: 0.5, 200 + 50j: 0.1}, move=Move(1, 60))
    assert (record, stranger, challenger.center) == ((0.4, 0.4, LOOK.trust, 1), UNKNOWN, 260 + 50j)
    frame(contenders, {})
    (record,), challenger = frame(contenders, {262 + 50j: 0.5})
    assert record == pytest.approx((0.5, 0.4 + 0.1 * SETTINGS.record_rate, LOOK.trust, 2))
    assert challenger is None


def test_the_target_and_a_rival_keep_their_own_records():
    contenders = Contenders(LOOK)
    for _ in range(3):
        records, challenger = frame(contenders, {50 + 50j: 0.9, 90 + 50j: 0.1}, taken=50 + 50j)
    assert [(record.last_chance, record.refusals) for record in records] == [(0.9, 0), (0.1, 2)]
    assert challenger is None


def test_a_cut_forgets_the_refused():
    contenders = Contenders(LOOK)
    frame(contenders, {200 + 50j: 0.4})
    assert frame(contenders, {200 + 50j: 0.4}, agreement=0.1) == ([UNKNOWN], None)
