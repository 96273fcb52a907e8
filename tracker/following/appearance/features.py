"""Describes a window cell by cell: which way its edges run, how bright it is and what colour."""

import numpy as np
from numpy import uint64

from tracker.following.settings import SETTINGS
from tracker.jit import kernel

CELL = 4
DIRECTIONS = 12
CHANNELS = DIRECTIONS + 4

_TURNS = np.arange(DIRECTIONS) * 2 * np.pi / DIRECTIONS
DIRECTION_X, DIRECTION_Y = np.cos(_TURNS).astype(np.float32), np.sin(_TURNS).astype(np.float32)
_NEIGHBOUR_COSINE = np.float32(np.cos(2 * np.pi / DIRECTIONS))
_FOLDED_TENT = np.array([9, 7, 7, 5, 3, 1], np.float32) / 32

_NOISE, _CLIP, _UNSIGNED_GAIN = SETTINGS.edge_noise, SETTINGS.edge_clip, SETTINGS.unsigned_gain
_ENERGY_GAIN, _GREY_GAIN, _CHROMA_GAIN = SETTINGS.energy_gain, SETTINGS.grey_gain, SETTINGS.chroma_gain


class Describer:
    """Turns square windows of one size into feature maps, reusing its buffers."""

    def __init__(self, cells: int) -> None:
        side = cells * CELL
        self.window = np.empty((3, side, side), np.float32)
        self._slopes = np.empty_like(self.window)
        self._rows = np.empty((DIRECTIONS + 3, cells, side), np.float32)
        self._votes = np.empty((side + CELL) * side, np.float32)
        self._cells = np.empty((DIRECTIONS + 3, cells, cells), np.float32)
        self._features = np.empty((CHANNELS, cells, cells), np.float32)

    def describe(self) -> np.ndarray:
        """The features of `window`: CHANNELS x cells x cells, valid until the next call."""
        _find_slopes(self.window, self._slopes)
        _pool_rows(self.window, self._slopes, self._votes, self._rows)
        _pool_columns(self._rows, self._cells)
        _normalise(self._cells, self._features)
        return self._features


@kernel
def _find_slopes(window: np.ndarray, slopes: np.ndarray) -> None:
    """At each pixel, the x and y slope of the colour channel that changes most, and its strength."""
    side = window.shape[1]
    area = side * side
    pixels, out = window.reshape(-1), slopes.reshape(-1)
    # Unsigned indices spare Numba its check for negative ones, which would stop the vectoriser.
    one, row, plane = uint64(1), uint64(side), uint64(area)
    for i in range(row, plane - row):
        best_x, best_y, best = np.float32(0), np.float32(0), np.float32(0)
        for channel in range(3):
            at = uint64(i) + uint64(channel) * plane
            dx, dy = pixels[at + one] - pixels[at - one], pixels[at + row] - pixels[at - row]
            energy = dx * dx + dy * dy
            best_x, best_y = dx if energy > best else best_x, dy if energy > best else best_y
            best = max(best, energy)
        out[uint64(i)], out[uint64(i) + plane] = best_x, best_y
        out[uint64(i) + plane + plane] = np.sqrt(best) * _NEIGHBOUR_COSINE
    for part in range(3):
        for i in range(side):
            slopes[part, 0, i], slopes[part, -1, i] = slopes[part, 1, i], slopes[part, -2, i]
        for i in range(side):
            slopes[part, i, 0], slopes[part, i, -1] = slopes[part, i, 1], slopes[part, i, -2]


