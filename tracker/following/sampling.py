"""Cuts a pose-normalised window out of a frame, at a cost that does not depend on the frame's size."""

import cv2
import numpy as np
from numpy import float32, int32, uint32

from tracker.following.pose import Pose
from tracker.jit import inlined, kernel
from tracker.picture import Picture, as_words

# Above this many frame pixels to a window pixel, four spread taps alias less than interpolation.
_SPREAD_ABOVE = 1.8


def sample(picture: Picture, pose: Pose, target: tuple[float, float], out: np.ndarray) -> np.ndarray:
    """Fill `out` (float32, 3 x rows x columns, BGR) so that the box is upright at its centre.

    `target` is the box's width and height in window pixels. Beyond the frame its border repeats.
    """
    x, y, width, height, _ = pose
    across, down, (cos, sin) = width / target[0], height / target[1], pose.axes()
    is_spread, words = across * down > _SPREAD_ABOVE**2, picture.words
    if words is None:
        rows, columns = out.shape[1:]
        reach_x = (abs(cos) * across * columns + abs(sin) * down * rows) / 2
        reach_y = (abs(sin) * across * columns + abs(cos) * down * rows) / 2
        area = (x - reach_x, y - reach_y, x + reach_x, y + reach_y)
        pixels, left, top, step = picture.around(*area, min(across, down) / 2)
        across, down, words, size = (
            across / step,
            down / step,
            as_words(pixels),
            (pixels.shape[1], len(pixels)),
        )
        x, y, is_spread = (x - 0.5 - left) / step, (y - 0.5 - top) / step, across * down > _SPREAD_ABOVE**2
    else:
        x, y, size = x - 0.5, y - 0.5, picture.size
    width, height = size
    _sample(words, width, height, x, y, cos * across, -sin * across, sin * down, cos * down, is_spread, out)
    return out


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
    width: int,
    height: int,
    center_x: float,
    center_y: float,
    right_x: float,
    right_y: float,
    down_x: float,
    down_y: float,
    spread: bool,
    out: np.ndarray,
) -> None:
    rows, columns = out.shape[1:]
    # Each pass is a plain loop over a row, so that all but the fetching is vectorised.
    taps, shares = np.empty((4, columns), np.uint32), np.empty((2, columns), np.float32)
    flat_taps, line, last = taps.reshape(-1), int32(width), int32(pixels.size - 1)
    last_x, last_y, zero = float32(width - 1), float32(height - 1), float32(0)
    step_x, step_y = float32(right_x), float32(right_y)
    for row in range(rows):
        u, v = -(columns - 1) / 2, row - (rows - 1) / 2
        start_x, start_y = center_x + u * right_x + v * down_x, center_y + u * right_y + v * down_y
        for tap in range(4 if spread else 0):
            u, v = (tap & 1) / 2 - 0.25, (tap >> 1) / 2 - 0.25
            first_x = float32(start_x + u * right_x + v * down_x + 0.5)
            first_y = float32(start_y + u * right_y + v * down_y + 0.5)
            for column in range(columns):
                along = float32(int32(column))
                x = min(max(first_x + along * step_x, zero), last_x)
                y = min(max(first_y + along * step_y, zero), last_y)
                taps[tap, column] = min(int32(int32(y) * line + int32(x)), last)
        for column in range(0 if spread else columns):
            along = float32(int32(column))
            x = min(max(float32(start_x) + along * step_x, zero), last_x)
            y = min(max(float32(start_y) + along * step_y, zero), last_y)
            shares[0, column], shares[1, column] = x - np.floor(x), y - np.floor(y)
            taps[0, column] = int32(int32(y) * line + int32(x))
        if spread:
            for i in range(4 * columns):
                flat_taps[i] = pixels[flat_taps[i]]
        else:
            for column in range(columns):
                at = int32(taps[0, column])
                taps[0, column], taps[1, column] = (
                    pixels[uint32(min(at, last))],
                    pixels[uint32(min(at + 1, last))],
                )
                at += line
                taps[2, column], taps[3, column] = (
                    pixels[uint32(min(at, last))],
                    pixels[uint32(min(at + 1, last))],
                )
        for channel in range(3):
            shift = uint32(8 * channel)
            for column in range(columns):
                a, b = _byte(taps[0, column], shift), _byte(taps[1, column], shift)
                c, d = _byte(taps[2, column], shift), _byte(taps[3, column], shift)
                across = float32(0.5) if spread else shares[0, column]
                upper, lower = a + across * (b - a), c + across * (d - c)
                out[channel, row, column] = upper + (float32(0.5) if spread else shares[1, column]) * (
                    lower - upper
                )


@inlined
def _byte(word: uint32, shift: uint32) -> float32:
    return float32(int32(uint32(word >> shift) & uint32(255)))
