"""The candidates of the last frames, so that evidence for or against one of them adds up."""

from collections.abc import Sequence

from tracker.following.candidate import UNKNOWN, Candidate, Look, Record
from tracker.following.pose import Pose
from tracker.following.scene.move import STILL
from tracker.following.scene.scene import Scene
from tracker.following.settings import SETTINGS


class Contenders:
    def __init__(self, first: Look) -> None:
        self._refused: list[tuple[Pose, Record]] = []
        """The latest first, and of those the likeliest."""
        self._taken: Record | None = Record(1.0, 1.0, first.trust, 0)
        self._places: list[tuple[Pose, Record]] = []
        self.challenger: Pose | None = None
        """Where the likeliest of the last frame's refused candidates is now, if it deserves another look."""

    def advance(self, scene: Scene, expected: Pose) -> None:
        if scene.agreement < SETTINGS.cut_agreement and not scene.has_leapt:
            self._refused, self.challenger = [], None
        elif scene.move is not STILL:
            self._refused = [(scene.move.carry(pose), record) for pose, record in self._refused]
            self.challenger = self.challenger and scene.move.carry(self.challenger)
        self._places = [*([(expected, self._taken)] if self._taken else []), *self._refused]

    def recognise(self, candidate: Candidate) -> None:
        """Give a candidate the record of the nearest earlier one, if that is near enough to be the same."""
        gaps = [(pose.distance(candidate.pose), record) for pose, record in self._places]
        gap, record = min(gaps, default=(SETTINGS.apart, None))
        if record and gap < SETTINGS.apart:
            candidate.record = record

    def best_rival(self, pose: Pose) -> float:
        """The highest mean chance of the earlier candidates that are elsewhere."""
        elsewhere = (record for place, record in self._places if place.distance(pose) >= SETTINGS.apart)
        return max((record.mean_chance for record in elsewhere), default=0.0)

    def update(self, ranked: Sequence[Candidate], target: Candidate | None) -> None:
        self._taken = _continued(target, 0) if target else None
        refused = [each for each in ranked if not (target and target.pose.is_on(each.pose))]
        is_close = bool(refused) and refused[0].chance > SETTINGS.challenger_chance
        self.challenger = refused[0].pose if is_close else None
        earlier = [
            (pose, record)
            for pose, record in self._refused
            if not any(pose.distance(each.pose) < SETTINGS.apart for each in ranked)
        ]
        latest = [(each.pose, _continued(each, each.record.refusals + 1)) for each in refused]
        self._refused = [*latest, *earlier][: SETTINGS.most_contenders]


def _continued(candidate: Candidate, refusals: int) -> Record:
    chance, trust, record = candidate.chance, candidate.look.trust, candidate.record
    rate = 1.0 if record is UNKNOWN else SETTINGS.record_rate
    mean_chance = record.mean_chance + rate * (chance - record.mean_chance)
    return Record(chance, mean_chance, record.mean_trust + rate * (trust - record.mean_trust), refusals)
