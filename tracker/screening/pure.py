"""The paper's screen as written (its Algorithm 1): three stars, quantised features, yes or no, no ranking.

The features are in grey levels, so they tell far more apart than the tolerant ones, and forgive no
change of exposure. Where the paper's membership array holds one bit, this holds one for each size in the
band, so that all three stars must agree on a size, and a survivor keeps only the area of that size.
"""

import math
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy import float32, int32, uint64

from tracker.jit import kernel
from tracker.screening.bands import STEP, positions_shape, scale_bands, strips
from tracker.screening.kept import Kept
from tracker.screening.pyramid import Pyramid, image_points
from tracker.screening.shape import Shape, spread_poses
from tracker.screening.stars import CHUNK, FEATURES, STARS, nested_stars, scratch, star_moments, tile_tables
from tracker.screening.tables import MOMENTS

QUANTUM = 2.5
"""The paper's q, which it leaves open, in grey levels."""
_MEANS, _SPREADS = int(256 / QUANTUM) + 2, int(128 / QUANTUM) + 2
"""Bins for a mean, and for a deviation or a gradient, which cannot exceed 128."""
_SIZES = 8  # in a band: the bits of a byte
_MEMBERS = 768
# About that of a level: either picture may be the one that was resampled. The steps are small, as the
# deviation of a fine, sharp pattern falls by several bins over this range.
_BLURS = np.linspace(0.4, 0.85, 7)
_TIP = 15.0  # a larger star is measured on a smaller level
_DISC = 0.87  # of the way to a corner: that holds 97% of a square, and neighbouring survivors add the rest


class _Stars:
    """The template at `zoom` to `zoom * span` level pixels for each of its own."""

    def __init__(self, shape: Shape, zoom: float, span: float) -> None:
        self._shape, self._zoom, self._span = shape, zoom, span
        self.tip = max(int(shape.star_radius * zoom), 3)
        self.stars = nested_stars(self.tip)

    @cached_property
    def membership(self) -> np.ndarray:
        arrays = np.zeros((STARS, _MEANS, _SPREADS, _SPREADS), np.uint8)
        if not self._shape.holds_star or self._shape.star_radius * self._zoom < 2.5:
            return ~arrays.ravel()  # too thin or too small: nothing can be ruled out
        places, angles, shifts = spread_poses(_MEMBERS)
        zooms, middle = self._zoom * self._span**places, self._zoom * math.sqrt(self._span)
        tiles = np.empty((_MEMBERS, 2 * self.tip + 1, 2 * self.tip + 1), np.uint8)
        for first, blur in enumerate(_BLURS):
            some = slice(first, None, len(_BLURS))
            tiles[some] = self._shape.view(middle, blur).tiles(
                self.tip, angles[some], zooms[some], shifts[some]
            )
        features = grey_features(tiles, self.stars)
        bits = 1 << np.clip(places * _SIZES, 0, _SIZES - 1).astype(np.uint8)
        # Q(f - q/2) and Q(f + q/2) are both marked, on each axis: Q(f) is one of them.
        low = (features / QUANTUM).astype(int)
        for corner in np.ndindex(2, 2, 2):
            np.bitwise_or.at(arrays, (np.arange(STARS), *(low + corner).transpose(2, 0, 1)), bits[:, None])
        return arrays.ravel()


class _Band(NamedTuple):
    level: int
    stars: _Stars
    scales: np.ndarray
    """The middle scale of each size."""


class PureScreen:
    def __init__(self, shape: Shape, scales: tuple[float, float]) -> None:
        self._shape = shape
        low, high = scales
        sizes = low * min(STEP, high / low) ** ((np.arange(_SIZES) + 0.5) / _SIZES)
        bands = scale_bands(low, high, _TIP / shape.star_radius, partial(_Stars, shape))
        self._bands = [_Band(*each, sizes * STEP**index) for index, each in enumerate(bands)]

    def __call__(self, pyramid: Pyramid) -> Kept:
        centers, scales, tested = [], [], 0
        for band in self._bands:
            sizes = _band_sizes(pyramid, band)
            places = np.column_stack(np.divmod(np.flatnonzero(sizes > 0), max(sizes.shape[1], 1))[::-1])
            centers.append(image_points(places + band.stars.tip, band.level))
            scales.append(band.scales[np.log2(sizes[places[:, 1], places[:, 0]], dtype=float).astype(int)])
            tested += sizes.size
        points, largest = np.concatenate(centers), np.concatenate(scales)
        # The angle is not known, so a survivor keeps the disc in which the template turns.
        mask = np.zeros((pyramid.height, pyramid.width), np.uint8)
        fill_discs(mask, points, largest * self._shape.reach * _DISC)
        return Kept(points, largest, mask.view(bool), tested)


