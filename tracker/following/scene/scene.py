"""The scene from one full step to the next. Any number of targets in one video share it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tracker.following.clock import NOMINAL, Timer
from tracker.following.pose import Pose
from tracker.following.scene import camera
from tracker.following.scene.background import Background
from tracker.following.scene.blobs import BoxSums
from tracker.following.scene.move import STILL, Move
from tracker.following.scene.thumbnail import Thumbnail
from tracker.following.settings import SETTINGS
from tracker.picture import Picture


class CameraStep(NamedTuple):
    """What the camera did between two frames that were compared."""

    move: Move = STILL
    """From the last frame before any cut."""
    agreement: float = 1.0
    """The frames' correlation, once the move is undone."""
    has_leapt: bool = False
    """The move was not followed through the frames, but found by recognising the scene."""
    is_cut: bool = False
    is_repeat: bool = False
    """The very same picture again, as from a stream that has stalled."""
    is_relit: bool = False
    """The same view in another light."""

    @property
    def is_abrupt(self) -> bool:
        """Much of the view may be new."""
        return self.agreement < SETTINGS.sound_agreement

    def then(self, later: "CameraStep") -> "CameraStep":
        agreement, has_leapt = min(self.agreement, later.agreement), self.has_leapt or later.has_leapt
        move, is_relit = self.move.then(later.move), self.is_relit or later.is_relit
        return CameraStep(move, agreement, has_leapt, later.is_cut, later.is_repeat, is_relit)


@dataclass(slots=True)
class Occupants:
    """Where the targets are in one frame."""

    sure: list[Pose] = field(default_factory=list)
    """They have no say in the camera's move, and make the frame one to recognise after a cut."""
    held: list[Pose] = field(default_factory=list)
    """The sure ones, and wherever else a target may be. None of it must become background."""


class Maps:
    """One frame's differences from the background and from the frame before, with their sums over boxes."""

    def __init__(self, maps: np.ndarray, step: int) -> None:
        self.foreground_map, self.change_map = maps
        self._step = step

    @cached_property
    def foreground(self) -> BoxSums:
        return BoxSums(self.foreground_map, self._step)

    @cached_property
    def change(self) -> BoxSums:
        return BoxSums(self.change_map, self._step)


class Scene:
    """After a cut it stands still, until the old view is recognised or a target is found in the new one."""

    def __init__(self, picture: Picture, *targets: Pose) -> None:
        self.view = _thumbnail(picture)
        """Of the last frame that was looked at. Frames in which all targets take light steps are not."""
        self.camera = CameraStep()
        self.age = 0.0
        self._looked_at, self._gap = 0.0, NOMINAL
        self._occupants = Occupants([*targets], [*targets])
        self._background = Background(self.view)
        self.maps = Maps(self._background.maps, self.view.step)
        self._home, self._from_home, self._at_home = self.view, STILL, [*targets]
        """The last frame with a sure target, the move since, and where the targets were in it."""
        self._registering = Timer(0.0)

    def tick(self, picture: Picture, seconds: float) -> Occupants:
        """Let the time up to a frame pass, unless another target has done so."""
        if self not in picture.shared:
            picture.shared[self] = Occupants()
            self.age += seconds
        return picture.shared[self]

    def drift(self, seconds: float) -> Move:
        """The camera's move in that time, if it goes on as it did."""
        return STILL if self.camera.has_leapt else self.camera.move.times(min(seconds / self._gap, 32))

    def look(self, picture: Picture) -> None:
        """Measure the camera's move up to the frame last ticked, and compare it with the background."""
        if self._occupants is picture.shared[self]:
            return
        is_cut = self._learn()
        before, self.view = self.view, _thumbnail(picture)
        gap = self.age - self._looked_at
        self.camera = self._measured(before, self.drift(gap), is_cut)
        move, background = self.camera.move, self._background
        if self.camera.is_cut:
            background.maps.fill(0)
        else:
            if move is not STILL:
                background.follow(move)
            if background.is_relit(self.view):
                self._background = background = Background(self.view)
                self.camera = self.camera._replace(is_relit=True)
            else:
                background.compare(self.view, None if move is STILL else move)
        self.maps = Maps(background.maps, self.view.step)
        self._from_home = self._from_home.then(move)
        self._occupants, self._looked_at, self._gap = picture.shared[self], self.age, gap

    def novelty(self, pose: Pose) -> float:
        """How unlike a place is to what stood there while a target was last sure to be elsewhere, or 0."""
        then = self._from_home.undone().carry(pose)
        is_known = not self.camera.is_cut and then.share_inside(*self._home.frame_size) > 0.9
        if not is_known or any(each.distance(then) < 1 for each in self._at_home):
            return 0.0
        return self.view.difference(pose, self._home, then)

    def movers(self, like: Pose) -> list[tuple[float, complex]]:
        """The contrast and centre of things of about that size that are not background."""
        blobs = self.maps.foreground.blobs(like, SETTINGS.most_movers)
        return [each for each in blobs if not self._background.is_ghost(like.at(each[1]))]

    def forget(self) -> None:
        """The frame that it was made from is not of the video to come."""
        self.camera, self._occupants = CameraStep(is_cut=True), Occupants()

    def _learn(self) -> bool:
        """Learn from the last frame, now that all its targets are known. Says whether a cut still stands."""
        if self._occupants.sure:
            self._home, self._from_home, self._at_home = self.view, STILL, self._occupants.held
            if self.camera.is_cut:
                self._background = Background(self.view)
        elif self.camera.is_cut:
            return True
        self._background.learn(self._occupants.held, self._gap)
        return False

    def _measured(self, before: Thumbnail, guess: Move, is_cut: bool) -> CameraStep:
        if np.array_equal(before.levels[0], self.view.levels[0]):
            return CameraStep(is_cut=is_cut, is_repeat=True)
        move, agreement = camera.align(before, self.view, guess, self._occupants.sure)
        is_cut |= agreement < SETTINGS.cut_agreement
        has_strayed = is_cut or self._from_home.largest_shift(*before.frame_size) > 8 * before.step
        is_due = has_strayed and self._registering.is_due(self.age, SETTINGS.recent)
        is_same_size = self._home.frame_size == self.view.frame_size
        is_wanted = is_same_size and (is_due or agreement < SETTINGS.sound_agreement)
        if is_wanted and (from_home := camera.recognise(self._home, self.view, is_cut, self._at_home)):
            return CameraStep(self._from_home.undone().then(from_home), agreement, has_leapt=True)
        return CameraStep(STILL if is_cut else move, agreement, is_cut=is_cut)


def _thumbnail(picture: Picture) -> Thumbnail:
    if Thumbnail not in picture.shared:
        picture.shared[Thumbnail] = Thumbnail(picture)
    return picture.shared[Thumbnail]
