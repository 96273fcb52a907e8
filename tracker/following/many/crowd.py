"""The targets that detections start, correct and end."""

import copy
import math
from collections.abc import Callable, Collection, Sequence

import numpy as np

from tracker.following.appearance.colours import banded_histogram
from tracker.following.clock import Clock
from tracker.following.many.carried import Carried
from tracker.following.many.detections import MOST_TARGETS, Detections
from tracker.following.many.pairing import best_pairs, covers, log_odds, same_boxes
from tracker.following.many.settings import CROWD
from tracker.following.pose import Pose
from tracker.following.scene.move import STILL
from tracker.following.scene.scene import Scene
from tracker.following.search.searcher import kept_area
from tracker.following.steps.scheduler import Urgency, patience
from tracker.picture import Picture
from tracker.result import Box, Result

_THINNEST = 2.0  # pixels


class Crowd:
    def __init__(self, new_name: Callable[[], str], confidence: float, is_fast: bool) -> None:
        self.targets: dict[str, Carried] = {}
        self._new_name, self._confidence, self._is_fast = new_name, confidence, is_fast
        self._clock: Clock | None = None
        self._scene: Scene | None = None
        self._size = (0, 0)
        self._placed: dict[str, Box] = {}

    def update(
        self,
        picture: Picture,
        time: float,
        detections: Detections | None = None,
        followed: Sequence[Pose] = (),
        urgency: Urgency = Urgency.NONE,
    ) -> None:
        """`followed` are the targets that have trackers of their own. A detection on one starts nothing."""
        self._size = picture.size
        if self._clock is None:
            self._clock = Clock(time)
        seconds = self._clock.tick(time) if self._scene else 0.0
        if self._scene:
            self._scene.tick(picture, seconds)
            self._scene.look(picture)
            self._carry(picture, self._scene, seconds, urgency)
        for name, box in self._placed.items():
            self.replace(name, Carried(picture, Pose.of(box), 1.0, None))
        self._placed = {}
        if detections is not None:
            self._detect(picture, detections, followed)
        self._settle(picture, followed)

    def place(self, name: str, box: Box) -> None:
        """Follow a target afresh from a box on the next frame."""
        self._placed[name] = box

    def replace(self, name: str, target: Carried) -> None:
        """It keeps its class and its scale, and its detections still count."""
        if old := self.targets.get(name):
            target.label, target.first_size, target.hits = old.label, old.first_size, old.hits + 1
        self.targets[name] = target

    def remove(self, name: str) -> None:
        self.targets.pop(name, None)
        self._placed.pop(name, None)

    def results(self) -> dict[str, Result]:
        return {name: self._result(target) for name, target in self.targets.items()}

    def classes(self) -> dict[str, str]:
        return {name: target.label for name, target in self.targets.items() if target.label is not None}

    def kept_area(self) -> np.ndarray:
        return kept_area([each for target in self.targets.values() for each in target.screened], self._size)

    def copy(self) -> "Crowd":
        """One that shares nothing that changes, so that another thread may use it."""
        return copy.deepcopy(self, {id(each): each for each in (STILL, self._new_name)})

    def take_over(self, other: "Crowd", names: Collection[str]) -> None:
        """Have these targets as the other has them, or not at all."""
        for name in names:
            self.remove(name)
            if name in other.targets:
                self.targets[name] = copy.deepcopy(other.targets[name])

    def _carry(self, picture: Picture, scene: Scene, seconds: float, urgency: Urgency) -> None:
        for target in self.targets.values():
            target.predict(scene.camera.move, seconds)
        self.targets = {
            name: each
            for name, each in self.targets.items()
            if each.pose.share_inside(*self._size) > CROWD.gone_inside
        }
        targets = list(self.targets.values())
        poses = [each.pose for each in targets]
        over = covers(poses, poses) * [(each.missed or 0) < CROWD.shown_unseen for each in targets]
        np.fill_diagonal(over, 0)
        # Things stand on a ground that is seen from above, so the lower of two is the nearer.
        feet = np.array([pose.y + pose.height / 2 for pose in poses])
        hidden, crowding = (
            (over * mask).sum(axis=1).clip(0, 1).tolist() for mask in (feet > feet[:, None], 1)
        )
        period = CROWD.locate_every[self._is_fast or urgency is Urgency.BEHIND]
        factors = patience([each.since_located for each in targets], urgency)
        for target, under_nearer, under_any, factor in zip(targets, hidden, crowding, factors, strict=True):
            target.carry(picture, scene, seconds, (under_nearer, under_any), factor * period)

    def _detect(self, picture: Picture, detections: Detections, followed: Sequence[Pose]) -> None:
        chosen = self._usable(detections, followed)
        poses = [Pose.of(detections.rows[row, :4].tolist()) for row in chosen]
        confidences, labels = detections.rows[chosen, 4].tolist(), [detections.classes[row] for row in chosen]
        targets, pairs = list(self.targets.values()), dict[int, int]()
        if poses and targets:
            colours = [banded_histogram(picture, pose) for pose in poses]
            worth = log_odds(targets, poses, colours)
            worth += [CROWD.odds[confidence < self._confidence] for confidence in confidences]
            # Rather than start a target in the very place of one that is left over, take them for one.
            same = same_boxes([each.pose for each in targets], poses)
            worth = np.where(same > CROWD.same_cover, np.maximum(worth, same / 100), worth)
            agree = [
                [None in (each.label, label) or each.label == label for label in labels] for each in targets
            ]
            pairs = best_pairs(worth * agree)
            for i, row in pairs.items():
                targets[row].correct(picture, poses[i], confidences[i], colours[i])
        self._miss(set(targets) - {targets[row] for row in pairs.values()})

        same, shown = same_boxes(poses, poses), list(pairs)
        for i, confidence in enumerate(confidences):
            if (
                i not in pairs
                and confidence >= self._confidence
                and same[i, shown].max(initial=0) < CROWD.same_cover
            ):
                shown.append(i)
                self.targets[self._new_name()] = Carried(picture, poses[i], confidence, labels[i])
        by_absence = sorted(self.targets, key=lambda name: self.targets[name].since_detected)
        for name in by_absence[MOST_TARGETS - len(followed) :]:
            del self.targets[name]

    def _usable(self, detections: Detections, followed: Sequence[Pose]) -> list[int]:
        """The rows that matter, the surest first."""
        least, rows = min(CROWD.weak_confidence, self._confidence / 2), detections.rows
        poses = {
            row: Pose.of(rows[row, :4].tolist())
            for row in np.argsort(-rows[:, 4], kind="stable").tolist()
            if rows[row, 4] >= least and rows[row, 2:4].min() >= _THINNEST
        }
        chosen = [row for row, pose in poses.items() if pose.share_inside(*self._size) > CROWD.gone_inside]
        claimed = best_pairs(same_boxes(followed, [poses[row] for row in chosen]) - CROWD.same_cover / 2)
        return [row for column, row in enumerate(chosen) if column not in claimed]

    def _miss(self, missed: Collection[Carried]) -> None:
        """One that was detected only once was most likely nothing."""
        for name, target in list(self.targets.items()):
            if target in missed:
                target.missed = target.missed or 0.0
                if target.missed > CROWD.kept_unseen / (1 if target.hits > 1 else 4):
                    del self.targets[name]

    def _settle(self, picture: Picture, followed: Sequence[Pose]) -> None:
        """Tell the scene where the targets are. Without any, there is no need of one."""
        poses = [each.pose for each in self.targets.values()]
        if not poses:
            self._scene = self._clock = None
        elif self._scene is None:
            self._scene = Scene(picture, *poses, *followed)
        else:
            occupants = self._scene.tick(picture, 0.0)
            occupants.held += [*poses, *followed]
            occupants.sure += [*poses, *followed]

    def _result(self, target: Carried) -> Result:
        pose, since = target.pose._replace(angle=0.0), target.since_detected
        is_missed = target.missed is not None and (target.hits < 2 or since > CROWD.shown_unseen)
        is_missed |= target.away > CROWD.shown_away
        found = not is_missed and (not since or pose.share_inside(*self._size) >= CROWD.least_inside)
        score = target.confidence * math.exp(-target.unseen / CROWD.stray) if found else 0.0
        velocity = target.speedometer.velocity(
            pose[:2] if found else None, self._clock.now if self._clock else 0
        )
        box = (pose.x - pose.width / 2, pose.y - pose.height / 2, pose.width, pose.height)
        scale = pose.size / target.first_size
        return Result(found, box, pose.corners(), pose[:2], 0.0, scale, score, velocity=velocity)
