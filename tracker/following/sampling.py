"""Cuts a pose-normalised window out of a frame, at a cost that does not depend on the frame's size."""

import math

import numpy as np
from numpy import int32, uint32

from tracker.following.pose import Pose
from tracker.jit import kernel
from tracker.picture import Picture

# Above this many frame pixels to a window pixel, four spread taps alias less than interpolation.
_SPREAD_ABOVE = 1.8


def sample(picture: Picture, pose: Pose, target: tuple[float, float], out: np.ndarray) -> np.ndarray:
    """Fill `out` (float32, 3 x rows x columns, BGR) so that the box is upright at its centre.

    `target` is the box's width and height in window pixels. Beyond the frame its border repeats.
    """
    rows, columns = out.shape[1:]
    across, down = pose.width / target[0], pose.height / target[1]
    cos, sin = pose.axes()
    reach_x = (abs(cos) * across * columns + abs(sin) * down * rows) / 2
    reach_y = (abs(sin) * across * columns + abs(cos) * down * rows) / 2
    pixels, left, top, step = picture.around(
        pose.x - reach_x, pose.y - reach_y, pose.x + reach_x, pose.y + reach_y, min(across, down) / 2
    )
    across, down = across / step, down / step
    _sample(
        _as_words(pixels),
        pixels.shape[1],
        pixels.shape[0],
        (pose.x - 0.5 - left) / step,
        (pose.y - 0.5 - top) / step,
        (cos * across, -sin * across),
        (sin * down, cos * down),
        math.sqrt(across * down) > _SPREAD_ABOVE,
        out,
    )
    return out


def _as_words(pixels: np.ndarray) -> np.ndarray:
    """Overlapping 32-bit words, one for each pixel but the last, so that one load fetches three colours."""
    if pixels.size < 9:
        pixels = np.frombuffer(pixels.tobytes() * 3, np.uint8)
    return np.ndarray((pixels.size // 3 - 1,), "<u4", pixels, strides=(3,))


@kernel
def _sample(
    pixels: np.ndarray,
    width: int,
    height: int,
    center_x: float,
    center_y: float,
    right: tuple[float, float],
    down: tuple[float, float],
    spread: bool,
    out: np.ndarray,
) -> None:
    rows, columns = out.shape[1:]
    taps = np.empty((4, columns), np.uint32)
    shares = np.empty((4, columns), np.float32)
    last_x, last_y = np.float32(width - 1), np.float32(height - 1)
    right_x, right_y = np.float32(right[0]), np.float32(right[1])
    flat_taps, last = taps.reshape(-1), int32(pixels.size - 1)
    zero, one = np.float32(0), np.float32(1)
    for row in range(rows):
        for tap in range(4):
            side, level = tap & 1, tap >> 1
            u, v = -(columns - 1) / 2, row - (rows - 1) / 2
            if spread:
                u, v = u + side / 2 - 0.25, v + level / 2 - 0.25
            start_x = np.float32(center_x + u * right[0] + v * down[0] + (0.5 if spread else 0))
            start_y = np.float32(center_y + u * right[1] + v * down[1] + (0.5 if spread else 0))
            flip_x, flip_y = np.float32(1 - side), np.float32(1 - level)
            next_x, next_y = (zero, zero) if spread else (np.float32(side), np.float32(level))
            for column in range(columns):
                along = np.float32(int32(column))
                x, y = start_x + along * right_x, start_y + along * right_y
                whole_x, whole_y = np.floor(x), np.floor(y)
                share = abs(flip_x - (x - whole_x)) * abs(flip_y - (y - whole_y))
                shares[tap, column] = one / np.float32(4) if spread else share
                at_x = int32(min(max(whole_x + next_x, zero), last_x))
                at_y = int32(min(max(whole_y + next_y, zero), last_y))
                taps[tap, column] = min(int32(at_y * int32(width) + at_x), last)
        for i in range(4 * columns):
            flat_taps[i] = pixels[flat_taps[i]]
        for channel in range(3):
            shift = uint32(8 * channel)
            for column in range(columns):
                total = zero
                for tap in range(4):
                    total += shares[tap, column] * np.float32(int32(uint32(taps[tap, column] >> shift) & 255))
                out[channel, row, column] = total
