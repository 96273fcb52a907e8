"""Parts of a frame, resized so that the target has one size in all of them."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tracker.following.pose import Pose
from tracker.following.sampling import sample, smoothed
from tracker.following.settings import SETTINGS
from tracker.picture import Picture
from tracker.screening.pyramid import BORDER

Tint = Callable[[np.ndarray], np.ndarray]
"""Turns a window of three colours into the one channel that is screened."""


class Region(NamedTuple):
    """Bounds in the frame's pixels, and the size of target to look for within them."""

    left: float
    top: float
    right: float
    bottom: float
    size: float

    @staticmethod
    def around(center: complex, reach: float, size: float, frame: tuple[int, int]) -> "Region":
        left, top = max(center.real - reach, 0), max(center.imag - reach, 0)
        return Region(left, top, min(center.real + reach, frame[0]), min(center.imag + reach, frame[1]), size)

    @property
    def spacing(self) -> float:
        """The frame's pixels for each of the region's."""
        return self.size / SETTINGS.screen_detail

    @property
    def shape(self) -> tuple[int, int]:
        """Its columns and rows."""
        across, down = (self.right - self.left) / self.spacing, (self.bottom - self.top) / self.spacing
        return max(math.ceil(across), 0), max(math.ceil(down), 0)

    @property
    def area(self) -> int:
        return math.prod(self.shape)

    def strips(self, pixels: float) -> list["Region"]:
        """Overlapping strips of about `pixels` each, across its longer side."""
        count, overlap = math.ceil(self.area / pixels), self.size / 2
        is_wide = self.right - self.left > self.bottom - self.top
        low, high = (self.left, self.right) if is_wide else (self.top, self.bottom)
        length, strips = (high - low) / count, []
        for index in range(count):
            start, end = (
                max(low + index * length - overlap, low),
                min(low + (index + 1) * length + overlap, high),
            )
            strips.append(
                self._replace(left=start, right=end) if is_wide else self._replace(top=start, bottom=end)
            )
        return strips

    def cut(self, picture: Picture, tint: Tint | None) -> np.ndarray:
        """Its pixels as the screen reads them: uint8, grey or tinted, blurred, and with a border."""
        (columns, rows), spacing, rim = self.shape, self.spacing, 2 * BORDER + 2
        width, height = columns * spacing, rows * spacing
        pose = Pose(self.left + width / 2, self.top + height / 2, width, height)
        window = np.empty((3 if tint else 1, rows + rim, columns + rim), np.float32)
        sample(picture, pose, (columns, rows), window)
        return smoothed(tint(window)[None] if tint else window)[0].astype(np.uint8)
