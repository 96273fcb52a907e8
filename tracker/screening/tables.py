"""Upright and 45-degree summed-area tables, and sums over a star (the paper's sections 3 and 4).

Tables are int32, shaped (height + 3, 8, width + 2): for each row, the upright tables of I, I squared,
x*I and y*I, then the four tilted ones. They wrap around on a large image. That is harmless: a sum is a
difference of entries, so it is exact whenever the sum itself fits in 31 bits.

Kernels index flat arrays with unsigned offsets. A signed index gets a test for negative values, which
stops the loop from being vectorised.
"""

import numpy as np
from numpy import int32, uint64

from tracker.jit import inlined, kernel

MOMENTS = 4


def tables_shape(height: int, width: int) -> tuple[int, int, int]:
    return height + 3, 2 * MOMENTS, width + 2


@kernel
def fill_tables(grey: np.ndarray, tables: np.ndarray) -> None:
    """Fill all eight tables in one pass over `grey`.

    Entry [y + 2, :, x + 1] sums the rectangle whose last pixel is (x, y), or the triangle above that
    pixel. Triangles that reach a side of the image are off by an amount that cancels in any diamond.
    """
    height, width = grey.shape
    flat = tables.reshape(-1)
    plane = uint64(width + 2)
    row = uint64(2 * MOMENTS) * plane
    one = uint64(1)
    for i in range(row + row):
        flat[i] = 0
    for y in range(height):
        here = uint64(y + 2) * row + one
        for table in range(2 * MOMENTS):
            flat[here + uint64(table) * plane - one] = 0
            flat[here + uint64(table) * plane + uint64(width)] = 0
        pixels = grey[y]
        above = grey[max(y - 1, 0)]
        has_above = int32(y > 0)
        squares_at, by_x_at, by_y_at = here + plane, here + plane + plane, here + uint64(3) * plane
        total = squares = by_x = 0
        for x in range(uint64(width)):
            value = np.int64(pixels[x])
            total += value
            squares += value * value
            by_x += value * np.int64(x)
            flat[here + x] = total
            flat[squares_at + x] = squares
            flat[by_x_at + x] = by_x
        for x in range(uint64(width)):
            flat[by_y_at + x] = flat[here + x] * int32(y)
        for x in range(uint64(MOMENTS) * plane - one):
            flat[here + x] += flat[here - row + x]

        at = here + uint64(MOMENTS) * plane
        for x in range(uint64(width)):
            flat[at + x] = _overlap(flat, at + x, row) + int32(pixels[x]) + has_above * int32(above[x])
        at += plane
        for x in range(uint64(width)):
            new, old = int32(pixels[x]), has_above * int32(above[x])
            flat[at + x] = _overlap(flat, at + x, row) + new * new + old * old
        at += plane
        for x in range(uint64(width)):
            pair = int32(pixels[x]) + has_above * int32(above[x])
            flat[at + x] = _overlap(flat, at + x, row) + pair * int32(x)
        at += plane
        for x in range(uint64(width)):
            new, old = int32(pixels[x]), has_above * int32(above[x])
            flat[at + x] = _overlap(flat, at + x, row) + new * int32(y) + old * int32(y - 1)


@inlined
def _overlap(flat: np.ndarray, at: uint64, row: uint64) -> int:
    """The union of the two triangles whose tips are diagonally above `at`."""
    return flat[at - row - uint64(1)] + flat[at - row + uint64(1)] - flat[at - row - row]


@kernel
def star_sums(
    tables: np.ndarray, y: int, left: int, count: int, half: int, tip: int, moment: int, out: np.ndarray
) -> None:
    """Sum one moment over a square plus a diamond, for `count` stars in a row from pixel (left, y).

    Both shapes are centred on the middle of the pixel's lower edge, so the star has one centroid. The
    square is 2 * half + 1 wide and 2 * half tall; the diamond is 2 * tip - 1 wide and 2 * tip tall.
    A `half` or `tip` of 0 leaves that shape out.
    """
    flat = tables.reshape(-1)
    plane = tables.shape[2]
    row = 2 * MOMENTS * plane
    upright = (y + 2) * row + moment * plane + left + 1
    tilted = upright + MOMENTS * plane
    top_left, top_right = uint64(upright - half * row - half - 1), uint64(upright - half * row + half)
    low_left, low_right = uint64(upright + half * row - half - 1), uint64(upright + half * row + half)
    north, south = uint64(tilted - tip * row), uint64(tilted + tip * row)
    west, east = uint64(tilted - tip), uint64(tilted + tip)
    for i in range(uint64(count)):
        square = flat[low_right + i] - flat[low_left + i] - flat[top_right + i] + flat[top_left + i]
        out[i] = square + flat[south + i] - flat[west + i] - flat[east + i] + flat[north + i]
