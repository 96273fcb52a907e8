"""A template's edge points, and fitting them to an image's edges by least squares.

Each point looks along its normal for the nearest edge that runs its own way, whether that goes from
light to dark or from dark to light.
"""

import math
from typing import NamedTuple

import cv2
import numpy as np
from numpy import float32

from tracker.jit import kernel
from tracker.matching.alignment import ANGLE, SCALE, SCORE, X, Y, sample
from tracker.screening.pieces.outline import Outline, balanced, evenly
from tracker.screening.pyramid import BLUR, BORDER, Pyramid, shrink_of

_TAPS = 8  # samples along a normal, on each side of it: an edge is seen up to 2.5 pixels away
_WEAKEST = 0.2  # of the template's strong edges
_FAINT, _NOISE = 0.15, 0.4  # an edge counts half at this share of the usual contrast, plus these grey levels
_TRUSTED = 3.0  # and half in the fit at this many times that
_ASKEW = math.tan(math.radians(35)) ** 2  # an edge at this angle to the point's does not count
_ASTRAY = 2.2  # nor does one this many pixels away
_COVERED = 0.4  # the share of the edges that a cover may hide
# Parallel lines or one arc alone are no match. A score is at most so many times that of the edges that
# stop a slide in any one direction, and of those that stop a turn.
_ONE_WAY, _ONE_CURVE = 1.6, 2.2
_WAYS = np.exp(2j * np.pi * np.arange(12) / 12)
_PIECES = 8  # light and dark may swap from one to the next
_CONTRARY = 0.5  # within a piece, an edge of the rarer sign counts this much against the match


class EdgePoints(NamedTuple):
    """The edges that the template shows at `zoom` times its size."""

    zoom: float
    places: np.ndarray
    normals: np.ndarray
    slopes: np.ndarray
    """In grey levels for each pixel at this zoom."""

    @property
    def usual_slope(self) -> float:
        return _quantile(self.slopes, 0.5) if len(self.slopes) else 0.0


