"""FAsT-Match (Korman, Reichman, Tsur and Avidan, CVPR 2013): affine matching by branch and bound.

A coarse net of affine transforms is scored by the absolute difference (SAD) at a few sampled pixels.
Transforms within a bound of the best branch into a net twice as fine, and so on.

A transform is a row of x, y (the centre), turn in radians, log scale, and two components of stretch.
"""

import math
from collections.abc import Iterator

import cv2
import numpy as np
from numpy import float32, uint64

from tracker.jit import inlined, kernel
from tracker.matching.match import Found, Search, template_corners
from tracker.matching.places import near
from tracker.screening.template import Template

_STEP = 0.16  # of the first net, in template sides: neighbours move a point by about this much
_MOST_STRETCH = 0.25  # log: one axis may be e^0.5 times the other
_FIRST_SAMPLES, _SAMPLES = 48, 192
_ROUNDS = 6
_BRANCHES = 48
_MOST_KEPT = 400


def match_affine(search: Search) -> Iterator[Found]:
    template = search.template
    pattern = template._pattern
    side, points = pattern.shape.side, template._prepared(_sample_points)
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
            _branch(*pictures.at(blur, 2.0**octave), pictures.half_size, moves, lower, upper, part, scored)
            transforms[chosen], errors[chosen] = part, scored
    offsets = template_corners(template) - pictures.half_size
    for transform, error in zip(transforms, errors, strict=True):
        if math.isfinite(error):
            linear = np.reshape(_linear(transform), (2, 2))
            yield offsets @ linear.T + transform[:2], max(0.0, 1 - error / pictures.unrelated)


def _sample_points(template: Template) -> np.ndarray:
    """Pixels of the template, x and y, in an order of which any start is evenly spread."""
    height, width = template.pixels.shape[:2]
    ys, xs = np.nonzero(np.ones((height, width)) if template.mask is None else template.mask)
    count = int(2 * _SAMPLES * height * width / len(xs))
    spread = (0.5 + np.arange(count)[:, None] * (0.7548777, 0.5698403)) % 1
    points = (spread * (width, height)).astype(int)
    return (points if template.mask is None else points[template.mask[points[:, 1], points[:, 0]]])[:_SAMPLES]


class _Pictures:
    """The image and the template's samples, smoothed as much as a net's step calls for."""

    def __init__(self, search: Search, points: np.ndarray) -> None:
        self._levels, self._points = [search.image], points
        self._smooth: dict[int, np.ndarray] = {}
        self._pixels = search.pixels.astype(np.float32).reshape(*search.pixels.shape[:2], -1)
        mask = search.template.mask
        self._mask = np.ones(search.pixels.shape[:2], np.float32) if mask is None else mask.astype(np.float32)
        self.half_size = np.array(search.pixels.shape[1::-1]) / 2
        values = self._pixels[points[:, 1], points[:, 0]]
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
        sigma = 0.75 * 2**level / scale
        x, y = self._points.T
        values = cv2.GaussianBlur(self._pixels * self._mask[..., None], (0, 0), sigma)[y, x].reshape(
            len(x), -1
        )
        values = np.rint(values / cv2.GaussianBlur(self._mask, (0, 0), sigma)[y, x, None]).astype(np.int32)
        return (
            self._smooth[level],
            0.5**level,
            (self._points + 0.5 - self.half_size).astype(np.float32),
            values,
        )


def _spaced(low: float, high: float, step: float) -> np.ndarray:
    """The middles of equal parts of a range, each no longer than `step`."""
    count = max(1, math.ceil((high - low) / step))
    return low + (np.arange(count) + 0.5) * (high - low) / count


def _first_net(
    search: Search, pictures: _Pictures, log_scale: float, turn_step: float
) -> tuple[np.ndarray, np.ndarray]:
    """At one scale, the best transform for each position of a grid, and its error."""
    scale, side = math.exp(log_scale), search.template._pattern.shape.side
    step = max(_STEP * side * scale, 1.0)
    shape = (math.ceil(search.image.shape[0] / step), math.ceil(search.image.shape[1] / step))
    wanted = np.ones(shape, bool)
    if search.kept is not None:
        wanted = near(search.kept.centers / step - 0.5, shape, 0.3 / _STEP)
    centers = (np.argwhere(wanted)[:, ::-1] + 0.5) * step
    turns = _spaced(*np.radians(search.template.angles or (-180, 180)), turn_step)
    stretches = _STEP * np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])
    net = np.array([(0, 0, turn, log_scale, *stretch) for stretch in stretches for turn in turns])
    choices, errors = np.zeros(len(centers), np.int64), np.full(len(centers), np.inf)
    image, shrink, points, values = pictures.at(_STEP * side / 2, scale)
    _scan(image, shrink, points[:_FIRST_SAMPLES], values, pictures.half_size, net, centers, choices, errors)
    transforms = net[choices]
    transforms[:, :2] = centers
    return transforms[np.isfinite(errors)], errors[np.isfinite(errors)]


