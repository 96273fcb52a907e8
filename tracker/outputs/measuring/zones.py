"""Named areas of the picture, and a target's visits to them."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from tracker.errors import UsageError
from tracker.names import checked_name
from tracker.outputs.measuring.calibration import numbers_in
from tracker.outputs.parsing import listed

SUMMARY_COLUMNS = ("target", "time_tracked", "time_lost", "distance", "mean_speed", "top_speed", "unit")
"""Each zone's own come after them."""
_USAGE = "give NAME=X1,Y1,X2,Y2 for a rectangle's opposite corners, or three or more points for a polygon"
_MOST_POINTS = 1000


class Zone(NamedTuple):
    name: str
    outline: np.ndarray
    """N x 2 pixels."""

    def distances(self, points: np.ndarray) -> np.ndarray:
        """From each of the points, as x + iy, to the zone: 0 inside it."""
        corners = self.outline @ (1, 1j)
        nearest, is_inside = np.full(len(points), np.inf), np.zeros(len(points), bool)
        for start, stop in zip(corners, np.roll(corners, -1), strict=True):
            if side := stop - start:
                local = (points - start) / side  # along the side, and across it
                nearest = np.minimum(nearest, np.abs(local - local.real.clip(0, 1)) * abs(side))
                is_level = (start.imag > points.imag) != (stop.imag > points.imag)
                is_inside ^= is_level & (local.imag * side.imag > 0)
        return np.where(is_inside, 0, nearest)


def entries(distances: np.ndarray, margin: float) -> np.ndarray:
    """Where visits begin. One ends only beyond `margin`, so a rest on the border is a single visit."""
    clear = np.flatnonzero((distances == 0) | (distances > margin))
    return clear[np.diff((distances[clear] == 0).astype(int), prepend=0) > 0]


def parse_zones(value: Any) -> list[Zone]:
    """From `{name: points}`, or from one or more of the flag's texts."""
    if isinstance(value, Mapping):
        parts = [(str(name), _spelt(points)) for name, points in value.items()]
    else:
        parts = [str(text).rpartition("=")[::2] for text in listed(value)]
    zones: dict[str, Zone] = {}
    for name, points in parts:
        numbers = numbers_in(points)
        if not name.strip() or len(numbers) < 4 or len(numbers) % 2:
            raise UsageError(f"cannot use the zone {f'{name}={points}'.removeprefix('=')!r:.80}: {_USAGE}")
        zone = Zone(checked_name(name), _outline(name, np.reshape(numbers, (-1, 2))))
        if zones.setdefault(zone.name, zone) is not zone:
            raise UsageError(f"two zones are called {zone.name!r}: give each its own name")
    return list(zones.values())


def _spelt(points: Any) -> str:
    return ",".join(map(_spelt, points)) if isinstance(points, list | tuple | np.ndarray) else str(points)


def _outline(name: str, points: np.ndarray) -> np.ndarray:
    if len(points) > _MOST_POINTS:
        raise UsageError(f"the zone {name!r} has {len(points)} points: give at most {_MOST_POINTS}")
    if len(points) == 2:
        (left, top), (right, bottom) = points
        points = np.array([(left, top), (right, top), (right, bottom), (left, bottom)])
    if np.linalg.matrix_rank(points - points[0]) < 2:
        raise UsageError(f"the zone {name!r} has no area: {_USAGE}")
    corners = points @ (1, 1j)
    sides = np.roll(corners, -1) - corners
    to_the_left = ((corners - corners[:, None]) * sides[:, None].conj()).imag  # of each side, each corner
    straddles = to_the_left * np.roll(to_the_left, -1, axis=1) < -1e-6
    if (straddles & straddles.T).any():
        raise UsageError(f"the sides of the zone {name!r} cross: list its corners in their order around it")
    return points


def warn_of_unseen(zones: Sequence[Zone], width: int, height: int) -> None:
    for name, outline in zones:
        if (outline.max(axis=0) <= 1).any() or (outline.min(axis=0) >= (width, height)).any():
            warnings.warn(
                f"the zone {name!r} is not in the picture of {width} x {height}: give its corners in pixels",
                stacklevel=2,
            )
