"""How far and how fast a target went, less its jitter. Points and velocities are x + iy."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

_JITTERS = 5
"""A detour of fewer standard deviations is no movement."""
_LEAST_TOLERANCE, _MOST_TOLERANCE = 0.03, 0.5  # of the target's size: even a box with no noise wobbles
_CUBIC = np.array([-2, 3, 6, 7, 6, 3, -2]) / 21  # Savitzky-Golay: it does not cut a bend
_LINE = 1 / 7 + np.outer([-3, -2, -1], range(-3, 4)) / 28  # for the ends, where a cubic is noisy
_LONGEST_LEG = 2048  # points; Douglas-Peucker can take the square of that


class Travel(NamedTuple):
    distance: float
    top_speed: float


def jitter_of(times: np.ndarray, points: np.ndarray) -> float:
    """The standard deviation, along one axis, of what no smooth motion explains."""
    if len(points) <= len(_CUBIC):
        return 0.0
    share = (times[1:-1] - times[:-2]) / np.maximum(times[2:] - times[:-2], 1e-9)
    bends = points[1:-1] - points[:-2] - share * (points[2:] - points[:-2])
    # The change in the bend has 5 times the noise's variance, and a Rayleigh median is 1.18 deviations.
    return float(np.median(np.abs(np.diff(bends)))) / (1.18 * 5**0.5)


def tolerance_of(jitter: float, size: float) -> float:
    return min(max(_JITTERS * jitter, _LEAST_TOLERANCE * size), _MOST_TOLERANCE * size)


def smoothed(points: np.ndarray, jitter: float) -> np.ndarray:
    """No point moves further than jitter would have moved it, so a sharp turn stays."""
    if len(points) < len(_CUBIC):
        return points
    start, end = (_LINE @ part[: len(_CUBIC)] for part in (points, points[::-1]))
    change = np.concatenate([start, np.convolve(points, _CUBIC, "valid"), end[::-1]]) - points
    return points + change * np.minimum(1, 3 * jitter / np.maximum(np.abs(change), 1e-300))


def travel_of(
    times: np.ndarray, points: np.ndarray, velocities: np.ndarray, size: float, stretches: Sequence[slice]
) -> Travel:
    """Each stretch is replaced by legs of steady motion that stay within the tolerance of it."""
    jitter = jitter_of(times, points)
    tolerance = tolerance_of(jitter, size)
    distance, steady = 0.0, np.zeros(len(points), complex)
    for stretch in stretches:
        path, clock = smoothed(points[stretch], jitter), times[stretch]
        rest = path[0]
        for first, last in pairwise(_turning_points(clock, path, tolerance)):
            if abs(path[last] - rest) > tolerance:
                distance, rest = distance + abs(path[last] - rest), path[last]
                steady[stretch][first : last + 1] = (path[last] - path[first]) / max(
                    clock[last] - clock[first], 1e-9
                )
    # A frame's own velocity shows a brief peak better than its leg's, where it differs by more than noise.
    noise = jitter / max(float(np.median(np.diff(times))), 1e-9) if jitter else 0.0
    is_peak = (np.abs(velocities - steady) > 3 * noise) & (steady != 0)
    return Travel(float(distance), float(np.abs(np.where(is_peak, velocities, steady)).max(initial=0)))


def _turning_points(times: np.ndarray, points: np.ndarray, tolerance: float) -> list[int]:
    """Douglas-Peucker, against where a steady motion would be at each time, so that a way back counts."""
    kept = [*range(0, len(points) - 1, _LONGEST_LEG), len(points) - 1]
    legs = list(pairwise(kept))
    while legs:
        first, last = legs.pop()
        shares = (times[first:last] - times[first]) / max(times[last] - times[first], 1e-9)
        errors = np.abs(points[first:last] - points[first] - shares * (points[last] - points[first]))
        if errors.max() > tolerance:
            kept.append(turn := first + int(errors.argmax()))
            legs += [(first, turn), (turn, last)]
    return sorted(kept)