def _spread_out(
    transforms: np.ndarray, errors: np.ndarray, bound: float, side: float, most: int
) -> np.ndarray:
    """Indices of the best transforms within the bound: so few from one place that other instances stay in."""
    order = np.flatnonzero(errors <= bound)
    order = order[np.argsort(errors[order])]
    cells = np.floor(transforms[order][:, [0, 1, 3]] / (0.2 * side, 0.2 * side, 0.35)) @ (1, 1e5, 1e10)
    return order[np.sort(np.unique(cells, return_index=True)[1])][:most]


@kernel
def _linear(transform: np.ndarray) -> tuple[float, float, float, float]:
    """A turn times a stretch that keeps the area, row by row."""
    size = math.exp(transform[3])
    cos, sin = size * math.cos(transform[2]), size * math.sin(transform[2])
    level = math.sqrt(1 + transform[4] ** 2 + transform[5] ** 2)
    a, b, d = level + transform[4], transform[5], level - transform[4]
    return cos * a + sin * b, cos * b + sin * d, cos * b - sin * a, cos * d - sin * b


@inlined
def _inside(image: np.ndarray, x: float, y: float, reach_x: float, reach_y: float, slack: float) -> bool:
    return min(x - reach_x, y - reach_y, image.shape[1] - x - reach_x, image.shape[0] - y - reach_y) >= -slack


@kernel
def sampled_error(
    image: np.ndarray, x: float, y: float, linear: tuple, points: np.ndarray, values: np.ndarray, limit: float
) -> float:
    """Mean over the points of the absolute difference, summed over channels. Stops early above `limit`."""
    height, width, channels = image.shape
    flat = image.reshape(-1)
    a, b, c, d = float32(linear[0]), float32(linear[1]), float32(linear[2]), float32(linear[3])
    total, most = 0, limit * len(points)
    for i in range(len(points)):
        column = min(max(int(float32(x) + a * points[i, 0] + b * points[i, 1]), 0), width - 1)
        row = min(max(int(float32(y) + c * points[i, 0] + d * points[i, 1]), 0), height - 1)
        at = uint64((row * width + column) * channels)
        total += abs(np.int64(flat[at]) - values[i, 0])
        if channels == 3:
            total += abs(np.int64(flat[at + uint64(1)]) - values[i, 1])
            total += abs(np.int64(flat[at + uint64(2)]) - values[i, 2])
        if total > most:
            return math.inf
    return total / len(points)


@inlined
def _error(
    image: np.ndarray,
    shrink: float,
    points: np.ndarray,
    values: np.ndarray,
    half_size: np.ndarray,
    x: float,
    y: float,
    linear: tuple,
    limit: float,
) -> float:
    """`sampled_error` in the full image's coordinates; infinite if the template sticks well out of it."""
    a, b, c, d = linear[0] * shrink, linear[1] * shrink, linear[2] * shrink, linear[3] * shrink
    reach_x = 0.75 * (abs(a) * half_size[0] + abs(b) * half_size[1])
    reach_y = 0.75 * (abs(c) * half_size[0] + abs(d) * half_size[1])
    if not _inside(image, x * shrink, y * shrink, reach_x, reach_y, 0.0):
        return math.inf
    return sampled_error(image, x * shrink, y * shrink, (a, b, c, d), points, values, limit)


@kernel
def _scan(
    image: np.ndarray,
    shrink: float,
    points: np.ndarray,
    values: np.ndarray,
    half_size: np.ndarray,
    net: np.ndarray,
    centers: np.ndarray,
    choices: np.ndarray,
    errors: np.ndarray,
) -> None:
    for choice in range(len(net)):
        linear = _linear(net[choice])
        for i in range(len(centers)):
            error = _error(
                image, shrink, points, values, half_size, centers[i, 0], centers[i, 1], linear, errors[i]
            )
            if error < errors[i]:
                errors[i], choices[i] = error, choice


@kernel
def _branch(
    image: np.ndarray,
    shrink: float,
    points: np.ndarray,
    values: np.ndarray,
    half_size: np.ndarray,
    moves: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    transforms: np.ndarray,
    errors: np.ndarray,
) -> None:
    """Replace each transform with the best of its neighbours in the finer net."""
    trial = np.empty(6)
    for i in range(len(transforms)):
        errors[i] = math.inf
        size = math.exp(transforms[i, 3])
        for move in range(len(moves)):
            for k in range(6):
                moved = transforms[i, k] + moves[move, k] * (size if k < 2 else 1.0)
                trial[k] = min(max(moved, lower[k]), upper[k])
            error = _error(
                image, shrink, points, values, half_size, trial[0], trial[1], _linear(trial), errors[i]
            )
            if error < errors[i]:
                errors[i] = error
                for k in range(6):
                    transforms[i, k] = trial[k]
