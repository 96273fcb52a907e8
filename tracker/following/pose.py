"""Where a turned box is."""

import math
from typing import NamedTuple

import numpy as np

_UNIT_CORNERS = np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])


class Pose(NamedTuple):
    """A box's centre, its sides along its own axes, and its angle (degrees, counter-clockwise)."""

    x: float
    y: float
    width: float
    height: float
    angle: float = 0.0

    @property
    def size(self) -> float:
        return math.sqrt(self.width * self.height)

    def axes(self) -> tuple[float, float]:
        """The cosine and sine of the angle. On screen, the box's x axis is (cos, -sin)."""
        turn = math.radians(self.angle)
        return math.cos(turn), math.sin(turn)

    def at(self, x: float, y: float) -> "Pose":
        return Pose(x, y, self.width, self.height, self.angle)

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

    def changed(self, change: np.ndarray) -> "Pose":
        """After an alignment's step: x and y in its own sides, log scale, log aspect, and radians."""
        right, down, scale, aspect, turn = change[:5].tolist()
        return self.moved(right, down, math.exp(scale + aspect), math.exp(scale - aspect), math.degrees(turn))

    def offset(self, other: "Pose") -> tuple[float, float]:
        """The other's centre along this box's own axes, in its own sides: 0.5 is on its edge."""
        cos, sin = self.axes()
        dx, dy = other.x - self.x, other.y - self.y
        return (cos * dx - sin * dy) / self.width, (sin * dx + cos * dy) / self.height

    def distance(self, other: "Pose") -> float:
        return math.hypot(*self.offset(other))

    def corners(self) -> np.ndarray:
        cos, sin = self.axes()
        sides = [[cos * self.width, -sin * self.width], [sin * self.height, cos * self.height]]
        return _UNIT_CORNERS @ sides + (self.x, self.y)

    def extent(self) -> tuple[float, float]:
        """The width and height of the upright box around this one."""
        cos, sin = map(abs, self.axes())
        return cos * self.width + sin * self.height, sin * self.width + cos * self.height

    def share_inside(self, width: int, height: int) -> float:
        """Roughly how much of the box is inside a frame of this size."""
        across, down = self.extent()
        seen_across = min(self.x + across / 2, width) - max(self.x - across / 2, 0)
        seen_down = min(self.y + down / 2, height) - max(self.y - down / 2, 0)
        return max(seen_across, 0) * max(seen_down, 0) / (across * down)
