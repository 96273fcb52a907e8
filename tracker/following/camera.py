"""How the whole scene moved between two frames: shift, roll and zoom, or a cut."""

import cmath
import math
from typing import NamedTuple

import cv2
import numpy as np
from numpy import uint64

from tracker.following.linear import moments, solve_small
from tracker.following.pose import Pose
from tracker.following.sampling import sample
from tracker.jit import kernel
from tracker.picture import Picture

_AREA = 64 * 48
_BLANK = 3.0
"""Below this contrast a frame is noise, in which any move can be read."""
_SOUND = 0.8
"""Below this agreement an alignment is tried again from another start."""


Levels = tuple[np.ndarray, np.ndarray, np.ndarray]


class Move(NamedTuple):
    """With points as x + iy, the scene's `p` went to `gain * p + shift`."""

    gain: complex = 1
    shift: complex = 0
    agreement: float = 1.0
    """The two frames' correlation once the move is undone, -1..1."""

    def point(self, x: float, y: float) -> tuple[float, float]:
        moved = self.gain * complex(x, y) + self.shift
        return moved.real, moved.imag

    def largest_shift(self, width: int, height: int) -> float:
        """How far it moves two opposite corners of the frame, at most."""
        return max(abs(self.shift), abs((self.gain - 1) * complex(width, height) + self.shift))

    @property
    def turn(self) -> float:
        return -math.degrees(cmath.phase(self.gain))


class Camera:
    def __init__(self, picture: Picture) -> None:
        self._before = _thumbnails(picture)
        self._warp = np.zeros(4)

    def watch(self, picture: Picture) -> Move:
        """The move since the last frame. Trackers that saw the same two frames share the answer."""
        before, after = self._before, _thumbnails(picture)
        self._before, key = after, ("move", id(before))
        if key not in picture.shared:
            picture.shared[key] = (*self._estimate(before, after), before)  # `before` keeps its id alive
        self._warp, agreement, _ = picture.shared[key]
        gain = complex(1 + self._warp[2], self._warp[3])
        middle = complex(picture.width / 2, picture.height / 2)
        shift = complex(*self._warp[:2]) * _spacing(picture) + middle - gain * middle
        return Move(gain, shift, agreement)

    def _estimate(self, before: Levels, after: Levels) -> tuple[np.ndarray, float]:
        if before[0].shape != after[0].shape:
            return np.zeros(4), 0.0
        warp = self._warp.copy()
        agreement = align(*before, *after, warp)
        if agreement < _SOUND:
            rows, columns = before[0].shape
            taper = cv2.createHanningWindow((columns, rows), cv2.CV_32F)
            shift, _ = cv2.phaseCorrelate(before[0] - before[0].mean(), after[0] - after[0].mean(), taper)
            other = np.nan_to_num([*shift, 0.0, 0.0])
            other_agreement = align(*before, *after, other)
            if other_agreement > agreement:
                warp, agreement = other, other_agreement
        return (warp if agreement > 0.6 else np.zeros(4)), agreement


def _spacing(picture: Picture) -> float:
    return math.sqrt(picture.width * picture.height / _AREA)


def _thumbnails(picture: Picture) -> Levels:
    """Three small grey copies of the frame, each half as wide as the one before."""
    if "thumbnails" not in picture.shared:
        target = (picture.width / _spacing(picture), picture.height / _spacing(picture))
        columns, rows = (4 * min(max(int(side / 4), 3), 64) for side in target)
        whole = Pose(picture.width / 2, picture.height / 2, picture.width, picture.height)
        window = sample(picture, whole, target, np.empty((3, rows, columns), np.float32))
        picture.shared["thumbnails"] = levels_of(window)
    return picture.shared["thumbnails"]


@kernel
def levels_of(window: np.ndarray) -> Levels:
    rows, columns = window.shape[1:]
    fine, line = np.empty((rows, columns), np.float32), np.empty(columns + 2, np.float32)
    for y in range(rows):
        above, below = max(y - 1, 0), min(y + 1, rows - 1)
        line.fill(0)
        for channel in range(len(window)):
            for x in range(columns):
                line[x + 1] += (
                    window[channel, above, x] + 2 * window[channel, y, x] + window[channel, below, x]
                )
        line[0], line[-1] = line[1], line[-2]
        for x in range(columns):
            fine[y, x] = (line[x] + 2 * line[x + 1] + line[x + 2]) / 16
    middle = _halved(fine)
    return fine, middle, _halved(middle)


