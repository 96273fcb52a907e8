"""What moves against the scene around the target. A target that does is not the post it passes behind."""

from typing import NamedTuple

import cv2
import numpy as np

from tracker.following.camera import Move, align, levels_of
from tracker.following.pose import Pose
from tracker.jit import kernel

_BACKWARDS = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
_NOISE = 3.0
LEAST_AGREEMENT = 0.6
"""Between two frames. Below it the camera's move is unknown, and everything seems to stir."""
REACH = 0.59
"""How far a window may be from the kept one, in window sides."""


class Glimpse(NamedTuple):
    """A window in grey, and the 3 x 3 matrix from its pixels to the frame's."""

    pixels: np.ndarray
    to_frame: np.ndarray


class Stirring:
    def __init__(self, target: tuple[float, float]) -> None:
        """`target` is the box's width and height in a window."""
        self._target = target
        self._kept: Glimpse | None = None
        self._before: tuple[np.ndarray, np.ndarray] | None = None

    def glimpse(self, window: np.ndarray, pose: Pose) -> Glimpse:
        pixels = _grey_halved(window)
        cos, sin = pose.axes()
        across, down = 2 * pose.width / self._target[0], 2 * pose.height / self._target[1]
        a, b, c, d, middle = cos * across, sin * down, -sin * across, cos * down, (len(pixels) - 1) / 2
        x, y = pose.x - middle * (a + b), pose.y - middle * (c + d)
        return Glimpse(pixels, np.array([[a, b, x], [c, d, y], [0, 0, 1]]))

    def keep(self, glimpse: Glimpse | None) -> None:
        """Take the window in which the target was found, to compare the next frame with."""
        self._kept = glimpse

    def advance(self, move: Move) -> None:
        kept, self._kept, self._before = self._kept, None, None
        if kept is not None and move.agreement > LEAST_AGREEMENT:
            gain, shift = move.gain, move.shift
            camera = [[gain.real, -gain.imag, shift.real], [gain.imag, gain.real, shift.imag], [0, 0, 1]]
            self._before = kept.pixels, cv2.invertAffineTransform((camera @ kept.to_frame)[:2])

    def measure(self, now: Glimpse) -> np.ndarray | None:
        """0..1 for each pixel: how unlike the last frame it is. None where there is nothing to compare."""
        if self._before is None:
            return None
        pixels, from_frame = self._before
        back, side = from_frame @ now.to_frame, len(pixels)
        if np.abs(back @ (side / 2, side / 2, 1) - side / 2).max() > REACH * side:
            return None

        def then(matrix: np.ndarray) -> np.ndarray:
            """What the last window did not cover counts as unchanged."""
            seen = now.pixels.copy()
            return cv2.warpAffine(pixels, matrix, (side, side), seen, _BACKWARDS, cv2.BORDER_TRANSPARENT)

        # The whole frame's move is too coarse for a small window, and blind to parallax.
        warp, levels = np.zeros(4), levels_of(now.pixels[None])
        align(*levels, *levels_of(then(back)[None]), warp)
        x, y, zoom, roll = warp.tolist()
        middle = (side - 1) / 2
        x, y = x - middle * (zoom - roll), y - middle * (zoom + roll)
        change = now.pixels - then(back @ [[1 + zoom, -roll, x], [roll, 1 + zoom, y], [0, 0, 1]])
        change = cv2.GaussianBlur(change, (3, 3), 0)
        change = cv2.blur(np.abs(change - np.float32(cv2.mean(change)[0])), (3, 3))
        return change / (change + np.float32(2 * cv2.mean(change)[0] + _NOISE))


@kernel
def _grey_halved(window: np.ndarray) -> np.ndarray:
    side = window.shape[1] // 2
    grey = np.zeros((side, side), np.float32)
    for channel in range(3):
        for y in range(side):
            upper, lower = window[channel, 2 * y], window[channel, 2 * y + 1]
            for x in range(side):
                left, right = np.uint64(2 * x), np.uint64(2 * x + 1)
                grey[y, x] += (upper[left] + upper[right] + lower[left] + lower[right]) * np.float32(1 / 4)
    return grey
