"""Smooths a path that arrives frame by frame."""

from collections import deque

import numpy as np


class SmoothedPath:
    """A line is fitted to each point's neighbours, so a steady move stays exact, even at its ends."""

    def __init__(self, half_window: int) -> None:
        self._half = half_window
        self._points: deque[np.ndarray] = deque()
        self._now = 0

    def add(self, point: np.ndarray) -> None:
        self._points.append(point)

    def next(self) -> tuple[np.ndarray, np.ndarray]:
        """The earliest point that has not been taken yet: as it was added, and smoothed."""
        points = np.array(self._points)[: self._now + self._half + 1]
        raw = smooth = points[self._now]
        if len(points) > 2:
            steps = np.arange(len(points)) - self._now
            weights = np.cos(steps * np.pi / (2 * self._half + 2))
            smooth = np.linalg.pinv(np.column_stack([weights, weights * steps]))[0] * weights @ points
        if self._now < self._half:
            self._now += 1
        else:
            self._points.popleft()
        return raw, smooth
