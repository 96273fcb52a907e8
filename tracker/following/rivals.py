"""Look-alikes that were seen beside the target, and so cannot be it."""

from dataclasses import dataclass

from tracker.following.appearance import Appearance
from tracker.following.camera import Move
from tracker.following.motion import Motion
from tracker.following.pose import Pose
from tracker.following.sighting import Sighting
from tracker.picture import Picture

MOST = 8
STRONG = 0.7
"""A rival of this quality could pass for the target, so it is followed too."""
CLOSE = 1.0
"""Within this many box sides, two look-alikes are told apart by their speeds alone."""
SAME = 0.5
FORGET = 40


@dataclass
class _Rival:
    motion: Motion
    quality: float
    checked: int = 0
    """The frame in which it was last looked for."""
    hidden: bool = False


class Rivals:
    def __init__(self, appearance: Appearance) -> None:
        self._appearance = appearance
        self._rivals: list[_Rival] = []
        self._frame = 0

    def note(self, sighting: Sighting) -> None:
        """Record something that is in view at the same time as the target."""
        quality = min(sighting.quality, 1.0)
        for rival in self._rivals:
            if rival.motion.expected.distance(sighting.pose) < SAME:
                rival.quality = max(quality, (rival.quality + quality) / 2)
                if rival.motion.missed:
                    rival.motion.follow(sighting.pose)
                rival.hidden = False
                return
        self._rivals.append(_Rival(Motion(sighting.pose), quality))
        self._rivals = sorted(self._rivals, key=lambda rival: -rival.quality)[:MOST]

    def advance(self, picture: Picture, camera: Move, target: Pose, *, target_seen: bool) -> None:
        """Move every rival on. The strong ones are looked for: near the target always, else in turns."""
        self._frame += 1
        if target_seen:
            self._rivals = [rival for rival in self._rivals if rival.motion.missed < FORGET]
        for rival in self._rivals:
            rival.motion.advance(camera)
        strong = sorted((r for r in self._rivals if r.quality > STRONG), key=lambda rival: rival.checked)
        turns = self._frame % 2 if target_seen else 3
        for rival in strong:
            expected = rival.motion.expected
            gap = target.distance(expected)
            if gap > 2 * CLOSE and rival.motion.steps > 1:
                turns -= 1
                if turns < 0:
                    continue
            rival.checked = self._frame
            sighting = self._appearance.examine(picture, expected, avoid=[target] if gap < 3 else [])
            rival.hidden = sighting.quality < 0.7 * rival.quality or expected.distance(sighting.pose) > 1
            is_apart = target.distance(sighting.pose) > SAME and expected.distance(sighting.pose) < 0.25
            if not rival.hidden and (gap >= CLOSE or is_apart):
                rival.motion.follow(sighting.pose, keep_speed=gap < CLOSE)
                continue
            rival.motion.coast(keep_speed=gap < CLOSE)
        for rival in self._rivals:
            if rival.checked != self._frame:
                rival.motion.coast(keep_speed=not rival.hidden)
                rival.hidden |= rival.quality <= STRONG and rival.motion.missed > 0

    def near(self, pose: Pose, reach: float) -> list[Pose]:
        """Where the strong rivals within `reach` box sides of `pose` are."""
        places = (rival.motion.expected for rival in self._rivals if rival.quality > STRONG)
        return [place for place in places if pose.distance(place) < reach]

    def claim(self, sighting: Sighting, target: Pose) -> bool:
        """Whether a sighting is better explained by a rival than by the target expected at `target`."""
        pose = sighting.pose
        return pose.distance(target) > 0.02 and any(
            pose.distance(rival.motion.expected) < min(SAME, pose.distance(target))
            and min(sighting.quality, 1.0) < rival.quality + 0.25
            for rival in self._rivals
        )

    def best_hidden(self) -> float:
        """The best quality among rivals that could be anywhere by now."""
        return max((rival.quality for rival in self._rivals if rival.hidden), default=0.0)