@kernel
def _pool_rows(window: np.ndarray, slopes: np.ndarray, votes: np.ndarray, rows: np.ndarray) -> None:
    """Edge strength in each direction, and colour, summed down each cell under a tent."""
    side = window.shape[1]
    area, margin = side * side, side * CELL // 2
    slope, colours = slopes.reshape(3, area), window.reshape(3, area)
    inner = votes[margin:]
    for channel in range(DIRECTIONS + 3):
        if channel < DIRECTIONS:
            along_x, along_y = DIRECTION_X[channel], DIRECTION_Y[channel]
            for i in range(area):
                inner[i] = max(slope[0, i] * along_x + slope[1, i] * along_y - slope[2, i], np.float32(0))
        else:
            for i in range(area):
                inner[i] = colours[channel - DIRECTIONS, i]
        for row in range(CELL // 2):
            for x in range(side):
                votes[uint64(row * side + x)] = inner[x]
                inner[uint64(area + row * side + x)] = inner[uint64(area - side + x)]
        for cell in range(side // CELL):
            for x in range(side):
                rows[channel, cell, x] = _tent(votes, uint64(cell * CELL * side + x), uint64(side))


@kernel
def _tent(values: np.ndarray, at: uint64, step: uint64) -> np.float32:
    two, three, four = step + step, step + step + step, uint64(4) * step
    late = at + four
    return (
        np.float32(1 / 32) * (values[at] + values[late + three])
        + np.float32(3 / 32) * (values[at + step] + values[late + two])
        + np.float32(5 / 32) * (values[at + two] + values[late + step])
        + np.float32(7 / 32) * (values[at + three] + values[late])
    )


@kernel
def _pool_columns(rows: np.ndarray, cells: np.ndarray) -> None:
    side, count = rows.shape[2], cells.shape[2]
    line, out = rows.reshape(-1), cells.reshape(-1)
    for i in range(out.size - 2):
        out[uint64(i + 1)] = _tent(line, uint64(CELL * i + CELL // 2), uint64(1))
    # The tents at a row's ends ran over into the next row: sum those again, folded back.
    for row in range(out.size // count):
        first, last = np.float32(0), np.float32(0)
        for k in range(len(_FOLDED_TENT)):
            first += _FOLDED_TENT[k] * line[uint64(row * side + k)]
            last += _FOLDED_TENT[k] * line[uint64(row * side + side - 1 - k)]
        out[uint64(row * count)], out[uint64(row * count + count - 1)] = first, last


@kernel
def _normalise(cells: np.ndarray, features: np.ndarray) -> None:
    """Edges against the edge strength around them, brightness against the window's, colours as ratios."""
    count = cells.shape[1]
    area = count * count
    raw, out = cells.reshape(-1, area), features.reshape(-1, area)
    energy, gain = np.zeros(area, np.float32), np.empty(area, np.float32)
    half = DIRECTIONS // 2
    for direction in range(half):
        for i in range(area):
            both = raw[direction, i] + raw[direction + half, i]
            energy[i] += both * both
    for y in range(count):
        for x in range(count):
            left, right = max(x - 1, 0), min(x + 1, count - 1)
            at = y * count
            gain[at + x] = energy[at + left] + energy[at + x] + energy[at + x] + energy[at + right]
    floor = np.float32((_NOISE * (1 - _NEIGHBOUR_COSINE)) ** 2)
    for y in range(count):
        upper, lower = gain[max(y - 1, 0) * count :], gain[min(y + 1, count - 1) * count :]
        middle, line = gain[y * count :], energy[y * count :]
        for x in range(count):
            line[x] = (upper[x] + middle[x] + middle[x] + lower[x]) * np.float32(1 / 16) + floor
    total = out[DIRECTIONS]
    for i in range(area):
        gain[i] = np.float32(1) / np.sqrt(energy[i])
        total[i] = 0
    limit, mix, total_gain = np.float32(_CLIP), np.float32(_UNSIGNED_GAIN), np.float32(_ENERGY_GAIN)
    for direction in range(half):
        one, other = out[direction], out[direction + half]
        for i in range(area):
            forward, backward = raw[direction, i] * gain[i], raw[direction + half, i] * gain[i]
            either = min(forward + backward, limit)
            one[i] = min(forward, limit) + mix * either
            other[i] = min(backward, limit) + mix * either
            total[i] += total_gain * either
    blue, green, red = raw[DIRECTIONS], raw[DIRECTIONS + 1], raw[DIRECTIONS + 2]
    grey, warm, leafy = out[DIRECTIONS + 1], out[DIRECTIONS + 2], out[DIRECTIONS + 3]
    for i in range(area):
        light = blue[i] + green[i] + red[i]
        grey[i] = light
        # Ratios survive a change of exposure; the offset keeps noise in the dark from counting.
        u = (red[i] - blue[i]) / (light + np.float32(60))
        v = (green[i] - np.float32(0.5) * (red[i] + blue[i])) / (light + np.float32(60))
        squash = np.float32(2 * _CHROMA_GAIN) / (np.sqrt(u * u + v * v) + np.float32(0.1))
        warm[i], leafy[i] = u * squash, v * squash
    mean, square = np.float32(0), np.float32(0)
    for i in range(area):
        mean += grey[i]
        square += grey[i] * grey[i]
    mean /= np.float32(area)
    contrast = np.float32(_GREY_GAIN / np.sqrt(max(square / area - mean * mean, 0) + 900))
    for i in range(area):
        grey[i] = (grey[i] - mean) * contrast
