"""Best-Buddies Similarity (Dekel, Oron, Rubinstein, Avidan and Freeman, CVPR 2015).

The template and a window are each a set of points: a 3 x 3 patch of colour with its position. The score
is the share of points that are each other's nearest neighbour, which forgives bending and partial cover.
Here a pair counts for less if it is far apart, or near the template's corners, which are often background.

As published, one window slides over the image: the one in the allowed ranges that is nearest to upright
and to scale 1. Other angles and scales are scored only where the ranking found a close fit.
"""

import cmath
import math
from collections.abc import Iterator

import cv2
import numpy as np

from tracker.matching.alignment import SCORE
from tracker.matching.contract import Found, Search
from tracker.matching.coverage import corners_of
from tracker.matching.matchers.buddies import MOST_POINTS, Points, best_buddies
from tracker.matching.matchers.colour import LUMA_AND_CHROMA
from tracker.matching.template import grey_of

_PATCH = 3
_POINTS = 200  # a larger template is shrunk to this many patches, as the cost grows with their square
_POSITION_WEIGHT = 2.0
_CLOSE_FIT = 0.88
_MOST_PEAKS = 500


def match_bbs(search: Search) -> Iterator[Found]:
    yield from _slid(search)
    poses = search.candidates.fitted[search.candidates.fitted[:, SCORE] >= _CLOSE_FIT][:_MOST_PEAKS]
    if len(poses):
        points, grid, _ = _template_points(search, 1 + 0j)
        for corners in corners_of(poses, search.template.pattern.shape):
            window = _weighted(_patches(_straightened(search.image, corners, grid)))
            yield corners, float(best_buddies(window, points, np.ones((1, 1), bool))[0, 0])


def _slid(search: Search) -> Iterator[Found]:
    template = search.template
    scale = min(max(1.0, template.scales[0]), template.scales[1])
    turn = cmath.rect(scale, -math.radians(_nearest_to_upright(template.angles)))
    points, grid, cells = _template_points(search, turn)
    size = np.array(search.image.shape[1::-1])
    image_grid = np.maximum(np.rint(size / cells), 1).astype(int)
    cells = size / image_grid
    across, down = (image_grid - grid + 1).tolist()
    if min(across, down) < 1:
        return
    image = cv2.resize(search.image, (image_grid * _PATCH).tolist(), interpolation=cv2.INTER_AREA)
    center_x, center_y = (
        (np.arange(across) + grid[0] / 2) * cells[0],
        (np.arange(down) + grid[1] / 2) * cells[1],
    )
    wanted = np.ones((down, across), bool)
    if search.kept is not None:
        wanted = np.ascontiguousarray(search.kept.mask[center_y.astype(int)][:, center_x.astype(int)])
    scores = best_buddies(_weighted(_patches(image)), points, wanted)

    # The scores are noisy, so they are averaged with their neighbours', unless one is high in itself.
    weights = cv2.GaussianBlur(wanted.astype(np.float32), (0, 0), 1.0) + 1e-6
    scores = np.maximum(cv2.GaussianBlur(scores, (0, 0), 1.0) / weights, 2 * scores - 1) * wanted
    ys, xs = np.nonzero(
        (scores == cv2.dilate(scores, np.ones((3, 3)))) & (scores >= search.min_score) & wanted
    )
    offsets = _corner_offsets(search, turn)
    contrast = template.pattern.shape.contrast
    for peak in np.argsort(-scores[ys, xs])[:_MOST_PEAKS]:
        x, y = xs[peak], ys[peak]
        # On a flat window, position alone makes buddies.
        window = grey_of(image[y * _PATCH : (y + grid[1]) * _PATCH, x * _PATCH : (x + grid[0]) * _PATCH])
        if cv2.meanStdDev(window)[1].item() > 0.15 * contrast:
            corners = complex(center_x[x], center_y[y]) + offsets
            yield np.column_stack([corners.real, corners.imag]), min(float(scores[y, x]), 1.0)


