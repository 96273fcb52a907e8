"""The candidates of the last full steps, so that evidence for or against one of them adds up."""

from collections.abc import Sequence
from typing import NamedTuple

from tracker.following.association.motion import Motion
from tracker.following.candidate import UNKNOWN, Candidate, Record
from tracker.following.clock import share
from tracker.following.pose import Pose
from tracker.following.scene.scene import CameraStep
from tracker.following.settings import SETTINGS


class Hypothesis(NamedTuple):
    pose: Pose
    velocity: complex
    """Since it was last examined; or, for a new one, what the target would have needed to get there."""
    record: Record


class Hypotheses:
    def __init__(self) -> None:
        self._refused: list[Hypothesis] = []
        """The latest first, and of those the likeliest."""
        self._taken: Record | None = Record(1.0, 1.0, 0)
        self._all: list[Hypothesis] = []
        self._seconds = 0.0
        self.challenger: Pose | None = None
        """Where the likeliest of the last step's refused candidates is now, if it deserves another look."""

    def advance(self, camera: CameraStep, expected: Pose, seconds: float) -> None:
        if camera.agreement < SETTINGS.cut_agreement and not camera.has_leapt:
            self._refused, self.challenger = [], None
        move, self._seconds = camera.move, seconds
        self._refused = [
            Hypothesis(move.carry(pose), speed * move.gain, record) for pose, speed, record in self._refused
        ]
        self.challenger = self.challenger and move.carry(self.challenger)
        self._all = [*([Hypothesis(expected, 0j, self._taken)] if self._taken else []), *self._refused]

    def recognise(self, pose: Pose) -> tuple[Record, float]:
        """The record of the earlier candidate at a place, and the highest mean chance of those elsewhere."""
        own, rival = self._nearest(pose)
        return own.record if own else UNKNOWN, rival

    def update(self, ranked: Sequence[Candidate], target: Candidate | None, motion: Motion) -> None:
        rate = share(self._seconds, SETTINGS.quick)
        self._taken = _continued(target, 0, rate) if target else None
        refused = [each for each in ranked if not (target and target.pose.is_on(each.pose))]
        is_close = bool(refused) and refused[0].chance > SETTINGS.challenger_chance
        self.challenger = refused[0].pose if is_close else None
        before = {id(each): self._nearest(each.pose)[0] for each in ranked}
        latest = []
        for each in refused:
            origin, seconds = motion.carried, motion.missed + motion.elapsed
            if own := before[id(each)]:
                origin, seconds = own.pose, self._seconds
            velocity = (each.pose.center - origin.center) / seconds
            latest.append(Hypothesis(each.pose, velocity, _continued(each, each.record.refusals + 1, rate)))
        earlier = [each._replace(velocity=0j) for each in self._refused if each not in before.values()]
        self._refused = [*latest, *earlier][: SETTINGS.most_hypotheses]

    def _nearest(self, pose: Pose) -> tuple[Hypothesis | None, float]:
        """Each may have stayed, or gone on."""
        own, nearest, rival, center = None, SETTINGS.apart, 0.0, pose.center
        for each in self._all:
            offset, (_, _, width, height, _) = center - each.pose.center, each.pose
            offset = min(offset, offset - each.velocity * self._seconds, key=abs)
            is_near = abs(offset) < max(width, height)
            gap = each.pose.distance(each.pose.at(each.pose.center + offset)) if is_near else 1.0
            if gap >= SETTINGS.apart:
                rival = max(rival, each.record.mean_chance)
            elif gap < nearest:
                own, nearest = each, gap
        return own, rival


def _continued(candidate: Candidate, refusals: int, rate: float) -> Record:
    chance, record = candidate.chance, candidate.record
    rate = 1.0 if record is UNKNOWN else rate
    return Record(chance, record.mean_chance + rate * (chance - record.mean_chance), refusals)
