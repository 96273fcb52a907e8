"""Three nested octagonal stars (the paper's section 4), and their mean, variance and gradient (section 3)."""

import math
from functools import cache

import numpy as np
from numpy import float32, int32

from tracker.jit import kernel
from tracker.screening.tables import MOMENTS, fill_tables, star_sums, tables_shape

STARS = 3
FEATURES = 12
"""The rows of scratch that a screen may fill from the moments, which follow them."""
CHUNK = 336
"""Positions handled at once. A constant stride lets the compiler see that rows do not overlap; a
power of two would crowd them into the same lines of the cache."""


@cache
def nested_stars(tip: int) -> tuple[np.ndarray, np.ndarray]:
    """Stars a factor of sqrt(2) apart: each one's (half, tip), and its weights for (mean, x and y ramp)."""
    sizes = np.empty((STARS, 2), np.int64)
    weights = np.empty((STARS, 3), np.float32)
    for star in range(STARS):
        reach = max(1, min(round(tip / math.sqrt(2) ** star), tip - star))
        half = max(1, round(reach / math.sqrt(2) - 0.25))
        y, x = np.meshgrid(np.arange(-reach, reach) + 0.5, np.arange(-reach, reach + 1), indexing="ij")
        cover = 1.0 * ((abs(x) <= half) & (abs(y) < half)) + (abs(x) + abs(y) < reach)
        area = cover.sum()
        sizes[star] = half, reach
        # A ramp's response is then the deviation that the ramp alone would give.
        by_x, by_y = (1 / math.sqrt(area * (cover * axis**2).sum()) for axis in (x, y))
        weights[star] = 1 / area, by_x, by_y / 2  # y is summed in half pixels
    return sizes, weights


def scratch() -> tuple[np.ndarray, np.ndarray]:
    """The `sums` and `rows` that `star_moments` needs."""
    return np.empty(MOMENTS * CHUNK, np.int32), np.empty(2 * FEATURES * CHUNK, np.float32)


@kernel
def star_moments(
    tables: np.ndarray, y: int, left: int, count: int, stars: tuple, sums: np.ndarray, rows: np.ndarray
) -> None:
    """Each star's mean, variance, and ramps in x and y, in the rows that follow those of the features."""
    sizes, weights = stars
    for star in range(STARS):
        star_sums(tables, y, left, count, sizes[star, 0], sizes[star, 1], sums, CHUNK)
        by_area, by_x, by_y = weights[star, 0], weights[star, 1], weights[star, 2]
        out = rows[(FEATURES + star * MOMENTS) * CHUNK :]
        for i in range(count):
            total = sums[i]
            mean = float32(total) * by_area
            out[i] = mean
            out[CHUNK + i] = max(float32(sums[CHUNK + i]) * by_area - mean * mean, float32(0))
            # The ramps are centred in integers, so a flat patch gives exactly 0.
            out[2 * CHUNK + i] = float32(int32(sums[2 * CHUNK + i] - (left + i) * total)) * by_x
            out[3 * CHUNK + i] = float32(int32(2 * sums[3 * CHUNK + i] - (2 * y + 1) * total)) * by_y


def tile_tables(tiles: np.ndarray) -> np.ndarray:
    """The tables of N square uint8 tiles, one below the other."""
    count, side, _ = tiles.shape
    tables = np.empty(tables_shape(count * side, side), np.int32)
    fill_tables(tiles.reshape(-1, side), tables)
    return tables