def _nearest_to_upright(angles: tuple[float, float] | None) -> float:
    if angles is None:
        return 0.0
    upright = 360 * round(sum(angles) / 720)
    return min(max(upright, angles[0]), angles[1])


def _corner_offsets(search: Search, turn: complex) -> np.ndarray:
    height, width = search.pixels.shape[:2]
    return turn * (np.array([-1, 1, 1, -1]) * width + 1j * np.array([-1, -1, 1, 1]) * height) / 2


def _template_points(search: Search, turn: complex) -> tuple[Points, np.ndarray, np.ndarray]:
    """The turned template's points, its size in patches, and a patch's size in the image."""
    offsets = _corner_offsets(search, turn)
    extent = 2 * np.array([offsets.real.max(), offsets.imag.max()])
    side = abs(turn) * search.template.pattern.shape.side
    cell = max(_PATCH * min(1.0, extent.min() / 12), side / math.sqrt(_POINTS))
    grid = np.maximum(np.rint(extent / cell), 1).astype(int)

    def patches(pixels: np.ndarray, border: int) -> np.ndarray:
        size = np.maximum(np.rint(extent), 1).astype(int)
        linear = np.array([[turn.real, -turn.imag], [turn.imag, turn.real]])
        warp = np.column_stack([linear, (size - 1) / 2 - linear @ (np.array(pixels.shape[1::-1]) - 1) / 2])
        canvas = cv2.warpAffine(pixels.astype(np.float32), warp, size.tolist(), borderMode=border)
        return _patches(cv2.resize(canvas, (grid * _PATCH).tolist(), interpolation=cv2.INTER_AREA))

    mask = search.template.mask
    cover = patches(np.ones(search.pixels.shape[:2]) if mask is None else mask, cv2.BORDER_CONSTANT).mean(
        axis=2
    )
    places = np.argwhere(cover >= 0.7 * cover.max())[:, ::-1]
    places = places[:: -(-len(places) // MOST_POINTS)].copy()
    colours = _weighted(patches(search.pixels, cv2.BORDER_REPLICATE)[places[:, 1], places[:, 0]])
    spots = (places + 0.5) / grid - 0.5
    apart = _POSITION_WEIGHT * ((spots[:, None] - spots[None]) ** 2).sum(axis=2)
    votes = np.exp(-4 * (spots**2).sum(axis=1))
    return Points(colours, places, apart, votes / votes.sum()), grid, extent / grid


def _straightened(image: np.ndarray, corners: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """What lies within turned corners, upright and `grid` patches large."""
    sides = np.array([corners[1] - corners[0], corners[3] - corners[0]])
    size = np.maximum(np.rint(np.hypot(*sides.T)), grid * _PATCH).astype(int)
    linear = sides.T / size
    warp = np.column_stack([linear, corners[0] - 0.5 + linear.sum(axis=1) / 2])
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    window = cv2.warpAffine(image, warp, size.tolist(), None, flags, cv2.BORDER_REPLICATE)
    return cv2.resize(window, (grid * _PATCH).tolist(), interpolation=cv2.INTER_AREA)


def _patches(pixels: np.ndarray) -> np.ndarray:
    """rows x columns x values, float32."""
    rows, columns = pixels.shape[0] // _PATCH, pixels.shape[1] // _PATCH
    return (
        pixels.reshape(rows, _PATCH, columns, -1).swapaxes(1, 2).reshape(rows, columns, -1).astype(np.float32)
    )


def _weighted(patches: np.ndarray) -> np.ndarray:
    """Values whose squared distance is on the scale of the position term."""
    gain = math.sqrt(3) / 255
    if patches.shape[-1] == _PATCH**2:
        return patches * gain
    return (patches.reshape(-1, 3) @ (LUMA_AND_CHROMA.T * gain).astype(np.float32)).reshape(patches.shape)
