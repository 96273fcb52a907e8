"""The quantised membership arrays of section 5, holding a distance where the paper holds a bit.

A threshold on the distance gives the paper's yes or no, and can be chosen after the image is seen.
"""

import numpy as np
from numpy import uint8, uint64

from tracker.jit import kernel
from tracker.screening.features import BINS, CHUNK, FEATURES, row_features, scratch
from tracker.screening.tables import fill_tables, tables_shape

# For each feature: the bins by which it differs between two sights of one thing, and its weight.
_SPREAD = np.array([1.0, 1.5, 2.5, 2.0, 2.0, 2.5, 2.0, 2.0, 2.5, 2.5, 2.5, 3.0], np.float32)
_WEIGHT = np.array([6.0, 6.0, 7.0, 7.0, 7.0, 7.0, 7.0, 7.0, 7.0, 7.0, 7.0, 7.0], np.float32)
_EXPOSURE_COST = 9  # the most that a wrong mean or deviation costs: exposure may have changed
_MOST = 63  # four arrays add up within a byte


def tile_features(tiles: np.ndarray, stars: tuple) -> np.ndarray:
    """Features, N x FEATURES, of the star centred in each of N square uint8 tiles of side 2 * tip + 1."""
    count, side, _ = tiles.shape
    tables = np.empty(tables_shape(count * side, side), np.int32)
    fill_tables(tiles.reshape(-1, side), tables)
    sums, rows = scratch()
    features = np.empty((count, FEATURES), np.float32)
    for tile in range(count):
        row_features(tables, tile * side + side // 2, side // 2, 1, stars, sums, rows)
        features[tile] = rows[: FEATURES * CHUNK : CHUNK]
    return features


def membership_arrays(features: np.ndarray) -> np.ndarray:
    """Four flattened BINS^3 arrays: each cell's distance from the nearest row of `features`."""
    centres = np.arange(BINS, dtype=np.float32) + 0.5
    gaps = np.maximum(abs(centres - np.clip(features, 0, BINS)[..., None]) - 0.5, 0)
    # The logarithm forgives one feature that is far off, as under a shadow or a partial cover.
    costs = _WEIGHT[:, None] * np.log1p((gaps / _SPREAD[:, None]) ** 2)
    costs[:, :2] = np.minimum(costs[:, :2], _EXPOSURE_COST)
    arrays = np.full(4 * BINS**3, _MOST, np.uint8)
    _lower_to_nearest(np.minimum(costs + 0.5, _MOST).astype(np.uint8), arrays)
    return arrays


@kernel
def _lower_to_nearest(costs: np.ndarray, arrays: np.ndarray) -> None:
    plane = np.empty(BINS * BINS, np.uint8)
    for member in range(len(costs)):
        for array in range(4):
            for j in range(BINS):
                for k in range(BINS):
                    plane[j * BINS + k] = costs[member, 3 * array + 1, j] + costs[member, 3 * array + 2, k]
            for i in range(BINS):
                first, at = costs[member, 3 * array, i], uint64((array * BINS + i) * BINS * BINS)
                for cell in range(uint64(BINS * BINS)):
                    arrays[at + cell] = min(arrays[at + cell], uint8(first + plane[cell]))
