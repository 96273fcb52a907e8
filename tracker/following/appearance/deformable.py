"""Finds a box's size, aspect and angle by aligning its features with their running mean.

Each cell counts by how steady it has been, so background and swinging limbs have little say, and a step
is only as large as the evidence for it: a rigid target is followed at once, a bending one cautiously.
"""

import math

import cv2
import numpy as np

from tracker.following.appearance.colours import Colours
from tracker.following.appearance.features import (
    CELL,
    CHANNELS,
    DIRECTION_X,
    DIRECTION_Y,
    DIRECTIONS,
    Describer,
)
from tracker.following.linear import change_prior, normal_equations, products, solve_small
from tracker.following.pose import Pose
from tracker.following.sampling import sample
from tracker.following.settings import SETTINGS
from tracker.jit import kernel
from tracker.picture import Picture

CELLS = 14
_AREA = CELLS * CELLS


class DeformableTemplate:
    def __init__(self, target_cells: tuple[float, float], colours: Colours, shows_turn: bool) -> None:
        self._cells, self._colours = target_cells, colours
        self._describer = Describer(CELLS)
        self._seen, self._first, self._recent, self._mean = np.zeros((4, CHANNELS + 1, _AREA), np.float32)
        self._slopes = np.zeros((5, CHANNELS + 1, _AREA), np.float32)
        self._variance = np.zeros(_AREA, np.float32)
        places = np.abs(np.arange(CELLS) - (CELLS - 1) / 2)
        across, down = (
            np.clip((side / 2 + SETTINGS.shape_margin - places) / 2 + 0.5, 0, 1) for side in target_cells
        )
        self._box = np.outer(down, across).astype(np.float32).ravel()
        self._weights = self._box
        rims = (round((CELLS - side) * CELL / 2) for side in target_cells[::-1])
        self._inner = tuple(slice(rim, CELLS * CELL - rim) for rim in rims)
        self._prior = change_prior(SETTINGS.expected_change, shows_turn)
        self._learnt = 0

    def look(self, picture: Picture, pose: Pose) -> None:
        window = sample(picture, pose, (self._cells[0] * CELL, self._cells[1] * CELL), self._describer.window)
        self._bins = self._colours.bins(window)
        self._signature: np.ndarray | None = None
        _gather(
            self._describer.describe(),
            self._colours.likelihood(self._bins),
            SETTINGS.shape_colour,
            self._seen,
        )

    def likeness(self) -> float:
        """The correlation of the last look with the target, -1..1."""
        return float(products(self._mean_signature[None], 1, _signature(self._seen, self._weights))[0])

    def resemblance(self) -> tuple[float, float]:
        """How alike the last look's colours are to the target's, and how much of its mark is there: 0..1."""
        return self._colours.resemblance(self._bins)

    def exposure(self) -> tuple[float, float]:
        """The logarithms of the standard deviation and the mean of the last look's box, in green."""
        (mean,), (deviation,) = cv2.meanStdDev(self._describer.window[1][self._inner])
        return math.log(deviation[0] + SETTINGS.edge_noise), math.log(mean[0] + 4 * SETTINGS.edge_noise)

    def signature(self) -> np.ndarray:
        """The last look, in a form that does not depend on anything learnt."""
        if self._signature is None:
            self._signature = _signature(self._seen[:CHANNELS], self._box)
        return self._signature

    def mirrored(self, picture: Picture, pose: Pose) -> np.ndarray:
        """The signature of a pose with left and right swapped."""
        self.look(picture, pose)
        window = self._describer.window
        window[:] = window[:, :, ::-1]
        return _signature(self._describer.describe().reshape(CHANNELS, _AREA), self._box)

    def align(self, picture: Picture, pose: Pose) -> Pose:
        """The pose near `pose` that fits best."""
        total = np.zeros(5)
        for _ in range(2):
            self.look(picture, pose)
            change = SETTINGS.shape_stride * _step(
                self._seen,
                self._mean,
                self._slopes,
                self._weights,
                self._prior,
                total,
                SETTINGS.shape_dependence,
            )
            total += change
            pose = pose.changed(change)
            if max(map(abs, change.tolist())) < SETTINGS.shape_settled:
                break
        return pose

    def learn(self, picture: Picture, pose: Pose, share: float) -> None:
        self.look(picture, pose)
        if self._learnt:
            error = np.square(self._seen - self._mean).sum(0)
            self._variance += max(share, 1 / self._learnt) * (error - self._variance)
            self._recent += share * (self._seen - self._recent)
            typical = self._variance @ self._box / self._box.sum() + np.float32(1e-3)
            self._weights = self._box * typical / (self._variance + typical / 2)
        else:
            self._first[:] = self._recent[:] = self._seen
        self._learnt += 1
        self._mean[:] = self._recent + SETTINGS.annotated_share * (self._first - self._recent)
        self._mean_signature = _signature(self._mean, self._weights)
        squash = pose.height / self._cells[1] / (pose.width / self._cells[0])
        _differentiate(self._mean, *self._cells, squash, self._slopes)


