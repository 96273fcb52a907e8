"""Upright and 45-degree summed-area tables, and sums over a star (the paper's sections 3 and 4).

Tables are int32, shaped (height + 3, 8, width + 2): for each row, the upright tables of I, I squared,
x*I and y*I, then the four tilted ones. They wrap around on a large image. That is harmless: a sum is a
difference of entries, so it is exact whenever the sum itself fits in 31 bits.

Kernels index with a loop counter or an unsigned offset. Any other index gets a test for negative values,
which stops the loop from being vectorised.
"""

import numpy as np
from numpy import int32, uint64

from tracker.jit import kernel

MOMENTS = 4


def tables_shape(height: int, width: int) -> tuple[int, int, int]:
    return height + 3, 2 * MOMENTS, width + 2


@kernel
def fill_tables(grey: np.ndarray, tables: np.ndarray) -> None:
    """Fill all eight tables in one pass over `grey`.

    Entry [y + 2, :, x + 1] stands for the rectangle whose last pixel is (x, y), or the triangle above
    that pixel. Four tables are filled as one long row, so an entry also holds a share of its neighbours'
    sums. That share cancels in every rectangle and diamond inside the image.
    """
    height, width = grey.shape
    flat = tables.reshape(-1)
    plane = width + 2
    half = MOMENTS * plane
    row = 2 * half
    for i in range(2 * row):
        flat[i] = 0
    moments = np.empty(2 * half, np.int32)  # of this row of pixels and of the one above, in turns
    for i in range(2 * half):
        moments[i] = 0
    for y in range(height):
        new, old = moments[y % 2 * half :], moments[(y + 1) % 2 * half :]
        pixels = grey[y]
        plain, squared, by_x, by_y = new[1:], new[plane + 1 :], new[2 * plane + 1 :], new[3 * plane + 1 :]
        for x in range(width):
            value = int32(pixels[x])
            plain[x], squared[x], by_x[x], by_y[x] = value, value * value, value * x, value * y
        upright, above = flat[(y + 2) * row :], flat[(y + 1) * row :]
        running = 0
        for x in range(half):
            running += new[x]
            upright[x] = running + above[x]
        tilted, up_left, up_right, two_up = (
            upright[half:],
            above[half - 1 :],
            above[half + 1 :],
            flat[y * row + half :],
        )
        for x in range(half):
            tilted[x] = up_left[x] + up_right[x] - two_up[x] + new[x] + old[x]


@kernel
def star_sums(
    tables: np.ndarray, y: int, left: int, count: int, half: int, tip: int, out: np.ndarray, stride: int
) -> None:
    """Sum each moment over a square plus a diamond, for `count` stars in a row from pixel (left, y).

    Both shapes are centred on the middle of the pixel's lower edge, so the star has one centroid. The
    square is 2 * half + 1 wide and 2 * half tall; the diamond is 2 * tip - 1 wide and 2 * tip tall.
    A `half` or `tip` of 0 leaves that shape out. Star i's sum goes to `out[moment * stride + i]`.
    """
    flat = tables.reshape(-1)
    plane = tables.shape[2]
    row = 2 * MOMENTS * plane
    for moment in range(MOMENTS):
        upright = (y + 2) * row + moment * plane + left + 1
        tilted = upright + MOMENTS * plane
        top_left, top_right = uint64(upright - half * row - half - 1), uint64(upright - half * row + half)
        low_left, low_right = uint64(upright + half * row - half - 1), uint64(upright + half * row + half)
        north, south = uint64(tilted - tip * row), uint64(tilted + tip * row)
        west, east, to = uint64(tilted - tip), uint64(tilted + tip), uint64(moment * stride)
        for i in range(uint64(count)):
            square = flat[low_right + i] - flat[low_left + i] - flat[top_right + i] + flat[top_left + i]
            out[to + i] = square + flat[south + i] - flat[west + i] - flat[east + i] + flat[north + i]
