"""FAsT-Match (Korman, Reichman, Tsur and Avidan, CVPR 2013): affine matching by branch and bound.

A coarse net of affine transforms is scored by the absolute difference (SAD) at a few sampled pixels.
Transforms within a bound of the best branch into a net twice as fine, and so on.
"""

import math
from collections.abc import Iterator

import cv2
import numpy as np

from tracker.matching.contract import Found, Search
from tracker.matching.match import template_corners
from tracker.matching.matchers.affine import branch, linear_part, scan
from tracker.matching.matchers.colour import LUMA_AND_CHROMA
from tracker.matching.template import Template

_STEP = 0.16  # of the first net, in template sides: neighbours move a point by about this much
_MOST_STRETCH = 0.25  # log: one axis may be e^0.5 times the other
_FIRST_SAMPLES, _SAMPLES = 48, 192
_ROUNDS = 6
_BRANCHES = 48
_MOST_KEPT = 400


def match_affine(search: Search) -> Iterator[Found]:
    template = search.template
    pattern = template.pattern
    side, points = pattern.shape.side, template.prepared(_sample_points)
    turn_step = _STEP * 1.3 * side / pattern.shape.reach
    low, high = np.log(pattern.scales)
    least_turn, most_turn = np.radians(template.angles or (-math.inf, math.inf))
    lower = np.array([-math.inf, -math.inf, least_turn, low, -_MOST_STRETCH, -_MOST_STRETCH])
    upper = np.array([math.inf, math.inf, most_turn, high, _MOST_STRETCH, _MOST_STRETCH])

    pictures = _Pictures(search, points)
    nets = [
        _first_net(search, pictures, log_scale, turn_step) for log_scale in _spaced(low, high, 1.3 * _STEP)
    ]
    transforms, errors = (np.concatenate(part) for part in zip(*nets, strict=True))
    random = np.random.default_rng(0)
    steps = np.array([_STEP * side, _STEP * side, turn_step, _STEP, _STEP, _STEP])
    for done in range(_ROUNDS):
        if not len(errors):
            return
        # The bound: a finer net can gain only so much on a transform of this one.
        bound = errors.min() + pictures.unrelated * (0.12 + 0.3 / 2**done)
        best = _spread_out(transforms, errors, bound, side, max(_MOST_KEPT >> done, 100))
        transforms, errors = transforms[best], errors[best]
        moves = random.integers(-1, 2, (_BRANCHES, 6)) * random.uniform(0.3, 1, (_BRANCHES, 1))
        moves = np.vstack([np.zeros(6), moves, np.eye(6), -np.eye(6)]) * steps / 1.7 ** (done + 1)
        blur = _STEP * side / 1.7 ** (done + 1) / 2
        octaves = np.rint(transforms[:, 3] / math.log(2))
        for octave in np.unique(octaves):
            chosen = octaves == octave
            part, scored = transforms[chosen], errors[chosen]
            branch(*pictures.at(blur, 2.0**octave), pictures.half_size, moves, lower, upper, part, scored)
            transforms[chosen], errors[chosen] = part, scored
    offsets = template_corners(template) - pictures.half_size
    for transform, error in zip(transforms, errors, strict=True):
        if math.isfinite(error):
            linear = np.reshape(linear_part(transform), (2, 2))
            yield offsets @ linear.T + transform[:2], max(0.0, 1 - error / pictures.unrelated)


def _sample_points(template: Template) -> np.ndarray:
    """Pixels of the template, x and y, in an order of which any start is evenly spread."""
    height, width = template.pixels.shape[:2]
    count = int(2 * _SAMPLES / (1 if template.mask is None else template.mask.mean()))
    spread = (0.5 + np.arange(count)[:, None] * (0.7548777, 0.5698403)) % 1
    points = (spread * (width, height)).astype(int)
    return (points if template.mask is None else points[template.mask[points[:, 1], points[:, 0]]])[:_SAMPLES]


