"""Finds a box's size, aspect and angle by aligning its features with their running mean.

Each cell counts by how steady it has been, so background and swinging limbs have little say, and a step
is only as large as the evidence for it: a rigid target is followed at once, a bending one cautiously.
"""

import math

import cv2
import numpy as np
from numpy import float32, uint64

from tracker.following.appearance.colours import Colours
from tracker.following.appearance.features import (
    CELL,
    CHANNELS,
    DIRECTION_X,
    DIRECTION_Y,
    DIRECTIONS,
    Describer,
)
from tracker.following.linear import change_prior, normal_equations, solve_small
from tracker.following.pose import Pose
from tracker.following.sampling import sample
from tracker.following.settings import SETTINGS
from tracker.jit import kernel
from tracker.picture import Picture

CELLS = 14
_AREA = CELLS * CELLS
_COLOUR_GAIN, _DEPENDENCE = SETTINGS.shape_colour, SETTINGS.shape_dependence


class DeformableTemplate:
    def __init__(self, target_cells: tuple[float, float], colours: Colours, shows_turn: bool) -> None:
        self._cells, self._colours = target_cells, colours
        self._target = (target_cells[0] * CELL, target_cells[1] * CELL)
        maps = np.zeros((7, CHANNELS + 1, _AREA), np.float32)
        self._seen, self._first, self._recent, self._mean, self._centred_mean = maps[:5]
        self._errors, self._trust = maps[5:].reshape(2, -1)
        self._describer = Describer(CELLS, self._seen[:CHANNELS])
        self._slopes = np.zeros((5, self._seen.size), np.float32)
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
        """Describe a pose, and compare it with the target."""
        self._describe(picture, pose)
        self._bins = self._colours.bins(self._describer.window)
        _pool_likelihood(self._bins, self._colours.likelihoods, self._seen)
        self.likeness = _compare(self._seen, self._centred_mean, self._weights, self._errors, self._trust)
        """The correlation of the last look with the target, -1..1."""

    def _describe(self, picture: Picture, pose: Pose) -> None:
        sample(picture, pose, self._target, self._describer.window)
        self._describer.describe()
        self._signature: np.ndarray | None = None

    def resemblance(self) -> tuple[float, float]:
        """How alike the last look's colours are to the target's, and how much of its mark is there: 0..1."""
        return self._colours.resemblance(self._bins)

    def contrast(self) -> float:
        """The logarithm of the standard deviation of the last look's box, in green."""
        return math.log(
            cv2.meanStdDev(self._describer.window[1][self._inner])[1].item() + SETTINGS.edge_noise
        )

    def signature(self) -> np.ndarray:
        """The last look, in a form that does not depend on anything learnt."""
        if self._signature is None:
            self._signature = np.empty(CHANNELS * _AREA, np.float32)
            _fill_signature(self._seen, self._box, self._signature)
        return self._signature

    def signature_at(self, picture: Picture, pose: Pose) -> np.ndarray:
        """For less than the cost of a look. What else is known of the last look no longer holds."""
        self._describe(picture, pose)
        return self.signature()

    def mirrored(self) -> np.ndarray:
        """The same for the last look with left and right swapped."""
        window = self._describer.window
        window[:] = window[:, :, ::-1]
        self._describer.describe()
        self._signature = None
        return self.signature()

    def align(self, picture: Picture, pose: Pose) -> Pose:
        """The pose near `pose` that fits best: robust Gauss-Newton, with a prior on the whole change."""
        pull = None
        for _ in range(2):
            self.look(picture, pose)
            system = normal_equations(self._slopes, self._trust, self._errors, self._prior)
            if pull is not None:
                system[:, 5] -= pull
            change = [SETTINGS.shape_stride * each for each in solve_small(system).tolist()]
            pose = pose.changed(change)
            if max(map(abs, change)) < SETTINGS.shape_settled:
                break
            pull = self._prior * change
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
        self._mean[:] = mean = self._recent + SETTINGS.annotated_share * (self._first - self._recent)
        self._centred_mean[:] = mean - (mean @ self._weights / self._weights.sum())[:, None]
        squash = pose.height / self._cells[1] / (pose.width / self._cells[0])
        _differentiate(mean, *self._cells, squash, self._slopes.reshape(5, -1, _AREA))


@kernel
def _pool_likelihood(bins: np.ndarray, likelihoods: np.ndarray, seen: np.ndarray) -> None:
    """The last channel: how likely each cell's colours are to be the target's."""
    for y in range(CELLS):
        for x in range(CELLS):
            total = likelihoods[bins[2 * y, 2 * x]] + likelihoods[bins[2 * y, 2 * x + 1]]
            total += likelihoods[bins[2 * y + 1, 2 * x]] + likelihoods[bins[2 * y + 1, 2 * x + 1]]
            seen[CHANNELS, y * CELLS + x] = total * float32(_COLOUR_GAIN / 4)


@kernel
def _fill_signature(features: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """A unit vector whose product with another is the two feature maps' weighted correlation."""
    energy = float32(1e-3)
    for channel in range(CHANNELS):
        total, weight = float32(0), float32(0)
        for i in range(_AREA):
            total, weight = total + weights[i] * features[channel, i], weight + weights[i]
        for i in range(_AREA):
            value = (features[channel, i] - total / weight) * np.sqrt(weights[i])
            out[uint64(channel * _AREA + i)] = value
            energy += value * value
    for i in range(out.size):
        out[i] /= np.sqrt(energy)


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


@kernel
def _compare(
    seen: np.ndarray, mean: np.ndarray, weights: np.ndarray, errors: np.ndarray, trust: np.ndarray
) -> float:
    """The weighted correlation with a `mean` whose channels are centred.

    Also fills in each feature's error, and its cell's weight: less for one that is further off than most.
    """
    both, energy, seen_energy, weight = float32(0), float32(1e-3), float32(1e-3), float32(0)
    for channel in range(CHANNELS + 1):
        total = weight = float32(0)
        for i in range(_AREA):
            total, weight = total + weights[i] * seen[channel, i], weight + weights[i]
        for i in range(_AREA):
            errors[uint64(channel * _AREA + i)] = value = seen[channel, i] - total / weight
            both += weights[i] * value * mean[channel, i]
            seen_energy += weights[i] * value * value
            energy += weights[i] * mean[channel, i] * mean[channel, i]
    # Without this gain, a target that matches less well would be explained as a smaller one.
    gain, squares = both / energy, np.zeros(_AREA, float32)
    for channel in range(CHANNELS + 1):
        for i in range(_AREA):
            at = uint64(channel * _AREA + i)
            errors[at] -= gain * mean[channel, i]
            squares[i] += errors[at] * errors[at]
    typical = (seen_energy - gain * both) / weight + float32(1e-3)
    sureness = min(max(gain, float32(0.1)), float32(1))
    scale = float32(2 * (CHANNELS + 1) / _DEPENDENCE) * sureness * sureness
    for channel in range(CHANNELS + 1):
        for i in range(_AREA):
            trust[uint64(channel * _AREA + i)] = weights[i] * scale / (typical + squares[i])
    return float(both / np.sqrt(energy * seen_energy))