def _band_sizes(pyramid: Pyramid, band: _Band) -> np.ndarray:
    """For each position from the pixel (tip, tip) on, a bit for each size that it matches."""
    stars = band.stars
    sizes = np.zeros(positions_shape(pyramid, band.level, stars.tip), np.uint8)
    for rows, tables in strips(pyramid, band.level, stars.tip):
        fill_sizes(tables, stars.stars, stars.membership, *scratch(), sizes[rows])
    return sizes


def grey_features(tiles: np.ndarray, stars: tuple) -> np.ndarray:
    """N x STARS x 3: the mean, deviation and gradient of the stars in each of N square uint8 tiles."""
    count, side, _ = tiles.shape
    moments = np.empty((count, STARS * MOMENTS), np.float32)
    _tile_moments(tile_tables(tiles), side, stars, *scratch(), moments)
    mean, variance, ramp_x, ramp_y = moments.reshape(count, STARS, MOMENTS).transpose(2, 0, 1)
    return np.stack([mean, np.sqrt(variance), np.hypot(ramp_x, ramp_y)], axis=2)


@kernel
def _tile_moments(
    tables: np.ndarray, side: int, stars: tuple, sums: np.ndarray, rows: np.ndarray, out: np.ndarray
) -> None:
    for tile in range(len(out)):
        star_moments(tables, tile * side + side // 2, side // 2, 1, stars, sums, rows)
        for moment in range(STARS * MOMENTS):
            out[tile, moment] = rows[(FEATURES + moment) * CHUNK]


@kernel
def _quantised(feature: float32) -> int32:
    return int32(feature * float32(1 / QUANTUM) + float32(0.5))


@kernel
def fill_sizes(
    tables: np.ndarray,
    stars: tuple,
    membership: np.ndarray,
    sums: np.ndarray,
    rows: np.ndarray,
    out: np.ndarray,
) -> None:
    """What the three stars' cells have in common. `out[0, 0]` is the pixel (tip, tip)."""
    tip, (height, width) = stars[0][0, 1], out.shape
    cells, flat = sums.view(np.uint32), out.reshape(-1)
    for y in range(height):
        for left in range(0, width, CHUNK):
            count = min(CHUNK, width - left)
            star_moments(tables, y + tip, left + tip, count, stars, sums, rows)
            for star in range(STARS):
                moments, cell_row = rows[(FEATURES + star * MOMENTS) * CHUNK :], sums[star * CHUNK :]
                for i in range(count):
                    ramp_x, ramp_y = moments[2 * CHUNK + i], moments[3 * CHUNK + i]
                    cell = (star * _MEANS + _quantised(moments[i])) * _SPREADS + _quantised(
                        np.sqrt(moments[CHUNK + i])
                    )
                    cell_row[i] = cell * _SPREADS + _quantised(np.sqrt(ramp_x * ramp_x + ramp_y * ramp_y))
            to = uint64(y * width + left)
            for i in range(count):
                outer = membership[cells[i]] & membership[cells[CHUNK + i]]
                flat[to + uint64(i)] = outer & membership[cells[2 * CHUNK + i]]


@kernel
def fill_discs(mask: np.ndarray, centers: np.ndarray, radii: np.ndarray) -> None:
    """Set the pixels whose middles are within the discs."""
    height, width = mask.shape
    # Each row of a disc notes only where it ends, at its start, so overlapping discs cost little.
    ends = np.zeros((height, width), np.int32)
    for disc in range(len(centers)):
        x, y, radius = centers[disc, 0], centers[disc, 1], radii[disc]
        for row in range(max(int(y - radius + 0.5), 0), min(int(y + radius + 0.5), height)):
            half = math.sqrt(max(radius * radius - (row + 0.5 - y) ** 2, 0.0))
            start = max(int(x - half + 0.5), 0)
            if start < width:
                ends[row, start] = max(ends[row, start], int(x + half + 0.5))
    for row in range(height):
        end = 0
        for column in range(width):
            end = max(end, ends[row, column])
            mask[row, column] = column < end
