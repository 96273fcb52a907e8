"""Means of a map over boxes, and the places where a box stands out from the ring around it."""

import math

import cv2
import numpy as np

from tracker.following.linear import vertex
from tracker.following.pose import Pose
from tracker.following.settings import SETTINGS
from tracker.jit import kernel

_AROUND = np.ones((5, 5), np.uint8)  # cells of the grid: about half a box to each side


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
        is_peak = (grid > SETTINGS.least_blob) & (grid == cv2.dilate(grid, _AROUND))
        ys, xs = np.divmod(np.flatnonzero(is_peak), grid.shape[1])
        contrasts, centers = grid[ys, xs], (xs * stride_x + 1j * stride_y * ys) * self._step
        best = np.argsort(
            -contrasts / (SETTINGS.blob_reach * like.size + abs(centers - like.center)), kind="stable"
        )[:count]
        found = []
        for y, x in zip(ys[best].tolist(), xs[best].tolist(), strict=True):
            peak = grid.item(y, x)
            right = vertex(grid.item(y, x - 1), peak, grid.item(y, x + 1)) if 0 < x < grid.shape[1] - 1 else 0
            below = vertex(grid.item(y - 1, x), peak, grid.item(y + 1, x)) if 0 < y < len(grid) - 1 else 0
            found.append((peak, complex((x + right) * stride_x, (y + below) * stride_y) * self._step))
        return found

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
def _contrasts(
    table: np.ndarray, across: int, down: int, stride_x: int, stride_y: int, least: float, out: np.ndarray
) -> None:
    """On a grid: the mean in a box less that in its ring, and less again for one that is mostly outside."""
    for row in range(out.shape[0]):
        for column in range(out.shape[1]):
            x, y = column * stride_x, row * stride_y
            inner, area = _box(table, x, y, across, down)
            out[row, column] = 0
            if inner > least * 255 * area:  # most places are empty, and need no ring
                outer, whole = _box(table, x, y, 2 * across + 1, 2 * down + 1)
                contrast = inner / area - (outer - inner) / max(whole - area, 1)
                out[row, column] = contrast / 255 * min(area / (2 * across * down), 1.0)
