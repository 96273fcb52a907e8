"""Score affine transforms by the absolute difference at sampled pixels.

A transform is a row of x, y (the centre), turn in radians, log scale, and two components of stretch.
"""

import math

import numpy as np
from numpy import float32, uint64

from tracker.jit import kernel


@kernel
def linear_part(transform: np.ndarray) -> tuple[float, float, float, float]:
    """A turn times a stretch that keeps the area, row by row."""
    size = math.exp(transform[3])
    cos, sin = size * math.cos(transform[2]), size * math.sin(transform[2])
    level = math.sqrt(1 + transform[4] ** 2 + transform[5] ** 2)
    a, b, d = level + transform[4], transform[5], level - transform[4]
    return cos * a + sin * b, cos * b + sin * d, cos * b - sin * a, cos * d - sin * b


@kernel
def _strain(transform: np.ndarray) -> float:
    """A factor on the error. With six free numbers something always fits poorly; the plainest should win."""
    stretch = transform[4] ** 2 + transform[5] ** 2
    return 1 + 0.5 * transform[3] ** 2 + 2 * stretch + 0.08 * (1 - math.cos(transform[2]))


@kernel
def _inside(image: np.ndarray, x: float, y: float, reach_x: float, reach_y: float, slack: float) -> bool:
    return min(x - reach_x, y - reach_y, image.shape[1] - x - reach_x, image.shape[0] - y - reach_y) >= -slack


@kernel
def sampled_error(
    image: np.ndarray, x: float, y: float, linear: tuple, points: np.ndarray, values: np.ndarray, limit: float
) -> float:
    """Mean over the points of the absolute difference, summed over channels. Stops early above `limit`."""
    height, width, channels = image.shape
    flat = image.reshape(-1)
    a, b, c, d = float32(linear[0]), float32(linear[1]), float32(linear[2]), float32(linear[3])
    total, most = 0, limit * len(points)
    for i in range(len(points)):
        column = min(max(int(float32(x) + a * points[i, 0] + b * points[i, 1]), 0), width - 1)
        row = min(max(int(float32(y) + c * points[i, 0] + d * points[i, 1]), 0), height - 1)
        at = uint64((row * width + column) * channels)
        total += abs(np.int64(flat[at]) - values[i, 0])
        if channels == 3:
            total += abs(np.int64(flat[at + uint64(1)]) - values[i, 1])
            total += abs(np.int64(flat[at + uint64(2)]) - values[i, 2])
        if total > most:
            return math.inf
    return total / len(points)


@kernel
def _error(
    image: np.ndarray,
    shrink: float,
    points: np.ndarray,
    values: np.ndarray,
    half_size: np.ndarray,
    x: float,
    y: float,
    linear: tuple,
    limit: float,
) -> float:
    """`sampled_error` in the full image's coordinates; infinite if the template sticks well out of it."""
    a, b, c, d = linear[0] * shrink, linear[1] * shrink, linear[2] * shrink, linear[3] * shrink
    reach_x = 0.75 * (abs(a) * half_size[0] + abs(b) * half_size[1])
    reach_y = 0.75 * (abs(c) * half_size[0] + abs(d) * half_size[1])
    if not _inside(image, x * shrink, y * shrink, reach_x, reach_y, 0.0):
        return math.inf
    return sampled_error(image, x * shrink, y * shrink, (a, b, c, d), points, values, limit)


@kernel
def scan(
    image: np.ndarray,
    shrink: float,
    points: np.ndarray,
    values: np.ndarray,
    half_size: np.ndarray,
    net: np.ndarray,
    centers: np.ndarray,
    choices: np.ndarray,
    errors: np.ndarray,
) -> None:
    for choice in range(len(net)):
        linear, strain = linear_part(net[choice]), _strain(net[choice])
        for i in range(len(centers)):
            x, y = centers[i, 0], centers[i, 1]
            error = strain * _error(
                image, shrink, points, values, half_size, x, y, linear, errors[i] / strain
            )
            if error < errors[i]:
                errors[i], choices[i] = error, choice


@kernel
def branch(
    image: np.ndarray,
    shrink: float,
    points: np.ndarray,
    values: np.ndarray,
    half_size: np.ndarray,
    moves: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    transforms: np.ndarray,
    errors: np.ndarray,
) -> None:
    """Replace each transform with the best of its neighbours in the finer net."""
    trial = np.empty(6)
    for i in range(len(transforms)):
        errors[i] = math.inf
        size = math.exp(transforms[i, 3])
        for move in range(len(moves)):
            for k in range(6):
                moved = transforms[i, k] + moves[move, k] * (size if k < 2 else 1.0)
                trial[k] = min(max(moved, lower[k]), upper[k])
            x, y, linear, strain = trial[0], trial[1], linear_part(trial), _strain(trial)
            error = strain * _error(
                image, shrink, points, values, half_size, x, y, linear, errors[i] / strain
            )
            if error < errors[i]:
                errors[i] = error
                for k in range(6):
                    transforms[i, k] = trial[k]
