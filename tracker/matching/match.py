"""What `find` returns, and which of two matches in one place stays."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from tracker.jit import kernel
from tracker.matching.template import Template
from tracker.result import Box

_DUPLICATE = 0.35  # the share of the smaller of two matches that the other must cover


@dataclass(frozen=True, eq=False)
class Match:
    """One instance of a template. (0, 0) is the top-left corner of the image's top-left pixel."""

    box: Box
    """Upright x, y, w, h around the corners."""
    corners: np.ndarray
    """4 x 2: where the template's top-left, top-right, bottom-right and bottom-left corners are."""
    center: tuple[float, float]
    angle: float
    """Degrees counter-clockwise on screen: -180 to 180, or within `angles` if that was given."""
    scale: float
    score: float
    """0..1, on the matcher's own scale."""


def template_corners(template: Template) -> np.ndarray:
    height, width = template.pixels.shape[:2]
    return np.array([[0, 0], [width, 0], [width, height], [0, height]], float)


def match_of(corners: np.ndarray, score: float, template: Template) -> Match:
    """For corners that are skewed, the angle is that of the nearest turn and the scale is by area."""
    height, width = template.pixels.shape[:2]
    a, b, c, d = (complex(x, y) for x, y in corners.tolist())
    across, down = (b - a + c - d) / (2 * width), (d - a + c - b) / (2 * height)
    turn = across - 1j * down
    middle = sum(template.angles) / 2 if template.angles else 0.0
    angle = (-math.degrees(math.atan2(turn.imag, turn.real)) - middle + 180) % 360 - 180 + middle
    left, top, right, bottom = _bounds_of(corners)
    center = (a + b + c + d) / 4
    scale = math.sqrt(abs((across.conjugate() * down).imag))
    return Match(
        (left, top, right - left, bottom - top),
        corners,
        (center.real, center.imag),
        angle,
        scale,
        float(score),
    )


def _bounds_of(corners: np.ndarray) -> tuple[float, float, float, float]:
    """Left, top, right and bottom."""
    xs, ys = corners.T.tolist()
    return min(xs), min(ys), max(xs), max(ys)


def _outline_weights(template: Template) -> np.ndarray:
    """The convex hull of the mask, as mixes of the four corners."""
    if template.mask is None:
        return np.eye(4)
    hull = cv2.convexHull(cv2.findNonZero(template.mask.astype(np.uint8))).reshape(-1, 2)
    x, y = ((hull + 0.5) / template.mask.shape[::-1]).T
    return np.column_stack([(1 - x) * (1 - y), x * (1 - y), x * y, (1 - x) * y])


class Claims:
    """The places that better matches have taken."""

    def __init__(self, template: Template) -> None:
        self._weights = template.prepared(_outline_weights)
        self._outlines: list[np.ndarray] = []
        self._middle = self._weights.mean(axis=0)
        self._bounds = np.empty((0, 4))

    def add(self, corners: np.ndarray) -> None:
        self._outlines.append(self._outline(corners))
        self._bounds = np.concatenate([self._bounds, [_bounds_of(corners)]])

    def claim(self, corners: np.ndarray) -> bool:
        """Add the place, if it is free."""
        free = not self.taken(corners)
        if free:
            self.add(corners)
        return free

    def taken(self, corners: np.ndarray) -> bool:
        if not self._outlines:
            return False
        near = [self._outlines[index] for index in _touching(self._bounds, *_bounds_of(corners)).tolist()]
        if not near:
            return False
        middle = self._middle.dot(corners).tolist()
        # The plain case comes first: it is cheap, and OpenCV's clipping can fail on coinciding edges.
        if any(cv2.pointPolygonTest(other, middle, False) > 0 for other in near):
            return True
        outline = self._outline(corners)
        area = cv2.contourArea(outline)
        return any(
            cv2.intersectConvexConvex(outline, other)[0] > _DUPLICATE * min(area, cv2.contourArea(other))
            for other in near
        )

    def _outline(self, corners: np.ndarray) -> np.ndarray:
        return self._weights.dot(corners).astype(np.float32)


@kernel
def _touching(bounds: np.ndarray, left: float, top: float, right: float, bottom: float) -> np.ndarray:
    """The indices of the bounds that overlap these."""
    indices, count = np.empty(len(bounds), np.int64), 0
    for i in range(len(bounds)):
        if bounds[i, 0] < right and bounds[i, 1] < bottom and bounds[i, 2] > left and bounds[i, 3] > top:
            indices[count] = i
            count += 1
    return indices[:count]
