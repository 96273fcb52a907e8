"""Pixels that are made when they are first asked for."""

import threading
from collections.abc import Callable

import numpy as np

from stream.pixels.arrays import ArrayPixels


class DeferredPixels:
    def __init__(self, make: Callable[[], np.ndarray], width: int, height: int) -> None:
        self._make, self.width, self.height = make, width, height
        self._made: ArrayPixels | None = None
        self._lock = threading.Lock()

    def crop(self, left: int, top: int, right: int, bottom: int, step: int) -> np.ndarray:
        with self._lock:
            self._made = self._made or ArrayPixels(self._make())
        return self._made.crop(left, top, right, bottom, step)
