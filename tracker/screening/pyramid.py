"""One image as the screen reads it: levels a factor of sqrt(2) apart, and their tables."""

import math

import cv2
import numpy as np

from tracker.screening.tables import fill_tables, tables_shape

BORDER = 4
"""Pixels repeated around a smoothed level, so that a star fits on a target at the image's edge."""
BLUR = 0.8
"""The width (sigma) of a smoothed level's blur, in its own pixels, shrinking included."""


def shrink_of(level: int) -> float:
    """A level's pixels for each pixel of the image."""
    return 2.0 ** (-level / 2)


def image_points(positions: np.ndarray, level: int) -> np.ndarray:
    """Where in the image the stars are centred whose pixels in a smoothed level start these rows."""
    return (positions[:, :2] + (0.5 - BORDER, 1.0 - BORDER)) / shrink_of(level)


def level_points(points: np.ndarray, level: int) -> np.ndarray:
    """The inverse of `image_points`, not rounded."""
    return points * shrink_of(level) - (0.5 - BORDER, 1.0 - BORDER)


class Pyramid:
    """Builds levels and tables on first use; any number of templates can share them.

    `load` moves on to another image and keeps the buffers. Use a pyramid from one thread at a time.
    """

    def __init__(self, grey: np.ndarray | None = None) -> None:
        self._buffers: dict[tuple[str, int], np.ndarray] = {}
        self.load(np.zeros((1, 1), np.uint8) if grey is None else grey)

    def load(self, grey: np.ndarray) -> "Pyramid":
        """Take a 2-D uint8 image, which must not change while it is in use."""
        self.height, self.width = grey.shape
        self._sharp = {0: np.require(grey, requirements=["C", "W"])}
        self._smooth: dict[int, np.ndarray] = {}
        self._tables: dict[int, np.ndarray] = {}
        return self

    def load_smooth(self, smooth: np.ndarray) -> None:
        """Take level 0 alone, with its `BORDER` and its blur. No other level can be asked for."""
        self.height, self.width = (side - 2 * BORDER for side in smooth.shape)
        self._sharp, self._smooth, self._tables = {}, {0: smooth}, {}

    def sharp(self, level: int) -> np.ndarray:
        """The image times `shrink_of(level)`: coordinates scale exactly, about the top-left corner."""
        if level not in self._sharp:
            source = self.sharp(level - 1 if level % 2 else level - 2)
            factor = shrink_of(1) if level % 2 else 0.5
            if min(source.shape) < 2:
                source = cv2.copyMakeBorder(source, 0, 1, 0, 1, cv2.BORDER_REPLICATE)
            out = self.buffer("sharp", level, tuple(round(side * factor) for side in source.shape))
            self._sharp[level] = cv2.resize(source, None, out, factor, factor, cv2.INTER_LINEAR)
        return self._sharp[level]

    def smooth(self, level: int) -> np.ndarray:
        """A level with `BORDER` around it, blurred so that half a pixel's shift matters little."""
        if level not in self._smooth:
            sharp = self.sharp(level)
            shape = (sharp.shape[0] + 2 * BORDER, sharp.shape[1] + 2 * BORDER)
            framed = self.buffer("framed", 0, shape)
            cv2.copyMakeBorder(sharp, BORDER, BORDER, BORDER, BORDER, cv2.BORDER_REPLICATE, framed)
            self._smooth[level] = cv2.GaussianBlur(framed, (3, 3), 0, self.buffer("smooth", level, shape))
        return self._smooth[level]

    def tables(self, level: int, top: int, bottom: int) -> np.ndarray:
        """Tables of rows `top:bottom` of a smoothed level. Those of a strip last until the next call."""
        rows = self.smooth(level)[top:bottom]
        whole = len(rows) == len(self.smooth(level))
        if whole and level in self._tables:
            return self._tables[level]
        tables = self.buffer("tables", level if whole else -1, tables_shape(*rows.shape), np.int32)
        fill_tables(rows, tables)
        if whole:
            self._tables[level] = tables
        return tables

    def buffer(self, name: str, index: int, shape: tuple[int, ...], dtype: type = np.uint8) -> np.ndarray:
        """Uninitialised memory that is handed out again for the same name and index."""
        size = math.prod(shape)
        held = self._buffers.get((name, index))
        if held is None or held.size < size:
            held = self._buffers[name, index] = np.empty(size, dtype)
        return held[:size].reshape(shape)
