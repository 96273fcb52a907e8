"""A template's pixels and outline, and how to sample them at any angle and size.

Offsets are in the template's pixels, from its anchor: the point on which the stars are centred.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np


def turned(x: np.ndarray, y: np.ndarray, angles: np.ndarray, zooms: np.ndarray) -> tuple[np.ndarray, ...]:
    """For each pose, the template offsets that the image offsets `x`, `y` fall on: poses x points."""
    radians = np.radians(angles)
    cos = (np.cos(radians) / zooms).astype(np.float32)[:, None]
    sin = (np.sin(radians) / zooms).astype(np.float32)[:, None]
    x, y = x.astype(np.float32), y.astype(np.float32)
    return cos * x - sin * y, sin * x + cos * y


def spread_poses(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """An even scatter of poses: places in a band (0..1), angles, and N x 2 shifts in pixels."""
    # Roberts' additive sequence in four dimensions. A star is the same after half a turn.
    size, angle, *shift = ((0.5 + np.arange(count)[:, None] * 1.1673039783 ** -np.arange(1.0, 5)) % 1).T
    return 1.1 * size - 0.05, 180 * angle, np.column_stack(shift) - 0.5


@dataclass(frozen=True)
class View:
    """A resized float32 copy of something the size of the patch."""

    pixels: np.ndarray
    zoom: tuple[float, float]
    anchor: tuple[float, float]

    def at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Values at 2-D float32 arrays of offsets."""
        columns = x * self.zoom[0] + (self.anchor[0] * self.zoom[0] - 0.5)
        rows = y * self.zoom[1] + (self.anchor[1] * self.zoom[1] - 0.5)
        return cv2.remap(self.pixels, columns, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)

    def tiles(self, tip: int, angles: np.ndarray, zooms: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """For each pose, the uint8 square of side 2 * tip + 1 that a star on the anchor would read."""
        side = 2 * tip + 1
        y, x = np.mgrid[:side, :side].reshape(2, -1) - tip
        values = self.at(*turned(x + shifts[:, :1], y - 0.5 + shifts[:, 1:], angles, zooms))
        return (values + 0.5).astype(np.uint8).reshape(-1, side, side)


class Shape:
    """A grey patch, and which part of it is the target."""

    def __init__(self, patch: np.ndarray, size: tuple[float, float] | None, mask: np.ndarray | None) -> None:
        self.patch, self.mask = patch.copy(), mask
        rows, columns = patch.shape
        self.width, self.height = map(float, size or (columns, rows))
        self.anchor = (columns / 2, rows / 2)
        self.side = math.sqrt(self.width * self.height)
        # With surroundings in the patch, the star of a thin target may reach past its long sides.
        self.star_radius = min(self.side, rows, columns) / 2
        self.holds_star = True
        """False for a mask of thin lines."""
        if mask is not None:
            depth = cv2.distanceTransform(np.pad(mask, 1).astype(np.uint8), cv2.DIST_L2, 5)[1:-1, 1:-1] - 0.5
            ys, xs = np.nonzero(depth >= 0.95 * depth.max())
            nearest = np.argmin(np.hypot(xs + 0.5 - columns / 2, ys + 0.5 - rows / 2))
            self.star_radius = float(depth[ys[nearest], xs[nearest]])
            self.side = math.sqrt(np.count_nonzero(mask))
            self.holds_star = self.star_radius >= self.side / 8
            if self.holds_star:
                self.anchor = (float(xs[nearest]) + 0.5, float(ys[nearest]) + 0.5)
            self._depth = View(
                np.pad(depth, 1, constant_values=-0.5), (1, 1), (self.anchor[0] + 1, self.anchor[1] + 1)
            )
        self.center = (columns / 2 - self.anchor[0], rows / 2 - self.anchor[1])
        self.reach = math.hypot(self.width / 2 + abs(self.center[0]), self.height / 2 + abs(self.center[1]))
        """The farthest corner's distance from the anchor."""

    @cached_property
    def contrast(self) -> float:
        """The target's standard deviation, in grey levels."""
        return float((self.patch if self.mask is None else self.patch[self.mask]).std())

    @cached_property
    def brightness(self) -> float:
        """The target's mean grey level."""
        return float((self.patch if self.mask is None else self.patch[self.mask]).mean())

    def depth(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """How far inside the target each offset is; negative outside."""
        inside = np.minimum(
            self.width / 2 - abs(x - self.center[0]), self.height / 2 - abs(y - self.center[1])
        )
        return inside if self.mask is None else np.minimum(inside, self._depth.at(x, y))

    def view(self, zoom: float, blur: float, plane: np.ndarray | None = None) -> View:
        """The patch, or a `plane` of its colour, at `zoom` times its size and blurred by `blur` pixels."""
        plane = self.patch if plane is None else plane
        rows, columns = self.patch.shape
        kept = min(1.0, 2 * zoom)
        size = (max(2, round(columns * kept)), max(2, round(rows * kept)))
        sigma = math.sqrt(max((blur * kept / zoom) ** 2 - 0.2, 0.01))

        def soften(pixels: np.ndarray) -> np.ndarray:
            small = cv2.resize(pixels.astype(np.float32), size, interpolation=cv2.INTER_AREA)
            return cv2.GaussianBlur(small, (0, 0), sigma, borderType=cv2.BORDER_REPLICATE)

        if self.mask is None:
            pixels = soften(plane)
        else:  # what is masked out must not bleed in
            fill = 1e-3 * float(plane[self.mask].mean())
            pixels = (soften(plane * self.mask) + fill) / (soften(self.mask) + 1e-3)
        return View(pixels, (size[0] / columns, size[1] / rows), self.anchor)
