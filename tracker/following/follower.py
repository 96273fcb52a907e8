"""Decides, frame by frame, where the target is and whether it is there at all."""

import math

from tracker.following.anchor import Anchor
from tracker.following.appearance import Appearance, Sighting
from tracker.following.motion import Motion, camera_shift, thumbnail
from tracker.following.pose import Pose
from tracker.following.search import Search
from tracker.picture import Picture

SURE = 0.65
KEEP = 0.35
RESUME = 0.5
ADOPT = 0.65
LEARN = 0.5
MARGIN = 0.15
CUT = 0.6
TYPICAL = 0.05
EVERY = 2
VIEW_EVERY = 8
W_COLOUR = 0.3
W_LIKE = 0.5
VERIFY = 3
COUNT = 6
ANCHOR = 1
TURN_COST = 0.1


class Follower:
    def __init__(self, picture: Picture, pose: Pose, *, screen: bool, full: bool, elsewhere: bool) -> None:
        self._appearance = Appearance(picture, pose)
        self._anchor = Anchor(picture, pose)
        self.search = Search(picture, pose, screen)
        self.motion = Motion(pose)
        self._full, self._annotated = full, pose
        self._thumbnail = thumbnail(picture)
        self._frame = self._last_view = 0
        self._locked, self._cut = True, elsewhere
        self._typical = 1.0
        first = self._rate(picture, self._appearance.locate(picture, pose))
        self._typical = 0.8 * first.quality
        self.dbg = None

    def update(self, picture: Picture) -> Sighting | None:
        self._frame += 1
        expected = self.motion.expected()
        near = best = self._examine(picture, expected)
        agreement = 1.0
        if near.quality < SURE or self.motion.missed or self._cut:
            right, down, agreement = camera_shift(self._thumbnail, picture)
            self._cut |= agreement < CUT
            seen = self.motion.seen
            for start in (seen.at(seen.x + right, seen.y + down), seen):
                if start.distance(expected) > 0.5 and start.distance(near.pose) > 0.3:
                    other = self._examine(picture, start)
                    if other.quality > near.quality:
                        near = other
            best = near
            needed = ADOPT if self._cut else RESUME if self.motion.missed else KEEP
            far = None
            if near.quality < (0.9 if self._cut else SURE):
                far = self._search(picture, expected)
            self.dbg = (near, far, agreement, self.motion.missed, self._cut)
            if (
                far is not None
                and far.pose.distance(near.pose) < 0.3
                and abs(far.pose.angle - near.pose.angle) < 30
            ):
                if far.quality > near.quality + 0.05:
                    best = near = far
            elif far is not None and far.quality > max(ADOPT, near.quality + (0 if self._cut else MARGIN)):
                best = far
            if best.quality < needed:
                self.motion.coast()
                self._thumbnail = thumbnail(picture)
                return None
        else:
            self.dbg = (near, None, 1.0, 0, False)
        self._thumbnail = thumbnail(picture)
        self._accept(picture, best, jumped=best is not near or self._cut)
        return best

    def _examine(self, picture: Picture, pose: Pose) -> Sighting:
        sighting = self._appearance.locate(picture, pose)
        sighting.pose = self._appearance.shape.align(picture, sighting.pose, 2)
        return self._rate(picture, sighting)

    def _rate(self, picture: Picture, sighting: Sighting) -> Sighting:
        shape = self._appearance.shape
        if not self._frame:
            shape.look(picture, sighting.pose)
        sighting.likeness, sighting.first = shape.likeness(), shape.first_likeness()
        evidence = sighting.peak + W_COLOUR * sighting.colour + W_LIKE * sighting.likeness
        inside = sighting.pose.share_inside(picture.width, picture.height)
        sighting.quality = evidence / max(self._typical, 0.05) * min(inside / 0.4, 1.0)
        sighting.typical = self._typical
        return sighting

    def _search(self, picture: Picture, expected: Pose) -> Sighting | None:
        search, size, shape = self.search, expected.size, self._appearance.shape
        poses = search.propose(picture, search.recent[-1], (size * 0.7, size * 1.4), COUNT)
        if self.motion.missed or self._cut:
            turn = self._frame % 2
            view = search.annotated if turn else search.recent[0]
            poses += search.propose(picture, view, (size * 0.5, size * 2), COUNT)
        ranked = []
        for pose in poses:
            turned = (pose.angle - expected.angle + 180) % 360 - 180
            pose = pose._replace(angle=expected.angle + turned)
            shape.look(picture, pose)
            ranked.append((shape.likeness(), pose))
        best = None
        for _, pose in sorted(ranked, reverse=True)[:VERIFY]:
            sighting = self._examine(picture, shape.align(picture, pose, 2, 3.0))
            if not self._cut:
                sighting.quality -= TURN_COST * min(abs(sighting.pose.angle - expected.angle) / 45, 1)
            if best is None or sighting.quality > best.quality:
                best = sighting
        return best

    def _accept(self, picture: Picture, sighting: Sighting, *, jumped: bool) -> None:
        if ANCHOR and (self._locked or jumped or self._frame % 4 == 0):
            exact = self._anchor.lock(picture, sighting.pose)
            self._locked = exact is not None
            sighting.pose = exact or sighting.pose
        pose = sighting.pose = self._bounded(sighting.pose, picture)
        if jumped:
            self.motion.restart(pose)
        else:
            self.motion.follow(pose)
        self._cut = False
        self._typical *= 1 + max(TYPICAL, 1 / (self._frame + 2)) * (sighting.quality - 1)
        if sighting.quality > LEARN and (
            self._frame % EVERY == 0 or self._frame < 5 or sighting.quality < 0.85
        ):
            self._appearance.learn(picture, pose)
        if sighting.quality > 0.85 and self._frame - self._last_view >= VIEW_EVERY:
            self._last_view = self._frame
            self.search.remember(picture, pose)

    def _bounded(self, pose: Pose, picture: Picture) -> Pose:
        """The box stays between a few pixels and a little more than the frame, and keeps a sane shape."""
        first = self._annotated
        largest = max(1.2 * math.sqrt(picture.width * picture.height), first.size)
        size = min(max(pose.size, min(first.size, 5.0)), largest)
        aspect = first.width / first.height
        stretch = math.sqrt(min(max(pose.width / pose.height, aspect / 4), aspect * 4))
        return Pose(pose.x, pose.y, size * stretch, size / stretch, pose.angle)