class Contours:
    """At most `most` of the points, ready to be fitted."""

    def __init__(self, outline: Outline, points: EdgePoints, most: int) -> None:
        zoom, places, normals, slopes = points
        self._zoom = zoom
        if not len(places):  # all shading
            places, normals, slopes = np.zeros(1, complex), np.ones(1, complex), np.ones(1)
        self._corner = complex(*outline.shape.anchor)
        self._on_edge: np.ndarray = np.zeros(
            [math.ceil(side * zoom) + 2 for side in outline.shape.patch.shape], np.uint8
        )
        self._on_edge[self._cells(places)] = 1
        self._on_edge = cv2.dilate(self._on_edge, np.ones((3, 3), np.uint8))
        weights = balanced(np.minimum(slopes, _quantile(slopes, 0.7)), np.angle(normals))
        if len(places) > most:
            chosen, weights = np.unique(evenly(weights, most), return_counts=True)
            places, normals, slopes = places[chosen], normals[chosen], slopes[chosen]
        order = _by_piece(places, np.arange(len(places)), _PIECES)
        places, normals, slopes, weights = places[order], normals[order], slopes[order], weights[order]
        self.places = places
        """Complex offsets in the template."""
        taps = _taps(places, normals, zoom, _TAPS).ravel()
        self._taps = np.array([taps.real, taps.imag], np.float32)
        levers = places * normals.conj() / outline.side
        rows = [normals.real, normals.imag, levers.real, levers.imag, weights / weights.sum(), slopes]
        self._points, self._side = np.array(rows, np.float32), outline.side
        self._uncovered = _means(_uncovered(places, weights), weights)
        self._holding = _ONE_WAY * _means(_holds(normals, levers.imag, weights), weights)
        self._holding[:, -1] *= _ONE_CURVE / _ONE_WAY
        if len(places) < _PIECES:  # too few to tell anything from chance
            self._holding[:] = 0

    def fit(self, pyramid: Pyramid, poses: np.ndarray, limits: tuple, steps: int, reach: float) -> np.ndarray:
        """Improve and score `poses` in place. Returns poses x points: each one's part of the score."""
        parts = np.zeros((len(poses), len(self.places)), np.float32)
        levels = np.maximum(np.rint(2 * np.log2(poses[:, SCALE] / self._zoom)), 0).astype(int)
        for level in set(levels.tolist()):
            chosen = levels == level
            some, their_parts = poses[chosen], parts[chosen]
            frame = (shrink_of(level), 1 / self._zoom, self._side, reach)
            bounds = np.array(limits, float)
            fit_edges(
                pyramid.smooth(level), frame, self._taps, self._points, some, bounds, steps, their_parts
            )
            poses[chosen], parts[chosen] = some, their_parts
        # A cover hides one region and leaves the rest whole, while a look-alike is a little wrong all over.
        scores = (parts.sum(axis=1) + (parts @ self._uncovered).max(axis=1)) / 2
        poses[:, SCORE] = np.minimum(scores, (parts @ self._holding).min(axis=1))
        return parts

    def on_edge(self, places: np.ndarray) -> np.ndarray:
        """Whether the template has an edge at each complex offset."""
        rows, columns = self._cells(places)
        height, width = self._on_edge.shape
        inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
        return inside & (self._on_edge[rows * inside, columns * inside] > 0)

    def _cells(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        places = (places + self._corner) * self._zoom
        return np.floor(places.imag).astype(int) + 1, np.floor(places.real).astype(int) + 1


def _uncovered(places: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Points x covers: what each leaves in view. They come from every side, cross, or lie on the middle."""
    offsets = places - weights @ places / weights.sum()
    along = (offsets[:, None] * _WAYS.conj()).real
    order = np.argsort(np.column_stack([along, abs(along[:, :6]), abs(offsets)]), axis=0)
    visible = np.empty(order.shape, bool)
    np.put_along_axis(visible, order, np.cumsum(weights[order], axis=0) > _COVERED * weights.sum(), axis=0)
    return visible


def _holds(normals: np.ndarray, turns: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Points x motions: how firmly each resists six slides, and the turn that the edges resist least."""
    slides, roots = (normals[:, None] * _WAYS[:6].conj()).real, np.sqrt(weights)
    shift = np.linalg.lstsq(slides[:, ::3] * roots[:, None], turns * roots, rcond=None)[0]
    return np.column_stack([slides**2 + 0.02, (turns - slides[:, ::3] @ shift) ** 2 + 0.001])


def _means(members: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The matrix that takes the points' parts of a score to the score of each column's members alone."""
    return (members * weights.sum() / (weights @ members + 1e-9)).astype(np.float32)


def _by_piece(places: np.ndarray, indices: np.ndarray, pieces: int) -> np.ndarray:
    """The indices in an order that splits into equal runs of neighbours."""
    if pieces == 1 or len(indices) < 2:
        return indices
    along = max(places.real[indices], places.imag[indices], key=lambda axis: axis.max() - axis.min())
    indices = indices[along.argsort()]
    halves = indices[: len(indices) // 2], indices[len(indices) // 2 :]
    return np.concatenate([_by_piece(places, half, pieces // 2) for half in halves])


def _taps(places: np.ndarray, normals: np.ndarray, zoom: float, count: int) -> np.ndarray:
    """2 x count x points: two lines of samples across each edge, a pixel apart."""
    steps = np.arange(count) - (count - 1) / 2 + np.array([[-0.5j], [0.5j]])
    return places + steps[..., None] * normals / zoom


def edge_points(outline: Outline, zoom: float) -> EdgePoints:
    """Measured as `fit_edges` measures an image's."""
    blur = 1.15 * BLUR  # sampling between a level's pixels blurs it further
    pixels, places, depth = outline.grid(zoom, blur)
    dx, dy = (cv2.Sobel(pixels, cv2.CV_32F, x, 1 - x, borderType=cv2.BORDER_REPLICATE) for x in (1, 0))
    gradients = (dx + 1j * dy) / 8
    inside = depth * zoom >= min(1.4, 0.6 * depth.max() * zoom)
    strong = _quantile(abs(gradients[inside]), 0.99)
    chosen = inside & (abs(gradients) > max(_WEAKEST * strong, _NOISE))
    places, normals = places[chosen], gradients[chosen] / abs(gradients[chosen])
    view, slopes = outline.view(zoom, blur), np.empty(0)
    for farthest in (0.55, 0.3):
        if not len(places):
            break
        taps = _taps(places, normals, zoom, 4).reshape(8, -1)
        # remap takes fewer than 32,768 columns.
        blocks = np.array_split(taps.astype(np.complex64), 1 + len(places) // 30_000, axis=1)
        seen = np.hstack([view.at(each.real, each.imag) for each in blocks])
        before, slopes, after = np.diff(seen[:4] + seen[4:], axis=0) / 2
        bend = 2 * slopes - before - after
        shifts = (after - before) / (2 * np.maximum(bend, 1e-6))
        peaks = (abs(shifts) < farthest) & (bend > 0.04 * slopes) & (slopes > 0)
        places, normals, slopes = (places + shifts * normals / zoom)[peaks], normals[peaks], slopes[peaks]
    return EdgePoints(zoom, places, normals, slopes)


def _quantile(values: np.ndarray, share: float) -> float:
    """Several times as fast as NumPy's, which interpolates."""
    index = int(share * len(values))
    return float(np.partition(values, index)[index])


@kernel
def fit_edges(
    level: np.ndarray,
    frame: tuple,
    taps: np.ndarray,
    points: np.ndarray,
    poses: np.ndarray,
    limits: np.ndarray,
    steps: int,
    parts: np.ndarray,
) -> None:
    """`frame` is the level's shrink; in template pixels the taps' spacing and the levers' unit; and the
    distance at which an edge first pulls half as hard, which then narrows.
    """
    shrink, spacing, side, reach = frame
    total, count = taps.shape[1], points.shape[1]
    seen, cells, fractions = (
        np.empty(total, np.float32),
        np.empty(total, np.int32),
        np.empty((2, total), np.float32),
    )
    found, system = np.empty((4, count), np.float32), np.empty((4, 5))
    for pose in range(len(poses)):
        x, y, angle, scale = poses[pose, X], poses[pose, Y], poses[pose, ANGLE], poses[pose, SCALE]
        for step in range(steps + 1):
            angle, scale = min(max(angle, limits[0]), limits[1]), min(max(scale, limits[2]), limits[3])
            cos, sin = scale * math.cos(math.radians(angle)), scale * math.sin(math.radians(angle))
            placed = (x * shrink + BORDER - 0.5, y * shrink + BORDER - 0.5, cos * shrink, sin * shrink)
            sample(level, placed, taps, cells, fractions, seen)
            _nearest_edges(seen, points, float32(max(reach * 0.6**step, 0.3)), found)
            if step < steps:
                _solve(points, found, system)
                right, down = system[0, 4] * spacing, system[1, 4] * spacing
                x, y = x + cos * right + sin * down, y + cos * down - sin * right
                scale *= 1 + system[2, 4] * spacing / side
                angle += math.degrees(system[3, 4] * spacing / side)
        _share_out(points[4], found, parts[pose])
        poses[pose, X], poses[pose, Y], poses[pose, ANGLE], poses[pose, SCALE] = x, y, angle, scale


@kernel
def _share_out(weights: np.ndarray, found: np.ndarray, parts: np.ndarray) -> None:
    """A real outline keeps its light side for a while. Texture has edges everywhere, but of either sign."""
    count = len(weights)
    for piece in range(_PIECES):
        first, last, lean = piece * count // _PIECES, (piece + 1) * count // _PIECES, float32(0)
        for i in range(first, last):
            near = max(float32(1) - (found[1, i] * float32(1 / _ASTRAY)) ** 2, float32(0))
            parts[i] = weights[i] * found[2, i] * near
            lean += parts[i]
        for i in range(first, last):
            parts[i] = abs(parts[i]) * float32(1 if parts[i] * lean > 0 else -_CONTRARY)


@kernel
def _nearest_edges(seen: np.ndarray, points: np.ndarray, reach: float32, found: np.ndarray) -> None:
    """For each point, `found` gets its weight in the fit, its edge's distance, and its quality, signed."""
    count = points.shape[1]
    weights, distances, qualities, floors, slopes = found[0], found[1], found[2], found[3], points[5]
    for i in range(count):
        weights[i] = distances[i] = qualities[i] = floors[i] = 0
    for tap in range(1, _TAPS - 2):
        here, ahead = seen[tap * count :], seen[(tap + 1) * count :]
        for i in range(count):
            floors[i] = max(floors[i], abs(ahead[i] - here[i]))
    root = float32(0)  # a mean of roots, which a cover with stronger edges moves little
    for i in range(count):
        root += points[4, i] * np.sqrt(floors[i] / slopes[i])
    for i in range(count):
        floors[i] = float32(2) * (float32(_FAINT) * root * root * slopes[i] + float32(_NOISE))
    for tap in range(1, _TAPS - 2):
        left, right = seen[(tap - 1) * count :], seen[(_TAPS + tap - 1) * count :]
        left1, left2, left3 = left[count:], left[2 * count :], left[3 * count :]
        right1, right2, right3 = right[count:], right[2 * count :], right[3 * count :]
        for i in range(count):
            first, second = left1[i] + right1[i], left2[i] + right2[i]
            slope, across = second - first, right1[i] + right2[i] - left1[i] - left2[i]
            before, after = first - left[i] - right[i], left3[i] + right3[i] - second
            bend = (float32(2) * slope - before - after) * slope
            shift = (after - before) * slope / (float32(2) * max(bend, float32(1e-6)))
            square = slope * slope
            quality = max(square - across * across * float32(1 / _ASKEW), float32(0))
            quality /= square + floors[i] * floors[i]
            distance = shift + float32(tap + 1 - _TAPS // 2)
            # A faint edge counts in the score long before its place can be trusted.
            trust = square / (square + float32(_TRUSTED**2) * floors[i] * floors[i])
            weight = quality * trust * reach * reach / (reach * reach + distance * distance)
            old_weight, old_distance, old_quality = weights[i], distances[i], qualities[i]
            better = (bend > 0) & (abs(shift) <= float32(0.5)) & (weight > old_weight)
            weights[i] = weight if better else old_weight
            distances[i] = distance if better else old_distance
            qualities[i] = math.copysign(quality, slope) if better else old_quality


@kernel
def _solve(points: np.ndarray, found: np.ndarray, system: np.ndarray) -> None:
    """Leave the weighted least-squares step in the last column of `system`."""
    for row in range(4):
        for column in range(row, 5):
            other, total = points[column] if column < 4 else found[1], float32(0)
            for i in range(points.shape[1]):
                total += points[4, i] * found[0, i] * points[row, i] * other[i]
            system[row, column] = total
            if column < 4:
                system[column, row] = total
        system[row, row] += 3e-4  # holds still what the edges cannot tell, such as a disc's angle
    for pivot in range(4):
        for row in range(4):
            if row != pivot:
                factor = system[row, pivot] / system[pivot, pivot]
                for column in range(5):
                    system[row, column] -= factor * system[pivot, column]
    for row in range(4):
        system[row, 4] /= system[row, row]
