"""Key views of the target, and how one is handed to the screen and the matcher."""

import math
from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np

from tracker.following.pose import Pose
from tracker.following.sampling import sample
from tracker.matching.ranking.proposals import propose
from tracker.picture import Picture
from tracker.screening.pattern import Pattern
from tracker.screening.pyramid import Pyramid

DETAIL = 10.0
"""How many pixels wide the target is, at least, on the level where it is screened."""
SURVIVORS = 0.012
"""The share of positions that the screen passes on."""
SMALLEST = 6.0
_SIDE = 32.0
_PROPOSALS = 6

Sizes = tuple[float, float]
"""The least and the most geometric-mean side, in pixels."""
Channel = Callable[[np.ndarray, float], np.ndarray]
"""Turns BGR pixels, in which the target has about the given size, into one channel for the screen."""


def grey(pixels: np.ndarray, size: float) -> np.ndarray:
    return cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY)


def relative(pixels: np.ndarray, size: float) -> np.ndarray:
    """Brightness against that of the neighbourhood, which survives a change of exposure."""
    light = grey(pixels, size)
    around = np.maximum(cv2.blur(light, (int(size) | 1,) * 2), 3)
    return cv2.divide(light, around, scale=100)


class Region(NamedTuple):
    """Every `step`th pixel of a part of the frame."""

    left: int
    top: int
    right: int
    bottom: int
    step: int

    @staticmethod
    def around(picture: Picture, pose: Pose, reach: float, smallest: float) -> "Region":
        """The frame within `reach` box sizes of a pose, or all of it if that is most of it.

        It is no finer than a search for targets of the size `smallest` and up needs.
        """
        step = 2 ** max(math.floor(math.log2(smallest / 14)), 0)
        margin = reach * pose.size + max(pose.width, pose.height) / 2
        left, top = int(max(pose.x - margin, 0)), int(max(pose.y - margin, 0))
        right, bottom = int(min(pose.x + margin, picture.width)), int(min(pose.y + margin, picture.height))
        if right > left and bottom > top and (right - left) * (bottom - top) < 0.7 * math.prod(picture.size):
            return Region(left, top, right, bottom, step)
        return Region(0, 0, picture.width, picture.height, step)

    def strip(self, pixels: float, overlap: float, turn: int) -> "Region":
        """A region of more than `pixels` of the frame is covered in overlapping strips, one at each turn."""
        count = math.ceil((self.right - self.left) * (self.bottom - self.top) / pixels)
        if count <= 1:
            return self
        height = (self.bottom - self.top) / count
        top = self.top + turn % count * height
        bottom = min(math.ceil(top + height + overlap / 2), self.bottom)
        return self._replace(top=int(max(top - overlap / 2, self.top)), bottom=bottom)

    def to_frame(self, pose: Pose) -> Pose:
        x, y, step = pose.x - 0.5, pose.y - 0.5, self.step
        return Pose(
            self.left + x * step + 0.5,
            self.top + y * step + 0.5,
            pose.width * step,
            pose.height * step,
            pose.angle,
        )

    def from_frame(self, pose: Pose) -> Pose:
        x, y, step = pose.x - 0.5 - self.left, pose.y - 0.5 - self.top, self.step
        return Pose(x / step + 0.5, y / step + 0.5, pose.width / step, pose.height / step, pose.angle)


class KeyView:
    """What was at a pose in one frame, upright, with a little of its surroundings."""

    def __init__(self, picture: Picture, pose: Pose, detail: float = DETAIL) -> None:
        self.pose, self._detail = pose, detail
        zoom = _SIDE / pose.size
        self._size = (pose.width * zoom, pose.height * zoom)
        columns, rows = (2 * math.ceil(max(side, _SIDE) / 2) + 24 for side in self._size)
        self._window = sample(picture, pose, self._size, np.empty((3, rows, columns), np.float32))
        self._patterns: dict[tuple[int, int, Channel], Pattern] = {}

    def pattern(self, sizes: Sizes, step: int, channel: Channel) -> Pattern:
        """Prepared for the screen, with the sizes rounded so that it can be used again."""
        low = round(4 * math.log2(sizes[0] / step / _SIDE))
        high = low + max(round(4 * math.log2(sizes[1] / sizes[0])), 1)
        if (low, high, channel) not in self._patterns:
            if len(self._patterns) >= 8:
                del self._patterns[next(iter(self._patterns))]
            patch = channel(cv2.merge(list((self._window + 0.5).astype(np.uint8))), _SIDE)[8:-8, 8:-8]
            scales = (2 ** (low / 4), 2 ** (high / 4))
            self._patterns[low, high, channel] = Pattern(patch, self._size, scales, detail=self._detail)
        return self._patterns[low, high, channel]

    def find(
        self, pyramid: Pyramid, region: Region, sizes: Sizes, channel: Channel, screen: bool
    ) -> list[tuple[Pose, float]]:
        """The best poses in the frame with their correlations, given a pyramid of `region`'s `channel`."""
        pattern, (width, height) = self.pattern(sizes, region.step, channel), self._size
        found = propose(pyramid, pattern, _PROPOSALS, screen=screen, share=SURVIVORS)
        return [
            (region.to_frame(Pose(x, y, width * scale, height * scale, angle)), match)
            for x, y, angle, scale, match in found.tolist()
        ]


def near_size(size: float) -> Sizes:
    """The sizes that one search covers for a target that was last seen at `size`."""
    smallest = max(0.7 * size, SMALLEST)
    return smallest, 2 * smallest
