"""How the track has gone so far, and whether a candidate may carry it on."""

from collections.abc import Sequence
from dataclasses import dataclass

from tracker.following.association.motion import Motion
from tracker.following.candidate import Candidate, Doubt, Look
from tracker.following.pose import Pose
from tracker.following.settings import SETTINGS


@dataclass(slots=True)
class History:
    annotated: Pose
    usual: Look
    lasting: Look
    """The same over a longer time."""
    lasting_pace: float = 0.0
    experience: int = 0
    is_found: bool = True
    last_chance: float = 1.0
    mean_chance: float = 1.0
    weakest_link: float = 1.0
    probation: int = 0
    """The frames that are left in which a target that was picked up again may prove to be something else."""

    @property
    def is_sure(self) -> bool:
        return self.last_chance >= SETTINGS.sure_chance and not self.probation

    @property
    def trust(self) -> float:
        """0..1: how little reason there has been to doubt the track."""
        return 0.0 if self.probation else self.weakest_link**SETTINGS.trust_power

    def doubt(self, at_expected: Sequence[Candidate]) -> Doubt:
        if not self.is_found or not any(map(self._is_strong, at_expected)):
            return Doubt.MISSING
        return Doubt.NONE if self.is_sure else Doubt.UNSURE

    def _is_strong(self, candidate: Candidate) -> bool:
        """Whether it looks so much as usual that the rest of the frame can wait."""
        has_colours = self.colour_kept(candidate.look) > SETTINGS.strong_colour
        kept = self.recognition(candidate.look.trust) if self.probation else self.strength(candidate.look)
        return has_colours and (bool(candidate.exact) or kept > SETTINGS.strong_look)

    def recognition(self, trust: float) -> float:
        """A look's `trust` over its lasting value."""
        return trust / max(self.lasting.trust, SETTINGS.least_usual)

    def colour_kept(self, look: Look) -> float:
        return (look.colour + SETTINGS.colour_floor) / (max(self.usual.colour, 0) + SETTINGS.colour_floor)

    def accept(self, ranked: Sequence[Candidate], motion: Motion) -> Candidate | None:
        """The first of a frame's candidates if its chance is high enough to be the target."""
        self.last_chance = chance = ranked[0].chance if ranked else 0.0
        self.mean_chance += SETTINGS.chance_rate * (chance - self.mean_chance)
        self.is_found = bool(ranked) and chance >= _least_chance(ranked[0], motion)
        if not self.is_found:
            return None
        self.weakest_link = min(chance, self.weakest_link + SETTINGS.link_rate * (chance - self.weakest_link))
        self._vet(ranked[0], motion.is_break(ranked[0].pose))
        return ranked[0]

    def _vet(self, target: Candidate, is_picked_up: bool) -> None:
        """Probation ends early for a target that is recognised, and that no other object lays claim to."""
        self.probation = SETTINGS.probation if is_picked_up else max(self.probation - 1, 0)
        is_recognised = self.recognition(target.look.trust) > SETTINGS.recognised or target.exact
        if is_recognised and target.claim.firm < SETTINGS.least_claim:
            self.probation = 0

    def get_used_to(self, look: Look, pace: float) -> None:
        self.experience += 1
        early = 1 / (self.experience + 1)
        self.usual = _blended(self.usual, look, max(SETTINGS.usual_rate, early))
        if not self.probation:
            share = max(SETTINGS.lasting_rate, early * self.trust)
            self.lasting = _blended(self.lasting, look, share)
            self.lasting_pace += share * (pace - self.lasting_pace)

    def strength(self, look: Look) -> float:
        return look.strength / max(self.usual.strength, SETTINGS.least_usual)


def _least_chance(candidate: Candidate, motion: Motion) -> float:
    """A wrong claim costs one frame while a track goes on, but many if it starts a wrong track."""
    gap = motion.expected.distance(candidate.pose)
    least = SETTINGS.least_claim if candidate.claim.match > SETTINGS.twin_match else SETTINGS.settled_claim
    if candidate.claim.firm >= least and gap > SETTINGS.in_place:
        return SETTINGS.sure_chance
    is_picked_up = motion.missed >= SETTINGS.least_gap or gap > SETTINGS.jump_distance
    is_evident = candidate.exact and candidate.claim.firm < SETTINGS.least_claim
    return SETTINGS.pick_up_chance if is_picked_up and not is_evident else SETTINGS.found_chance


def _blended(old: Look, new: Look, share: float) -> Look:
    return Look._make([a + share * (b - a) for a, b in zip(old, new, strict=True)])
