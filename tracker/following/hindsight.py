"""Checks a candidate backwards: in a recent sure frame, is it most like the target, or like a bystander?"""

import numpy as np

from tracker.following.pose import Pose
from tracker.following.shape import Shape
from tracker.following.views import KeyView, Region, grey, near_size
from tracker.picture import Picture
from tracker.screening.pyramid import Pyramid

CHANCE = 0.3
CONVINCING = 0.6
"""A correlation that anything can reach, and one that names a bystander beyond doubt."""
_REACH = 20.0
"""How far around the target the frame is kept, in box sizes."""


class Hindsight:
    def __init__(self, shape: Shape, screen: bool) -> None:
        self._shape, self._screen = shape, screen
        self._pyramid = Pyramid()
        self._target: Pose | None = None

    def keep(self, picture: Picture, target: Pose) -> None:
        self._target, self._is_loaded = target, False
        self._region = Region.around(picture, target, _REACH, near_size(target.size)[0])
        self._pixels = np.array(picture.crop(*self._region), order="C")  # callers reuse their buffers

    def lead(self, picture: Picture, candidate: Pose) -> float:
        """How much better the candidate correlates with the target than with anything else back then."""
        target = self._target
        if target is None:
            return 0.0
        if not self._is_loaded:
            self._pyramid.load(grey(self._pixels, target.size))
            self._is_loaded = True
        view = KeyView(picture, candidate)
        found = view.find(self._pyramid, self._region, near_size(target.size), grey, self._screen)
        self._shape.look(picture, candidate)
        signature, then = self._shape.signature(), Picture(self._pixels)

        def match(pose: Pose) -> float:
            self._shape.look(then, self._region.from_frame(pose))
            return float(self._shape.signature() @ signature)

        on_target = [target, *[pose for pose, _ in found if target.distance(pose) < 0.4][:1]]
        elsewhere = [pose for pose, _ in found if target.distance(pose) > 0.7][:4]
        bystander = max(map(match, elsewhere), default=CHANCE)
        lead = max(map(match, on_target)) - bystander
        # The best of many places always matches a little, so only a real likeness counts against it.
        return max(lead, lead * min(max((bystander - CHANCE) / (CONVINCING - CHANCE), 0), 1))
