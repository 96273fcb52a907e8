"""Means of a map over boxes, and the places where a box stands out from the ring around it."""

import math

import cv2
import numpy as np

from tracker.following.pose import Pose
from tracker.following.settings import SETTINGS
from tracker.jit import kernel

_AROUND = 2  # cells of the grid: about half a box to each side


class BoxSums:
    """The summed-area table of a uint8 map whose pixels are `step` of the frame's."""

    def __init__(self, values: np.ndarray, step: float) -> None:
        self._table, self._step = cv2.integral(values), step

    def means(self, pose: Pose) -> tuple[float, float]:
        """0..1: the mean in the box's upright bounds, and in the ring around them."""
        (across, down), step = pose.extent(), self._step
        x, y = min(max(pose.x / step, -1e6), 1e6), min(max(pose.y / step, -1e6), 1e6)
        return _means(self._table, round(x), round(y), self._half(across), self._half(down))

    def blobs(self, like: Pose, count: int) -> list[tuple[float, complex]]:
        """The contrast and centre of the places where a box like this one stands out most, or nearest."""
        across, down = map(self._half, like.extent())
        stride_x, stride_y = (across + 1) // 2, (down + 1) // 2
        rows, columns = self._table.shape
        grid = np.empty(((rows - 1) // stride_y + 1, (columns - 1) // stride_x + 1), np.float32)
        _contrasts(self._table, across, down, stride_x, stride_y, SETTINGS.least_blob, grid)
        step, near = self._step, like.center / self._step
        reach = SETTINGS.blob_reach * like.size / step
        peaks = np.empty((count + 1, 2), np.int64)
        count = _best_peaks(grid, SETTINGS.least_blob, stride_x, stride_y, near, reach, peaks)
        summits = (_climb(self._table, x, y, across, down) for x, y in peaks[:count].tolist())
        return [(contrast, complex(x, y) * step) for contrast, x, y in summits]

    def _half(self, side: float) -> int:
        return max(round(SETTINGS.blob_core * side / 2 / self._step), 1)


def long_axis(xx: float, xy: float, yy: float) -> float | None:
    """The angle of a shape with these second moments, or None if it is too round to have one."""
    mean, spread = (xx + yy) / 2, math.hypot((xx - yy) / 2, xy)
    is_long = mean + spread > SETTINGS.least_elongation**2 * (mean - spread)
    return -math.degrees(math.atan2(2 * xy, xx - yy)) / 2 if is_long else None


def axis_at(values: np.ndarray, step: float, pose: Pose) -> float | None:
    """The `long_axis` of what a uint8 map holds within a box's reach, however that is turned."""
    reach, x, y = round(0.6 * max(pose.width, pose.height) / step), int(pose.x / step), int(pose.y / step)
    near = values[max(y - reach, 0) : y + reach + 1, max(x - reach, 0) : x + reach + 1]
    moments = cv2.moments(np.where(near > 127, near, np.uint8(0)))
    return long_axis(moments["mu20"], moments["mu11"], moments["mu02"])


@kernel
def _box(table: np.ndarray, x: int, y: int, across: int, down: int) -> tuple[int, int]:
    """The sum and the area of the part of a box that is inside the map."""
    height, width = table.shape[0] - 1, table.shape[1] - 1
    left, right = np.uint64(min(max(x - across, 0), width)), np.uint64(min(max(x + across, 0), width))
    top, bottom = np.uint64(min(max(y - down, 0), height)), np.uint64(min(max(y + down, 0), height))
    total = table[bottom, right] - table[bottom, left] - table[top, right] + table[top, left]
    return total, int(np.int64((right - left) * (bottom - top)))


@kernel
def _means(table: np.ndarray, x: int, y: int, across: int, down: int) -> tuple[float, float]:
    inner, area = _box(table, x, y, across, down)
    outer, whole = _box(table, x, y, 2 * across + 1, 2 * down + 1)
    return inner / (255 * max(area, 1)), (outer - inner) / (255 * max(whole - area, 1))


@kernel
def _contrast(table: np.ndarray, x: int, y: int, across: int, down: int, least: float) -> float:
    """The mean in a box less that in its ring, and less again for one that is mostly outside."""
    inner, area = _box(table, x, y, across, down)
    if inner <= least * 255 * area:  # most places are empty, and need no ring
        return 0.0
    outer, whole = _box(table, x, y, 2 * across + 1, 2 * down + 1)
    contrast = inner / area - (outer - inner) / max(whole - area, 1)
    return contrast / 255 * min(area / (2 * across * down), 1.0)


@kernel
def _contrasts(
    table: np.ndarray, across: int, down: int, stride_x: int, stride_y: int, least: float, out: np.ndarray
) -> None:
    for row in range(out.shape[0]):
        for column in range(out.shape[1]):
            out[row, column] = _contrast(table, column * stride_x, row * stride_y, across, down, least)


@kernel
def _climb(table: np.ndarray, x: int, y: int, across: int, down: int) -> tuple[float, int, int]:
    """The highest contrast that single pixels' steps lead to, and its place."""
    best, start_x, start_y = 0.0, x + 1, y
    while x != start_x or y != start_y:
        start_x, start_y = x, y
        for near in range(9):
            to_x, to_y = start_x + near % 3 - 1, start_y + near // 3 - 1
            contrast = _contrast(table, to_x, to_y, across, down, 0.0)
            if contrast > best:
                best, x, y = contrast, to_x, to_y
    return best, x, y


@kernel
def _best_peaks(
    grid: np.ndarray, least: float, stride_x: int, stride_y: int, near: complex, reach: float, out: np.ndarray
) -> int:
    """Fill all but the last row of `out` with the x and y of the highest local maxima, and count them.

    One that is `reach` from `near` counts half.
    """
    worths, count = np.empty(len(out)), 0
    for row in range(grid.shape[0]):
        for column in range(grid.shape[1]):
            value, x, y = grid[row, column], column * stride_x, row * stride_y
            if value > least and value >= _highest_around(grid, row, column):
                worth, at = value / (reach + math.hypot(x - near.real, y - near.imag)), count
                while at > 0 and worths[at - 1] < worth:
                    out[at, 0], out[at, 1], worths[at] = out[at - 1, 0], out[at - 1, 1], worths[at - 1]
                    at -= 1
                out[at, 0], out[at, 1], worths[at] = x, y, worth
                count = min(count + 1, len(out) - 1)
    return count


@kernel
def _highest_around(grid: np.ndarray, row: int, column: int) -> float:
    highest = grid[row, column]
    for y in range(max(row - _AROUND, 0), min(row + _AROUND + 1, grid.shape[0])):
        for x in range(max(column - _AROUND, 0), min(column + _AROUND + 1, grid.shape[1])):
            highest = max(highest, grid[np.uint64(y), np.uint64(x)])
    return highest
