"""Parts of a frame, resized so that the target has one size in all of them."""

import math
from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np

from tracker.following.scene.thumbnail import Thumbnail
from tracker.following.settings import SETTINGS
from tracker.picture import Picture

_BACKWARDS = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP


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

    def cut(
        self, picture: Picture, view: Thumbnail, paint: Callable[[np.ndarray], np.ndarray] | None
    ) -> np.ndarray:
        """Its pixels, in grey or painted: from the thumbnail where that is fine enough."""
        spacing = self.spacing
        if spacing >= view.step:
            level = 0 if paint else min(int(math.log2(spacing / view.step)), len(view.levels) - 1)
            source = view.colour if paint else view.levels[level]
            x, y, step = view.step / 2, view.step / 2, view.step << level
        else:
            source, left, top, step = picture.around(self.left, self.top, self.right, self.bottom, spacing)
            x, y = left + 0.5, top + 0.5
        x, y, zoom = (self.left + spacing / 2 - x) / step, (self.top + spacing / 2 - y) / step, spacing / step
        matrix = np.array([[zoom, 0, x], [0, zoom, y]])
        pixels = cv2.warpAffine(source, matrix, self.shape, None, _BACKWARDS, cv2.BORDER_REPLICATE)
        if paint:
            return paint(pixels)
        return pixels if pixels.ndim == 2 else cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY)
