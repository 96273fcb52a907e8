"""Fits a homography between a flat target's first view and a frame, from a start that is roughly right.

Inverse compositional Lucas-Kanade (Baker and Matthews, 2004), from coarse to fine, with robust weights.
"""

import math
from typing import NamedTuple

import cv2
import numpy as np

from tracker.picture import Picture

_LONGEST_SIDE = 320
"""A larger target is compared at this size, which already gives a tenth of a pixel."""
_COARSEST_AREA = 24 * 24
_MOST_SAMPLES = 5000
_MOST_STEPS = 12
_SETTLED = 0.03  # pixels of the level
_DETAIL, _SHADING = 0.9, 5.0
"""Blurs, in pixels of a level. What lies between them is compared, so noise and lighting do not count."""
_OUTLIER = 3.0  # standard deviations, beyond which a sample is taken for something in front
_DAMPING = 1e-4
"""Holds a corner still in a direction that the texture says nothing about."""
_RIM, _OUTLINE = 4, 1
"""Pixels beyond the corners that are read, and that are compared. A blank page has little but its outline,
but what lies behind that changes."""
_FAINTEST = 0.1  # of the strong gradients
_ALIGNED = 0.55
"""The least correlation that counts as the target."""
_CHANCE = 14.0
"""Over the root of the number of samples: more than another surface reaches, for a small target."""
_LEAST_IN_VIEW = 0.25
_UNIT_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], float)


class Fit(NamedTuple):
    correlation: float
    corners: np.ndarray


def area_of(corners: np.ndarray) -> float:
    (ax, ay), (bx, by) = corners[2] - corners[0], corners[3] - corners[1]
    return float(ax * by - ay * bx) / 2


def is_a_view(corners: np.ndarray) -> bool:
    """Whether a rectangle can look like that from its front: convex, not mirrored, and not a speck."""
    sides = (np.roll(corners, -1, axis=0) - corners) @ (1, 1j)
    turns = (np.roll(sides, 1).conjugate() * sides).imag
    return bool((np.abs(corners) < 1e5).all() and (turns > 4).all())


