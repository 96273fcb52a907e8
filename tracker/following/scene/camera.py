"""Measures the camera's move: by aligning pixels from frame to frame, and by matching corners over a cut."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np
from numpy import float32, uint64

from tracker.following.linear import moments, normal_equations, solve_small
from tracker.following.pose import Pose
from tracker.following.scene.move import STILL, Move
from tracker.following.scene.thumbnail import Thumbnail
from tracker.following.settings import SETTINGS
from tracker.jit import kernel

_PASSES = ((3, 1, 5), (2, 1, 3), (1, 2, 2))
"""Coarse to fine: the level, the stride between its pixels, and the most steps."""
_CORNER = math.sqrt(0.5)  # box sides from its centre
_PRIOR = np.array([10.0, 10.0, 20000.0, 20000.0])  # holds the warp where a blank picture says nothing


class _Fit(NamedTuple):
    move: Move
    agreement: float
    residual: float
    """The mean difference in grey levels, outside the targets."""
    is_settled: bool
    """The frames agree with next to no move."""


def align(before: Thumbnail, after: Thumbnail, guess: Move, targets: Sequence[Pose]) -> tuple[Move, float]:
    """The move between two frames, and their correlation once it is undone. `targets` have no say."""
    if before.frame_size != after.frame_size:
        return STILL, 0.0
    boxes = np.array([pose.bounds() for pose in targets], float).reshape(-1, 4) / before.step
    still = _aligned(before, after, STILL, boxes, _PASSES[-1:], 1)
    if still.is_settled:
        return STILL, still.agreement
    # On a plain ground, whatever moves spoils the correlation, and would pass for the camera or for a cut.
    still = still._replace(agreement=max(still.agreement, _unchanged_share(before, after)))
    fit = _aligned(before, after, guess, boxes)
    if fit.agreement < SETTINGS.sound_agreement and min(before.levels[2].shape) > 4:
        first, second = (each.levels[2].astype(np.float32) for each in (before, after))
        taper = cv2.createHanningWindow(first.shape[::-1], cv2.CV_32F)
        shift, _ = cv2.phaseCorrelate(first - first.mean(), second - second.mean(), taper)
        leap = _aligned(before, after, Move(1, complex(*np.nan_to_num(shift)) * 4 * before.step), boxes)
        fit = max(fit, leap, key=lambda each: each.agreement)
    if fit.residual > SETTINGS.still_residual * still.residual and still.agreement > SETTINGS.sound_agreement:
        return STILL, still.agreement
    return fit.move, fit.agreement


def recognise(before: Thumbnail, after: Thumbnail, is_cut: bool, targets: Sequence[Pose]) -> Move | None:
    """The move from a view that was left. One with too few corners is known if it comes back as it was.

    On a plain ground, the move of one of its `targets` would pass for the camera's. After a cut, that serves.
    """
    move = register(before, after, () if is_cut else targets)
    if move or not is_cut:
        return move
    fit = _aligned(before, after, STILL, np.empty((0, 4)), _PASSES[-1:], 1)
    return STILL if fit.is_settled else None


def register(before: Thumbnail, after: Thumbnail, ignored: Sequence[Pose] = ()) -> Move | None:
    """The move between two views of one scene, at any angle and however far apart, or None."""
    (points, descriptors), (next_points, next_descriptors) = before.features, after.features
    if min(len(points), len(next_points)) < SETTINGS.least_corners:
        return None
    pairs = cv2.BFMatcher(cv2.NORM_HAMMING).knnMatch(descriptors, next_descriptors, 2)
    distinct = [
        (best.queryIdx, best.trainIdx)
        for best, second in pairs
        if best.distance < SETTINGS.corner_ratio * second.distance
        and all(pose.distance_to(*points[best.queryIdx].tolist()) > _CORNER for pose in ignored)
    ]
    if len(distinct) < SETTINGS.least_corners:
        return None
    here, there = np.array(distinct).T
    matrix, inliers = cv2.estimateAffinePartial2D(
        points[here], next_points[there], ransacReprojThreshold=2.0 * after.step, maxIters=500
    )
    if matrix is None or len(set(there[inliers.ravel() > 0])) < SETTINGS.least_corners:
        return None
    move = Move(complex(*matrix[:, 0]), complex(*matrix[:, 2]))
    return move if 1 / 3 < abs(move.gain) < 3 else None


def _unchanged_share(before: Thumbnail, after: Thumbnail) -> float:
    gaps = cv2.absdiff(before.levels[1], after.levels[1])
    return int(np.count_nonzero(gaps < SETTINGS.least_difference / 2)) / gaps.size


def _aligned(
    before: Thumbnail,
    after: Thumbnail,
    guess: Move,
    boxes: np.ndarray,
    passes: Sequence[tuple[int, int, int]] = _PASSES,
    most_steps: int = 5,
) -> _Fit:
    step, middle = before.step, complex(*before.frame_size) / 2
    shift = (guess(middle) - middle) / step
    warp = np.array([shift.real, shift.imag, guess.gain.real - 1, guess.gain.imag])
    pivot = (middle.real / step - 0.5, middle.imag / step - 0.5)
    for level, stride, steps in passes:
        pair = before.levels[level], after.levels[level]
        agreement, residual = _refine(*pair, pivot, boxes, 2.0**level, stride, min(steps, most_steps), warp)
    x, y, zoom, roll = warp.tolist()
    gain = complex(1 + zoom, roll)
    move = Move(gain, complex(x, y) * step + middle - gain * middle)
    is_small = move.largest_shift(*before.frame_size) < SETTINGS.still_shift * step
    return _Fit(move, agreement, residual, is_small and agreement > SETTINGS.sound_agreement)


@kernel
def _pair_up(
    before: np.ndarray,
    after: np.ndarray,
    pivot: tuple[float, float],
    boxes: np.ndarray,
    spacing: float,
    stride: int,
    warp: np.ndarray,
    terms: np.ndarray,
) -> int:
    """For each pixel that `warp` keeps in view: four slopes, its weight, and its two values."""
    rows, columns = before.shape
    middle_x, middle_y = float32(pivot[0] / spacing), float32(pivot[1] / spacing)
    real, imag, half = float32(1 + warp[2]), float32(warp[3]), float32(0.5)
    to_x, to_y = float32(warp[0] / spacing + middle_x), float32(warp[1] / spacing + middle_y)
    first, second, one, line = before.reshape(-1), after.reshape(-1), uint64(1), uint64(columns)
    count = uint64(0)
    for row in range(1, rows - 1, stride):
        v = float32(row) - middle_y
        for column in range(1, columns - 1, stride):
            u = float32(column) - middle_x
            x, y = real * u - imag * v + to_x, imag * u + real * v + to_y
            if 0 <= x < columns - 1 and 0 <= y < rows - 1:
                left, top = np.floor(x), np.floor(y)
                here, at = uint64(row * columns + column), uint64(int(top) * columns + int(left))
                a, b = float32(second[at]), float32(second[at + one])
                c, d = float32(second[at + line]), float32(second[at + line + one])
                upper, lower = a + (x - left) * (b - a), c + (x - left) * (d - c)
                dx = (float32(first[here + one]) - float32(first[here - one])) * half
                dy = (float32(first[here + line]) - float32(first[here - line])) * half
                terms[0, count], terms[1, count] = dx, dy
                terms[2, count], terms[3, count] = dx * u + dy * v, dy * u - dx * v
                terms[5, count], terms[6, count] = first[here], upper + (y - top) * (lower - upper)
                terms[7, count] = 1
                for box in range(len(boxes)):
                    is_across = (
                        boxes[box, 0] < (column + 1) * spacing and (column - 1) * spacing < boxes[box, 2]
                    )
                    if (
                        is_across
                        and boxes[box, 1] < (row + 1) * spacing
                        and (row - 1) * spacing < boxes[box, 3]
                    ):
                        terms[7, count] = 0.02  # not 0: a target may fill the frame
                count += one
    return int(np.int64(count))


def _refine(
    before: np.ndarray,
    after: np.ndarray,
    pivot: tuple[float, float],
    boxes: np.ndarray,
    spacing: float,
    stride: int,
    steps: int,
    warp: np.ndarray,
) -> tuple[float, float]:
    """Robust Gauss-Newton on `warp` (x, y, zoom, roll), in place. Returns the correlation and residual."""
    rows, columns = before.shape
    terms = np.empty((8, rows * columns), np.float32)
    agreement, residual = 0.0, np.inf
    for _ in range(steps):
        count = _pair_up(before, after, pivot, boxes, spacing, stride, warp, terms)
        if count * stride * stride <= 0.3 * max(rows - 2, 0) * max(columns - 2, 0):
            return 0.0, np.inf
        mean_a, mean_b, spread_a, spread_b, together = moments(terms[5, :count], terms[6, :count])
        noise = 2.0  # so that two blank frames agree
        agreement = (together + noise) / math.sqrt((spread_a + noise) * (spread_b + noise))
        residual = _weigh(terms, count, mean_a - mean_b)
        right, down, zoom, roll = solve_small(
            normal_equations(terms, terms[7], terms[4, :count], _PRIOR)
        ).tolist()
        # Central differences understate the slopes, so a whole step would overshoot.
        warp += 0.85 * np.array([right * spacing, down * spacing, zoom, roll])
        warp[2], warp[3] = min(max(warp[2], -0.6), 0.6), min(max(warp[3], -0.9), 0.9)
        if abs(right) + abs(down) + (abs(zoom) + abs(roll)) * columns / 2 < 0.05:
            break
    return agreement, residual


@kernel
def _weigh(terms: np.ndarray, count: int, offset: float) -> float:
    """Fill in each pixel's error, and lower the weight of a large one. Returns the mean error."""
    typical, weight = float32(0), float32(0)
    for i in range(count):
        terms[4, i] = terms[5, i] - terms[6, i] - float32(offset)
        typical, weight = typical + terms[7, i] * abs(terms[4, i]), weight + terms[7, i]
    limit = (typical / weight + float32(0.5)) * (typical / weight + float32(0.5))
    for i in range(count):
        terms[7, i] /= limit + terms[4, i] * terms[4, i]
    return float(typical / weight)
