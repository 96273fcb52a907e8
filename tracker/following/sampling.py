"""Cuts a pose-normalised window out of a frame, at a cost that does not depend on the frame's size."""

import cv2
import numpy as np
from numpy import float32, int32, uint64

from tracker.following.pose import Pose
from tracker.jit import kernel
from tracker.picture import Picture

# Above this many frame pixels to a window pixel, four spread taps alias less than interpolation.
_SPREAD_ABOVE = 1.8
_RUN = 272  # pixels at a time; a power of two would crowd the taps into the same lines of the cache
_SECOND, _THIRD, _FOURTH = (uint64(tap * _RUN) for tap in (1, 2, 3))


def sample(picture: Picture, pose: Pose, target: tuple[float, float], out: np.ndarray) -> np.ndarray:
    """Fill `out` (float32, 3 x rows x columns for BGR, or 1 x for grey) with the box upright at its centre.

    `target` is the box's width and height in window pixels. Beyond the frame its border repeats.
    """
    x, y, width, height, _ = pose
    across, down, (cos, sin) = width / target[0], height / target[1], pose.axes()
    step = picture.coarse_step if across >= 2 * picture.coarse_step <= down else 1  # so taps are spread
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
    words: np.ndarray,
    line: int,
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
    area, flat = rows * columns, out.reshape(-1)
    # Each pass is a plain loop over a run of pixels, so that all but the fetching is vectorised.
    places, taps = np.empty(2 * _RUN, np.float32), np.empty(4 * _RUN, np.uint32)
    # By way of floats, or the compiler would keep them in 64 bits, at half the speed.
    row_bytes, pixel_bytes = int32(line + 0.5), int32(pitch + 0.5)
    origin = int32(top * line + left * pitch + 0.5)
    # The last pixels have no word, so a neighbour stands in.
    last = int32(min(max((bottom - top - 1) * line + (right - left - 3) * pitch, 0), words.size - 1) + 0.5)
    low_x, low_y, high_x, high_y = float32(left), float32(top), float32(right - 1), float32(bottom - 1)
    first_x = float32(center_x - (columns - 1) / 2 * right_x - (rows - 1) / 2 * down_x)
    first_y = float32(center_y - (columns - 1) / 2 * right_y - (rows - 1) / 2 * down_y)
    for first in range(0, area, _RUN):
        count = uint64(min(_RUN, area - first))
        for i in range(count):
            at = float32(first) + float32(int32(i))
            v = np.floor((at + float32(0.5)) * float32(1 / columns))
            u = at - v * float32(columns)
            places[i] = first_x + u * float32(right_x) + v * float32(down_x)
            places[_SECOND + i] = first_y + u * float32(right_y) + v * float32(down_y)
        if spread:
            for tap in range(4):
                across, down, to = (tap & 1) / 2 - 0.25, (tap >> 1) / 2 - 0.25, uint64(tap * _RUN)
                off_x = float32(across * right_x + down * down_x + 0.5)
                off_y = float32(across * right_y + down * down_y + 0.5)
                for i in range(count):
                    x = min(max(places[i] + off_x, low_x), high_x)
                    y = min(max(places[_SECOND + i] + off_y, low_y), high_y)
                    taps[to + i] = min(int32(int32(y) * row_bytes + int32(x) * pixel_bytes - origin), last)
                for i in range(count):
                    taps[to + i] = words[taps[to + i]]
            for i in range(2 * _RUN):
                places[i] = 0.5
        else:
            for i in range(count):
                x, y = min(max(places[i], low_x), high_x), min(max(places[_SECOND + i], low_y), high_y)
                places[i], places[_SECOND + i] = x - np.floor(x), y - np.floor(y)
                byte = int32(int32(y) * row_bytes + int32(x) * pixel_bytes - origin)
                taps[i], taps[_THIRD + i] = min(byte, last), min(int32(byte + row_bytes), last)
            for i in range(count):
                above, below = words[taps[i]], words[taps[_THIRD + i]]
                taps[i], taps[_SECOND + i] = above, above >> uint64(24)
                taps[_THIRD + i], taps[_FOURTH + i] = below, below >> uint64(24)
        if channels == 1:
            for k in range(4 * _RUN):
                word = taps[k]
                taps[k] = (word & 255) + (word >> 7 & 510) + (word >> 16 & 255)
        for channel in range(channels):
            mask = int32(255 << 8 * channel if channels > 1 else 1023)
            gain, to = float32(255 / mask if channels > 1 else 0.25), uint64(channel * area + first)
            for i in range(count):
                a, b = float32(int32(taps[i] & mask)), float32(int32(taps[_SECOND + i] & mask))
                c, d = float32(int32(taps[_THIRD + i] & mask)), float32(int32(taps[_FOURTH + i] & mask))
                upper, lower = a + places[i] * (b - a), c + places[i] * (d - c)
                flat[to + i] = gain * (upper + places[_SECOND + i] * (lower - upper))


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