def homography(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Between two sets of four corners, for OpenCV, whose pixels have their centres at whole coordinates."""
    return cv2.getPerspectiveTransform((before - 0.5).astype(np.float32), (after - 0.5).astype(np.float32))


class Surroundings:
    """The grey pixels in and around some corners, at ever half the size."""

    def __init__(self, picture: Picture, corners: np.ndarray) -> None:
        margin = 0.3 * np.ptp(corners, axis=0).max() + 8
        limits = np.array(picture.size)
        self._origin = np.clip(corners.min(axis=0) - margin, 0, limits - 1).astype(int)
        end = np.clip(corners.max(axis=0) + margin, self._origin + 1, limits).astype(int)
        part = np.ascontiguousarray(picture.crop(*self._origin.tolist(), *end.tolist()))
        self._levels: list[np.ndarray] = [cv2.cvtColor(part, cv2.COLOR_BGR2GRAY).astype(np.float32)]

    def rectified(
        self, corners: np.ndarray, size: tuple[int, int], rim: int = 0
    ) -> tuple[np.ndarray, np.ndarray]:
        """What the corners hold, seen from the front at `size`, plus a rim; and where that is in view."""
        # Halved until at most 1.6 pixels fall on one, or fine texture would alias.
        depth = max(0, math.ceil(math.log2(math.sqrt(area_of(corners) / (size[0] * size[1])) / 1.6)))
        while len(self._levels) <= depth:
            self._levels.append(cv2.pyrDown(self._levels[-1]))
        level, flags = self._levels[depth], cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        places = (corners - self._origin - 0.5) / 2**depth + 0.5
        warp, size = homography(_UNIT_SQUARE * size + rim, places), (size[0] + 2 * rim, size[1] + 2 * rim)
        pixels = cv2.warpPerspective(level, warp, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)
        if (places >= 0).all() and (places <= level.shape[::-1]).all():
            return pixels, np.ones(pixels.shape, bool)
        return pixels, cv2.warpPerspective(np.ones_like(level), warp, size, flags=flags) > 0.99


def _detail(pixels: np.ndarray) -> np.ndarray:
    fine: np.ndarray = cv2.GaussianBlur(pixels, (0, 0), _DETAIL)
    fine -= cv2.blur(fine, (round(2 * _SHADING) + 1,) * 2)
    # Evened out, so that a strong edge of something in front cannot outweigh the target's texture.
    return fine / np.sqrt(cv2.blur(fine * fine, (round(4 * _SHADING) + 1,) * 2) + 9)


class _Level:
    """The first view at one size: its most telling samples, and how each changes as a corner moves."""

    def __init__(self, view: Surroundings, corners: np.ndarray, size: tuple[int, int]) -> None:
        self.size, self._own = size, _UNIT_SQUARE * size + _RIM
        pixels, in_view = view.rectified(corners, size, _RIM)
        detail = _detail(pixels)
        down, across = np.gradient(detail)
        strength = np.hypot(*np.gradient(cv2.GaussianBlur(pixels, (0, 0), _DETAIL)))
        usable = np.zeros_like(in_view)
        usable[_RIM - _OUTLINE : _OUTLINE - _RIM, _RIM - _OUTLINE : _OUTLINE - _RIM] = True
        strength *= usable & in_view
        # Blank areas hold only noise. The rest is sampled evenly, so that every corner has some near it.
        telling = np.flatnonzero(
            strength >= max(_FAINTEST * np.percentile(strength, 98), np.median(strength), 1e-3)
        )
        self._samples = np.sort(np.random.default_rng(0).permutation(telling)[:_MOST_SAMPLES])
        self.by_chance = _CHANCE / math.sqrt(len(telling) + 1)
        self._values = detail.ravel()[self._samples]
        rows, columns = np.divmod(self._samples, detail.shape[1])
        points = (np.column_stack([columns, rows]) + 0.5 - _RIM) / size
        gradients = np.column_stack([across.ravel()[self._samples], down.ravel()[self._samples]]) * size
        by_corner = np.linalg.inv(_flow(_UNIT_SQUARE).reshape(8, 8)) / np.tile(size, 4)
        self._slopes = (np.einsum("na,nap->np", gradients, _flow(points)) @ by_corner).astype(np.float32)
        self._damping = np.eye(8) * (_DAMPING * np.square(self._slopes).sum() / 8 + 1e-6)

    def step(self, view: Surroundings, corners: np.ndarray) -> tuple[np.ndarray, float, float]:
        """Better corners, how far they moved in this level's pixels, and the correlation before that."""
        pixels, in_view = view.rectified(corners, self.size, _RIM)
        shown = in_view.ravel()[self._samples]
        if shown.sum() <= _LEAST_IN_VIEW * len(shown):
            return corners, 0.0, 0.0
        seen, values, slopes = (
            _detail(pixels).ravel()[self._samples][shown],
            self._values[shown],
            self._slopes[shown],
        )
        norms = math.sqrt(seen @ seen) + 1e-6, math.sqrt(values @ values) + 1e-6
        errors = seen * (norms[1] / norms[0]) - values
        spread = 1.4826 * np.median(np.abs(errors)) + 1e-3
        weighted = slopes.T * np.maximum(1 - np.square(errors / (_OUTLIER * spread)), 0) ** 2
        shifts = np.linalg.solve(weighted @ slopes + self._damping, weighted @ errors).reshape(4, 2)
        moved = (
            cv2.perspectiveTransform((self._own - shifts - 0.5)[None], homography(self._own, corners))[0]
            + 0.5
        )
        return moved, float(np.abs(shifts).max()), float(seen @ values) / (norms[0] * norms[1])


def _flow(points: np.ndarray) -> np.ndarray:
    """N x 2 x 8: how points move with each term of a homography that is near the identity."""
    x, y = points.T
    one, zero = np.ones_like(x), np.zeros_like(x)
    rows = [[x, y, one, zero, zero, zero, -x * x, -x * y], [zero, zero, zero, x, y, one, -x * y, -y * y]]
    return np.transpose(rows, (2, 0, 1))


def size_for(corners: np.ndarray, longest: float) -> tuple[int, int]:
    sides = np.array([math.dist(corners[0], corners[1]), math.dist(corners[0], corners[3])])
    width, height = np.maximum(sides * min(1, longest / sides.max()), 4).round().astype(int).tolist()
    return width, height


class PlanarTemplate:
    def __init__(self, picture: Picture, corners: np.ndarray) -> None:
        view, sizes = Surroundings(picture, corners), [size_for(corners, _LONGEST_SIDE)]
        while math.prod(sizes[-1]) >= 4 * _COARSEST_AREA and min(sizes[-1]) >= 16:
            sizes.append((sizes[-1][0] // 2, sizes[-1][1] // 2))
        self._levels = [_Level(view, corners, size) for size in reversed(sizes)]

    def align(self, picture: Picture, start: np.ndarray, near: bool = False) -> Fit | None:
        """The fit that `start` leads to. One that is `near` skips the coarse levels: they can mislead."""
        if not is_a_view(start):
            return None
        view, corners, fit = Surroundings(picture, start), start, None
        # Detail that the frame is too small to show would only lower the correlation.
        levels = self._levels[:1] + [
            each for each in self._levels[1:] if math.prod(each.size) < 3 * area_of(start)
        ]
        for level in levels[-2:] if near else levels:
            for _ in range(_MOST_STEPS):
                corners, distance, correlation = level.step(view, corners)
                if not is_a_view(corners):
                    return fit
                if distance < _SETTLED:
                    break
            # In a blurred frame, the finest level fails and the one before it stands.
            if level in levels[-2:] and correlation > max(_ALIGNED, level.by_chance):
                fit = Fit(correlation, corners)
        return fit