@kernel
def _halved(level: np.ndarray) -> np.ndarray:
    half = np.empty((level.shape[0] // 2, level.shape[1] // 2), np.float32)
    for y in range(half.shape[0]):
        for x in range(half.shape[1]):
            upper = level[2 * y, 2 * x] + level[2 * y, 2 * x + 1]
            half[y, x] = (upper + level[2 * y + 1, 2 * x] + level[2 * y + 1, 2 * x + 1]) / 4
    return half


@kernel
def align(
    fine: np.ndarray,
    middle: np.ndarray,
    coarse: np.ndarray,
    next_fine: np.ndarray,
    next_middle: np.ndarray,
    next_coarse: np.ndarray,
    warp: np.ndarray,
) -> float:
    _, _, spread, next_spread, _ = moments(coarse.reshape(-1), next_coarse.reshape(-1))
    if max(spread, next_spread) < _BLANK**2:
        warp.fill(0)
        return 1.0
    _refine(coarse, next_coarse, warp, 4.0)
    _refine(middle, next_middle, warp, 2.0)
    return _refine(fine, next_fine, warp, 1.0)


@kernel
def _pair_up(
    before: np.ndarray, after: np.ndarray, warp: np.ndarray, spacing: float, terms: np.ndarray
) -> int:
    """For each pixel that `warp` keeps in view: four slopes, and its values before (row 5) and after (6)."""
    rows, columns = before.shape
    middle_x, middle_y = np.float32((columns - 1) / 2), np.float32((rows - 1) / 2)
    real, imag, half = np.float32(1 + warp[2]), np.float32(warp[3]), np.float32(0.5)
    to_x, to_y = np.float32(warp[0] / spacing + middle_x), np.float32(warp[1] / spacing + middle_y)
    first, second, one, line = before.reshape(-1), after.reshape(-1), uint64(1), uint64(columns)
    count = uint64(0)
    for row in range(1, rows - 1):
        v = np.float32(row) - middle_y
        for column in range(1, columns - 1):
            u = np.float32(column) - middle_x
            x, y = real * u - imag * v + to_x, imag * u + real * v + to_y
            if 0 <= x < middle_x + middle_x and 0 <= y < middle_y + middle_y:
                left, top = np.floor(x), np.floor(y)
                here, at = uint64(row * columns + column), uint64(int(top) * columns + int(left))
                upper = second[at] + (x - left) * (second[at + one] - second[at])
                lower = second[at + line] + (x - left) * (second[at + line + one] - second[at + line])
                dx = (first[here + one] - first[here - one]) * half
                dy = (first[here + line] - first[here - line]) * half
                terms[0, count], terms[1, count] = dx, dy
                terms[2, count], terms[3, count] = dx * u + dy * v, dy * u - dx * v
                terms[5, count], terms[6, count] = first[here], upper + (y - top) * (lower - upper)
                count += one
    return int(np.int64(count))


@kernel
def _refine(before: np.ndarray, after: np.ndarray, warp: np.ndarray, spacing: float) -> float:
    """Robust Gauss-Newton on `warp` (x, y, zoom, roll), in place. Returns the correlation."""
    rows, columns = before.shape
    middle_x = (columns - 1) / 2
    terms = np.empty((7, rows * columns), np.float32)
    weights = np.empty(rows * columns, np.float32)
    agreement = 0.0
    for _ in range(int(spacing) + 1):
        count = _pair_up(before, after, warp, spacing, terms)
        if count < 0.3 * (rows - 2) * (columns - 2):
            return 0.0
        mean_a, mean_b, spread_a, spread_b, together = moments(terms[5, :count], terms[6, :count])
        noise = 16.0  # so that two blank frames agree
        agreement = (together + noise) / math.sqrt((spread_a + noise) * (spread_b + noise))
        offset, typical = np.float32(mean_a - mean_b), np.float32(0)
        for i in range(count):
            terms[4, i] = terms[5, i] - terms[6, i] - offset
            typical += abs(terms[4, i])
        limit = np.float32((typical / count + 1) ** 2)
        for i in range(count):
            weights[i] = np.float32(1) / (limit + terms[4, i] * terms[4, i])
        system = np.zeros((4, 5))
        for first in range(4):
            for second in range(5):
                product = np.float32(0)
                for i in range(count):
                    product += weights[i] * terms[first, i] * terms[second, i]
                system[first, second] = product
            system[first, first] += 10.0 if first < 2 else 20000.0
        change = solve_small(system)
        warp[0] += change[0] * spacing * 0.85
        warp[1] += change[1] * spacing * 0.85
        warp[2] = min(max(warp[2] + change[2] * 0.85, -0.3), 0.3)
        warp[3] = min(max(warp[3] + change[3] * 0.85, -0.3), 0.3)
        if abs(change[0]) + abs(change[1]) + (abs(change[2]) + abs(change[3])) * middle_x < 0.05:
            break
    return agreement
