"""Decides which sighting to believe: little evidence does where the target is expected, more elsewhere."""

import math

from tracker.following.camera import Move
from tracker.following.hindsight import Hindsight
from tracker.following.motion import Motion
from tracker.following.pose import Pose
from tracker.following.rivals import Rivals
from tracker.following.sighting import Sighting
from tracker.picture import Picture

# What a sighting needs, as a share of the evidence that a target has.
TO_KEEP = 0.3
TO_RESUME = 0.37
TO_ADOPT_AFTER_CUT = 0.5
TO_ADOPT = 0.58
TO_BEAT_RIVALS = 0.72
"""The most that look-alikes which are unaccounted for can raise the need to."""
SUSPICION = 0.26
"""What is added to the need when the view lurches away from a sure target; see `watch`."""
PROBATION = 5
SUSPECT_PROBATION = 12
"""In frames. The longer one is for a sighting that was taken in spite of suspicion."""
TURN_COST = 0.1
MOST_FAVOUR = 0.15
VETO = 3.0
"""How much more hindsight counts against a sighting than for it."""


class Judge:
    def __init__(self, motion: Motion, rivals: Rivals, hindsight: Hindsight) -> None:
        self._motion, self._rivals, self._hindsight = motion, rivals, hindsight
        self.is_cut = False
        """The scene was cut away from since the target was last seen."""
        self.has_lurched = False
        """The view changed so much in this frame that the expected place may be wrong."""
        self._suspicion, self._lurch_rate = 0.0, 0.5
        self._is_suspect = False
        self.probation = 0
        """Frames for which a target that was found again is neither learnt nor fully trusted."""

    def watch(self, picture: Picture, move: Move) -> None:
        has_leapt = move.largest_shift(*picture.size) > 0.1 * sum(picture.size)
        self.has_lurched = has_leapt or move.agreement < 0.85
        # A target that was in view a moment ago, in smooth video, would still look the same. So whatever
        # only resembles it in the new view is something else, and stays so until the view changes again.
        self._suspicion *= 0.97 * bool(self._motion.missed)
        if self.has_lurched:
            was_sure = not (self._motion.missed or self._is_suspect)
            self._suspicion = was_sure * SUSPICION * max(1 - 3 * self._lurch_rate, 0)
        self._lurch_rate += 0.12 * (self.has_lurched - self._lurch_rate)

    def nearness(self, pose: Pose) -> float:
        """1 where the target is expected, falling to 0 far away, after a cut, or long after it was seen."""
        motion = self._motion
        fading = 1 / (1 + motion.missed / 30)
        if self.is_cut:
            return 0.3 * fading * math.exp(-(motion.seen.distance(pose) ** 2))
        spread = 2.9 * (1 + 0.1 * motion.missed)
        in_scene = math.exp(
            -(min(motion.expected.distance(pose), motion.carried.distance(pose)) ** 2) / spread
        )
        on_screen = math.exp(-(motion.seen.distance(pose) ** 2) / spread)  # whoever films keeps it there
        return fading * max(in_scene, 0.6 * on_screen)

    def margin(self, sighting: Sighting) -> float:
        """By how much a sighting beats what it needs. Below 0 it is not believed."""
        motion = self._motion
        if self._rivals.claim(sighting, motion.expected):
            return -1.0
        afar = TO_ADOPT_AFTER_CUT if self.is_cut else TO_ADOPT
        afar = max(afar, min(self._rivals.best_hidden() + 0.05, TO_BEAT_RIVALS))
        here = TO_RESUME if motion.missed or self.probation or self.is_cut else TO_KEEP
        afar, here = min(afar + self._suspicion, 0.88), here + self._suspicion
        if sighting.resemblance < 0.2:  # the same pattern in other colours is another object
            afar = max(afar, 0.85)
        nearness = max(self.nearness(sighting.pose), sighting.familiar)
        turn = min(abs(sighting.pose.angle - motion.expected.angle) / 45, 1)
        return (
            nearness * (sighting.usual + min(sighting.favour, 0) - here)
            + (1 - nearness) * (sighting.quality + sighting.favour - afar)
            - TURN_COST * turn * (1 - sighting.familiar) * (0.3 if self.is_cut else 1)
        )

    def choose(self, picture: Picture, sightings: list[Sighting]) -> Sighting | None:
        """The most believable sighting, if any. One that breaks the track must also stand hindsight."""
        best, best_margin, checks = None, 0.0, 0
        for sighting in sorted(sightings, key=self.margin, reverse=True):
            if not self._is_unbroken(sighting):
                if (
                    checks == 2
                    or self.margin(sighting) + MOST_FAVOUR < best_margin + 0.05
                    or best_margin > 0.2
                ):
                    continue
                checks += 1
                lead = self._hindsight.lead(picture, sighting.pose)
                sighting.favour = min(lead, max(MOST_FAVOUR - self._suspicion, 0), VETO * (lead + 0.01))
                if lead < -0.15:
                    self._rivals.note(sighting)
            if self.margin(sighting) > best_margin:
                best, best_margin = sighting, self.margin(sighting)
        return best

    def accept(self, sighting: Sighting, has_jumped: bool) -> None:
        """Start or count down the probation. Call it before the motion follows the sighting."""
        if has_jumped:
            self.probation = PROBATION if self.is_cut or self._motion.missed else 0
            self._is_suspect = self._suspicion > 0.1 and sighting.recall < 0.8 and sighting.familiar < 0.5
            if self._is_suspect:  # if it is a look-alike, the real target must not be unlearnt meanwhile
                self.probation = SUSPECT_PROBATION
        is_cleared = sighting.quality > 0.9 and not self._is_suspect
        self.probation = 0 if is_cleared else max(self.probation - 1, 0)
        self._is_suspect &= self.probation > 0
        self.is_cut = False

    def _is_unbroken(self, sighting: Sighting) -> bool:
        is_steady = not (self.has_lurched or self._motion.missed)
        return sighting.familiar > 0.7 or (is_steady and self.nearness(sighting.pose) > 0.6)
