"""Run the screen over an image: from a pattern and a pyramid to the positions that survive."""

import math
from collections.abc import Iterator

import cv2
import numpy as np
from numpy import uint64

from tracker.jit import kernel
from tracker.screening.bands import positions_shape, strips
from tracker.screening.pyramid import BORDER, Pyramid
from tracker.screening.stars import scratch
from tracker.screening.tolerant.features import fill_distances
from tracker.screening.tolerant.pattern import Band, Pattern

LOOSEST = 255


class Sieve:
    """Every position's distance from a pattern. Valid until the pyramid is sieved again.

    Of each 2 x 2 block only the nearest position can survive: its neighbours would find the same match.
    """

    def __init__(self, pyramid: Pyramid, pattern: Pattern) -> None:
        self._within = np.zeros(LOOSEST + 1, np.int64)
        self._blocks = []
        self.positions = 0
        for index, band in enumerate(pattern.bands):
            distances = band_distances(pyramid, band)
            height, width = distances.shape
            nearest = pyramid.buffer("blocks", index, (height // 2, width // 2), np.uint16)
            _nearest_of_blocks(distances, nearest, self._within)
            self._blocks.append((nearest, band.sight.tip))
            self.positions += distances.size

    def tolerance_for(self, share: float, least: int = 0) -> int:
        """The tightest tolerance that leaves `share` of all positions, and no fewer than `least`."""
        return min(int(self._within.searchsorted(max(math.ceil(share * self.positions), least))), LOOSEST)

    def survivors(self, tolerance: int) -> list[np.ndarray]:
        """For each band, int32 rows of x and y in its smoothed level, and distance."""
        found = np.empty((self._within[tolerance], 3), np.int32)
        survivors = []
        for nearest, tip in self._blocks:
            count = _collect(nearest, tolerance, tip, found)
            survivors.append(found[:count])
            found = found[count:]
        return survivors


def unscreened(pyramid: Pyramid, pattern: Pattern) -> Iterator[np.ndarray]:
    """Everything that a `Sieve` chooses from, in the same form."""
    for band in pattern.bands:
        tip = band.sight.tip
        height, width = positions_shape(pyramid, band.level, tip)
        positions = np.zeros((height, width, 3), np.int32)
        positions[..., 0] = np.arange(tip, tip + width)
        positions[..., 1] = np.arange(tip, tip + height)[:, None]
        yield positions.reshape(-1, 3)


def area_around(pyramid: Pyramid, pattern: Pattern, survivors: list[np.ndarray], radius: float) -> np.ndarray:
    """A bool mask of the image's size: discs of `radius` template pixels, at each band's middle scale."""
    mask = np.zeros((pyramid.height, pyramid.width), np.uint8)
    for band, positions in zip(pattern.bands, survivors, strict=True):
        if len(positions):
            marks = np.ones_like(pyramid.smooth(band.level))
            marks[positions[:, 1], positions[:, 0]] = 0
            gaps = cv2.distanceTransform(marks, cv2.DIST_L2, 5)[BORDER:-BORDER, BORDER:-BORDER]
            discs = (gaps <= radius * band.sight.middle + 1).astype(np.uint8)
            mask[cv2.resize(discs, mask.shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT) > 0] = 1
    return mask.view(bool)


def band_distances(pyramid: Pyramid, band: Band) -> np.ndarray:
    """Each position's distance from the pattern, from the pixel (tip, tip) on. Valid until the next call."""
    sight = band.sight
    distances = pyramid.buffer("distances", 0, positions_shape(pyramid, band.level, sight.tip))
    for rows, tables in strips(pyramid, band.level, sight.tip):
        fill_distances(tables, sight.stars, sight.membership, *scratch(), distances[rows], 0)
    return distances


@kernel
def _nearest_of_blocks(distances: np.ndarray, nearest: np.ndarray, within: np.ndarray) -> None:
    """Each block's least distance times 4, plus which of its positions has it.

    `within` gains the number of blocks that are within each distance.
    """
    histogram = np.zeros(len(within), np.int64)
    for y in range(len(nearest)):
        upper, lower, out = distances[2 * y], distances[2 * y + 1], nearest[y]
        for x in range(len(out)):
            first = min(np.uint16(upper[2 * x] * 4), np.uint16(upper[2 * x + 1] * 4 + 1))
            out[x] = min(first, np.uint16(lower[2 * x] * 4 + 2), np.uint16(lower[2 * x + 1] * 4 + 3))
        for x in range(len(out)):
            histogram[uint64(out[x] >> 2)] += 1
    count = 0
    for distance in range(len(within)):
        count += histogram[distance]
        within[distance] += count


@kernel
def _collect(nearest: np.ndarray, tolerance: int, tip: int, found: np.ndarray) -> int:
    count = 0
    for y in range(nearest.shape[0]):
        for x in range(nearest.shape[1]):
            key = nearest[y, x]
            if key >> 2 <= tolerance:
                found[count, 0] = tip + 2 * x + (key & 1)
                found[count, 1] = tip + 2 * y + (key >> 1 & 1)
                found[count, 2] = key >> 2
                count += 1
    return count
