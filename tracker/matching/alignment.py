"""Move poses uphill in normalised correlation, by inverse-compositional Gauss-Newton steps.

A pose is a row of x, y, angle in degrees, scale and score; x and y place the template's anchor.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32, int32, uint32, uint64

from tracker.jit import kernel
from tracker.screening.pyramid import BLUR
from tracker.screening.shape import Shape, View
from tracker.screening.tolerant.pattern import Sight

X, Y, ANGLE, SCALE, SCORE = range(5)
_AROUND = np.array([[0, 0.5, -0.5, 0, 0], [0, 0, 0, 0.5, -0.5]], np.float32)[..., None]


class Probe(NamedTuple):
    points: np.ndarray
    """2 x N offsets in the template."""
    weights: np.ndarray
    """5 x N. Times the image's samples: the step in x, y, stretch and turn, then the correlation."""


def probe_of(sight: Sight) -> Probe:
    """For aligning on the smoothed level of a band."""
    return sight.prepared(_level_probe)


def _level_probe(sight: Sight) -> Probe:
    # Sampling between a level's pixels blurs it further.
    return make_probe(sight.shape, sight.shape.view(sight.middle, 1.25 * BLUR), sight.middle, 200, rim=1.1)


def make_probe(shape: Shape, view: View, zoom: float, most: int, rim: float) -> Probe:
    """About `most` points on the target, no closer than the pixels of an image `zoom` times its size.

    `rim` of those pixels are left out all round: they are blurred with an unknown background.
    """
    spacing = max(1 / zoom, shape.side / math.sqrt(most))
    margin = min(rim / zoom, shape.star_radius / 3)
    across, down = (
        _evenly(middle, side / 2 - margin, max(3, round(side / spacing)))
        for middle, side in zip(shape.center, (shape.width, shape.height), strict=True)
    )
    points = np.empty((2, len(down), len(across)), np.float32)
    points[0], points[1] = across, down[:, None]
    if shape.mask is not None:
        depth = shape.depth(*points)
        points = points[:, depth >= min(0.9 * margin, float(np.sort(depth, axis=None)[-9]))]
    points = np.ascontiguousarray(points).reshape(2, 1, -1)
    around = view.at(*(points + _AROUND / np.float32(zoom)))
    rows, lever = np.empty((5, points.shape[2])), 2 / shape.side
    _fill_slopes(points[:, 0], around, zoom, lever, rows)
    hessian = rows[:4] @ rows[:4].T
    # Damping holds still what the template cannot tell, such as a disc's angle.
    hessian.flat[::5] += 1e-3 * hessian.trace() + 1e-12
    rows[:4] = np.linalg.inv(hessian) * [[1], [1], [lever], [lever]] @ rows[:4]
    return Probe(points[:, 0], rows.astype(np.float32))


def _evenly(middle: float, reach: float, count: int) -> np.ndarray:
    return np.arange(count) * (2 * reach / (count - 1)) + (middle - reach)


@kernel
def _fill_slopes(points: np.ndarray, around: np.ndarray, zoom: float, lever: float, rows: np.ndarray) -> None:
    """The slopes by x, y, stretch and turn, and the values, which get a mean of 0 and a length of 1."""
    count = points.shape[1]
    for i in range(count):
        x, y = points[0, i] * lever, points[1, i] * lever
        dx, dy = (around[1, i] - around[2, i]) * zoom, (around[3, i] - around[4, i]) * zoom
        rows[0, i], rows[1, i], rows[2, i], rows[3, i] = dx, dy, dx * x + dy * y, dx * y - dy * x
        rows[4, i] = around[0, i]
    # Brightness and contrast are free, so take their share out of each slope.
    length = 0.0
    for row in range(4, -1, -1):
        mean, shared = 0.0, 0.0
        for i in range(count):
            mean += rows[row, i] / count
        for i in range(count):
            rows[row, i] -= mean
            shared += rows[row, i] * rows[4, i]
        if row == 4:
            length, shared = math.sqrt(shared + 1e-6), 0.0
        for i in range(count):
            rows[row, i] = (rows[row, i] - shared * rows[4, i]) / length


def align(
    level: np.ndarray,
    shrink: float,
    border: int,
    probe: Probe,
    poses: np.ndarray,
    limits: tuple[float, float, float, float],
    steps: int,
) -> None:
    """Improve and score `poses` in place. `limits` are the least and most angle, then scale."""
    _align(level, shrink, border - 0.5, probe.points, probe.weights, poses, np.array(limits, float), steps)


