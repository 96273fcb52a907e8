"""Means of a map over boxes, and the places where a box stands out from the ring around it."""

import math

import cv2
import numpy as np

from tracker.following.pose import Pose
from tracker.following.settings import SETTINGS
from tracker.jit import inlined, kernel


class BoxSums:
    """The summed-area table of a uint8 map whose pixels are `step` of the frame's."""

    def __init__(self, values: np.ndarray, step: float) -> None:
        self._table, self._step = cv2.integral(values), step

    def means(self, pose: Pose) -> tuple[float, float]:
        """0..1: the mean in the box's upright bounds, and in the ring around them."""
        (across, down), step = pose.extent(), self._step
        x, y = min(max(pose.x / step, -1e6), 1e6), min(max(pose.y / step, -1e6), 1e6)
        return _means(self._table, round(x), round(y), self._half(across), self._half(down))

    def blobs(self, like: Pose, least: float) -> list[tuple[float, complex]]:
        """The contrast and centre of each place where a box like this one stands out by `least`."""
        across, down = map(self._half, like.extent())
        found = _peaks(self._table, across, down, least)
        return [(contrast, complex(x, y) * self._step) for contrast, x, y in found.tolist()]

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


@inlined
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
def _peaks(table: np.ndarray, across: int, down: int, least: float) -> np.ndarray:
    """Rows of contrast, x and y: the local maxima on a grid, each then moved uphill pixel by pixel."""
    stride_x, stride_y = max(across, 2), max(down, 2)
    rows, columns = table.shape[0] // stride_y + 1, table.shape[1] // stride_x + 1
    grid = np.empty((rows + 2, columns + 2), np.float32)
    grid[:] = 0
    for row in range(rows):
        for column in range(columns):
            total, area = _box(table, column * stride_x, row * stride_y, across, down)
            if total > least * 160 * area:  # most places are empty, and need no ring
                inner, ring = _means(table, column * stride_x, row * stride_y, across, down)
                grid[row + 1, column + 1] = (inner - ring) * min(area / (2 * across * down), 1.0)
    found, count = np.empty((rows * columns, 3)), 0
    for row in range(rows):
        for column in range(columns):
            best = float(grid[row + 1, column + 1])
            is_peak = best > 0.6 * least
            for k in range(9 if is_peak else 0):
                other = grid[row + k // 3, column + k % 3]
                is_peak &= other < best or (other == best and k >= 4)
            if not is_peak:
                continue
            x, y, reach_x, reach_y = column * stride_x, row * stride_y, stride_x, stride_y
            while reach_x > 1 or reach_y > 1:
                reach_x, reach_y, from_x, from_y = (reach_x + 1) // 2, (reach_y + 1) // 2, x, y
                for k in range(9):
                    to_x, to_y = from_x + (k % 3 - 1) * reach_x, from_y + (k // 3 - 1) * reach_y
                    inner, ring = _means(table, to_x, to_y, across, down)
                    is_inside = 0 <= to_x < table.shape[1] and 0 <= to_y < table.shape[0]
                    if is_inside and inner - ring > best:
                        best, x, y = inner - ring, to_x, to_y
            if best > least:
                found[count, 0], found[count, 1], found[count, 2] = best, x, y
                count += 1
    return found[:count]
