"""Decides, frame by frame, where the target is and whether it is there at all."""

import math
from collections.abc import Sequence

from tracker.following.anchor import Anchor
from tracker.following.appearance import Appearance, Sighting
from tracker.following.camera import Camera, Move
from tracker.following.hindsight import Hindsight
from tracker.following.motion import Motion
from tracker.following.needle import Needle
from tracker.following.pose import Pose
from tracker.following.rivals import CLOSE, Rivals
from tracker.following.search import KeyView, Search
from tracker.picture import Picture

SURE = 0.65
KEEP = 0.3
RESUME = 0.42
ADOPT = 0.55
FAR = 0.66
LEARN = 0.55
CUT = 0.6
EVERY = 3
VERIFY = 3
ANCHOR = 1
TURN_COST = 0.1
PATROL = 12
NEGATIVE = 0.02
NOTE = 0.45
PROBATION = 5
BAR = 0.05
BAR_CAP = 0.72
SIGMA = 1.2
RECOVER = 0.15
RECALL = 0.65
SLIP = 0.5
RELEARN = 5.0
EAGER = 0.85
HINDSIGHT = 1.0
HIND_MOST = 0.15
GLANCE = 0.25
REFIT = 0.1
WARY = 1.0
SCREEN = 0.6
VETO = 2.0
SWEEP = 2
RIGID = 0.8


