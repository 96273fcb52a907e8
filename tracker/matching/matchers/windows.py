"""Cut the image at a pose, upright and at the template's size, so that the two compare pixel by pixel."""

import cmath
import math

import cv2
import numpy as np

from tracker.matching.alignment import ANGLE, SCALE, X, Y
from tracker.matching.template import Template
from tracker.screening.pyramid import Pyramid, shrink_of
from tracker.screening.shape import Shape

BLUR = 0.8
"""Of a window, in its own pixels: enough to hide how each picture was resampled."""


def steps_down(shape: Shape, scale: float, widest: float) -> int:
    """Half-octaves, 0 or less, to the zoom that enlarges neither picture and is about `widest` at most."""
    return math.floor(2 * math.log2(min(scale, 1, widest / shape.side)) + 0.5)


class Window:
    """A grid of `zoom` cells to each template pixel."""

    def __init__(self, shape: Shape, zoom: float) -> None:
        self.zoom = zoom
        # The rim is left out: in the image it is blurred with whatever lies around the target.
        width, height = (
            max(3, round(side * zoom - min(4, side * zoom / 8))) for side in (shape.width, shape.height)
        )
        x, y = np.meshgrid(*(np.arange(side, dtype=np.float32) - (side - 1) / 2 for side in (width, height)))
        self.offsets = x / zoom + shape.center[0], y / zoom + shape.center[1]
        self.view = shape.view(zoom, math.hypot(BLUR, 0.45))
        self.pixels = self.view.at(*self.offsets)
        self._size = (width, height)
        self.anchor = complex(*self._size) / 2 - complex(*shape.center) * zoom
        self.mask = None
        if shape.mask is not None:
            depth = shape.depth(*self.offsets)
            least = min(1 / zoom, np.median(depth[depth > 0]) if depth.max() > 0 else depth.max())
            self.mask = (depth >= least).astype(np.float32)

    def turn(self, pose: np.ndarray) -> complex:
        """A step of one cell to the right, in the image."""
        return cmath.rect(pose[SCALE] / self.zoom, -math.radians(pose[ANGLE]))

    def grey(self, pyramid: Pyramid, pose: np.ndarray, margin: int = 0) -> np.ndarray:
        """uint8, as blurred as `pixels`, with `margin` more cells all round."""
        level = max(0, math.floor(2 * math.log2(pose[SCALE] / self.zoom) + 0.2))
        wider = self.cut(pyramid.sharp(level), pose, shrink_of(level), margin + 2)
        return np.ascontiguousarray(cv2.GaussianBlur(wider, (5, 5), BLUR)[2:-2, 2:-2])

    def cut(self, image: np.ndarray, pose: np.ndarray, shrink: float = 1.0, margin: int = 0) -> np.ndarray:
        turn = self.turn(pose) * shrink
        size = (self._size[0] + 2 * margin, self._size[1] + 2 * margin)
        origin = (
            complex(pose[X], pose[Y]) * shrink
            + turn * ((0.5 - margin) * (1 + 1j) - self.anchor)
            - (0.5 + 0.5j)
        )
        warp = np.array([[turn.real, -turn.imag, origin.real], [turn.imag, turn.real, origin.imag]])
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return cv2.warpAffine(image, warp, size, None, flags, cv2.BORDER_REPLICATE)

    def detail(self, pixels: np.ndarray, radius: int) -> np.ndarray:
        """What a box blur of that radius would remove from float32 `pixels`; 0 outside the mask."""
        box = (2 * radius + 1,) * 2
        if self.mask is None:
            return pixels - cv2.blur(pixels, box)
        return (pixels - cv2.blur(pixels * self.mask, box) / (cv2.blur(self.mask, box) + 1e-6)) * self.mask


def window_of(template: Template, steps: int) -> Window:
    return Window(template.pattern.shape, 2 ** (steps / 2))
