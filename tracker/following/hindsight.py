"""Checks a far-off candidate backwards: in a recent sure frame, is it most like the target, or a bystander?"""

import numpy as np

from tracker.following.pose import Pose
from tracker.following.search import KeyView, area_around, find_poses, grey, step_for
from tracker.following.shape import Shape
from tracker.picture import Picture
from tracker.screening.pyramid import Pyramid

_REACH = 20.0
"""How far around the target the frame is kept, in box sizes."""


class Hindsight:
    def __init__(self, shape: Shape, screen: bool) -> None:
        self._shape, self._screen = shape, screen
        self._pyramid = Pyramid()
        self._target: Pose | None = None

    def keep(self, picture: Picture, target: Pose) -> None:
        self._target = target
        self._area, self._step = area_around(picture, target, _REACH), step_for(0.7 * target.size)
        self._pixels = np.array(picture.crop(*self._area, self._step))  # callers reuse their buffers
        self._is_loaded = False

    def favour(self, picture: Picture, candidate: Pose) -> float:
        """How much better the candidate matches the target than anything else back then."""
        target = self._target
        if target is None:
            return 0.0
        if not self._is_loaded:
            self._pyramid.load(grey(self._pixels, 0))
            self._is_loaded = True
        step = self._step
        sizes = (max(0.7 * target.size, 6.0) / step, max(1.4 * target.size, 9.0) / step)
        view = KeyView(picture, candidate)
        found = find_poses(self._pyramid, self._area, step, view, view.pattern(sizes, grey), self._screen)
        self._shape.look(picture, candidate)
        signature, then = self._shape.signature(), Picture(self._pixels)

        def match(pose: Pose) -> float:
            x, y = (pose.x - self._area[0] - 0.5) / step + 0.5, (pose.y - self._area[1] - 0.5) / step + 0.5
            self._shape.look(then, Pose(x, y, pose.width / step, pose.height / step, pose.angle))
            return float(self._shape.signature() @ signature)

        on_target = max(map(match, [target] + [pose for pose, _ in found if target.distance(pose) < 0.4][:1]))
        elsewhere = max(map(match, [pose for pose, _ in found if target.distance(pose) > 0.7][:4]), default=0.3)
        self.dbg = (on_target, elsewhere)
        return on_target - elsewhere
