"""A template prepared for searching, and its scale bands (section 5).

Each band of sqrt(2) is searched on the pyramid level where the target is about `detail` pixels wide. So
the cost hardly depends on the template's size, and bands share their stars and membership arrays.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tracker.screening.features import nested_stars
from tracker.screening.membership import membership_arrays, tile_features
from tracker.screening.preparing import Preparing
from tracker.screening.pyramid import BLUR, shrink_of
from tracker.screening.shape import Shape, turned

SMALLEST_TARGET = 6.0
"""Pixels, on the geometric-mean side. Smaller scales are not searched."""
_SMALLEST_TIP = 3
_WANTED_TIP = 4.5
_STEP = math.sqrt(2)


class Sight(Preparing):
    """The template as a level shows it: `zoom` to `zoom * span` level pixels for each of its own."""

    def __init__(self, shape: Shape, zoom: float, span: float) -> None:
        super().__init__()
        self.shape, self.zoom, self.span = shape, zoom, span
        self.middle = zoom * math.sqrt(span)
        self.tip = min(int(shape.star_radius * zoom + 0.25), 24)
        self.has_star = shape.holds_star and self.tip >= _SMALLEST_TIP
        self.tip = max(self.tip, _SMALLEST_TIP)
        self.stars = nested_stars(self.tip)
        self.view = shape.view(self.middle, BLUR)

    @cached_property
    def membership(self) -> np.ndarray:
        if not self.has_star:  # too thin a shape: nothing can be ruled out
            return np.zeros_like(membership_arrays(np.zeros((1, 12), np.float32)))
        side = 2 * self.tip + 1
        y, x = np.mgrid[:side, :side].reshape(2, -1) - self.tip
        # The star repeats every 45 degrees, so two angles stand for all.
        zooms = self.zoom * self.span ** np.repeat([0.1, 0.37, 0.63, 0.9], 2)
        tiles = self.view.at(*turned(x, y - 0.5, np.tile([0.0, 22.5], 4), zooms))
        tiles = (tiles + 0.5).astype(np.uint8).reshape(-1, side, side)
        return membership_arrays(tile_features(tiles, self.stars))


@dataclass(frozen=True)
class Band:
    level: int
    sight: Sight

    @property
    def largest_scale(self) -> float:
        return self.sight.zoom * self.sight.span / shrink_of(self.level)


class Pattern:
    """A grey uint8 patch to be found at `scales`. Its parts are built on first use; threads may share it.

    `size` is the target's width and height in the middle of the patch, if the patch holds surroundings
    too. `mask` marks the target's pixels instead. A lower `detail` is faster and tells less apart.
    """

    def __init__(
        self,
        patch: np.ndarray,
        size: tuple[float, float] | None = None,
        scales: tuple[float, float] = (0.5, 2.0),
        *,
        mask: np.ndarray | None = None,
        detail: float = 12.0,
    ) -> None:
        self.shape = shape = Shape(patch, size, mask)
        low = min(max(scales[0], SMALLEST_TARGET / shape.side), scales[1])
        self.scales = (low, scales[1])
        wanted = max(detail / shape.side, min(_WANTED_TIP / shape.star_radius, 2 * detail / shape.side))
        first_level = math.floor(2 * math.log2(low / wanted) + 1e-6)
        span = min(_STEP, scales[1] / low)
        sights: dict[int, Sight] = {}
        self.bands = []
        for band in range(max(1, math.ceil(2 * math.log2(scales[1] / low) - 0.1))):
            level = max(first_level + band, 0)
            if band - level not in sights:
                sights[band - level] = Sight(shape, low * _STEP ** (band - level), span)
            self.bands.append(Band(level, sights[band - level]))
