"""Run the screen over an image: from a pattern and a pyramid to the positions that survive."""

import numpy as np
from numpy import uint64

from tracker.jit import kernel
from tracker.screening.features import fill_distances
from tracker.screening.pattern import Band, Pattern
from tracker.screening.pyramid import Pyramid

_STRIP_PIXELS = 300_000  # tables take 32 bytes a pixel, so a large level is done in strips


def sieve(
    pyramid: Pyramid, pattern: Pattern, share: float, least: int = 0, sure: int = 0
) -> list[np.ndarray]:
    """For each band, the surviving pixels of its smoothed level, as N x 2 int32.

    The tolerance is the tightest that leaves `share` of all positions and `least` of them, and it is no
    tighter than the distance `sure`. Of each 2 x 2 block only the nearest position can survive.
    """
    histogram = np.zeros(256, np.int64)
    blocks = []
    for index, band in enumerate(pattern.bands):
        distances = band_distances(pyramid, band)
        nearest = pyramid.buffer("blocks", index, (len(distances) // 2, distances.shape[1] // 2), np.uint16)
        _nearest_of_blocks(distances, nearest, histogram)
        blocks.append(nearest)
    running = np.cumsum(histogram)
    tolerance = min(max(int(np.searchsorted(running, max(4 * share * running[-1], least))), sure), 255)
    found = np.empty((running[tolerance] + 1, 2), np.int32)
    survivors = []
    for band, nearest in zip(pattern.bands, blocks, strict=True):
        count = _collect(nearest, tolerance, band.sight.tip, found)
        survivors.append(found[:count])
        found = found[count:]
    return survivors


def every_position(pyramid: Pyramid, band: Band) -> np.ndarray:
    """What `sieve` chooses from."""
    tip = band.sight.tip
    height, width = _positions_shape(pyramid, band)
    positions = np.empty((height, width, 2), np.int32)
    positions[..., 0] = np.arange(tip, tip + width)
    positions[..., 1] = np.arange(tip, tip + height)[:, None]
    return positions.reshape(-1, 2)


def band_distances(pyramid: Pyramid, band: Band) -> np.ndarray:
    """Each position's distance from the pattern, starting at the pixel (tip, tip). Valid until the next call."""
    sight = band.sight
    height, width = _positions_shape(pyramid, band)
    distances = pyramid.buffer("distances", 0, (height, width))
    strip = max(_STRIP_PIXELS // max(width, 1), 8 * sight.tip)
    for top in range(0, height if width else 0, strip):
        tables = pyramid.tables(band.level, top, top + strip + 2 * sight.tip)
        fill_distances(tables, sight.stars, sight.membership, distances[top : top + strip])
    return distances


def _positions_shape(pyramid: Pyramid, band: Band) -> tuple[int, int]:
    height, width = pyramid.smooth(band.level).shape
    return max(height - 2 * band.sight.tip, 0), max(width - 2 * band.sight.tip, 0)


@kernel
def _nearest_of_blocks(distances: np.ndarray, nearest: np.ndarray, histogram: np.ndarray) -> None:
    """Each block's least distance times 4, plus which of its positions has it."""
    for y in range(len(nearest)):
        upper, lower, out = distances[2 * y], distances[2 * y + 1], nearest[y]
        for x in range(len(out)):
            first = min(np.uint16(upper[2 * x] * 4), np.uint16(upper[2 * x + 1] * 4 + 1))
            out[x] = min(first, np.uint16(lower[2 * x] * 4 + 2), np.uint16(lower[2 * x + 1] * 4 + 3))
        for x in range(len(out)):
            histogram[uint64(out[x] >> 2)] += 1


@kernel
def _collect(nearest: np.ndarray, tolerance: int, tip: int, found: np.ndarray) -> int:
    count = 0
    for y in range(nearest.shape[0]):
        for x in range(nearest.shape[1]):
            key = nearest[y, x]
            if key >> 2 <= tolerance:
                found[count, 0] = tip + 2 * x + (key & 1)
                found[count, 1] = tip + 2 * y + (key >> 1 & 1)
                count += 1
    return count
