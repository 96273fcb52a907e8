"""Where a turned box is."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_RADIAN = math.pi / 180


class Pose(NamedTuple):
    """A box's centre, its sides along its own axes, and its angle (degrees, counter-clockwise)."""

    x: float
    y: float
    width: float
    height: float
    angle: float = 0.0

    @staticmethod
    def of(box: Sequence[float]) -> "Pose":
        """From an upright x, y, w, h."""
        x, y, width, height = box
        return Pose(x + width / 2, y + height / 2, width, height)

    @property
    def size(self) -> float:
        return math.sqrt(self.width * self.height)

    @property
    def center(self) -> complex:
        """As x + iy, so that a camera's roll and zoom are one product."""
        return complex(self.x, self.y)

    def axes(self) -> tuple[float, float]:
        """The cosine and sine of the angle. On screen, the box's x axis is (cos, -sin)."""
        turn = math.radians(self.angle)
        return math.cos(turn), math.sin(turn)

    def at(self, center: complex) -> "Pose":
        return Pose(center.real, center.imag, self.width, self.height, self.angle)

    def nearest_turn(self, angle: float) -> "Pose":
        """The same pose, with its angle counted so that it is within half a turn of `angle`."""
        return self._replace(angle=angle + (self.angle - angle + 180) % 360 - 180)

    def moved(
        self, right: float, down: float, wider: float = 1.0, taller: float = 1.0, turn: float = 0.0
    ) -> "Pose":
        """Shifted along its own axes by shares of its sides, then stretched and turned."""
        cos, sin = self.axes()
        dx, dy = right * self.width, down * self.height
        x, y = self.x + cos * dx + sin * dy, self.y - sin * dx + cos * dy
        return Pose(x, y, self.width * wider, self.height * taller, self.angle + turn)

    def changed(self, change: Sequence[float]) -> "Pose":
        """After an alignment's step: x and y in its own sides, log scale, log aspect, and radians."""
        right, down, scale, aspect, turn = change
        return self.moved(right, down, math.exp(scale + aspect), math.exp(scale - aspect), math.degrees(turn))

    def offset(self, other: "Pose") -> tuple[float, float]:
        """The other's centre along this box's own axes, in its own sides: 0.5 is on its edge."""
        cos, sin = self.axes()
        dx, dy = other.x - self.x, other.y - self.y
        return (cos * dx - sin * dy) / self.width, (sin * dx + cos * dy) / self.height

    def distance(self, other: "Pose") -> float:
        return self.distance_to(other.x, other.y)

    def distance_to(self, x: float, y: float) -> float:
        """The length of the `offset`. It is asked so often that it is written out."""
        own_x, own_y, width, height, angle = self
        cos, sin, dx, dy = math.cos(angle * _RADIAN), math.sin(angle * _RADIAN), x - own_x, y - own_y
        return math.hypot((cos * dx - sin * dy) / width, (sin * dx + cos * dy) / height)

    def is_on(self, other: "Pose") -> bool:
        """Whether the other's centre is so near that the two are one object."""
        reach = (self.width + self.height) / 2
        return (
            abs(other.x - self.x) < reach > abs(other.y - self.y) and self.distance_to(other.x, other.y) < 0.5
        )

    def is_same_box(self, other: "Pose") -> bool:
        """Whether it is on the other and about as large. A face within a figure is not."""
        return self.is_on(other) and max(self.size, other.size) < math.sqrt(2) * min(self.size, other.size)

    def corners(self) -> np.ndarray:
        cos, sin = self.axes()
        x, y, width, height, _ = self
        a, b, c, d = cos * width / 2, -sin * width / 2, sin * height / 2, cos * height / 2
        return np.array(
            [x - a - c, y - b - d, x + a - c, y + b - d, x + a + c, y + b + d, x - a + c, y - b + d]
        ).reshape(4, 2)

    def extent(self) -> tuple[float, float]:
        """The width and height of the upright box around this one."""
        cos, sin = abs(math.cos(self.angle * _RADIAN)), abs(math.sin(self.angle * _RADIAN))
        return cos * self.width + sin * self.height, sin * self.width + cos * self.height

    def bounds(self) -> tuple[float, float, float, float]:
        """Left, top, right and bottom."""
        across, down = self.extent()
        return self.x - across / 2, self.y - down / 2, self.x + across / 2, self.y + down / 2

    def share_inside(self, width: int, height: int) -> float:
        """Roughly how much of the box is inside a frame of this size."""
        across, down = self.extent()
        seen_across = min(self.x + across / 2, width) - max(self.x - across / 2, 0)
        seen_down = min(self.y + down / 2, height) - max(self.y - down / 2, 0)
        return max(seen_across, 0) * max(seen_down, 0) / (across * down)
