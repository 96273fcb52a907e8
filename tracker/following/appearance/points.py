"""Places a rigid set of coloured points in a window, by direct search."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy import float32

from tracker.following.linear import moments
from tracker.following.settings import SETTINGS
from tracker.jit import kernel

_COARSE_POINTS, _FINALISTS = 32, 200
_SHIFTS, _TURNS = 5, 12
"""The grid's reach to either side, in steps of two pixels."""
_LEAST_GAINS = (2e-3, 0.0, 0.0, 3e-2)
"""By way of moving. A plain part hardly shows a slide along itself, and fits inside itself when smaller."""


class Fit(NamedTuple):
    """About the window's centre: a shift in its pixels, a turn in degrees, and a zoom."""

    right: float
    down: float
    turn: float
    zoom: float
    cost: float
    """0..1: the mean colour difference of the points, each limited so that a few strays do not matter."""
    chance_cost: float
    """The cost at a wrong pose."""


def fit_points(window: np.ndarray, points: np.ndarray, *, can_turn: bool, usual_cost: float = 0.0) -> Fit:
    """`window` is 3 x rows x columns. `points` is 5 x N: x and y from its centre, then three colours.

    It searches widely only if the nearest fit is poor, and poorer than `usual_cost`.
    """
    x, y, xx, yy, xy = moments(points[0], points[1])
    way, spread = math.atan2(2 * xy, xx - yy) / 2, (xx + yy) / 2 + math.hypot((xx - yy) / 2, xy) + 0.1
    # A step of 1 in any direction moves the far points by about a pixel.
    frame = np.array([x, y, math.cos(way), math.sin(way), math.sqrt(3 * spread)])
    best, trial = np.zeros(4), np.zeros(4)
    tolerance, turns = SETTINGS.part_tolerance, _TURNS * can_turn
    cost = _descend(window, points, frame, tolerance, can_turn, best)
    chance = _grid(window, points, frame, tolerance, 1, min(turns, 1), 8.0, trial)
    if cost > max(SETTINGS.part_settles * chance, usual_cost):
        other = np.zeros(4)
        _grid(window, points, frame, tolerance, _SHIFTS, turns, 2.0, other)
        other_cost = _descend(window, points, frame, tolerance, can_turn, other)
        if other_cost < cost:
            best, cost = other, other_cost
    real, imag, right, down = map(float, _placement.py_func(frame, best))  # type: ignore[attr-defined]
    return Fit(right, down, -math.degrees(math.atan2(imag, real)), math.hypot(real, imag), cost, chance)


@kernel
def _placement(frame: np.ndarray, step: np.ndarray) -> tuple[float, float, float, float]:
    """The gain and shift for a step along the points, across them, around their middle and outwards."""
    x, y, along_x, along_y, reach = frame[0], frame[1], frame[2], frame[3], frame[4]
    zoom = math.exp(step[3] / reach)
    real, imag = zoom * math.cos(step[2] / reach), zoom * math.sin(step[2] / reach)
    to_x, to_y = x + step[0] * along_x - step[1] * along_y, y + step[0] * along_y + step[1] * along_x
    return real, imag, to_x - real * x + imag * y, to_y - imag * x - real * y


@kernel
def _cost(
    window: np.ndarray, points: np.ndarray, most: int, frame: np.ndarray, tolerance: float, step: np.ndarray
) -> float:
    rows, columns = window.shape[1:]
    real, imag, right, down = _placement(frame, step)
    a, b, x0, y0 = (
        float32(real),
        float32(imag),
        float32(right + (columns - 1) / 2),
        float32(down + (rows - 1) / 2),
    )
    flat, count, limit = window.reshape(-1), min(most, points.shape[1]), float32(3 * tolerance**2)
    one, line, plane, total = np.uint64(1), np.uint64(columns), np.uint64(rows * columns), float32(0)
    for i in range(count):
        x = min(max(a * points[0, i] - b * points[1, i] + x0, float32(0)), float32(columns - 1.001))
        y = min(max(b * points[0, i] + a * points[1, i] + y0, float32(0)), float32(rows - 1.001))
        left, top, error = np.floor(x), np.floor(y), float32(0)
        at = np.uint64(int(top) * columns + int(left))
        for channel in range(3):
            upper = flat[at] + (x - left) * (flat[at + one] - flat[at])
            lower = flat[at + line] + (x - left) * (flat[at + line + one] - flat[at + line])
            error += (upper + (y - top) * (lower - upper) - points[2 + channel, i]) ** 2
            at += plane
        total += error / (error + limit)
    return float(total) / count


@kernel
def _costs(
    window: np.ndarray,
    points: np.ndarray,
    most: int,
    frame: np.ndarray,
    tolerance: float,
    steps: np.ndarray,
    out: np.ndarray,
) -> None:
    for index in range(len(steps)):
        out[index] = _cost(window, points, most, frame, tolerance, steps[index])


def _grid(
    window: np.ndarray,
    points: np.ndarray,
    frame: np.ndarray,
    tolerance: float,
    shifts: int,
    turns: int,
    spacing: float,
    best: np.ndarray,
) -> float:
    """Write the best step of a grid to `best`, and return the grid's mean cost."""
    steps, penalties = _grid_steps(shifts, turns)
    steps, costs = spacing * steps, np.empty(len(steps))
    if len(steps) > _FINALISTS:  # a few points rule out most
        _costs(window, points, _COARSE_POINTS // 4, frame, tolerance, steps, costs)
        kept = np.argsort(costs + penalties, kind="stable")[:_FINALISTS]
        steps, penalties, costs = steps[kept], penalties[kept], costs[:_FINALISTS]
    _costs(window, points, _COARSE_POINTS, frame, tolerance, steps, costs)
    best[:] = steps[np.argmin(costs + penalties)]
    return float(costs.mean())


@cache
def _grid_steps(shifts: int, turns: int) -> tuple[np.ndarray, np.ndarray]:
    """And for each a small cost, so that of equals the nearest is taken."""
    steps = np.mgrid[-shifts : shifts + 1, -shifts : shifts + 1, -turns : turns + 1, :1].reshape(4, -1).T
    return np.ascontiguousarray(steps, float), steps**2 @ (4e-4, 1e-4, 1e-4, 0)


def _descend(
    window: np.ndarray,
    points: np.ndarray,
    frame: np.ndarray,
    tolerance: float,
    can_turn: bool,
    best: np.ndarray,
) -> float:
    """Improve `best` by a pattern of ever smaller steps, and return its cost."""
    trial, cost = best[None].copy(), np.empty(1)

    def cost_of_trial() -> float:
        _costs(window, points, points.shape[1], frame, tolerance, trial, cost)
        return cost.item()

    least, length = cost_of_trial(), 1.0
    for _ in range(40):
        has_moved = False
        for axis in (0, 1, 2, 3) if can_turn else (0, 1, 3):
            for way in (-length, length):
                trial[0, axis] += way
                if cost_of_trial() < least - length * _LEAST_GAINS[axis]:
                    least, has_moved, best[axis] = cost.item(), True, trial[0, axis]
                    break
                trial[0, axis] = best[axis]
        length *= 1.0 if has_moved else 0.5
        if length < 0.1:
            break
    return least
