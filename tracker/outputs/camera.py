"""How the camera has moved, as told by targets that stand still."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np


class Similarity(NamedTuple):
    """Takes the point x + iy to `factor` times it, plus `shift`."""

    factor: complex = 1
    shift: complex = 0

    def __call__(self, point: complex) -> complex:
        return self.factor * point + self.shift

    def after(self, first: "Similarity") -> "Similarity":
        return Similarity(self.factor * first.factor, self(first.shift))

    def inverse(self) -> "Similarity":
        return Similarity(1 / self.factor, -self.shift / self.factor)

    def matrix(self) -> np.ndarray:
        """For OpenCV, which puts a pixel's centre at whole coordinates where we put its corner."""
        factor, shift = complex(self.factor), self(0.5 + 0.5j) - (0.5 + 0.5j)
        return np.array([[factor.real, -factor.imag, shift.real], [factor.imag, factor.real, shift.imag]])


class CameraMotion:
    """One point shows how the camera shifts; two or more also how it rolls and zooms."""

    def __init__(self) -> None:
        self._first_seen: dict[str, np.ndarray] = {}

    def to_first_frame(self, seen: Mapping[str, np.ndarray]) -> Similarity | None:
        """From this frame to the first, given N x 2 points of each target in view. None if none is known."""
        points = {name: np.reshape(each, (-1, 2)) @ (1, 1j) for name, each in seen.items()}
        known = [name for name in points if name in self._first_seen]
        if not known and (self._first_seen or not points):
            return None
        motion = Similarity()
        if known:
            now, then = (
                np.concatenate([each[name] for name in known]) for each in (points, self._first_seen)
            )
            spread = now - now.mean()
            factor = np.vdot(spread, then) / np.vdot(spread, spread) if np.abs(spread).max() > 1e-6 else 1
            motion = Similarity(complex(factor or 1), complex(then.mean() - (factor or 1) * now.mean()))
        for name in points.keys() - set(known):
            self._first_seen[name] = motion.factor * points[name] + motion.shift
        return motion
