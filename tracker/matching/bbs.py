"""Best-Buddies Similarity (Dekel, Oron, Rubinstein, Avidan and Freeman, CVPR 2015).

The template and a window are each a set of points: a 3 x 3 patch of colour with its position. The score
is the share of points that are each other's nearest neighbour. It forgives bending and partial cover.
Like the published method it slides one window, so it has one angle and one scale: those in the allowed
ranges that are nearest to upright and to 1.
"""

import cmath
import math
from collections.abc import Iterator

import cv2
import numpy as np
from numpy import float32, int32

from tracker.jit import kernel
from tracker.matching.match import Found, Search
from tracker.matching.places import near

_PATCH = 3
_POINTS = 200  # a larger template is shrunk to this many patches, as the cost grows with their square
_POSITION_WEIGHT = 2.0
_MOST_PEAKS = 500


def match_bbs(search: Search) -> Iterator[Found]:
    template = search.template
    height, width = search.pixels.shape[:2]
    scale = min(max(1.0, template.scales[0]), template.scales[1])
    turn = cmath.rect(scale, -math.radians(_nearest_to_upright(template.angles)))
    offsets = turn * (np.array([-1, 1, 1, -1]) * width + 1j * np.array([-1, -1, 1, 1]) * height) / 2
    extent = 2 * np.array([offsets.real.max(), offsets.imag.max()])
    cell = max(
        _PATCH * min(1.0, extent.min() / 12), scale * template._pattern.shape.side / math.sqrt(_POINTS)
    )
    grid = np.maximum(np.rint(extent / cell), 1).astype(int)
    cells = extent / grid

    shown = _posed(
        np.ones((height, width), np.float32) if template.mask is None else template.mask, turn, grid, cells
    )
    cover = _patches(shown).mean(axis=2)
    rows, columns = np.nonzero(cover >= 0.7 * cover.max())
    colours = _patches(_posed(search.pixels, turn, grid, cells, cv2.BORDER_REPLICATE))[rows, columns] / 255
    places = np.column_stack([columns, rows])
    apart = (((places[:, None] - places[None]) / grid) ** 2).sum(axis=2) * _POSITION_WEIGHT

    image_grid = np.maximum(np.rint(np.array(search.image.shape[1::-1]) / cells), 1).astype(int)
    image_cells = np.array(search.image.shape[1::-1]) / image_grid
    image = _patches(cv2.resize(search.image, (image_grid * _PATCH).tolist(), interpolation=cv2.INTER_AREA))
    across, down = (image_grid - grid + 1).tolist()
    if min(across, down) < 1:
        return
    wanted = np.ones((down, across), bool)
    if search.kept is not None:
        wanted = near(
            search.kept.centers / image_cells - grid / 2, (down, across), 0.3 * math.sqrt(grid.prod())
        )
    # A grey patch has a third of the numbers, so its distances are tripled to weigh as colour does.
    gain = math.sqrt(3 * _PATCH**2 / colours.shape[1])
    scores = best_buddies(image * (gain / 255), colours * gain, places, apart, wanted)

    smooth = cv2.GaussianBlur(scores, (0, 0), 1.0) / (
        cv2.GaussianBlur(wanted.astype(np.float32), (0, 0), 1.0) + 1e-6
    )
    smooth = np.where(wanted, np.maximum(smooth, 2 * scores - 1), 0).astype(np.float32)
    ys, xs = np.nonzero(
        (smooth == cv2.dilate(smooth, np.ones((3, 3)))) & (smooth >= search.min_score) & wanted
    )
    for peak in np.argsort(-smooth[ys, xs])[:_MOST_PEAKS]:
        corners = complex(*((xs[peak], ys[peak]) + grid / 2) * image_cells) + offsets
        yield np.column_stack([corners.real, corners.imag]), min(float(smooth[ys[peak], xs[peak]]), 1.0)


def _nearest_to_upright(angles: tuple[float, float] | None) -> float:
    if angles is None:
        return 0.0
    upright = 360 * round(sum(angles) / 720)
    return min(max(upright, angles[0]), angles[1])


def _posed(
    pixels: np.ndarray, turn: complex, grid: np.ndarray, cells: np.ndarray, border: int = cv2.BORDER_CONSTANT
) -> np.ndarray:
    """The template, turned and resized, on a canvas of `grid` patches."""
    size = np.maximum(np.rint(grid * cells), 1).astype(int)
    linear = np.array([[turn.real, -turn.imag], [turn.imag, turn.real]])
    warp = np.column_stack([linear, (size - 1) / 2 - linear @ (np.array(pixels.shape[1::-1]) - 1) / 2])
    canvas = cv2.warpAffine(pixels.astype(np.float32), warp, size.tolist(), borderMode=border)
    return cv2.resize(canvas, (grid * _PATCH).tolist(), interpolation=cv2.INTER_AREA)


def _patches(pixels: np.ndarray) -> np.ndarray:
    """rows x columns x values, float32."""
    rows, columns = pixels.shape[0] // _PATCH, pixels.shape[1] // _PATCH
    return (
        pixels.reshape(rows, _PATCH, columns, -1).swapaxes(1, 2).reshape(rows, columns, -1).astype(np.float32)
    )


def best_buddies(
    image: np.ndarray, colours: np.ndarray, places: np.ndarray, apart: np.ndarray, wanted: np.ndarray
) -> np.ndarray:
    """The score of each wanted window, by its top-left patch.

    `image` is rows x columns x values. The template's N points have N x values `colours` at N x 2
    `places` (column, row); `apart` is the N x N position term of the distance.
    """
    count = len(places)
    padded = -(-count // 8) * 8  # whole vectors; the surplus points are too far away to be chosen
    apart = np.pad(apart, ((0, 0), (0, padded - count)), constant_values=1e6).astype(np.float32)
    colours = np.pad(colours.T, ((0, 0), (0, padded - count))).astype(np.float32, order="C")
    # Colour distances are kept for as many rows of patches as one window spans.
    distances = np.empty((places[:, 1].max() + 1, image.shape[1], padded), np.float32)
    holds_row = np.full(distances.shape[:2], -1)
    scores = np.zeros(wanted.shape, np.float32)
    _slide(image.astype(np.float32), colours, places, apart, wanted, distances, holds_row, scores)
    return scores


@kernel
def _slide(
    image: np.ndarray,
    colours: np.ndarray,
    places: np.ndarray,
    apart: np.ndarray,
    wanted: np.ndarray,
    distances: np.ndarray,
    holds_row: np.ndarray,
    scores: np.ndarray,
) -> None:
    count, padded = apart.shape
    # A distance's bits order as the distance does. Its lowest ones make way for the point's index, so
    # one integer minimum finds both the nearest point and how near it is.
    index_bits = int32(1023)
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
            buddies = 0
            for theirs in range(count):
                buddies += choice_of_ours[choice_of_theirs[theirs]] & index_bits == theirs
            scores[top, left] = buddies / count