class _Pictures:
    """The image and the template's samples, smoothed as much as a net's step calls for."""

    def __init__(self, search: Search, points: np.ndarray) -> None:
        self._levels, self._points = [_recoloured(search.image)], points
        self._smooth: dict[int, np.ndarray] = {}
        self._shape = search.template.pattern.shape
        self._planes = cv2.split(_recoloured(search.pixels))
        self.half_size = np.array(search.pixels.shape[1::-1]) / 2
        values = np.column_stack([plane[points[:, 1], points[:, 0]] for plane in self._planes]).astype(int)
        self.unrelated = max(float(abs(values[:, None] - values[None]).sum(axis=2).mean()), 1.0)
        """The error of a patch that has the template's colours in random places."""

    def at(self, blur: float, scale: float) -> tuple[np.ndarray, float, np.ndarray, np.ndarray]:
        """For a blur of about `blur` template pixels: an image, its shrink, and sample offsets and values."""
        level = max(0, round(math.log2(blur * scale / 1.2)))
        while len(self._levels) <= level:
            last = self._levels[-1]
            last = cv2.copyMakeBorder(last, 0, len(last) % 2, 0, last.shape[1] % 2, cv2.BORDER_REPLICATE)
            self._levels.append(cv2.resize(last, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA))
        if level not in self._smooth:
            smooth = cv2.GaussianBlur(self._levels[level], (3, 3), 0)
            self._smooth[level] = smooth.reshape(*smooth.shape[:2], -1)
        views = (self._shape.view(scale / 2**level, 0.8, plane) for plane in self._planes)
        x, y = (self._points + 0.5 - self._shape.anchor).astype(np.float32).T[:, None]
        values = np.rint(np.column_stack([view.at(x, y)[0] for view in views])).astype(np.int32)
        return (
            self._smooth[level],
            0.5**level,
            (self._points + 0.5 - self.half_size).astype(np.float32),
            values,
        )


def _recoloured(pixels: np.ndarray) -> np.ndarray:
    return (
        pixels
        if pixels.ndim == 2
        else cv2.transform(pixels, np.column_stack([LUMA_AND_CHROMA, (0, 128, 128)]))
    )


def _spaced(low: float, high: float, step: float) -> np.ndarray:
    """The middles of equal parts of a range, each no longer than `step`."""
    count = max(1, math.ceil((high - low) / step))
    return low + (np.arange(count) + 0.5) * (high - low) / count


def _first_net(
    search: Search, pictures: _Pictures, log_scale: float, turn_step: float
) -> tuple[np.ndarray, np.ndarray]:
    """At one scale, the best transform for each position of a grid, and its error."""
    scale, side = math.exp(log_scale), search.template.pattern.shape.side
    step = max(_STEP * side * scale, 1.0)
    shape = (math.ceil(search.image.shape[0] / step), math.ceil(search.image.shape[1] / step))
    wanted = np.ones(shape, bool)
    if search.kept is not None:
        wanted = _near(search.kept.centers / step - 0.5, shape, 0.3 / _STEP)
    centers = (np.argwhere(wanted)[:, ::-1] + 0.5) * step
    least, most = np.radians(search.template.angles or (-180, 180))
    turns = _spaced(least, most, turn_step)
    stretches = _STEP * np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])
    net = np.array([(0, 0, turn, log_scale, *stretch) for stretch in stretches for turn in turns])
    choices, errors = np.zeros(len(centers), np.int64), np.full(len(centers), np.inf)
    image, shrink, points, values = pictures.at(_STEP * side / 2, scale)
    scan(image, shrink, points[:_FIRST_SAMPLES], values, pictures.half_size, net, centers, choices, errors)
    transforms = net[choices]
    transforms[:, :2] = centers
    return transforms[np.isfinite(errors)], errors[np.isfinite(errors)]


def _near(centers: np.ndarray, shape: tuple[int, int], radius: float) -> np.ndarray:
    """A bool grid, True within `radius` of any of the N x 2 `centers`; both are in cells of the grid."""
    marks = np.ones(shape, np.uint8)
    columns, rows = np.clip(np.rint(centers), 0, np.array(shape[::-1]) - 1).astype(int).T
    marks[rows, columns] = 0
    return cv2.distanceTransform(marks, cv2.DIST_L2, 3) <= radius


def _spread_out(
    transforms: np.ndarray, errors: np.ndarray, bound: float, side: float, most: int
) -> np.ndarray:
    """Indices of the best transforms within the bound: so few from one place that other instances stay in."""
    order = np.flatnonzero(errors <= bound)
    order = order[np.argsort(errors[order])]
    cells = np.floor(transforms[order][:, [0, 1, 3]] / (0.2 * side, 0.2 * side, 0.35)) @ (1, 1e5, 1e10)
    return order[np.sort(np.unique(cells, return_index=True)[1])][:most]