@kernel
def _gather(features: np.ndarray, likelihood: np.ndarray, gain: float, out: np.ndarray) -> None:
    flat, seen = features.reshape(-1), out.reshape(-1)
    for i in range(flat.size):
        seen[i] = flat[i]
    for y in range(CELLS):
        for x in range(CELLS):
            total = likelihood[2 * y, 2 * x] + likelihood[2 * y, 2 * x + 1]
            total += likelihood[2 * y + 1, 2 * x] + likelihood[2 * y + 1, 2 * x + 1]
            out[CHANNELS, y * CELLS + x] = total * gain / 4


def _centred(features: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each channel less its weighted mean."""
    out = np.empty_like(features)
    _centre(features, weights, False, out)
    return out


def _signature(features: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """A unit vector whose product with another is the two feature maps' weighted correlation."""
    out = np.empty_like(features)
    _centre(features, weights, True, out)
    return out.reshape(-1)


@kernel
def _centre(features: np.ndarray, weights: np.ndarray, as_unit: bool, out: np.ndarray) -> None:
    energy = np.float32(1e-3)
    for channel in range(features.shape[0]):
        total, weight = np.float32(0), np.float32(0)
        for i in range(_AREA):
            total, weight = total + weights[i] * features[channel, i], weight + weights[i]
        for i in range(_AREA):
            out[channel, i] = features[channel, i] - total / weight
            energy += weights[i] * out[channel, i] * out[channel, i]
    for channel in range(features.shape[0] if as_unit else 0):
        for i in range(_AREA):
            out[channel, i] *= np.sqrt(weights[i] / energy)


@kernel
def _differentiate(mean: np.ndarray, width: float, height: float, squash: float, slopes: np.ndarray) -> None:
    """How the features change as the target moves right, moves down, grows, widens and turns."""
    middle = (CELLS - 1) / 2
    for channel in range(mean.shape[0]):
        before, after, by_aspect, by_turn = channel, channel, 0.0, 0.0
        if channel < DIRECTIONS:  # widening and turning also move edges from one direction to the next
            before, after = (channel + DIRECTIONS - 1) % DIRECTIONS, (channel + 1) % DIRECTIONS
            cos, sin, per_radian = DIRECTION_X[channel], DIRECTION_Y[channel], DIRECTIONS / (4 * math.pi)
            by_aspect = -2 * cos * sin * per_radian
            by_turn = (sin * sin / squash + cos * cos * squash) * per_radian
        for y in range(CELLS):
            above, below = max(y - 1, 0) * CELLS, min(y + 1, CELLS - 1) * CELLS
            for x in range(CELLS):
                row, at = y * CELLS, y * CELLS + x
                dx = (mean[channel, row + max(x - 1, 0)] - mean[channel, row + min(x + 1, CELLS - 1)]) / 2
                dy = (mean[channel, above + x] - mean[channel, below + x]) / 2
                across, down, around = x - middle, y - middle, mean[after, at] - mean[before, at]
                slopes[0, channel, at], slopes[1, channel, at] = dx * width, dy * height
                slopes[2, channel, at] = dx * across + dy * down
                slopes[3, channel, at] = dx * across - dy * down + by_aspect * around
                slopes[4, channel, at] = dx * down * squash - dy * across / squash + by_turn * around


def _step(
    seen: np.ndarray,
    mean: np.ndarray,
    slopes: np.ndarray,
    weights: np.ndarray,
    prior: np.ndarray,
    so_far: np.ndarray,
    dependent: float,
) -> np.ndarray:
    """One robust Gauss-Newton step, held back by a Gaussian prior on the whole change."""
    errors, trust = np.empty_like(seen), np.empty_like(seen)
    _weigh(_centred(seen, weights), _centred(mean, weights), weights, dependent, errors, trust)
    system = normal_equations(slopes.reshape(5, -1), trust.reshape(-1), errors.reshape(-1), prior)
    system[:, 5] -= prior * so_far
    return solve_small(system)


@kernel
def _weigh(
    seen: np.ndarray,
    mean: np.ndarray,
    weights: np.ndarray,
    dependent: float,
    errors: np.ndarray,
    trust: np.ndarray,
) -> None:
    """Each feature's error, and the weight of its cell: less for one that is further off than most."""
    channels = seen.shape[0]
    # Without this gain, a target that matches less well would be explained as a smaller one.
    both, energy = np.float32(0), np.float32(1e-6)
    for channel in range(channels):
        for i in range(_AREA):
            both += weights[i] * seen[channel, i] * mean[channel, i]
            energy += weights[i] * mean[channel, i] * mean[channel, i]
    gain, squares = both / energy, np.zeros(_AREA, np.float32)
    for channel in range(channels):
        for i in range(_AREA):
            errors[channel, i] = seen[channel, i] - gain * mean[channel, i]
            squares[i] += errors[channel, i] * errors[channel, i]
    typical, total = np.float32(0), np.float32(0)
    for i in range(_AREA):
        typical, total = typical + weights[i] * squares[i], total + weights[i]
    typical = typical / total + np.float32(1e-3)
    sureness = min(max(gain, np.float32(0.1)), np.float32(1))
    scale = np.float32(2 * channels / dependent) * sureness * sureness
    for channel in range(channels):
        for i in range(_AREA):
            trust[channel, i] = weights[i] * scale / (typical + squares[i])
