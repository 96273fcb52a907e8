"""How the whole scene moved between two frames: shift, roll and zoom, or a cut."""

import cmath
import math
from typing import NamedTuple

import cv2
import numpy as np

from tracker.following.linear import solve_small
from tracker.following.pose import Pose
from tracker.following.sampling import sample
from tracker.jit import kernel
from tracker.picture import Picture

_AREA = 64 * 48
_BLANK = 3.0
"""Below this contrast a frame is noise, in which any move can be read."""
_SOUND = 0.8
"""Below this agreement an alignment is tried again from another start."""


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

    def _estimate(self, before: list[np.ndarray], after: list[np.ndarray]) -> tuple[np.ndarray, float]:
        if before[0].shape != after[0].shape:
            return np.zeros(4), 0.0
        if max(before[2].std(), after[2].std()) < _BLANK:
            return np.zeros(4), 1.0
        warp = self._warp.copy()
        agreement = _align(before, after, warp)
        if agreement < _SOUND:
            rows, columns = before[0].shape
            taper = cv2.createHanningWindow((columns, rows), cv2.CV_32F)
            shift, _ = cv2.phaseCorrelate(before[0] - before[0].mean(), after[0] - after[0].mean(), taper)
            other = np.nan_to_num([*shift, 0.0, 0.0])
            other_agreement = _align(before, after, other)
            if other_agreement > agreement:
                warp, agreement = other, other_agreement
        return (warp if agreement > 0.6 else np.zeros(4)), agreement


def _spacing(picture: Picture) -> float:
    return math.sqrt(picture.width * picture.height / _AREA)


def _thumbnails(picture: Picture) -> list[np.ndarray]:
    """Three small grey copies of the frame, each half as wide as the one before."""
    if "thumbnails" not in picture.shared:
        target = (picture.width / _spacing(picture), picture.height / _spacing(picture))
        columns, rows = (4 * min(max(int(side / 4), 3), 64) for side in target)
        whole = Pose(picture.width / 2, picture.height / 2, picture.width, picture.height)
        level = sample(picture, whole, target, np.empty((3, rows, columns), np.float32)).sum(0)
        levels = [cv2.GaussianBlur(level, (3, 3), 0)]
        for _ in range(2):
            levels.append(cv2.resize(levels[-1], None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA))
        picture.shared["thumbnails"] = levels
    return picture.shared["thumbnails"]


def _align(before: list[np.ndarray], after: list[np.ndarray], warp: np.ndarray) -> float:
    for level, steps in ((2, 5), (1, 3), (0, 2)):
        agreement = _refine(before[level], after[level], warp, float(2**level), steps)
    return agreement


@kernel
def _refine(before: np.ndarray, after: np.ndarray, warp: np.ndarray, spacing: float, steps: int) -> float:
    """Robust Gauss-Newton on `warp` (x, y, zoom, roll), in place. Returns the correlation."""
    rows, columns = before.shape
    middle_x, middle_y = (columns - 1) / 2, (rows - 1) / 2
    terms = np.empty((7, rows * columns), np.float32)
    weights = np.empty(rows * columns, np.float32)
    agreement = 0.0
    for _ in range(steps):
        count, real, imag = 0, 1 + warp[2], warp[3]
        for row in range(1, rows - 1):
            for column in range(1, columns - 1):
                u, v = column - middle_x, row - middle_y
                x = real * u - imag * v + warp[0] / spacing + middle_x
                y = imag * u + real * v + warp[1] / spacing + middle_y
                if 0 <= x < columns - 1 and 0 <= y < rows - 1:
                    left, top = int(x), int(y)
                    upper = after[top, left] + (x - left) * (after[top, left + 1] - after[top, left])
                    lower = after[top + 1, left] + (x - left) * (
                        after[top + 1, left + 1] - after[top + 1, left]
                    )
                    dx = (before[row, column + 1] - before[row, column - 1]) / 2
                    dy = (before[row + 1, column] - before[row - 1, column]) / 2
                    terms[0, count], terms[1, count] = dx, dy
                    terms[2, count], terms[3, count] = dx * u + dy * v, dy * u - dx * v
                    terms[5, count], terms[6, count] = (
                        before[row, column],
                        upper + (y - top) * (lower - upper),
                    )
                    count += 1
        if count < 0.3 * (rows - 2) * (columns - 2):
            return 0.0
        sum_a, sum_b, sum_aa, sum_bb, sum_ab = 0.0, 0.0, 0.0, 0.0, 0.0
        for i in range(count):
            a, b = np.float64(terms[5, i]), np.float64(terms[6, i])
            sum_a, sum_b, sum_aa, sum_bb, sum_ab = (
                sum_a + a,
                sum_b + b,
                sum_aa + a * a,
                sum_bb + b * b,
                sum_ab + a * b,
            )
        noise = 16.0 * count  # so that two blank frames agree
        spread_a, spread_b = sum_aa - sum_a**2 / count + noise, sum_bb - sum_b**2 / count + noise
        agreement = (sum_ab - sum_a * sum_b / count + noise) / math.sqrt(spread_a * spread_b)
        offset, typical = np.float32((sum_a - sum_b) / count), np.float32(0)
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
