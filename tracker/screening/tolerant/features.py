"""The stars' features, and their look-up in the membership arrays.

Each star has the paper's mean, deviation and gradient. Only the outer star's mean and deviation stay in
grey levels. The rest are divided by that deviation, so that a change of exposure leaves them alone, and
the inner gradients are split along and across the outer one, which a turn leaves alone.
"""

import numpy as np
from numpy import float32, int32, uint64

from tracker.jit import kernel
from tracker.screening.stars import CHUNK, FEATURES, star_moments
from tracker.screening.tables import MOMENTS

BINS = 32
NOISE = 3.0
"""Grey levels of deviation below which a patch counts as flat."""


@kernel
def _combine(out: np.ndarray, count: int) -> None:
    """Write feature f of position i to `out[f * CHUNK + i]`, scaled so that a bin is 1 wide.

    Reads and writes one array: with two, the overlap tests are too many for the loop to be vectorised.
    """
    zero = float32(BINS / 2)
    for i in range(count):
        at = FEATURES * CHUNK + i  # the stars' moments follow the features
        mean, variance, ramp_x, ramp_y = out[at], out[at + CHUNK], out[at + 2 * CHUNK], out[at + 3 * CHUNK]
        at += MOMENTS * CHUNK
        mean1, variance1, ramp_x1, ramp_y1 = (
            out[at],
            out[at + CHUNK],
            out[at + 2 * CHUNK],
            out[at + 3 * CHUNK],
        )
        at += MOMENTS * CHUNK
        mean2, variance2, ramp_x2, ramp_y2 = (
            out[at],
            out[at + CHUNK],
            out[at + 2 * CHUNK],
            out[at + 3 * CHUNK],
        )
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


@kernel
def _bin(feature: float32) -> float32:
    return np.floor(min(max(feature, float32(0)), float32(BINS - 1)))


@kernel
def fill_distances(
    tables: np.ndarray,
    stars: tuple,
    membership: np.ndarray,
    sums: np.ndarray,
    rows: np.ndarray,
    out: np.ndarray,
    top: int,
) -> None:
    """Each position's distance from the template, 0..255. `out[0, 0]` is the pixel (tip, top + tip).

    `rows` is left with the features of the last positions.
    """
    tip = stars[0][0, 1]
    cells = sums.view(np.uint32)
    flat = out.reshape(-1)
    height, width = out.shape
    for y in range(height):
        for left in range(0, width, CHUNK):
            count = min(CHUNK, width - left)
            # Whole vectors only: the surplus reads on into the tables' spare row and is not used.
            padded = (count + 15) // 16 * 16
            star_moments(tables, top + y + tip, left + tip, padded, stars, sums, rows)
            _combine(rows, padded)
            for array in range(4):
                three, cell_row = rows[3 * array * CHUNK :], sums[array * CHUNK :]
                for i in range(padded):
                    cell = (float32(array * BINS) + _bin(three[i])) * float32(BINS) + _bin(three[CHUNK + i])
                    cell_row[i] = int32(cell * float32(BINS) + _bin(three[2 * CHUNK + i]))
            to = uint64(y * width + left)
            for i in range(count):
                first = membership[cells[i]] + membership[cells[CHUNK + i]]
                second = membership[cells[2 * CHUNK + i]] + membership[cells[3 * CHUNK + i]]
                flat[to + uint64(i)] = first + second
