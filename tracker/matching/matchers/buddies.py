"""Count mutual nearest neighbours between a template's points and those of each window."""

from typing import NamedTuple

import numpy as np
from numpy import float32, int32

from tracker.jit import kernel

MOST_POINTS = 1024
_DISCOUNT = 0.3  # buddies at distance d count 1 / (1 + _DISCOUNT * d)


class Points(NamedTuple):
    colours: np.ndarray
    """N x values."""
    places: np.ndarray
    """N x 2: column and row, in patches."""
    apart: np.ndarray
    """N x N: the position term of the distance between two points."""
    votes: np.ndarray
    """What each point adds to the score if it has a buddy."""


def best_buddies(image: np.ndarray, points: Points, wanted: np.ndarray) -> np.ndarray:
    """The score of each wanted window, by its top-left patch. `image` is rows x columns x values."""
    surplus = -len(points.places) % 8  # whole vectors; these points are too far away to be chosen
    apart = np.pad(points.apart, ((0, 0), (0, surplus)), constant_values=1e6).astype(np.float32, order="C")
    colours = np.pad(points.colours.T, ((0, 0), (0, surplus))).astype(np.float32, order="C")
    # Colour distances are kept for as many rows of patches as one window spans.
    distances = np.empty((points.places[:, 1].max() + 1, image.shape[1], apart.shape[1]), np.float32)
    holds_row = np.full(distances.shape[:2], -1)
    scores = np.zeros(wanted.shape, np.float32)
    image = np.ascontiguousarray(image, np.float32)
    _slide(image, colours, points.places, apart, points.votes, wanted, distances, holds_row, scores)
    return scores


@kernel
def _slide(
    image: np.ndarray,
    colours: np.ndarray,
    places: np.ndarray,
    apart: np.ndarray,
    votes: np.ndarray,
    wanted: np.ndarray,
    distances: np.ndarray,
    holds_row: np.ndarray,
    scores: np.ndarray,
) -> None:
    count, padded = apart.shape
    # A distance's bits order as the distance does. Its lowest ones make way for the point's index, so
    # one integer minimum finds both the nearest point and how near it is.
    index_bits = int32(MOST_POINTS - 1)
    choice_of_theirs, choice_of_ours = np.empty(count, np.int32), np.empty(padded, np.int32)
    for top in range(wanted.shape[0]):
        for left in range(wanted.shape[1]):
            if not wanted[top, left]:
                continue
            for ours in range(padded):
                choice_of_ours[ours] = 2**31 - 1
            for theirs in range(count):
                x, y = left + places[theirs, 0], top + places[theirs, 1]
                slot = y % len(distances)
                if holds_row[slot, x] != y:
                    holds_row[slot, x] = y
                    for ours in range(padded):
                        distances[slot, x, ours] = 0
                    for value in range(len(colours)):
                        seen = image[y, x, value]
                        for ours in range(padded):
                            distances[slot, x, ours] += (colours[value, ours] - seen) * (
                                colours[value, ours] - seen
                            )
                nearest = int32(2**31 - 1)
                for ours in range(padded):
                    key = int32(
                        float32(distances[slot, x, ours] + apart[theirs, ours]).view(np.int32) & ~index_bits
                    )
                    nearest = min(nearest, int32(key | ours))
                    choice_of_ours[ours] = min(choice_of_ours[ours], int32(key | theirs))
                choice_of_theirs[theirs] = nearest & index_bits
            scores[top, left] = 0
            for theirs in range(count):
                buddy = choice_of_theirs[theirs]
                if choice_of_ours[buddy] & index_bits == theirs:
                    distance = int32(choice_of_ours[buddy]).view(np.float32)
                    scores[top, left] += votes[buddy] / (1 + _DISCOUNT * distance)
