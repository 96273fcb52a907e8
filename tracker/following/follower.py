"""One target's life, frame by frame: predict, look, decide, learn."""

import math
from collections.abc import Sequence
from dataclasses import replace

from tracker.following.anchor import Anchor, steadied
from tracker.following.appearance import Appearance
from tracker.following.camera import Camera, Move
from tracker.following.hindsight import Hindsight
from tracker.following.judge import Judge
from tracker.following.lookout import SLIPPING, Lookout
from tracker.following.motion import Motion
from tracker.following.needle import Needle
from tracker.following.pose import Pose
from tracker.following.rivals import CLOSE, Rivals
from tracker.following.search import Search
from tracker.following.sighting import Sighting
from tracker.picture import Picture

SURE = 0.65
"""With this share of its usual evidence at the expected place, the target is looked for nowhere else."""
LEARNABLE = 0.55
SHAPE_SPRING = 0.01
"""Each frame, this share of the way back to the annotated proportions is taken."""
RESIZE_BELOW = 0.6
"""With less likeness than this, the size is checked in every frame."""
STIR_BELOW = 0.7
"""With less likeness than this, the next frame is checked for motion; else only every few."""
# Intervals, in frames.
LEARN_EVERY = 4
RESIZE_EVERY = 4
RELOCK_EVERY = 4
STIR_EVERY = 4
PATROL_EVERY = 18
REMEMBER_EVERY = 4
HINDSIGHT_EVERY = 8
HINDSIGHT_STALE = 12
"""An older frame would veto a target that changes, so it is renewed even if the box may have slipped."""
EXAMINE_LOCKED_EVERY = 8


