"""Looks for the target far and wide: its key views go through the screen and the matcher."""

import math
from collections import deque

import cv2
import numpy as np

from tracker.following.pose import Pose
from tracker.following.sampling import sample
from tracker.picture import Picture
from tracker.screening.pattern import Pattern
from tracker.screening.proposals import kept_area, propose
from tracker.screening.pyramid import Pyramid

VIEW_SIDE = 32.0
RECENT = 3
SHARE = 0.01
DETAIL = 12.0
Area = tuple[float, float, float, float]


class KeyView:
    """The target as it looked in one sure frame, upright, with a little of its surroundings."""

    def __init__(self, picture: Picture, pose: Pose) -> None:
        self.pose = pose
        zoom = VIEW_SIDE / pose.size
        self._size = (pose.width * zoom, pose.height * zoom)
        columns, rows = (2 * math.ceil(max(side, VIEW_SIDE) / 2) + 8 for side in self._size)
        blue, green, red = sample(picture, pose, self._size, np.empty((3, rows, columns), np.float32))
        self._patch = (0.114 * blue + 0.587 * green + 0.299 * red + 0.5).astype(np.uint8)
        self._patterns: dict[tuple[int, int], Pattern] = {}

    def pattern(self, smallest: float, largest: float) -> Pattern:
        """Prepared for targets of these sizes in pixels, rounded so that it can be used again."""
        low = round(4 * math.log2(smallest / VIEW_SIDE))
        key = (low, low + max(round(4 * math.log2(largest / smallest)), 1))
        if key not in self._patterns:
            if len(self._patterns) >= 8:
                del self._patterns[next(iter(self._patterns))]
            scales = (2 ** (key[0] / 4), 2 ** (key[1] / 4))
            self._patterns[key] = Pattern(self._patch, self._size, scales, detail=DETAIL)
        return self._patterns[key]


class Search:
    def __init__(self, picture: Picture, pose: Pose, screen: bool) -> None:
        self.annotated = KeyView(picture, pose)
        self.recent: deque[KeyView] = deque([self.annotated], RECENT)
        self._screen = screen
        self._pyramids: dict[int, Pyramid] = {}

    def remember(self, picture: Picture, pose: Pose) -> None:
        self.recent.append(KeyView(picture, pose))

    def propose(
        self,
        picture: Picture,
        view: KeyView,
        sizes: tuple[float, float],
        count: int,
        area: Area | None = None,
        angles: tuple[float, float] | None = None,
    ) -> list[Pose]:
        """The `count` most promising poses with a size in `sizes`, in `area` or else anywhere."""
        sizes = (max(sizes[0], 6.0), min(sizes[1], 1.2 * math.sqrt(picture.width * picture.height)))
        if sizes[1] < sizes[0]:
            return []
        pyramid, left, top, step = self._pyramid(picture, sizes[0], area)
        pattern = view.pattern(sizes[0] / step, sizes[1] / step)
        found = propose(pyramid, pattern, count, angles=angles, screen=self._screen, share=SHARE)
        gain = step * VIEW_SIDE / view.pose.size
        width, height = view.pose.width * gain, view.pose.height * gain
        return [
            Pose(
                left + (x - 0.5) * step + 0.5,
                top + (y - 0.5) * step + 0.5,
                width * scale,
                height * scale,
                angle,
            )
            for x, y, angle, scale, _ in found.tolist()
        ]

    def kept_area(self, picture: Picture, sizes: tuple[float, float]) -> np.ndarray:
        """Bool, the frame's size: what the screen leaves to search for the latest key view."""
        pyramid, _, _, step = self._pyramid(picture, sizes[0], None)
        kept = kept_area(pyramid, self.recent[-1].pattern(sizes[0] / step, sizes[1] / step), share=SHARE)
        size = (picture.width, picture.height)
        return cv2.resize(kept.view(np.uint8), size, interpolation=cv2.INTER_NEAREST).view(bool)

    def _pyramid(self, picture: Picture, smallest: float, area: Area | None) -> tuple[Pyramid, int, int, int]:
        """Grey pixels of an area, no finer than the search needs. The whole frame's serve every target."""
        step = 2 ** max(math.floor(math.log2(smallest / 20)), 0)
        whole = bounds = (0, 0, picture.width, picture.height)
        if area is not None:
            left, top = max(int(area[0]), 0), max(int(area[1]), 0)
            right, bottom = min(int(area[2]), picture.width), min(int(area[3]), picture.height)
            if right > left and bottom > top and (right - left) * (bottom - top) < 0.7 * whole[2] * whole[3]:
                bounds = (left, top, right, bottom)
        key = ("pyramid", step, bounds)
        if key not in picture.shared:
            pyramid = self._pyramids.setdefault(step if bounds == whole else 0, Pyramid())
            pyramid.load(picture.grey(*bounds, step))
            if bounds != whole:
                return pyramid, *bounds[:2], step
            picture.shared[key] = pyramid
        return picture.shared[key], 0, 0, step
