"""The tracks of look-alikes and movers, against the arithmetic written out."""

import math

import numpy as np
import pytest

from tracker.following.association.others import Others
from tracker.following.candidate import Candidate, Detection, Look
from tracker.following.pose import Pose
from tracker.following.scene.move import STILL, Move
from tracker.following.settings import SETTINGS

TARGET = Pose(50.0, 50.0, 20.0, 20.0)


def step(others, centers, *, camera=STILL, target=TARGET, is_sure=True, match=0.0, is_disputed=False):
    others.advance(camera)
    others.associate([Detection(TARGET.at(center), match, 0.0 if match else 0.5) for center in centers], [])
    others.update(target, is_sure=is_sure, is_disputed=is_disputed)


def claim_on(others, center):
    candidate = Candidate(TARGET.at(center), Look._make([0.0] * len(Look._fields)), None)
    others.associate([], [candidate])
    return candidate.claim.odds


def test_two_movers_keep_their_own_speeds_and_follow_the_camera():
    others = Others()
    for t in range(12):
        step(others, [100 + 3 * t + 80j, 160 - 3 * t + 95j])
    assert others.tracks["velocity"] == pytest.approx([3, -3], abs=0.15)
    expected = 1j * (others.tracks["center"] + others.tracks["velocity"]) + 7
    others.advance(Move(1j, 7))
    assert others.tracks["center"] == pytest.approx(expected)


@pytest.mark.parametrize("offset", [0, 5, 40])
def test_a_claim_is_the_log_odds_of_being_there_rather_than_hidden(offset):
    others = Others()
    for _ in range(4):
        step(others, [120 + 80j])
    certainty, spread = 4 / (4 + SETTINGS.beside_half), SETTINGS.other_spread * (1 + 1 / 4) * 20
    odds = max(SETTINGS.hidden_cost - (offset / spread) ** 2 / 2, 0)
    assert claim_on(others, 120 + offset + 80j) == pytest.approx(certainty * odds)
    overlap = np.clip(2 - 2 * offset / 20 / SETTINGS.crowd_reach, 0, 1)
    assert others.crowding(TARGET.at(120 + offset + 80j)) == pytest.approx(certainty * 0.5 * overlap)


def test_what_was_never_seen_beside_a_sure_target_may_be_the_target():
    others = Others()
    for _ in range(4):
        step(others, [120 + 80j], target=None, is_sure=False)
    assert len(others.tracks) == 1
    assert claim_on(others, 120 + 80j) == 0


@pytest.mark.parametrize("is_disputed", [False, True])
def test_a_track_stays_with_a_target_only_while_that_is_disputed(is_disputed):
    others = Others()
    step(others, [120 + 80j])
    step(others, [120 + 80j], target=TARGET.at(120 + 80j), is_disputed=is_disputed)
    assert others.tracks["missed"].tolist() == [0 if is_disputed else 1]


def test_a_mover_is_soon_forgotten_and_a_standing_look_alike_is_not():
    others = Others()
    step(others, [120 + 80j])
    step(others, [220 + 80j], match=0.9)
    for _ in range(SETTINGS.mover_patience + 1):
        step(others, [])
    assert others.tracks["center"].tolist() == [220 + 80j]
    assert others.best_match == pytest.approx(0.9 / (1 + SETTINGS.beside_half))


def test_two_blobs_that_go_along_together_are_one_track():
    others = Others()
    for t in range(6):
        step(others, [120 + t + 80j, 132 + t + 80j, 120 + t + 110j])
    assert others.tracks["center"][others.tracks["sightings"] > 1].tolist() == [125 + 80j, 125 + 110j]


def test_a_crowd_keeps_the_best_look_alikes():
    others = Others()
    step(others, [100 + 40 * index + 0j for index in range(2 * SETTINGS.most_others)], match=0.6)
    step(others, [200j], match=0.95)
    assert len(others.tracks) == SETTINGS.most_others
    assert math.isclose(others.tracks["match"].max(), 0.95)


@pytest.mark.parametrize(("match", "keeps_claim"), [(0.7, True), (0.97, False)])
def test_a_track_gives_up_a_place_that_looks_more_like_the_target_than_it_did(match, keeps_claim):
    others = Others()
    for _ in range(10):
        step(others, [120 + 80j], match=0.7)
    for _ in range(4):
        step(others, [120 + 80j], target=None, is_sure=False, match=match)
    assert (claim_on(others, 120 + 80j) > SETTINGS.settled_claim) == keeps_claim
