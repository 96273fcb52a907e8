"""The candidates of the last full step, so that evidence for or against one of them adds up."""

from collections.abc import Sequence
from typing import NamedTuple

from tracker.following.association.motion import Motion
from tracker.following.candidate import Candidate
from tracker.following.clock import share
from tracker.following.pose import Pose
from tracker.following.scene.scene import CameraStep
from tracker.following.settings import SETTINGS


class Hypothesis(NamedTuple):
    pose: Pose
    velocity: complex
    """Since the step before; or, for a new one, what the target would have needed to get there."""
    record: float
    """Its mean chance in the last steps."""


class Hypotheses:
    def __init__(self) -> None:
        self._refused: list[Hypothesis] = []
        """The likeliest first."""
        self._taken: float | None = 1.0
        """The target's record, if it was found."""
        self._places: list[tuple[Pose, Hypothesis]] = []
        self._seconds = 0.0
        self.challenger: Pose | None = None
        """Where the likeliest of the refused candidates is now, if it deserves another look."""

    def advance(self, camera: CameraStep, expected: Pose, seconds: float) -> None:
        """Each refused candidate may have stayed, or gone on."""
        is_blind = camera.agreement < SETTINGS.cut_agreement and not camera.has_leapt
        self._places = [] if self._taken is None else [(expected, Hypothesis(expected, 0j, self._taken))]
        self._seconds, self.challenger = seconds, None
        for before, velocity, record in [] if is_blind else self._refused:
            pose = camera.move.carry(before)
            each = Hypothesis(pose, velocity * camera.move.gain, record)
            self._places += [(pose, each), (pose.at(pose.center + each.velocity * seconds), each)]
            if record > SETTINGS.challenger_chance:
                self.challenger = self.challenger or pose

    def record(self, pose: Pose) -> float:
        """That of the earlier candidate at a place, or 0."""
        own = self._nearest(pose)
        return own.record if own else 0.0

    def rival_record(self, pose: Pose) -> float:
        """The best of those elsewhere."""
        near = [each for place, each in self._places if place.distance(pose) < SETTINGS.apart]
        return max((each.record for _, each in self._places if each not in near), default=0.0)

    def dismissed(self) -> list[Pose]:
        """Where those may be now that deserve no other look."""
        return [place for place, each in self._places if each.record < SETTINGS.challenger_chance]

    def update(self, ranked: Sequence[Candidate], target: Candidate | None, motion: Motion) -> None:
        self._taken = self._continued(target, motion).record if target else None
        refused = (each for each in ranked if not (target and target.pose.is_on(each.pose)))
        self._refused = [self._continued(each, motion) for each in refused]

    def _continued(self, candidate: Candidate, motion: Motion) -> Hypothesis:
        pose, chance, own = candidate.pose, candidate.chance, self._nearest(candidate.pose)
        if own is None:
            return Hypothesis(
                pose, (pose.center - motion.carried.center) / (motion.missed + motion.elapsed), chance
            )
        record = own.record + share(self._seconds, SETTINGS.quick) * (chance - own.record)
        return Hypothesis(pose, (pose.center - own.pose.center) / self._seconds, record)

    def _nearest(self, pose: Pose) -> Hypothesis | None:
        own, nearest = None, SETTINGS.apart
        for place, each in self._places:
            if (gap := place.distance(pose)) < nearest:
                own, nearest = each, gap
        return own
