"""How the track has gone so far, and whether a candidate may carry it on."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from tracker.following.association.motion import Motion
from tracker.following.candidate import Candidate, Doubt, Similarity
from tracker.following.clock import share
from tracker.following.pose import Pose
from tracker.following.settings import SETTINGS

_LEAST_USUAL = 0.3  # keeps a ratio sane for a target that never matched well
_LEAST_MISFIT, _MOST_MISFIT = 0.001, 0.1


def misfit_of(exact: float) -> float:
    """How far pixels that match by `exact` are from the annotated ones, as a logarithm."""
    return math.log(min(1 - exact, _MOST_MISFIT) + _LEAST_MISFIT)


class Caution(NamedTuple):
    """The least chances for a candidate to be taken.

    A wrong claim costs one frame while a track goes on, but many if it starts a wrong track, and every lost
    frame is another try. Waiting gains less if a jump is explained: by a cut, or by the very pixels that were
    annotated. If the scene says that the target is out of view, it is seldom wrong.
    """

    going_on: float
    explained: float
    picking_up: float
    out_of_reach: float = SETTINGS.caution[-1]

    def least_chance(self, candidate: Candidate, motion: Motion, frame: tuple[int, int]) -> float:
        if not motion.is_break(candidate.pose):
            return self.going_on
        if candidate.exact > SETTINGS.square_match:
            return self.explained
        if motion.is_out_of_reach(candidate.pose, frame):
            return self.out_of_reach
        return self.explained if motion.steadiness < SETTINGS.sound_agreement else self.picking_up


@dataclass(slots=True)
class History:
    annotated: Pose
    usual: Similarity
    lasting: Similarity
    """The same over a longer time."""
    experience: int = 0
    """The full steps that those are the means of."""
    caution: Caution = field(default_factory=lambda: Caution(*SETTINGS.caution))
    is_found: bool = True
    last_chance: float = 1.0
    weakest_link: float = 1.0
    clutter: float = 0.0
    """The most trust that anything else had of late, while the target was surely in view."""
    probation: float = 0.0
    """The seconds that are left in which a target that was picked up again may prove to be something else."""
    misfit: float = misfit_of(0.0)
    """The usual one."""
    followed: float = 0.0
    """The seconds that it is the mean of."""

    @property
    def is_sure(self) -> bool:
        return self.last_chance >= SETTINGS.sure_chance and not self.probation

    @property
    def is_tentative(self) -> bool:
        """Most wrong tracks begin with a pick-up. A doubtful one is worth following, but not claiming."""
        return self.probation > 0 and self.last_chance < SETTINGS.reported_chance

    @property
    def trust(self) -> float:
        """0..1: how little reason there has been to doubt the track."""
        return 0.0 if self.probation else self.weakest_link**SETTINGS.trust_power

    def doubt(self, at_expected: Candidate | None) -> Doubt:
        if not (self.is_found and at_expected and self._is_strong(at_expected)):
            return Doubt.MISSING
        return Doubt.NONE if self.is_sure else Doubt.UNSURE

    def _is_strong(self, candidate: Candidate) -> bool:
        """Whether it looks so much as usual that the rest of the frame can wait."""
        seen = candidate.similarity
        kept = self.recognition(seen.trust) if self.probation else self.strength(seen)
        has_its_mark = seen.mark > self.lasting.mark / 2
        return (
            has_its_mark
            and min(self.colour_kept(seen), 1.0 if candidate.exact else kept) > SETTINGS.strong_look
        )

    def may_be_elsewhere(self, exact: float) -> bool:
        """Where a target's pixels repeat exactly, as on a screen, a near match may well be another thing."""
        repeats = self.misfit < math.log(SETTINGS.copy_misfit)
        return repeats and misfit_of(exact) > self.misfit + math.log(SETTINGS.copy_slack)

    def note_exact(self, exact: float, seconds: float) -> None:
        self.followed += seconds
        rate = max(share(seconds, SETTINGS.usual * 0.6), seconds / self.followed)
        self.misfit += rate * (misfit_of(exact) - self.misfit)

    def strength(self, seen: Similarity) -> float:
        return seen.strength / max(self.usual.strength, _LEAST_USUAL)

    def recognition(self, trust: float) -> float:
        """A similarity's `trust` over its lasting value."""
        return trust / max(self.lasting.trust, _LEAST_USUAL)

    def colour_kept(self, seen: Similarity) -> float:
        """Near 1 for colours that never said much."""
        return (seen.colour + 0.1) / (max(self.usual.colour, 0) + 0.1)

    def accept(
        self, best: Candidate | None, motion: Motion, seconds: float, frame: tuple[int, int]
    ) -> Candidate | None:
        """A step's best candidate, if its chance is high enough to be the target."""
        self.last_chance = chance = best.chance if best else 0.0
        self.is_found = best is not None and chance >= self.caution.least_chance(best, motion, frame)
        if not (best and self.is_found):
            return None
        healed = self.weakest_link + share(seconds, SETTINGS.lasting / 1.5) * (chance - self.weakest_link)
        self.weakest_link = min(chance, healed)
        self.probation = (
            SETTINGS.probation if motion.is_break(best.pose) else max(self.probation - seconds, 0.0)
        )
        is_recognised = self.recognition(best.similarity.trust) > SETTINGS.recognised or best.exact
        if is_recognised and best.claim.firm < SETTINGS.least_claim:
            self.probation = 0.0
        return best

    def note_others(self, others: Iterable[Candidate], seconds: float) -> None:
        """Take what was examined elsewhere than on the target."""
        if self.is_sure:
            faded = self.clutter * (1 - share(seconds, SETTINGS.lasting))
            self.clutter = max([faded, *(each.similarity.trust for each in others)])

    def relight(self, contrast: float) -> None:
        self.lasting = self.lasting._replace(contrast=contrast)

    def get_used_to(self, seen: Similarity, seconds: float) -> None:
        self.experience += 1
        early = 1 / (self.experience + 1)
        self.usual = _blended(self.usual, seen, max(share(seconds, SETTINGS.usual * 0.6), early))
        if not self.probation:
            rate = max(share(seconds, SETTINGS.lasting), early * self.trust)
            self.lasting = _blended(self.lasting, seen, rate)


def _blended(old: Similarity, new: Similarity, rate: float) -> Similarity:
    return Similarity._make([a + rate * (b - a) for a, b in zip(old, new, strict=True)])
