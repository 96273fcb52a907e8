"""Features of three nested stars, and their look-up in the membership arrays (sections 3 to 5).

Each star has the paper's mean, deviation and gradient. Only the outer star's mean and deviation stay in
grey levels. The rest are divided by that deviation, so that a change of exposure leaves them alone, and
the inner gradients are split along and across the outer one, which a turn leaves alone.
"""

import math
from functools import cache

import numpy as np
from numpy import float32, int32, uint64

from tracker.jit import inlined, kernel
from tracker.screening.tables import MOMENTS, star_sums

STARS = 3
FEATURES = 12
"""In threes, one three for each membership array: see `row_features`."""
BINS = 32
CHUNK = 256
"""Positions handled at once. A constant stride lets the compiler see that rows do not overlap."""
NOISE = 3.0
"""Grey levels of deviation below which a patch counts as flat."""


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
        weights[star] = 1 / area, *(1 / math.sqrt(area * (cover * axis**2).sum()) for axis in (x, y))
    return sizes, weights


@inlined
def _star(sums: np.ndarray, star: int, i: int, x: int32, y: int32, weights: tuple) -> tuple:
    """One star's mean, variance and gradient. Integer ramps make a flat patch give exactly 0."""
    at = star * MOMENTS * CHUNK + i
    total = sums[at]
    mean = float32(total) * weights[0]
    variance = max(float32(sums[at + CHUNK]) * weights[0] - mean * mean, float32(0))
    ramp_x = float32(int32(sums[at + 2 * CHUNK] - x * total)) * weights[1]
    ramp_y = (float32(int32(sums[at + 3 * CHUNK] - y * total)) - float32(0.5) * float32(total)) * weights[2]
    return mean, variance, ramp_x, ramp_y


@kernel
def row_features(
    tables: np.ndarray, y: int, left: int, count: int, stars: tuple, sums: np.ndarray, out: np.ndarray
) -> None:
    """Write feature f of position `left + i` to `out[f * CHUNK + i]`, scaled so that a bin is 1 wide."""
    sizes, weights = stars
    for star in range(STARS):
        for moment in range(MOMENTS):
            row = sums[(star * MOMENTS + moment) * CHUNK :]
            star_sums(tables, y, left, count, sizes[star, 0], sizes[star, 1], moment, row)
    outer = weights[0, 0], weights[0, 1], weights[0, 2]
    middle = weights[1, 0], weights[1, 1], weights[1, 2]
    inner = weights[2, 0], weights[2, 1], weights[2, 2]
    zero = float32(BINS / 2)
    for i in range(min(count, CHUNK)):
        x = int32(left + i)
        mean, variance, ramp_x, ramp_y = _star(sums, 0, i, x, int32(y), outer)
        mean1, variance1, ramp_x1, ramp_y1 = _star(sums, 1, i, x, int32(y), middle)
        mean2, variance2, ramp_x2, ramp_y2 = _star(sums, 2, i, x, int32(y), inner)
        contrast = np.sqrt(variance + float32(NOISE**2))
        unit = float32(1) / contrast
        slope = ramp_x * ramp_x + ramp_y * ramp_y
        # A weak outer gradient has no direction to speak of: fade out what depends on it.
        heading = unit / np.sqrt(slope + float32(0.02) * contrast * contrast)
        out[i] = mean * float32(BINS / 256)
        out[CHUNK + i] = np.sqrt(contrast) * float32(3.4) - float32(5)
        out[2 * CHUNK + i] = np.sqrt(slope) * unit * float32(BINS)
        out[3 * CHUNK + i] = (mean1 - mean) * unit * float32(30) + zero
        out[4 * CHUNK + i] = np.sqrt(variance1) * unit * float32(22)
        out[5 * CHUNK + i] = (ramp_x1 * ramp_x + ramp_y1 * ramp_y) * heading * float32(22) + float32(8)
        out[6 * CHUNK + i] = (mean2 - mean1) * unit * float32(24) + zero
        out[7 * CHUNK + i] = np.sqrt(variance2) * unit * float32(20)
        out[8 * CHUNK + i] = (ramp_x2 * ramp_x + ramp_y2 * ramp_y) * heading * float32(18) + float32(12)
        out[9 * CHUNK + i] = (ramp_x1 * ramp_y - ramp_y1 * ramp_x) * heading * float32(32) + zero
        out[10 * CHUNK + i] = (ramp_x2 * ramp_y - ramp_y2 * ramp_x) * heading * float32(22) + zero
        turn_x, turn_y = ramp_x2 - ramp_x1, ramp_y2 - ramp_y1
        out[11 * CHUNK + i] = np.sqrt(turn_x * turn_x + turn_y * turn_y) * unit * float32(36)


@inlined
def _bin(feature: float32) -> int32:
    return min(max(int32(feature), int32(0)), int32(BINS - 1))


@kernel
def fill_distances(tables: np.ndarray, stars: tuple, membership: np.ndarray, out: np.ndarray) -> None:
    """Each position's distance from the template, 0..255. `out[0, 0]` is the pixel (tip, tip)."""
    tip = stars[0][0, 1]
    sums = np.empty(STARS * MOMENTS * CHUNK, np.int32)
    features = np.empty(FEATURES * CHUNK, np.float32)
    cells = np.empty(4 * CHUNK, np.uint32)
    flat = out.reshape(-1)
    height, width = out.shape
    for y in range(height):
        for left in range(0, width, CHUNK):
            count = min(CHUNK, width - left)
            row_features(tables, y + tip, left + tip, count, stars, sums, features)
            for array in range(4):
                at, to = uint64(3 * array * CHUNK), uint64(array * CHUNK)
                for i in range(uint64(count)):
                    cell = (array * BINS + _bin(features[at + i])) * BINS
                    cell = (cell + _bin(features[at + uint64(CHUNK) + i])) * BINS
                    cells[to + i] = cell + _bin(features[at + uint64(2 * CHUNK) + i])
            to = uint64(y * width + left)
            for i in range(uint64(count)):
                first = membership[cells[i]] + membership[cells[uint64(CHUNK) + i]]
                second = membership[cells[uint64(2 * CHUNK) + i]] + membership[cells[uint64(3 * CHUNK) + i]]
                flat[to + i] = first + second
