"""Gathers sightings beyond the expected place: widely when in doubt, and now and then when sure."""

import math
from collections.abc import Sequence

from tracker.following.appearance import Appearance
from tracker.following.judge import Judge
from tracker.following.motion import Motion
from tracker.following.pose import Pose
from tracker.following.rivals import Rivals
from tracker.following.search import Search
from tracker.following.sighting import Sighting
from tracker.picture import Picture

LEAST_GLANCE = 0.25
"""A proposal that looks worse than this is not examined."""
RECALLED = 0.65
SLIPPING = 0.5
"""With less recall than this, the box may have slipped off the target."""
CLOSE_CALL = 0.15
"""A find this near to what it needs is examined again, from the better pose that the first look gave."""
_EXAMINED = 3


class Lookout:
    def __init__(
        self, appearance: Appearance, search: Search, judge: Judge, motion: Motion, rivals: Rivals, full: bool
    ) -> None:
        self._appearance, self._search, self._judge = appearance, search, judge
        self._motion, self._rivals, self._full = motion, rivals, full
        self._patrols = 0

    def examine(self, picture: Picture, pose: Pose) -> Sighting:
        return self._appearance.examine(picture, pose, avoid=self._rivals.near(pose, 3))

    def afresh(self, picture: Picture, attempt: int) -> list[Sighting]:
        """Sightings of a target that has never been seen in this video."""
        return self._recalled(self._verify(picture, self._search.look_afresh(picture, attempt)), 0.0)

    def around(self, picture: Picture, near: Sighting, attempt: int) -> list[Sighting]:
        """Other explanations than `near`: the target stopped, the camera was misread, or it is far away."""
        motion, judge = self._motion, self._judge
        found, starts = [near], [motion.expected]
        for start in (motion.carried, motion.seen):
            if all(start.distance(tried) > 0.6 for tried in starts):
                starts.append(start)
                found.append(self.examine(picture, start))
        best = max(found, key=judge.margin)
        is_held = judge.margin(best) > 0 and not judge.is_cut
        if not self._full and is_held and (best.quality > 0.9 or (attempt > 2 and attempt % 3)):
            return found
        if judge.has_lurched and (motion.missed or not is_held) and (there := self._in_setting(picture)):
            found.append(there)
            if there.quality > 0.8 and there.familiar > 0.7 and judge.margin(there) > 0:
                return found
        reach = 5.0 if is_held and not self._full else math.inf
        poses = self._search.look_for(picture, motion.expected, reach, attempt)
        if not is_held and (attempt == 1 or attempt % 6 == 0):
            poses += self._turned_blobs(picture)
        further = self._verify(picture, poses)
        if further and not is_held and abs(judge.margin(best := max(further, key=judge.margin))) < CLOSE_CALL:
            further.append(self._appearance.examine(picture, best.pose))
        return self._recalled(found + further, near.recall)

    def screen_only(self, picture: Picture, target: Sighting) -> list[Sighting]:
        """For `search="full"`: a sure target, and anything in the whole frame that is plainly better."""
        poses = self._search.look_everywhere(picture, target.pose)
        apart = [pose for pose in poses[:2] if target.pose.distance(pose) > 0.8]
        return [target, *self._verify(picture, apart, least=target.likeness)]

    def patrol(self, picture: Picture, target: Sighting, peers: Sequence[Pose], *, refit: bool) -> Sighting:
        """Screen the frame around a sure target: note its look-alikes, and put it right if it slipped."""
        appearance, pose = self._appearance, target.pose
        view, poses = self._search.look_about(
            picture, pose, self._patrols, fully=self._full or not self._patrols
        )
        self._patrols += 1
        same = [other.nearest_turn(pose.angle) for other in poses if pose.distance(other) < 0.5]
        if refit and same and view is appearance.memory.views[0]:
            before, after = (appearance.as_annotated(picture, fit) for fit in (pose, same[0]))
            if after > max(before + 0.1, RECALLED):
                target.pose, target.is_recalled = same[0], True
                return target
        if target.recall < SLIPPING:
            better = max(target.recall + 0.15, RECALLED)
            others = self._verify(picture, poses, least=better - 0.15)
            return next((other.vouch(other.recall) for other in others if other.recall > better), target)
        if target.usual > 0.8:
            for group in (poses, [peer for peer in peers if pose.distance(peer) < 4]):
                apart = [other for other in group if pose.distance(other) > 0.8]
                for other in self._verify(picture, apart, least=0.35):
                    if pose.distance(other.pose) > 0.8 and other.quality > 0.45:
                        self._rivals.note(other)
                        if other.quality < 0.85:  # unlearning a twin would unlearn the target
                            appearance.reject(picture, other.pose)
        return target

    def _in_setting(self, picture: Picture) -> Sighting | None:
        """Find the place where the target was, and look there. Small or bending targets need that."""
        setting = self._search.find_setting(picture)
        if setting is None:
            return None
        pose, certainty = setting
        there = self.examine(picture, pose.nearest_turn(self._motion.expected.angle))
        there.familiar = 0.9 * certainty * math.exp(-(pose.distance(there.pose) ** 2) / 3)
        return there

    def _turned_blobs(self, picture: Picture) -> list[Pose]:
        """Blobs of the target's colours, each at the angle that suits it best."""
        poses = []
        for spot in self._search.blobs(picture, self._motion.expected):
            if self._appearance.has_colours(picture, spot):
                turns = [spot._replace(angle=spot.angle + turn) for turn in range(-180, 180, 30)]
                poses.append(max(turns, key=lambda pose: self._appearance.glance(picture, pose)))
        return poses

    def _verify(self, picture: Picture, poses: list[Pose], least: float = LEAST_GLANCE) -> list[Sighting]:
        """Examine the few proposals that look best at a glance."""
        expected, glance = self._motion.expected, self._appearance.glance
        poses = [pose.nearest_turn(expected.angle) for pose in poses if not self._rivals.near(pose, 0.3)]
        ranked = [(glance(picture, pose) + 0.2 * self._judge.nearness(pose), pose) for pose in poses]
        # The matcher's angle is unreliable for a target that bends, and most targets come back as they left.
        for likeness, pose in sorted(ranked, reverse=True)[:2]:
            if abs(pose.angle - expected.angle) > 20 and likeness > least - 0.15:
                unturned = expected.at(pose.x, pose.y)
                ranked.append((glance(picture, unturned) + 0.1, unturned))
        ranked.sort(reverse=True)
        chosen: list[Pose] = []
        for likeness, pose in ranked:
            if len(chosen) == _EXAMINED or likeness < max(least, ranked[0][0] - 0.3):
                break
            if all(pose.distance(other) > 0.3 or abs(pose.angle - other.angle) > 20 for other in chosen):
                chosen.append(pose)
        return [self._appearance.examine(picture, pose) for pose in chosen]

    def _recalled(self, sightings: list[Sighting], to_beat: float) -> list[Sighting]:
        """Credit those that the memory knows better than the recent models, which may have gone astray."""
        for sighting in sightings:
            if sighting.recall > max(RECALLED + 0.05, sighting.likeness + 0.1, to_beat + 0.15):
                sighting.vouch(sighting.recall + 0.1)
        return sightings
