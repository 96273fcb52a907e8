"""A template prepared for searching: how it shows in each band of scales."""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from tracker.screening.bands import STEP, scale_bands
from tracker.screening.preparing import Preparing
from tracker.screening.pyramid import BLUR, shrink_of
from tracker.screening.shape import Shape, spread_poses
from tracker.screening.stars import nested_stars
from tracker.screening.tolerant.membership import membership_arrays, tile_features

SMALLEST_TARGET = 6.0
"""Pixels, on the geometric-mean side. Smaller scales are not searched."""
_SMALLEST_TIP = 3
_WANTED_TIP = 4.5
_MEMBERS, _DIMMEST = 24, 0.42


class Sight(Preparing):
    """The template as a level shows it: `zoom` to `zoom * span` level pixels for each of its own."""

    def __init__(self, shape: Shape, zoom: float, span: float, thorough: bool) -> None:
        super().__init__()
        self.shape, self.zoom, self.span = shape, zoom, span
        self._thorough = thorough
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
        if self._thorough:
            sizes, angles, shifts = spread_poses(_MEMBERS)
        else:  # the star repeats every 45 degrees, so two angles stand for all
            sizes, angles, shifts = (
                np.repeat([0.1, 0.37, 0.63, 0.9], 2),
                np.tile([0.0, 22.5], 4),
                np.zeros((8, 2)),
            )
        tiles = self.view.tiles(self.tip, angles, self.zoom * self.span**sizes, shifts)
        if self._thorough:
            dimmed = tiles * np.geomspace(_DIMMEST, 0.9, len(tiles))[:, None, None]
            tiles = np.concatenate([tiles, (dimmed + 0.5).astype(np.uint8)])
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

    A `thorough` pattern is for a search that has no next frame to make up for a miss. Its feature set
    allows for less light and for shifts by part of a pixel, and `detail` holds for its narrow side too.
    Its bands lie on a grid, so that a narrow range of scales is screened as that part of a wide one is.
    """

    def __init__(
        self,
        patch: np.ndarray,
        size: tuple[float, float] | None = None,
        scales: tuple[float, float] = (0.5, 2.0),
        *,
        mask: np.ndarray | None = None,
        detail: float = 12.0,
        thorough: bool = False,
    ) -> None:
        self.shape = shape = Shape(patch, size, mask)
        low = min(max(scales[0], SMALLEST_TARGET / shape.side), scales[1])
        self.scales = (low, scales[1])
        tip = detail / 2 if thorough else _WANTED_TIP
        wanted = max(detail / shape.side, min(tip / shape.star_radius, 2 * detail / shape.side))
        low, high = _on_grid(*self.scales, SMALLEST_TARGET / shape.side) if thorough else self.scales
        bands = scale_bands(low, high, wanted, partial(Sight, shape, thorough=thorough))
        self.bands = [Band(*each) for each in bands]


def _on_grid(low: float, high: float, smallest: float) -> tuple[float, float]:
    """The range of the whole bands that hold these scales. A single scale between two bands gets both."""
    origin = max(0.5, smallest)
    first, last = (2 * math.log2(scale / origin) for scale in (low, high))
    inwards = min(0.05, (last - first) / 2 - 0.05)
    start = max(origin * STEP ** math.floor(first + inwards), smallest)
    return start, max(origin * STEP ** math.ceil(last - inwards), start * STEP)
