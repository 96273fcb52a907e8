"""Locks a rigid target to its annotated pixels, so that it neither drifts nor jitters."""

import math

import numpy as np

from tracker.following.linear import change_prior, moments, normal_equations, solve_small
from tracker.following.pose import Pose
from tracker.following.sampling import sample, smoothed
from tracker.following.settings import SETTINGS
from tracker.picture import Picture

_EDGE = 2  # pixels of surroundings, for the blur and the slopes
_MOST_STEPS = 6


class RigidTemplate:
    """Inverse-compositional Lucas-Kanade alignment with the annotated frame, with robust weights."""

    def __init__(self, picture: Picture, pose: Pose, shows_turn: bool) -> None:
        zoom = min(SETTINGS.rigid_side / pose.size, 1.0)
        columns, rows = max(round(pose.width * zoom), 4), max(round(pose.height * zoom), 4)
        self._target = (float(columns), float(rows))
        self._window = np.empty((1, rows + 2 * _EDGE, columns + 2 * _EDGE), np.float32)
        grey = self._look(picture, pose)
        inner = (slice(1, -1),) * 2
        down, across = (-slope[inner] for slope in np.gradient(grey))
        y, x = np.mgrid[:rows, :columns] - np.array([rows - 1, columns - 1])[:, None, None] / 2
        squash = pose.height / rows / (pose.width / columns)
        self._template = grey[inner].ravel()
        by_size, by_aspect = across * x + down * y, across * x - down * y
        by_turn = across * y * squash - down * x / squash
        basis = [across * columns, down * rows, by_size, by_aspect, by_turn]
        basis += [grey[inner] - self._template.mean(), np.ones_like(x)]  # exposure
        self._basis = np.array(basis, np.float32).reshape(7, -1)
        self._inner = inner
        self._prior = np.append(change_prior(SETTINGS.rigid_change, shows_turn), (1e-6, 1e-6))

    def _look(self, picture: Picture, pose: Pose) -> np.ndarray:
        return smoothed(sample(picture, pose, self._target, self._window))[0]

    def align(self, picture: Picture, start: Pose) -> tuple[Pose, float]:
        """The exact pose near `start` and its correlation; `start` and 0 if the target has changed."""
        pose, needs = start, SETTINGS.rigid_progress
        for step in range(_MOST_STEPS):
            seen = self._look(picture, pose)[self._inner].ravel()
            change, match, surprise = _step(seen, self._template, self._basis, self._prior)
            change = change[:5]
            largest = max(map(abs, change))
            if match < needs[min(step, len(needs) - 1)] or not largest < SETTINGS.rigid_reach:
                return start, 0.0
            pose = pose.changed(change)
            if surprise < 1 or largest * max(self._target) < SETTINGS.rigid_settled:
                break
        is_exact = match >= SETTINGS.rigid_match and start.distance(pose) < SETTINGS.rigid_reach
        return (pose, match) if is_exact else (start, 0.0)

    def align_any_size(self, picture: Picture, start: Pose) -> tuple[Pose, float]:
        """The same from a larger and a smaller size too, since the screen gives only a band of them."""
        for zoom in (1.0, math.exp(SETTINGS.resize_step), math.exp(-SETTINGS.resize_step)):
            pose, match = self.align(picture, start.moved(0, 0, zoom, zoom))
            if match:
                return pose, match
        return start, 0.0


def steadied(pose: Pose, last: Pose) -> Pose:
    """Averages away a change that is as small as the noise. The lag stays under a tenth of a pixel."""
    reach = math.hypot(pose.width, pose.height) / 2
    moved = math.hypot(pose.x - last.x, pose.y - last.y) + reach * abs(math.radians(pose.angle - last.angle))
    moved += (abs(pose.width - last.width) + abs(pose.height - last.height)) / 2
    share = max(moved / SETTINGS.jitter, SETTINGS.steady_rate)
    if share >= 1:
        return pose
    return Pose(*(old + share * (new - old) for old, new in zip(last, pose, strict=True)))


def _step(
    seen: np.ndarray, template: np.ndarray, basis: np.ndarray, prior: np.ndarray
) -> tuple[list[float], float, float]:
    """One Gauss-Newton step, the correlation before it, and the step's size against the noise."""
    seen_mean, mean, seen_variance, variance, covariance = moments(seen, template)
    seen_variance, variance = seen_variance + 0.1, variance + 0.1
    match = covariance / math.sqrt(seen_variance * variance)
    gain = math.sqrt(variance / seen_variance)
    error = seen * np.float32(gain) + np.float32(mean - gain * seen_mean) - template
    # Blurred neighbours share their noise, so each counts as a part of one measurement.
    noise = 6 * (2 * variance * (1 - match) + 0.05)
    system = normal_equations(basis, 1 / (2 * error * error + np.float32(noise)), error, prior)
    pull = system[:, -1].copy()
    change = solve_small(system)
    return change.tolist(), match, float(change @ pull)
