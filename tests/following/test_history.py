"""How likely a candidate must be to be taken."""

import pytest

from tracker.following.association.history import History
from tracker.following.association.motion import Motion
from tracker.following.candidate import UNCLAIMED, Candidate, Claim, Similarity
from tracker.following.clock import NOMINAL
from tracker.following.pose import Pose
from tracker.following.scene.scene import CameraStep
from tracker.following.settings import SETTINGS

START = Pose(50.0, 50.0, 20.0, 20.0)
LOOK = Similarity._make([0.9] * len(Similarity._fields))
FAR, (STEADY, AFTER_CUT) = 200 + 50j, SETTINGS.pick_up_chance


@pytest.mark.parametrize(
    ("center", "agreement", "exact", "claim", "least"),
    [
        (52 + 50j, 1.0, 0.0, UNCLAIMED, SETTINGS.found_chance),
        (FAR, 1.0, 0.0, UNCLAIMED, STEADY),
        (FAR, 0.3, 0.0, UNCLAIMED, AFTER_CUT),
        (FAR, 1.0, 0.94, UNCLAIMED, STEADY),
        (FAR, 1.0, 0.99, UNCLAIMED, SETTINGS.found_chance),
        (FAR, 1.0, 0.99, Claim(3.0, 3.0, 0.6), SETTINGS.found_chance),
        (FAR, 1.0, 0.99, Claim(3.0, 3.0, 0.9), STEADY),
    ],
    ids=["followed", "picked up", "after a cut", "alike", "exact", "exact, on clutter", "exact, on a twin"],
)
def test_the_least_chance(center, agreement, exact, claim, least):
    motion = Motion(START)
    motion.advance(CameraStep(agreement=agreement), NOMINAL)
    for chance in (least - 0.01, least + 0.01):
        candidate = Candidate(START.at(center), LOOK, None, exact, claim, chance=chance)
        assert bool(History(START, LOOK, LOOK).accept(candidate, motion, NOMINAL)) == (chance > least)
