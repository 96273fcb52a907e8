"""Cuts a pose-normalised window out of a frame, at a cost that does not depend on the frame's size."""

import cv2
import numpy as np
from numpy import float32, int32, uint32, uint64

from tracker.following.pose import Pose
from tracker.jit import kernel
from tracker.picture import Picture

# Above this many frame pixels to a window pixel, four spread taps alias less than interpolation.
_SPREAD_ABOVE = 1.8


def sample(picture: Picture, pose: Pose, target: tuple[float, float], out: np.ndarray) -> np.ndarray:
    """Fill `out` (float32, 3 x rows x columns for BGR, or 1 x for grey) with the box upright at its centre.

    `target` is the box's width and height in window pixels. Beyond the frame its border repeats.
    """
    x, y, width, height, _ = pose
    across, down, (cos, sin) = width / target[0], height / target[1], pose.axes()
    step = picture.coarse_step if across >= 2 * picture.coarse_step <= down else 1
    x, y, across, down = (x - 0.5) / step, (y - 0.5) / step, across / step, down / step
    block = picture.whole.get(step)
    if block is None:
        rows, columns = out.shape[1:]
        reach_x = (abs(cos) * across * columns + abs(sin) * down * rows) / 2
        reach_y = (abs(sin) * across * columns + abs(cos) * down * rows) / 2
        block = picture.around(x - reach_x, y - reach_y, x + reach_x, y + reach_y, step)
    axes = cos * across, -sin * across, sin * down, cos * down
    _sample(*block, x, y, *axes, across * down > _SPREAD_ABOVE**2, out)
    return out


def smoothed(window: np.ndarray) -> np.ndarray:
    """A window under a 3 x 3 binomial blur, less the pixel all round that this needs."""
    channels, rows, columns = window.shape
    out = np.empty((channels, rows - 2, columns - 2), np.float32)
    _smooth(window, out)
    return out


def grey_of(window: np.ndarray) -> np.ndarray:
    """What `sample` gives for one channel, from what it gives for three."""
    return 0.25 * (window[0] + window[2]) + 0.5 * window[1]


def sample_map(
    values: np.ndarray, step: int, pose: Pose, target: tuple[float, float], side: int
) -> np.ndarray:
    """Like `sample`, for a square window on a uint8 map whose pixels are `step` of the frame's."""
    across, down = pose.width / target[0] / step, pose.height / target[1] / step
    cos, sin = pose.axes()
    a, b, c, d, middle = cos * across, sin * down, -sin * across, cos * down, (side - 1) / 2
    x, y = pose.x / step - 0.5 - middle * (a + b), pose.y / step - 0.5 - middle * (c + d)
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(values, np.array([[a, b, x], [c, d, y]]), (side, side), flags=flags)


@kernel
def _sample(
    pixels: np.ndarray,
    pitch: int,
    left: int,
    top: int,
    right: int,
    bottom: int,
    center_x: float,
    center_y: float,
    right_x: float,
    right_y: float,
    down_x: float,
    down_y: float,
    spread: bool,
    out: np.ndarray,
) -> None:
    """Places are reckoned in the frame and not in the block, so that their rounding does not depend on it."""
    channels, rows, columns = out.shape
    # Each pass is a plain loop over a row, so that all but the fetching is vectorised.
    taps, shares = np.empty(4 * columns, np.uint32), np.empty(2 * columns, np.float32)
    second, third, fourth = uint64(columns), uint64(2 * columns), uint64(3 * columns)
    line = int32(pitch)
    # The last pixel has no word, so its neighbour stands in.
    last = int32(min(max((bottom - top - 1) * pitch + right - left - 2, 0), pixels.size - 1))
    origin = int32(top * line + left)
    low_x, low_y, high_x, high_y = float32(left), float32(top), float32(right - 1), float32(bottom - 1)
    step_x, step_y = float32(right_x), float32(right_y)
    for i in range(2 * columns):
        shares[i] = 0.5
    for row in range(rows):
        u, v = -(columns - 1) / 2, row - (rows - 1) / 2
        start_x, start_y = center_x + u * right_x + v * down_x, center_y + u * right_y + v * down_y
        if spread:
            for tap in range(4):
                u, v, to = (tap & 1) / 2 - 0.25, (tap >> 1) / 2 - 0.25, uint64(tap * columns)
                first_x = float32(start_x + u * right_x + v * down_x + 0.5)
                first_y = float32(start_y + u * right_y + v * down_y + 0.5)
                for i in range(second):
                    x = min(max(first_x + float32(int32(i)) * step_x, low_x), high_x)
                    y = min(max(first_y + float32(int32(i)) * step_y, low_y), high_y)
                    taps[to + i] = min(int32(int32(y) * line + int32(x) - origin), last)
        else:
            for i in range(second):
                x = min(max(float32(start_x) + float32(int32(i)) * step_x, low_x), high_x)
                y = min(max(float32(start_y) + float32(int32(i)) * step_y, low_y), high_y)
                shares[i], shares[second + i] = x - np.floor(x), y - np.floor(y)
                at = int32(int32(y) * line + int32(x) - origin)
                taps[i], taps[second + i] = min(at, last), min(int32(at + 1), last)
                taps[third + i], taps[fourth + i] = (
                    min(int32(at + line), last),
                    min(int32(at + line + 1), last),
                )
        for k in range(4 * columns):
            taps[k] = pixels[taps[k]]
        mask, gain = uint32(255), float32(1)
        if channels == 1:
            mask, gain = uint32(1023), float32(0.25)
            for k in range(4 * columns):
                word = taps[k]
                taps[k] = (
                    (word & uint32(255))
                    + (word >> uint32(7) & uint32(510))
                    + (word >> uint32(16) & uint32(255))
                )
        for channel in range(channels):
            shift = uint32(8 * channel)
            for i in range(second):
                a, b = _field(taps[i], shift, mask), _field(taps[second + i], shift, mask)
                c, d = _field(taps[third + i], shift, mask), _field(taps[fourth + i], shift, mask)
                upper, lower = a + shares[i] * (b - a), c + shares[i] * (d - c)
                out[channel, row, i] = gain * (upper + shares[second + i] * (lower - upper))


@kernel
def _field(word: uint32, shift: uint32, mask: uint32) -> float32:
    return float32(int32(uint32(word >> shift) & mask))


@kernel
def _smooth(window: np.ndarray, out: np.ndarray) -> None:
    channels, rows, columns = out.shape
    line, two = np.empty(columns + 2, np.float32), float32(2)
    for channel in range(channels):
        for y in range(rows):
            for x in range(columns + 2):
                line[x] = window[channel, y, x] + two * window[channel, y + 1, x] + window[channel, y + 2, x]
            for x in range(columns):
                out[channel, y, x] = (line[x] + two * line[x + 1] + line[x + 2]) * float32(1 / 16)