def projections(
    level: np.ndarray, shrink: float, border: int, points: np.ndarray, poses: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    """For each pose, the products of its samples, less their mean, with each row and with themselves."""
    products = np.empty((len(poses), len(rows) + 1))
    _project(level, shrink, border - 0.5, points, poses, rows, products)
    return products


@kernel
def _project(
    level: np.ndarray,
    shrink: float,
    origin: float,
    points: np.ndarray,
    poses: np.ndarray,
    rows: np.ndarray,
    out: np.ndarray,
) -> None:
    count = points.shape[1]
    samples = np.empty(count, np.float32)
    cells, parts = np.empty(count, np.int32), np.empty((2, count), np.float32)
    for pose in range(len(poses)):
        size, angle = poses[pose, SCALE] * shrink, math.radians(poses[pose, ANGLE])
        x, y = poses[pose, X] * shrink + origin, poses[pose, Y] * shrink + origin
        sample(level, (x, y, size * math.cos(angle), size * math.sin(angle)), points, cells, parts, samples)
        out[pose, len(rows)] = _centre(samples)
        for row in range(len(rows)):
            product = float32(0)
            for i in range(count):
                product += rows[row, i] * samples[i]
            out[pose, row] = product


@kernel
def _centre(samples: np.ndarray) -> float32:
    """Subtract the mean, and return the sum of squares: a little more, so that it is never 0."""
    mean = float32(0)
    for i in range(len(samples)):
        mean += samples[i]
    mean /= float32(len(samples))
    spread = float32(0.02 * len(samples))
    for i in range(len(samples)):
        samples[i] -= mean
        spread += samples[i] * samples[i]
    return spread


@kernel
def _align(
    level: np.ndarray,
    shrink: float,
    origin: float,
    points: np.ndarray,
    weights: np.ndarray,
    poses: np.ndarray,
    limits: np.ndarray,
    steps: int,
) -> None:
    count = points.shape[1]
    samples = np.empty(count, np.float32)
    cells, parts = np.empty(count, np.int32), np.empty((2, count), np.float32)
    products = np.empty(5)
    for pose in range(len(poses)):
        x, y, angle, scale = poses[pose, X], poses[pose, Y], poses[pose, ANGLE], poses[pose, SCALE]
        poses[pose, SCORE] = -2.0
        for _ in range(steps + 1):
            angle, scale = min(max(angle, limits[0]), limits[1]), min(max(scale, limits[2]), limits[3])
            cos, sin = scale * math.cos(math.radians(angle)), scale * math.sin(math.radians(angle))
            placed = (x * shrink + origin, y * shrink + origin, cos * shrink, sin * shrink)
            sample(level, placed, points, cells, parts, samples)
            spread = _centre(samples)
            for row in range(5):
                product = float32(0)
                for i in range(count):
                    product += weights[row, i] * samples[i]
                products[row] = product / math.sqrt(spread)
            score = products[4]
            gain = score - poses[pose, SCORE]
            if gain > 0:
                poses[pose, X], poses[pose, Y], poses[pose, ANGLE] = x, y, angle
                poses[pose, SCALE], poses[pose, SCORE] = scale, score
            if gain < 2e-3 * (1 - score) + 1e-6:
                break
            stride = 1 / max(score, 0.5)
            x -= stride * (cos * products[0] + sin * products[1])
            y -= stride * (cos * products[1] - sin * products[0])
            scale /= 1 + min(max(stride * products[2], -0.2), 0.2)
            angle -= math.degrees(min(max(stride * products[3], -0.3), 0.3))


@kernel
def sample(
    level: np.ndarray, pose: tuple, points: np.ndarray, cells: np.ndarray, parts: np.ndarray, out: np.ndarray
) -> None:
    """Bilinear samples of an image of at least 2 x 2, whose edge pixels extend outwards."""
    height, width = level.shape
    flat = level.reshape(-1)
    # Relative to a nearby pixel, so that float32 is precise enough on a large image.
    x0, y0 = min(max(int(pose[0]), 0), width - 1), min(max(int(pose[1]), 0), height - 1)
    x, y, cos, sin = float32(pose[0] - x0), float32(pose[1] - y0), float32(pose[2]), float32(pose[3])
    last_x, last_y = float32(width - 1 - x0), float32(height - 1 - y0)
    for i in range(len(out)):
        column = min(max(x + cos * points[0, i] + sin * points[1, i], float32(-x0)), last_x)
        row = min(max(y - sin * points[0, i] + cos * points[1, i], float32(-y0)), last_y)
        left, top = min(np.floor(column), last_x - float32(1)), min(np.floor(row), last_y - float32(1))
        cells[i] = int32(top) * int32(width) + int32(left)
        parts[0, i], parts[1, i] = column - left, row - top
    one, below = uint64(1), uint64(width)
    for i in range(len(out)):
        at = uint64(y0 * width + x0 + cells[i])
        upper = uint32(flat[at]) | uint32(flat[at + one]) << 8
        cells[i] = upper | (uint32(flat[at + below]) | uint32(flat[at + below + one]) << 8) << 16
    for i in range(len(out)):
        a, b = float32(int32(cells[i] & 255)), float32(int32(cells[i] >> 8 & 255))
        c, d = float32(int32(cells[i] >> 16 & 255)), float32(int32(cells[i] >> 24 & 255))
        top, bottom = a + (b - a) * parts[0, i], c + (d - c) * parts[0, i]
        out[i] = top + (bottom - top) * parts[1, i]
