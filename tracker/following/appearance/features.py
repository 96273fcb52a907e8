"""Describes a window cell by cell: which way its edges run, how bright it is and what colour."""

import numpy as np
from numpy import float32, uint64

from tracker.following.settings import SETTINGS
from tracker.jit import kernel

CELL = 4
DIRECTIONS = 12
CHANNELS = DIRECTIONS + 4

_TURNS = np.arange(DIRECTIONS) * 2 * np.pi / DIRECTIONS
DIRECTION_X, DIRECTION_Y = np.cos(_TURNS).astype(np.float32), np.sin(_TURNS).astype(np.float32)
_NEIGHBOUR_COSINE = float32(np.cos(2 * np.pi / DIRECTIONS))
_TENT = np.array([1, 3, 5, 7, 7, 5, 3, 1], np.float32) / 32
_FOLDED_TENT = np.array([9, 7, 7, 5, 3, 1], np.float32) / 32
_PITCH = 104  # of scratch rows: a constant lets the compiler see that they do not overlap
_PLANE, _BACK = uint64(CELL * _PITCH), uint64(DIRECTIONS // 2 * _PITCH)
_RISEN = 3 * CELL * _PITCH  # after a strip's slopes: each channel's sum under the rising half

_NOISE, _CLIP, _UNSIGNED_GAIN = SETTINGS.edge_noise, SETTINGS.edge_clip, SETTINGS.unsigned_gain
_ENERGY_GAIN, _GREY_GAIN, _CHROMA_GAIN = SETTINGS.energy_gain, SETTINGS.grey_gain, SETTINGS.chroma_gain


class Describer:
    """Turns square windows of one size into feature maps, reusing its buffers."""

    def __init__(self, cells: int, out: np.ndarray | None = None) -> None:
        """`out` is where the features go."""
        side = cells * CELL
        assert side <= _PITCH
        self.window = np.empty((3, side, side), np.float32)
        self._rows = np.empty((DIRECTIONS + 3, cells, side), np.float32)
        self._cells = np.empty((DIRECTIONS + 3, cells, cells), np.float32)
        shape = (CHANNELS, cells, cells)
        self._features = np.empty(shape, np.float32) if out is None else out.reshape(shape)

    def describe(self) -> np.ndarray:
        """The features of `window`: CHANNELS x cells x cells, valid until the next call."""
        _pool_rows(self.window, self._rows)
        _pool_columns(self._rows, self._cells)
        _normalise(self._cells, self._features)
        return self._features


@kernel
def _find_slopes(window: np.ndarray, y: int, strip: np.ndarray, to: uint64) -> None:
    """Along one row: the x and y slope of the colour channel that changes most, and its strength."""
    side = window.shape[1]
    # Unsigned indices spare Numba its check for negative ones, which would stop the vectoriser.
    one, row, plane = uint64(1), uint64(side), uint64(side * side)
    pixels, first = window.reshape(-1), uint64(min(max(y, 1), side - 2) * side)
    for x in range(row):
        best_x, best_y, best = float32(0), float32(0), float32(0)
        for channel in range(3):
            at = first + x + uint64(channel) * plane
            dx, dy = pixels[at + one] - pixels[at - one], pixels[at + row] - pixels[at - row]
            energy = dx * dx + dy * dy
            best_x, best_y = dx if energy > best else best_x, dy if energy > best else best_y
            best = max(best, energy)
        strip[to + x], strip[to + x + _PLANE] = best_x, best_y
        strip[to + x + _PLANE + _PLANE] = np.sqrt(best) * _NEIGHBOUR_COSINE
    for part in range(3):
        start = to + uint64(part) * _PLANE
        strip[start], strip[start + row - one] = strip[start + one], strip[start + row - one - one]


@kernel
def _pool_rows(window: np.ndarray, rows: np.ndarray) -> None:
    """Edge strength in each direction, and colour, summed down each cell under a tent.

    It goes by strips from the middle of one cell to that of the next, which stay in the cache. Each is under
    the falling half of the upper cell's tent and the rising half of the lower one's.
    """
    side, cells = window.shape[1], rows.shape[1]
    strip, out = np.zeros(_RISEN + (DIRECTIONS + 3) * _PITCH, np.float32), rows.reshape(-1)
    for cell in range(cells + 1):
        top, upper = CELL * cell - CELL // 2, max(cell - 1, 0) * side  # the first strip only starts a cell
        for y in range(CELL):
            _find_slopes(window, top + y, strip, uint64(y * _PITCH))
        for direction in range(DIRECTIONS // 2):
            along_x, along_y = DIRECTION_X[direction], DIRECTION_Y[direction]
            risen, to = uint64(_RISEN + direction * _PITCH), uint64(direction * cells * side + upper)
            to_back = to + uint64(DIRECTIONS // 2 * cells * side)
            for x in range(uint64(side)):
                whole, whole_back = strip[risen + x], strip[risen + _BACK + x]
                rising = rising_back = float32(0)
                for y in range(CELL):
                    at = uint64(y * _PITCH) + x
                    along = strip[at] * along_x + strip[at + _PLANE] * along_y
                    ahead = max(along - strip[at + _PLANE + _PLANE], float32(0))
                    back = max(-along - strip[at + _PLANE + _PLANE], float32(0))
                    whole, whole_back = whole + _TENT[CELL + y] * ahead, whole_back + _TENT[CELL + y] * back
                    rising, rising_back = rising + _TENT[y] * ahead, rising_back + _TENT[y] * back
                out[to + x], out[to_back + x] = whole, whole_back
                strip[risen + x], strip[risen + _BACK + x] = rising, rising_back
        for channel in range(DIRECTIONS, DIRECTIONS + 3):
            risen, to = uint64(_RISEN + channel * _PITCH), uint64(channel * cells * side + upper)
            for x in range(uint64(side)):
                whole, rising = strip[risen + x], float32(0)
                for y in range(CELL):
                    pixel = window[uint64(channel - DIRECTIONS), uint64(min(max(top + y, 0), side - 1)), x]
                    whole, rising = whole + _TENT[CELL + y] * pixel, rising + _TENT[y] * pixel
                out[to + x], strip[risen + x] = whole, rising


@kernel
def _pool_columns(rows: np.ndarray, cells: np.ndarray) -> None:
    side, count = rows.shape[2], cells.shape[2]
    line, out = rows.reshape(-1), cells.reshape(-1)
    for i in range(out.size - 2):
        total = float32(0)
        for k in range(2 * CELL):
            total += _TENT[k] * line[uint64(CELL * i + CELL // 2 + k)]
        out[uint64(i + 1)] = total
    # The tents at a row's ends ran over into the next row: sum those again, folded back.
    for row in range(out.size // count):
        first, last = float32(0), float32(0)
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
    floor = float32((_NOISE * (1 - _NEIGHBOUR_COSINE)) ** 2)
    for y in range(count):
        upper, lower = gain[max(y - 1, 0) * count :], gain[min(y + 1, count - 1) * count :]
        middle, line = gain[y * count :], energy[y * count :]
        for x in range(count):
            line[x] = (upper[x] + middle[x] + middle[x] + lower[x]) * float32(1 / 16) + floor
    total = out[DIRECTIONS]
    for i in range(area):
        gain[i] = float32(1) / np.sqrt(energy[i])
        total[i] = 0
    limit, mix, total_gain = float32(_CLIP), float32(_UNSIGNED_GAIN), float32(_ENERGY_GAIN)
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
        u = (red[i] - blue[i]) / (light + float32(60))
        v = (green[i] - float32(0.5) * (red[i] + blue[i])) / (light + float32(60))
        squash = float32(2 * _CHROMA_GAIN) / (np.sqrt(u * u + v * v) + float32(0.1))
        warm[i], leafy[i] = u * squash, v * squash
    mean, square = float32(0), float32(0)
    for i in range(area):
        mean += grey[i]
        square += grey[i] * grey[i]
    mean /= float32(area)
    contrast = float32(_GREY_GAIN / np.sqrt(max(square / area - mean * mean, 0) + 900))
    for i in range(area):
        grey[i] = (grey[i] - mean) * contrast
