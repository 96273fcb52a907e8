"""The quantised membership arrays of section 5, holding a distance where the paper holds a bit.

A threshold on the distance gives the paper's yes or no, and can be chosen after the image is seen.
"""

import numpy as np

from tracker.jit import kernel
from tracker.screening.stars import CHUNK, FEATURES, scratch, tile_tables
from tracker.screening.tolerant.features import BINS, fill_distances

# For each feature: the bins by which it differs between two sights of one thing, and its weight.
_SPREAD = np.array([1.0, 1.5, 2.5, 2.0, 2.0, 2.5, 2.0, 2.0, 2.5, 2.5, 2.5, 3.0], np.float32)
_WEIGHT = np.array([6.0, 6.0, 7.0, 7.0, 7.0, 7.0, 7.0, 7.0, 7.0, 7.0, 7.0, 7.0], np.float32)
_EXPOSURE_COST = 9  # the most that a wrong mean or deviation costs: exposure may have changed
_MOST = 63  # four arrays add up within a byte
_ANYTHING = np.zeros(4 * BINS**3, np.uint8)


def tile_features(tiles: np.ndarray, stars: tuple) -> np.ndarray:
    """Features, N x FEATURES, of the star centred in each of N square uint8 tiles of side 2 * tip + 1."""
    count, side, _ = tiles.shape
    tables = tile_tables(tiles)
    sums, rows = scratch()
    features = np.empty((count, FEATURES), np.float32)
    unused = np.empty((1, 1), np.uint8)  # this kernel serves, so that no second one has to be compiled
    for tile in range(count):
        fill_distances(tables, stars, _ANYTHING, sums, rows, unused, tile * side)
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
    _lower_to_sums(np.minimum(costs + 0.5, _MOST).astype(np.uint8).reshape(-1, 4, 3, BINS), arrays)
    return arrays


@kernel
def _lower_to_sums(costs: np.ndarray, arrays: np.ndarray) -> None:
    """`costs` is members x arrays x features x bins. A cell costs the sum of its three bins."""
    plane = np.empty(BINS * BINS, np.uint8)
    for member in range(len(costs)):
        for array in range(4):
            for y in range(BINS):
                for x in range(BINS):
                    plane[y * BINS + x] = costs[member, array, 1, y] + costs[member, array, 2, x]
            for z in range(BINS):
                cost, cells = costs[member, array, 0, z], arrays[(array * BINS + z) * BINS * BINS :]
                for i in range(BINS * BINS):
                    cells[i] = min(cells[i], np.uint8(cost + plane[i]))
