"""How the whole scene moved between two frames."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from tracker.following.pose import Pose


class Move(NamedTuple):
    """A shift, roll and zoom: with points as x + iy, the scene's `p` went to `gain * p + shift`."""

    gain: complex = 1
    shift: complex = 0

    def __call__(self, point: complex) -> complex:
        return self.gain * point + self.shift

    def then(self, other: "Move") -> "Move":
        if self is STILL or other is STILL:
            return other if self is STILL else self
        return Move(other.gain * self.gain, other(self.shift))

    def undone(self) -> "Move":
        return self if self is STILL else Move(1 / self.gain, -self.shift / self.gain)

    def times(self, count: float) -> "Move":
        """The move made `count` times over, or a part of it."""
        if self is STILL or abs(count - 1) < 1e-6:
            return self
        gain = self.gain**count
        return Move(gain, self.shift * (count if abs(self.gain - 1) < 1e-9 else (gain - 1) / (self.gain - 1)))

    def carry(self, pose: Pose) -> Pose:
        """Where a box that is fixed in the scene went."""
        if self is STILL:
            return pose
        center, zoom = self(pose.center), abs(self.gain)
        return Pose(center.real, center.imag, pose.width * zoom, pose.height * zoom, pose.angle + self.turn)

    def largest_shift(self, width: int, height: int) -> float:
        """How far it moves two opposite corners of the frame, at most."""
        return max(abs(self.shift), abs((self.gain - 1) * complex(width, height) + self.shift))

    def matrix(self, step: int) -> np.ndarray:
        """For `warpAffine` on a picture whose pixels are `step` of the frame's."""
        gain, shift = self.gain, self.shift / step + (self.gain - 1) * (0.5 + 0.5j)
        return np.array([[gain.real, -gain.imag, shift.real], [gain.imag, gain.real, shift.imag]])

    @property
    def turn(self) -> float:
        return -math.degrees(cmath.phase(self.gain))


STILL = Move()
