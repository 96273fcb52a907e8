"""How the track has gone so far, and whether a candidate may carry it on."""

from dataclasses import dataclass

from tracker.following.association.motion import Motion
from tracker.following.candidate import Candidate, Doubt, Similarity
from tracker.following.clock import share
from tracker.following.pose import Pose
from tracker.following.settings import SETTINGS

_LEAST_USUAL = 0.3  # keeps a ratio sane for a target that never matched well
_SAME_MATCH = 0.1  # by how much the matches of two sights of one thing may differ


@dataclass(slots=True)
class History:
    annotated: Pose
    usual: Similarity
    lasting: Similarity
    """The same over a longer time."""
    experience: int = 0
    """The full steps that those are the means of."""
    is_found: bool = True
    last_chance: float = 1.0
    mean_chance: float = 1.0
    weakest_link: float = 1.0
    probation: float = 0.0
    """The seconds that are left in which a target that was picked up again may prove to be something else."""

    @property
    def is_sure(self) -> bool:
        return self.last_chance >= SETTINGS.sure_chance and not self.probation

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
        return min(self.colour_kept(seen), 1.0 if candidate.exact else kept) > SETTINGS.strong_look

    def strength(self, seen: Similarity) -> float:
        return seen.strength / max(self.usual.strength, _LEAST_USUAL)

    def recognition(self, trust: float) -> float:
        """A similarity's `trust` over its lasting value."""
        return trust / max(self.lasting.trust, _LEAST_USUAL)

    def colour_kept(self, seen: Similarity) -> float:
        """Near 1 for colours that never said much."""
        return (seen.colour + 0.1) / (max(self.usual.colour, 0) + 0.1)

    def accept(self, best: Candidate | None, motion: Motion, seconds: float) -> Candidate | None:
        """A step's best candidate, if its chance is high enough to be the target."""
        self.last_chance = chance = best.chance if best else 0.0
        self.mean_chance += share(seconds, SETTINGS.recent) * (chance - self.mean_chance)
        self.is_found = best is not None and chance >= _least_chance(best, motion)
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

    def get_used_to(self, seen: Similarity, seconds: float) -> None:
        self.experience += 1
        early = 1 / (self.experience + 1)
        self.usual = _blended(self.usual, seen, max(share(seconds, SETTINGS.usual * 0.6), early))
        if not self.probation:
            rate = max(share(seconds, SETTINGS.lasting), early * self.trust)
            self.lasting = _blended(self.lasting, seen, rate)


def _least_chance(candidate: Candidate, motion: Motion) -> float:
    """A wrong claim costs one frame while a track goes on, but many if it starts a wrong track.

    There is little risk of that where the annotated pixels match to the last, unless a twin claims them.
    """
    claim, match = candidate.claim, candidate.similarity.match
    is_disputed = claim.firm >= SETTINGS.least_claim and claim.match > match - _SAME_MATCH
    if not motion.is_break(candidate.pose) or (candidate.exact > SETTINGS.square_match and not is_disputed):
        return SETTINGS.found_chance
    steady, after_cut = SETTINGS.pick_up_chance
    return after_cut if motion.steadiness < SETTINGS.sound_agreement else steady


def _blended(old: Similarity, new: Similarity, rate: float) -> Similarity:
    return Similarity._make([a + rate * (b - a) for a, b in zip(old, new, strict=True)])
