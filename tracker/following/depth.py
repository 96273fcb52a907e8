"""Brings 16-bit frames to 8 bits without losing a signal that fills a sliver of their range."""

from typing import TypeGuard

import cv2
import numpy as np

from tracker.following.settings import SETTINGS

_SAMPLES = 64
"""Along each side of a frame."""


class Levels:
    """The 16-bit values that become 0..255. It holds still, so that the target keeps its look."""

    def __init__(self, image: np.ndarray, box: tuple[float, float, float, float] | None) -> None:
        # Percentiles, so that a stuck pixel does not widen it; the box's too, for a target that is hot.
        values = [np.percentile(_sampled(image), (0.5, 99.5))]
        if box:
            x, y, width, height = (round(value) for value in box)
            inside = image[max(y, 0) : y + height + 1, max(x, 0) : x + width + 1]
            values.append(np.percentile(_sampled(inside), (3, 97)))
        low, high = float(np.min(values)), float(np.max(values))
        self._width = min(max((high - low) * SETTINGS.window_headroom, SETTINGS.narrowest_window), 65535)
        self._low = min(max((low + high - self._width) / 2, 0), 65535 - self._width)
        self._median = float(np.median(_sampled(image)))

    def __call__(self, image: np.ndarray) -> np.ndarray:
        samples = _sampled(image)
        if np.mean((samples < self._low) | (samples > self._low + self._width)) > SETTINGS.most_clipped:
            median = float(
                np.median(samples)
            )  # a thermal camera's offset drifts, and jumps when it recalibrates
            self._low, self._median = self._low + median - self._median, median
        pixels, gain = np.ascontiguousarray(image, np.uint16), 255 / self._width
        return cv2.addWeighted(pixels, gain, pixels, 0, -self._low * gain, dtype=cv2.CV_8U)


def is_16_bit(image: object) -> TypeGuard[np.ndarray]:
    return isinstance(image, np.ndarray) and image.dtype.kind == "u" and image.dtype.itemsize == 2


def _sampled(image: np.ndarray) -> np.ndarray:
    part = image[:: len(image) // _SAMPLES + 1, :: image.shape[1] // _SAMPLES + 1]
    return part[..., :3] if part.ndim == 3 else part
