"""Where a template's edges are, and how to choose among them."""

import math

import cv2
import numpy as np

from tracker.screening.shape import Shape, View

_SURVEY_SIDE = 64
_MOSTLY_OUTLINE = 0.3
_SECTORS = 8


class Outline:
    """A shape as matching by edges sees it.

    A mask's own border is no edge, unless the template shows one there and has little else: a plain part.
    """

    def __init__(self, shape: Shape) -> None:
        self.shape = self._source = shape
        self._margin, zoom = 0.0, min(1.0, _SURVEY_SIDE / shape.side)
        places, strengths = self._survey(zoom)
        if shape.mask is not None:
            self._source, self._margin = Shape(shape.patch, None, None), 3 / zoom
            self._source.anchor = shape.anchor
            with_border = self._survey(zoom)
            if strengths.sum() < _MOSTLY_OUTLINE * with_border[1].sum():
                places, strengths = with_border
            else:
                self._source, self._margin = shape, 0.0
        spread = np.cov([places.real, places.imag], aweights=strengths + 1e-9)
        self.side = float(
            np.clip(math.sqrt(12) * abs(np.linalg.det(spread)) ** 0.25, shape.side / 3, shape.side)
        )
        """The geometric-mean side of the part that has edges: a wide plain margin does not count."""

    def view(self, zoom: float, blur: float) -> View:
        return self._source.view(zoom, blur)

    def grid(self, zoom: float, blur: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The template at `zoom`: grey levels, their complex offsets, and each one's depth in the target."""
        shape = self.shape
        counts = (max(3, round(side * zoom)) for side in (shape.width, shape.height))
        x, y = np.meshgrid(
            *((np.arange(count, dtype=np.float32) - (count - 1) / 2) / zoom for count in counts)
        )
        x, y = (x + shape.center[0]).astype(np.float32), (y + shape.center[1]).astype(np.float32)
        return self.view(zoom, blur).at(x, y), x + 1j * y, shape.depth(x, y) + self._margin

    def _survey(self, zoom: float) -> tuple[np.ndarray, np.ndarray]:
        pixels, places, depth = self.grid(zoom, 0.8)
        energy = cv2.Sobel(pixels, cv2.CV_32F, 1, 0) ** 2 + cv2.Sobel(pixels, cv2.CV_32F, 0, 1) ** 2
        return places.ravel(), (energy * (depth * zoom > 1)).ravel()


def balanced(weights: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Less weight for the commonest directions, in radians, or any long line would be half a match."""
    sectors = np.rint(directions * _SECTORS / math.pi).astype(int) % _SECTORS
    shares = np.bincount(sectors, weights, _SECTORS) / weights.sum()
    return weights / np.sqrt(shares[sectors] + 0.5 / _SECTORS)


def evenly(weights: np.ndarray, count: int) -> np.ndarray:
    """`count` indices, spread in proportion to the weights. Some may repeat."""
    sums = np.cumsum(weights, dtype=float)
    return np.searchsorted(sums, (np.arange(count) + 0.5) / count * sums[-1])
