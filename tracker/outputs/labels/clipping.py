"""The part of a box that is in the picture: trainers refuse anything else."""

import numpy as np

from tracker.result import Box, Result

_STEPS = 32
_ROUNDING = 1e-9


def visible_box(result: Result, width: int, height: int) -> Box | None:
    x, y, w, h = result.box
    (left, top), (right, bottom) = np.clip([(x, y), (x + w, y + h)], 0, (width, height)).tolist()
    return (left, top, right - left, bottom - top) if result.found and left < right and top < bottom else None


def visible_corners(result: Result, width: int, height: int) -> np.ndarray | None:
    """The largest box that is turned the same way. Corners that were clipped one by one would turn it."""
    if not result.found:
        return None
    corners = result.corners / (width, height)
    if corners.min() >= 0 and corners.max() <= 1:
        return result.corners
    # Rungs lead from the top side to the bottom one. The box is sought between two of them.
    starts, ways = corners[[0, 3]], corners[[1, 2]] - corners[[0, 3]]
    shares = np.unique([*np.linspace(0, 1, _STEPS + 1), *_crossings(starts, ways, 0).clip(0, 1).ravel()])
    tops, bottoms = starts[:, None] + shares[:, None] * ways[:, None]
    entering, leaving = _crossings(tops, bottoms - tops, _ROUNDING)
    first, last = entering.max(axis=1).clip(0, 1), leaving.min(axis=1).clip(0, 1)
    first, last = np.maximum.outer(first, first), np.minimum.outer(last, last)
    areas = (shares - shares[:, None]).clip(0) * (last - first).clip(0)
    left, right = pair = np.unravel_index(areas.argmax(), areas.shape)
    if areas[pair] <= _ROUNDING:
        return None
    rungs, downs = [left, right, right, left], np.repeat([first[pair], last[pair]], 2)[:, None]
    return np.asarray((tops[rungs] + downs * (bottoms - tops)[rungs]).clip(0, 1) * (width, height))


def _crossings(starts: np.ndarray, ways: np.ndarray, slack: float) -> np.ndarray:
    """2 x N x 2: the shares of their way at which N lines enter and leave 0..1, along x and along y."""
    ways = np.where(np.abs(ways) < _ROUNDING**2, _ROUNDING**2, ways)
    return np.sort([(-slack - starts) / ways, (1 + slack - starts) / ways], axis=0)