class Follower:
    def __init__(self, picture: Picture, pose: Pose, *, screen: bool, full: bool, elsewhere: bool) -> None:
        self._appearance = Appearance(picture, pose)
        self._anchor = Anchor(picture, pose)
        self._needle = None if elsewhere else Needle(picture, pose)
        self._camera = Camera(picture)
        self._rivals = Rivals(self._appearance)
        self._hindsight = Hindsight(self._appearance.shape, screen)
        self.search = Search(self._appearance.memory, self._appearance.colours, screen)
        self.motion = Motion(pose)
        self._full, self._annotated = full, pose
        self._frame = self._considered = self._probation = self._doubts = self._patrolled = self._kept = 0
        self._patrols = 0
        self._locked, self._cut, self._lurched = True, elsewhere, False
        if not elsewhere:
            self._patrol(picture, self._appearance.examine(picture, pose))
            self._hindsight.keep(picture, pose)
        self.dbg = None

    def update(self, picture: Picture, peers: Sequence[Pose] = ()) -> Sighting | None:
        self._frame += 1
        motion = self.motion
        move = self._camera.watch(picture)
        if self._cut:  # the moves of some other scene say nothing about ours
            move = Move(agreement=move.agreement)
        expected = motion.advance(move)
        shift = math.dist(move.point(*picture.size), picture.size) + math.dist(move.point(0, 0), (0, 0))
        if self._needle is not None and not self._needle.is_holding and shift > 0.01 * sum(picture.size):
            self._needle = None
        self._lurched = move.agreement < 0.85 or shift > 0.2 * sum(picture.size)
        if self._needle is not None:
            if (part := self._needle.follow(picture)) is not None:
                motion.follow(part, is_rigid=True)
                self.dbg = (Sighting(part, 1, 1), None, 1, 0, False)
                self._cut = False
                return Sighting(part, 1.0, 1.0, quality=1.0, evidence=1.5)
            if self._needle.is_ruled_out:
                self._needle = None
        self._rivals.advance(picture, move, expected, target_seen=not motion.missed)
        crowded = bool(self._rivals.near(expected, CLOSE))
        near = best = self._examine(picture, expected)
        if not motion.missed and abs(math.log(abs(move.gain))) > 0.04:  # was it a zoom, or did we drive on?
            other = self._examine(picture, near.pose._replace(width=motion.seen.width, height=motion.seen.height))
            near = best = max(near, other, key=lambda sighting: sighting.usual)
        if move.agreement < CUT and near.quality < SURE:
            self._cut = True
        if self._lurched:
            self._doubts = 0
        self.dbg = (near, None, move.agreement, motion.missed, self._cut)
        if near.usual < SURE or motion.missed or self._cut or self._margin(near) < 0:
            self._doubts += 1
            others = self._look_around(picture, near)
            self.dbg = (near, max(others, key=lambda s: s.quality, default=None), *self.dbg[2:])
            best = self._choose(picture, [near, *others])
            if self._margin(best) < 0:
                motion.coast(keep_speed=crowded)
                return None
        else:
            self._doubts = 0
            if self._full or self._frame - self._patrolled >= PATROL:
                best = self._patrol(picture, near, peers)
        self._accept(picture, best, crowded)
        if self._needle is not None:
            self._needle.resume(best.pose)
        return best

    def _examine(self, picture: Picture, pose: Pose) -> Sighting:
        if not pose.share_inside(*picture.size):
            return Sighting(pose, 0.0, 0.0)
        return self._appearance.examine(picture, pose, avoid=self._rivals.near(pose, 3))

    def _nearness(self, pose: Pose) -> float:
        """1 where the target is expected, falling to 0 far away, after a cut, or long after it was seen."""
        motion = self.motion
        if self._cut:
            return 0.3 * math.exp(-(motion.seen.distance(pose) ** 2)) / (1 + motion.missed / 30)
        gap = min(place.distance(pose) for place in (motion.expected, motion.carried))
        spread = 2 * SIGMA**2 * (1 + 0.1 * motion.missed)
        on_screen = SCREEN * math.exp(-(motion.seen.distance(pose) ** 2) / spread)
        return max(math.exp(-(gap**2) / spread), on_screen) / (1 + motion.missed / 30)

    def _margin(self, sighting: Sighting) -> float:
        """By how much a sighting beats what it needs to be believed: little where expected, more elsewhere."""
        motion = self.motion
        if self._rivals.claim(sighting, motion.expected):
            return -1.0
        anywhere = max(ADOPT if self._cut else FAR, min(self._rivals.bar() + BAR, BAR_CAP))
        here = RESUME if motion.missed or self._probation or self._cut else KEEP
        nearness = self._nearness(sighting.pose)
        turn = min(abs(sighting.pose.angle - motion.expected.angle) / 45, 1) * (0.3 if self._cut else 1)
        afar = sighting.quality + sighting.favour - anywhere
        return (1 - nearness) * afar + nearness * (sighting.usual + min(sighting.favour, 0) - here) - TURN_COST * turn

    def _choose(self, picture: Picture, sightings: list[Sighting]) -> Sighting:
        """The most believable sighting. One that is far from the expected place must also stand hindsight."""
        unchecked = sorted(sightings, key=self._margin)
        best = unchecked[-1]
        for sighting in unchecked[:-3:-1]:
            hope = self._margin(sighting) + HIND_MOST
            is_plain = self._nearness(sighting.pose) > 0.6 and not (self._lurched or self.motion.missed)
            if is_plain or hope < max(0.05, sighting is not best and self._margin(best)):
                continue
            favour = self._hindsight.favour(picture, sighting.pose)
            sighting.favour = min(favour, HIND_MOST, VETO * (favour + 0.05))
            sighting.hind = (favour, getattr(self._hindsight, "dbg", None))
            if favour < -0.2:
                self._rivals.note(sighting)
            if sighting is best and self._margin(best) > 0.2:
                break
        self.cands = sightings
        return max(sightings, key=self._margin)

    def _look_around(self, picture: Picture, near: Sighting) -> list[Sighting]:
        """Other explanations: the target stopped, the camera's move was misread, or it is far away."""
        motion, found = self.motion, []
        starts = [motion.expected]
        for start in (motion.carried, motion.seen):
            if all(start.distance(tried) > 0.6 for tried in starts):
                starts.append(start)
                found.append(self._examine(picture, start))
        best = max([near, *found], key=self._margin)
        held = self._margin(best) > 0 and not self._cut
        if best.quality > 0.9 and self._margin(best) > 0:
            return found
        if held and self._doubts > 2 and self._doubts % 3 and not self._full:
            return found
        reach = 5.0 if held and not self._full else math.inf
        poses = self.search.look_for(picture, motion.expected, reach, self._doubts)
        if not held and (self._doubts == 1 or self._doubts % 6 == 0):
            poses += self._sweep(picture)
        found += self._verify(picture, poses, VERIFY)
        for other in found:
            if other.first > max(RECALL + 0.05, other.likeness + 0.1, near.first + RECOVER):
                other.usual = other.quality = max(other.quality, other.first + 0.1)
                other.recovered = True
        return found

    def _sweep(self, picture: Picture) -> list[Pose]:
        """Blobs of the target's colours, each at the angle that suits it best. For targets that bend."""
        poses, glance = [], self._appearance.glance
        for spot in self.search.blobs(picture, self.motion.expected, SWEEP):
            if self._appearance.has_colours(picture, spot):
                turns = [spot._replace(angle=spot.angle + turn) for turn in range(-180, 180, 30)]
                poses.append(max(turns, key=lambda pose: glance(picture, pose)))
        return poses

    def _verify(self, picture: Picture, poses: list[Pose], count: int) -> list[Sighting]:
        """Examine the `count` proposals that look best at a glance."""
        expected, glance = self.motion.expected, self._appearance.glance
        poses = [pose.nearest_turn(expected.angle) for pose in poses if not self._rivals.near(pose, 0.3)]
        ranked = sorted(((glance(picture, pose) + 0.2 * self._nearness(pose), pose) for pose in poses), reverse=True)
        # The matcher's angle is unreliable for a target that bends, and most targets come back as they left.
        unturned = [expected.at(pose.x, pose.y) for _, pose in ranked[:2] if abs(pose.angle - expected.angle) > 20]
        ranked = sorted(ranked + [(glance(picture, pose) + 0.1, pose) for pose in unturned], reverse=True)
        chosen: list[Pose] = []
        for likeness, pose in ranked:
            if len(chosen) == count or likeness < max(GLANCE, ranked[0][0] - 0.3):
                break
            if all(pose.distance(other) > 0.3 or abs(pose.angle - other.angle) > 20 for other in chosen):
                chosen.append(pose)
        return [self._appearance.examine(picture, pose) for pose in chosen]

    def _patrol(self, picture: Picture, target: Sighting, peers: Sequence[Pose] = ()) -> Sighting:
        """Screen the surroundings of a sure target: learn its look-alikes, and notice if it slipped."""
        view, poses = self.search.look_about(picture, target.pose, math.inf if self._full or self._patrols % 2 == 0 else 8.0, self._patrols, math.inf if self._full or not self._frame else 2e5)
        if 0 < self._frame - self._patrolled < PATROL:
            return target
        self._patrolled, self._patrols = self._frame, self._patrols + 1
        slipping = target.first < SLIP
        same = [pose for pose in poses if target.pose.distance(pose) < 0.5]
        if same and view is self._appearance.memory.views[0] and not self._locked and REFIT:
            pose = same[0].nearest_turn(target.pose.angle)
            before, after = (self._appearance.as_annotated(picture, fit) for fit in (target.pose, pose))
            if after > max(before + REFIT, RECALL):
                target.pose, target.recovered = pose, True
                return target
        poses = [pose for pose in poses if slipping or target.pose.distance(pose) > 0.8]
        others = self._verify(picture, poses, 3)
        peers = [peer for peer in peers if 0.8 < target.pose.distance(peer) < 4 and not slipping]
        for other in others + self._verify(picture, peers, 3):
            if slipping:
                if other.first > max(target.first + RECOVER, RECALL):
                    other.usual = other.quality = max(other.quality, other.first)
                    other.recovered = True
                    return other
            elif target.pose.distance(other.pose) > 0.8 and other.quality > NOTE and target.usual > 0.8:
                self._rivals.note(other)
                if other.quality < 0.85 and NEGATIVE:
                    self._appearance.reject(picture, other.pose, NEGATIVE)
        return target

    def _accept(self, picture: Picture, sighting: Sighting, crowded: bool) -> None:
        expected = self.motion.expected
        jumped = self._cut or sighting.recovered or expected.distance(sighting.pose) > 2
        jumped |= abs(sighting.pose.angle - expected.angle) > 30
        if ANCHOR and (self._locked or self.motion.missed or jumped or self._frame % 4 == 0):
            exact = self._anchor.lock(picture, sighting.pose)
            self._locked = exact is not None
            sighting.pose = exact or sighting.pose
        pose = sighting.pose = self._bounded(sighting.pose, picture)
        if jumped:
            self._probation = PROBATION if self._cut or self.motion.missed else 0
            self.motion.restart(pose)
        else:
            self.motion.follow(pose, keep_speed=crowded, is_rigid=self._locked or sighting.likeness > RIGID)
        self._cut = False
        self._probation = 0 if sighting.quality > 0.9 else max(self._probation - 1, 0)
        if self._probation:
            return
        self._appearance.get_used_to(sighting)
        if sighting.recovered:
            self._appearance.learn(picture, pose, RELEARN)
        elif sighting.usual > LEARN and (self._frame % EVERY == 0 or self._frame < 5 or sighting.usual < EAGER):
            self._appearance.learn(picture, pose, WARY if sighting.first < 0.45 else 1.0)
            if sighting.usual > 0.8 and pose.share_inside(*picture.size) > 0.9:
                self.search.latest = KeyView(picture, pose)
                if self._frame - self._considered >= 4:
                    self._considered = self._frame
                    self._appearance.memory.consider(self._appearance.shape.signature(), self.search.latest)
                if self._frame - self._kept >= 6 and sighting.first > SLIP:
                    self._kept = self._frame
                    self._hindsight.keep(picture, pose)

    def _bounded(self, pose: Pose, picture: Picture) -> Pose:
        """The box stays between a few pixels and a little more than the frame, and keeps a sane shape."""
        first = self._annotated
        largest = max(1.2 * math.sqrt(picture.width * picture.height), first.size)
        size = min(max(pose.size, min(first.size, 5.0)), largest)
        aspect = first.width / first.height
        stretch = math.sqrt(min(max(pose.width / pose.height, aspect / 4), aspect * 4))
        return Pose(pose.x, pose.y, size * stretch, size / stretch, pose.angle)