class Follower:
    def __init__(self, picture: Picture, pose: Pose, *, screen: bool, full: bool, elsewhere: bool) -> None:
        self._appearance = appearance = Appearance(picture, pose)
        self._anchor = Anchor(picture, pose)
        self._needle = None if elsewhere else Needle(picture, pose)
        self._camera = Camera(picture)
        self._rivals = Rivals(appearance)
        self._hindsight = Hindsight(appearance.shape, screen)
        self.motion = Motion(pose)
        self.search = Search(appearance.memory, appearance.colours, screen)
        self._judge = Judge(self.motion, self._rivals, self._hindsight)
        self._lookout = Lookout(appearance, self.search, self._judge, self.motion, self._rivals, full)
        self._full, self._annotated = full, pose
        self._frame = self._doubts = self._patrolled = self._remembered = self._kept = 0
        self._is_locked, self._is_unseen = not elsewhere, elsewhere
        self._judge.is_cut = elsewhere
        self._last = appearance.examine(picture, pose)
        self._usual_recall = 1.0
        self.squareness = 0.0
        """0..1: how surely the target fills its box to the corners, as a rigid card does."""
        if not elsewhere:
            self._lookout.patrol(picture, self._last, (), refit=False)
            self._hindsight.keep(picture, pose)
            self.search.remember(picture, pose)

    def score(self) -> float:
        """The chance that the last box overlaps the truth by half: a logistic fit on annotated clips."""
        return 1 / (1 + math.exp(3.95 - 3.3 * self._last.evidence - 3.15 * self._usual_recall))

    def update(self, picture: Picture, peers: Sequence[Pose]) -> Pose | None:
        """The target's pose in the next frame, or None. `peers` are the other targets that are tracked."""
        self._frame += 1
        motion, judge = self.motion, self._judge
        move = self._camera.watch(picture)
        judge.watch(picture, move)
        if judge.is_cut:  # the moves of some other scene say nothing about ours
            move = Move(agreement=move.agreement)
        expected = motion.advance(move)
        self._appearance.stirring.advance(move)
        if (pose := self._follow_needle(picture, move)) is not None:
            return pose
        self._rivals.advance(picture, move, expected, target_seen=not motion.missed)
        is_crowded = bool(self._rivals.near(expected, CLOSE))
        if not is_crowded and (pose := self._follow_anchor(picture)) is not None:
            return pose
        sighting = self._look(picture, move, peers)
        if sighting is None:
            motion.coast(keep_speed=is_crowded)
            return None
        self._accept(picture, sighting, is_crowded)
        if not judge.probation:
            self._learn(picture, sighting)
        return sighting.pose

    def _follow_needle(self, picture: Picture, move: Move) -> Pose | None:
        needle = self._needle
        if needle is None:
            return None
        is_still = needle.is_holding or move.largest_shift(*picture.size) < 0.005 * sum(picture.size)
        pose = needle.follow(picture) if is_still else None
        if pose is not None:
            self.motion.follow(pose, is_rigid=True)
            self._judge.is_cut, self.squareness = False, 1.0
        elif needle.is_ruled_out or not is_still:
            self._needle = None
        return pose

    def _follow_anchor(self, picture: Picture) -> Pose | None:
        """While the annotated pixels match closely where they are expected, nothing else need be asked."""
        motion = self.motion
        is_due = self._full or self._frame < 5 or self._frame % EXAMINE_LOCKED_EVERY == 0
        if is_due or not self._is_locked or motion.missed or self._judge.has_lurched or self._judge.probation:
            return None
        pose = self._anchor.lock(picture, motion.expected, least_match=0.96)
        if pose is not None:
            motion.follow(pose := self._bounded(steadied(pose, motion.seen), picture), is_rigid=True)
        return pose

    def _look(self, picture: Picture, move: Move, peers: Sequence[Pose]) -> Sighting | None:
        motion, judge, lookout = self.motion, self._judge, self._lookout
        if self._is_unseen:
            return judge.choose(picture, lookout.afresh(picture, self._frame))
        near = lookout.examine(picture, motion.expected)
        if not motion.missed and abs(math.log(abs(move.gain))) > 0.04:  # was it a zoom, or did we drive on?
            unzoomed = near.pose._replace(width=motion.seen.width, height=motion.seen.height)
            near = max(near, lookout.examine(picture, unzoomed), key=lambda sighting: sighting.usual)
        judge.is_cut |= move.agreement < 0.6 and near.quality < 0.9
        if near.usual < SURE or motion.missed or judge.is_cut or judge.margin(near) < 0:
            self._doubts = 1 if judge.has_lurched else self._doubts + 1
            return judge.choose(picture, lookout.around(picture, near, self._doubts))
        self._doubts = 0
        if self._frame - self._patrolled >= PATROL_EVERY:
            self._patrolled = self._frame
            return lookout.patrol(picture, near, peers, refit=not self._is_locked)
        return judge.choose(picture, lookout.screen_only(picture, near)) or near if self._full else near

    def _accept(self, picture: Picture, sighting: Sighting, is_crowded: bool) -> None:
        motion, judge = self.motion, self._judge
        turn = abs(sighting.pose.angle - motion.expected.angle)
        has_jumped = (
            judge.is_cut or sighting.is_recalled or motion.expected.distance(sighting.pose) > 2 or turn > 30
        )
        is_due = self._frame % RELOCK_EVERY == RELOCK_EVERY // 2  # between the frames that learn
        if self._is_locked or motion.missed or has_jumped or is_due:
            exact = self._anchor.lock(picture, sighting.pose)
            self._is_locked = exact is not None
            sighting.pose = steadied(exact, motion.seen) if exact else sighting.pose
        if not self._is_locked:
            sighting.pose = self._without_drift(picture, sighting, has_jumped)
        if sighting.likeness < STIR_BELOW or self._frame % STIR_EVERY == 0 or self._frame < 5:
            self._appearance.stirring.keep(sighting.glimpse)
        is_square = self._is_locked and self._anchor.match > 0.965 and self._appearance.fills_corners
        self.squareness += (1.0 if is_square else 0.1) * (is_square - self.squareness)
        pose = sighting.pose = self._bounded(sighting.pose, picture)
        judge.accept(sighting, has_jumped)
        if has_jumped:
            motion.restart(pose)
        else:
            motion.follow(pose, keep_speed=is_crowded, is_rigid=self._is_locked or sighting.likeness > 0.8)
        if self._needle is not None:
            self._needle.resume(pose)
        self._is_unseen = False
        self._usual_recall += 0.03 * (sighting.recall - self._usual_recall)
        self._last = replace(sighting, evidence=max(sighting.evidence, 1.2 * self._is_locked))

    def _learn(self, picture: Picture, sighting: Sighting) -> None:
        appearance, pose, frame = self._appearance, sighting.pose, self._frame
        appearance.get_used_to(sighting)
        if sighting.is_recalled:
            appearance.learn(picture, pose, weight=5.0)
            return
        is_changing = frame < 5 or sighting.usual < 0.85
        if sighting.usual < LEARNABLE or not (is_changing or frame % LEARN_EVERY == 0):
            return
        appearance.learn(picture, pose)
        if sighting.usual > 0.8 and pose.share_inside(*picture.size) > 0.9:
            self.search.remember(picture, pose)
            if frame - self._remembered >= REMEMBER_EVERY:
                self._remembered = frame
                appearance.memory.consider(appearance.shape.signature(), self.search.latest)
            if frame - self._kept >= (HINDSIGHT_EVERY if sighting.recall > SLIPPING else HINDSIGHT_STALE):
                self._kept = frame
                self._hindsight.keep(picture, pose)

    def _without_drift(self, picture: Picture, sighting: Sighting, has_jumped: bool) -> Pose:
        """Models that learn from their own boxes drift in size and proportions; the annotation does not."""
        pose, first = sighting.pose, self._annotated
        is_due = self._frame % RESIZE_EVERY == 0 or sighting.likeness < RESIZE_BELOW
        if is_due and not has_jumped and sighting.usual > LEARNABLE:
            pose = self._appearance.resized(picture, pose)
        wider = (first.width / first.height * pose.height / pose.width) ** SHAPE_SPRING
        return pose.moved(0, 0, wider, 1 / wider)

    def _bounded(self, pose: Pose, picture: Picture) -> Pose:
        """The box stays between a few pixels and a little more than the frame, and keeps a sane shape."""
        first = self._annotated
        largest = max(1.2 * math.sqrt(math.prod(picture.size)), first.size)
        size = min(max(pose.size, min(first.size, 5.0)), largest)
        aspect = first.width / first.height
        stretch = math.sqrt(min(max(pose.width / pose.height, aspect / 4), aspect * 4))
        return Pose(pose.x, pose.y, size * stretch, size / stretch, pose.angle)
