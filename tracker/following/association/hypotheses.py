"""The candidates of the last full steps, so that evidence for or against one of them adds up."""

from collections.abc import Sequence

from tracker.following.candidate import UNKNOWN, Candidate, Record
from tracker.following.clock import share
from tracker.following.pose import Pose
from tracker.following.scene.move import STILL
from tracker.following.scene.scene import CameraStep
from tracker.following.settings import SETTINGS


class Hypotheses:
    def __init__(self) -> None:
        self._refused: list[tuple[Pose, Record]] = []
        """The latest first, and of those the likeliest."""
        self._taken: Record | None = Record(1.0, 1.0, 0)
        self._places: list[tuple[Pose, Record]] = []
        self.challenger: Pose | None = None
        """Where the likeliest of the last step's refused candidates is now, if it deserves another look."""

    def advance(self, camera: CameraStep, expected: Pose) -> None:
        if camera.agreement < SETTINGS.cut_agreement and not camera.has_leapt:
            self._refused, self.challenger = [], None
        elif camera.move is not STILL:
            self._refused = [(camera.move.carry(pose), record) for pose, record in self._refused]
            self.challenger = self.challenger and camera.move.carry(self.challenger)
        self._places = [*([(expected, self._taken)] if self._taken else []), *self._refused]

    def recognise(self, pose: Pose) -> tuple[Record, float]:
        """The record of the earlier candidate at a place, and the highest mean chance of those elsewhere."""
        own, nearest, rival = UNKNOWN, SETTINGS.apart, 0.0
        for place, record in self._places:
            gap = place.distance_to(pose.x, pose.y)
            if gap >= SETTINGS.apart:
                rival = max(rival, record.mean_chance)
            elif gap < nearest:
                own, nearest = record, gap
        return own, rival

    def update(self, ranked: Sequence[Candidate], target: Candidate | None, seconds: float) -> None:
        rate = share(seconds, SETTINGS.quick)
        self._taken = _continued(target, 0, rate) if target else None
        refused = [each for each in ranked if not (target and target.pose.is_on(each.pose))]
        self.challenger = refused[0].pose if refused and refused[0].chance > SETTINGS.least_promise * 2 else None
        earlier = [
            (pose, record)
            for pose, record in self._refused
            if not any(pose.distance(each.pose) < SETTINGS.apart for each in ranked)
        ]
        latest = [(each.pose, _continued(each, each.record.refusals + 1, rate)) for each in refused]
        self._refused = [*latest, *earlier][: SETTINGS.most_hypotheses]


def _continued(candidate: Candidate, refusals: int, rate: float) -> Record:
    chance, record = candidate.chance, candidate.record
    rate = 1.0 if record is UNKNOWN else rate
    mean_chance = record.mean_chance + rate * (chance - record.mean_chance)
    return Record(chance, mean_chance, refusals)
