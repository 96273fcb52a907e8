"""The tracks of look-alikes and movers, against the arithmetic written out."""

import numpy as np
import pytest

from tracker.following.association.distractors import Distractors
from tracker.following.candidate import Candidate, Detection, Similarity
from tracker.following.clock import NOMINAL
from tracker.following.pose import Pose
from tracker.following.scene.move import STILL, Move
from tracker.following.settings import SETTINGS

TARGET = Pose(50.0, 50.0, 20.0, 20.0)


def step(distractors, centers, *, target=TARGET, is_sure=True, match=0.0, is_disputed=False, seconds=NOMINAL):
    distractors.advance(STILL, seconds)
    distractors.associate([Detection(TARGET.at(at), match, 0.0 if match else 0.5) for at in centers], [])
    distractors.update(target, is_sure=is_sure, is_disputed=is_disputed)


def claim_on(distractors, center, beside=()):
    candidate = Candidate(TARGET.at(center), Similarity._make([0.0] * len(Similarity._fields)), None)
    distractors.associate([Detection(TARGET.at(at), moving=0.5) for at in beside], [candidate])
    return candidate.claim


def column(distractors, name):
    return [getattr(track, name) for track in distractors.tracks]


@pytest.mark.parametrize("frames", [range(12), [0, 1, 2, 3, 7, 8, 12, 13, 14, 19]])
def test_two_movers_keep_their_own_speeds_over_any_gaps_and_follow_the_camera(frames):
    distractors = Distractors()
    for t, gap in zip(frames, np.diff(frames, prepend=-1), strict=True):
        step(distractors, [100 + 3 * t + 80j, 160 - 3 * t + 100j], seconds=gap * NOMINAL)
    assert column(distractors, "velocity") == pytest.approx([90, -90], abs=4.5)
    expected = [1j * (track.center + track.velocity / 10) + 7 for track in distractors.tracks]
    distractors.advance(Move(1j, 7), 0.1)
    assert column(distractors, "center") == pytest.approx(expected)


@pytest.mark.parametrize("offset", [0, 5, 40])
def test_a_claim_is_the_log_odds_of_being_there_rather_than_hidden(offset):
    distractors = Distractors()
    for _ in range(4):
        step(distractors, [120 + 80j])
    certainty, spread = 4 / 5, SETTINGS.distractor_spread * (1 + 1 / 4) * 20
    odds = max(SETTINGS.distractor_gate**2 - (offset / spread) ** 2, 0) / 2
    assert claim_on(distractors, 120 + offset + 80j).odds == pytest.approx(certainty * odds)
    overlap = np.clip(2 - 2 * offset / 20 / SETTINGS.crowd_reach, 0, 1)
    assert distractors.crowding(TARGET.at(120 + offset + 80j)) == pytest.approx(certainty * 0.5 * overlap)


def test_a_track_that_is_better_explained_elsewhere_claims_nothing():
    distractors = Distractors()
    for _ in range(4):
        step(distractors, [120 + 80j])
    assert claim_on(distractors, 131 + 80j).odds > 1
    assert claim_on(distractors, 131 + 80j, beside=[120 + 80j]).odds == 0


def test_what_was_never_seen_beside_a_sure_target_may_be_the_target():
    distractors = Distractors()
    for _ in range(4):
        step(distractors, [120 + 80j], target=None, is_sure=False)
    assert len(distractors.tracks) == 1
    assert claim_on(distractors, 120 + 80j).odds == 0


@pytest.mark.parametrize("is_disputed", [False, True])
def test_a_track_stays_with_a_target_only_while_that_is_disputed(is_disputed):
    distractors = Distractors()
    step(distractors, [120 + 80j])
    step(distractors, [120 + 80j], target=TARGET.at(120 + 80j), is_disputed=is_disputed)
    assert column(distractors, "missed") == [0 if is_disputed else NOMINAL]


def test_a_mover_is_soon_forgotten_and_a_standing_look_alike_is_not():
    distractors = Distractors()
    step(distractors, [120 + 80j])
    step(distractors, [220 + 80j], match=0.9)
    for _ in range(30):
        step(distractors, [])
    assert column(distractors, "center") == [220 + 80j]
    assert (column(distractors, "match"), column(distractors, "certainty")) == ([0.9], [0.5])


def test_two_blobs_that_go_along_together_are_one_track():
    distractors = Distractors()
    for t in range(6):
        step(distractors, [120 + t + 80j, 132 + t + 80j, 120 + t + 110j])
    assert [track.center for track in distractors.tracks if track.sightings > 1] == [125 + 80j, 125 + 110j]


def test_a_crowd_keeps_the_best_look_alikes():
    distractors = Distractors()
    step(distractors, [100 + 40 * index + 0j for index in range(2 * SETTINGS.most_distractors)], match=0.6)
    step(distractors, [200j], match=0.95)
    assert len(distractors.tracks) == SETTINGS.most_distractors
    assert max(column(distractors, "match")) == 0.95


def test_a_claim_tells_how_the_object_looked_beside_the_target_whatever_has_taken_its_place():
    distractors = Distractors()
    for _ in range(10):
        step(distractors, [120 + 80j], match=0.7)
    for _ in range(4):
        step(distractors, [120 + 80j], target=None, is_sure=False, match=0.97)
    assert claim_on(distractors, 120 + 80j).match == 0.7
