"""Which colours belong to the target rather than to its surroundings. Unlike edges, they survive bending."""

from functools import cache

import numpy as np
from numpy import int32, uint64

from tracker.following.pose import Pose
from tracker.following.sampling import grey_of, sample
from tracker.following.settings import SETTINGS
from tracker.jit import kernel
from tracker.picture import Picture

LEVELS = 16
_SURROUND, _RING_WEIGHT, _LEAST_MARK = SETTINGS.ring_size, SETTINGS.ring_weight, SETTINGS.least_mark
_BAND_WEIGHTS = np.outer(1 - np.linspace(-0.82, 0.82, 24) ** 2, 1 - np.linspace(-0.85, 0.85, 12) ** 2)


@cache
def _bin_table() -> np.ndarray:
    """The bin of each 5-bit BGR colour: its brightness, and two ratios that exposure leaves alone."""
    blue, green, red = np.mgrid[4:256:8, 4:256:8, 4:256:8].reshape(3, -1)
    light = blue + green + red
    u, v = (red - blue) / (light + 60), (green - (red + blue) / 2) / (light + 60)
    squash = 7.5 / (np.hypot(u, v) + 0.2)
    level = (LEVELS * (light / 768) ** 0.75).astype(int)
    return ((level * LEVELS + np.rint(u * squash) + 8) * LEVELS + np.rint(v * squash) + 8).astype(np.uint16)


def banded_histogram(picture: Picture, pose: Pose) -> np.ndarray:
    """The colours of a box in four bands from top to bottom, its middle counting most. It sums to 1."""
    bins = np.empty(_BAND_WEIGHTS.size, np.uint32)
    window = sample(picture, pose, (14, 24), np.empty((3, *_BAND_WEIGHTS.shape), np.float32))
    _pixel_bins(window.reshape(3, -1), _bin_table(), bins)
    levels, hues = np.divmod(bins, LEVELS**2)
    bands = np.arange(4).repeat(bins.size // 4) * (LEVELS // 2)
    counts = np.bincount((bands + levels // 2) * LEVELS**2 + hues, _BAND_WEIGHTS.ravel(), 2 * LEVELS**3)
    return (counts / _BAND_WEIGHTS.sum()).astype(np.float32)


class Colours:
    """Histograms of the target and of what is around it. Maps have half a window's resolution."""

    def __init__(self, target: tuple[float, float], side: int) -> None:
        """`target` is the box's width and height in a window of `side` pixels."""
        self._half_box = (target[0] / 4, target[1] / 4)
        places = np.arange(side // 2) - (side // 2 - 1) / 2
        across, down = np.abs(places) / self._half_box[0], np.abs(places)[:, None] / self._half_box[1]
        inside = np.maximum(1 - (across**2 + down**2) / 1.2, 0) * (np.maximum(across, down) < 1)
        outside = (np.maximum(across, down) > 1.05) & (np.maximum(across, down) < SETTINGS.colour_surround)
        self._weights = np.stack([inside / inside.sum(), outside / outside.sum()]).astype(np.float32)
        self._half_target = (target[0] / 2, target[1] / 2)
        self._annotated = np.zeros(LEVELS**3, np.float32)
        self._marks = np.zeros((2, LEVELS**2), np.float32)
        """Each annotated hue's share of the box, and how far it is the target's alone."""
        self._table = _bin_table()
        self._histograms = np.zeros((2, LEVELS**3), np.float32)
        self.likelihoods = np.zeros(LEVELS**3, np.float32)
        """0..1 for each bin: how sure its colour is to be the target's."""
        self._annotated_likelihoods = self.likelihoods.copy()
        self._sums = np.zeros((side // 2 + 1, side // 2 + 1), np.float32)

    def learn(self, window: np.ndarray, share: float) -> None:
        self._learn(self.bins(window), share)

    def _learn(self, bins: np.ndarray, share: float) -> None:
        if share < 1:  # the annotated colours are never forgotten
            self._histograms[0] += share / 2 * (self._annotated - self._histograms[0])
        _count(bins, self._weights, share, self._histograms, self.likelihoods)
        if share == 1:
            self._annotated[:], self._annotated_likelihoods[:] = self._histograms[0], self.likelihoods
            own, around = self._histograms.reshape(2, LEVELS, -1).sum(axis=1)
            rarity = own / (own + SETTINGS.mark_rarity * around + np.float32(1e-3))
            self._marks = np.stack([own, rarity**2])

    def learn_at(self, picture: Picture, pose: Pose, share: float) -> None:
        """The same from a frame, of which it needs only a coarse window."""
        side = len(self._sums) - 1
        window = sample(picture, pose, self._half_target, np.empty((3, side, side), np.float32))
        self._learn(self._pixel_bins(window), share)

    @property
    def typical_likelihoods(self) -> tuple[float, float]:
        """The mean likelihood of the target's pixels, and of those around it."""
        core, around = (self._histograms * self.likelihoods).sum(axis=1).tolist()
        return core, around

    def bins(self, window: np.ndarray) -> np.ndarray:
        """The colour's bin for each 2 x 2 pixels of a window."""
        bins = np.empty((window.shape[1] // 2, window.shape[2] // 2), np.uint32)
        _block_bins(window, self._table, bins)
        return bins

    def _pixel_bins(self, window: np.ndarray) -> np.ndarray:
        bins = np.empty(window.shape[1:], np.uint32)
        _pixel_bins(window.reshape(3, -1), self._table, bins.reshape(-1))
        return bins

    def likelihood(self, bins: np.ndarray) -> np.ndarray:
        """0..1: how sure each place is, by colour alone, to be the target."""
        out = np.empty(bins.shape, np.float32)
        _look_up(self.likelihoods, bins, out)
        return out

    def annotated_likelihood(self, bins: np.ndarray) -> np.ndarray:
        """The same by the annotated frame alone, which no drift has taught."""
        _look_up(self._annotated_likelihoods, bins, out := np.empty(bins.shape, np.float32))
        return out

    def back_projection(self, window: np.ndarray) -> np.ndarray:
        """The likelihood of each of a window's pixels."""
        return self.likelihood(self._pixel_bins(window))

    def projections(self, window: np.ndarray) -> list[tuple[np.ndarray, float]]:
        """The back-projection, and that of a mark if it has one. Each with its side, against the box's."""
        bins, (own, rarity) = self._pixel_bins(window), self._marks
        maps = [(self.likelihood(bins), 1.0)]
        if (share := float(own @ rarity)) > _LEAST_MARK:
            _look_up(np.tile(rarity, LEVELS), bins, marked := np.empty(bins.shape, np.float32))
            maps.append((marked, share**0.5))
        return maps

    def tinted(self, window: np.ndarray) -> np.ndarray:
        """0..255: a channel for the screen that is mostly the back-projection, which survives bending."""
        share = SETTINGS.back_projection_share
        return (1 - share) * grey_of(window) + 255 * share * self.back_projection(window)

    def resemblance(self, bins: np.ndarray) -> tuple[float, float]:
        """How alike the colours in a window's box are to the target's, and how much of its mark is there.

        The first is the mean of two Bhattacharyya coefficients. One ignores brightness, so that a shadow
        costs only half.
        """
        margin = (len(self._sums) - 1 - len(bins)) // 2
        return _resemblance(bins, self._weights[0], margin, self._histograms[0], self._marks)

    def respond(self, window: np.ndarray) -> np.ndarray:
        return self.contrast(self.likelihood(self.bins(window)))

    def contrast(self, values: np.ndarray) -> np.ndarray:
        """For each shift of the box: the mean of `values` in it, less a share of that around it."""
        return _box_contrast(values, *self._half_box, self._sums)


@kernel
def _block_bins(window: np.ndarray, table: np.ndarray, bins: np.ndarray) -> None:
    one, gain = uint64(1), np.float32(32 / 1024)
    for y in range(bins.shape[0]):
        for x in range(bins.shape[1]):
            row, left, cell = uint64(2 * y), uint64(2 * x), int32(0)
            for channel in range(3):
                total = window[channel, row, left] + window[channel, row, left + one]
                total += window[channel, row + one, left] + window[channel, row + one, left + one]
                cell = int32(cell * 32 + int32(total * gain))
            bins[y, x] = cell
        for x in range(bins.shape[1]):
            bins[y, x] = table[bins[y, x]]


@kernel
def _pixel_bins(pixels: np.ndarray, table: np.ndarray, bins: np.ndarray) -> None:
    for i in range(bins.size):
        bins[i] = int32(pixels[0, i]) >> 3 << 10 | int32(pixels[1, i]) >> 3 << 5 | int32(pixels[2, i]) >> 3
    for i in range(bins.size):
        bins[i] = table[bins[i]]


@kernel
def _look_up(values: np.ndarray, bins: np.ndarray, out: np.ndarray) -> None:
    """NumPy's `take` is several times slower, since it checks and widens the indices."""
    for y in range(bins.shape[0]):
        for x in range(bins.shape[1]):
            out[y, x] = values[bins[y, x]]


@kernel
def _count(
    bins: np.ndarray, weights: np.ndarray, share: float, histograms: np.ndarray, likelihood: np.ndarray
) -> None:
    new, old = np.float32(share), np.float32(1 - share)
    for kind in range(2):
        for i in range(likelihood.size):
            faded = histograms[kind, i] * old
            histograms[kind, i] = faded if faded > 1e-12 else 0  # denormal numbers are slow
    for y in range(bins.shape[0]):
        for x in range(bins.shape[1]):
            histograms[0, bins[y, x]] += new * weights[0, y, x]
            histograms[1, bins[y, x]] += new * weights[1, y, x]
    unseen = np.float32(1e-4)
    for i in range(likelihood.size):
        target = histograms[0, i]
        likelihood[i] = (target + np.float32(0.3) * unseen) / (target + histograms[1, i] + unseen)


@kernel
def _box_contrast(
    likelihood: np.ndarray,
    half_width: float,
    half_height: float,
    sums: np.ndarray,
) -> np.ndarray:
    side = likelihood.shape[0]
    for y in range(side):
        run = np.float32(0)
        for x in range(side):
            run += likelihood[y, x]
            sums[y + 1, x + 1] = sums[y, x + 1] + run
    contrast = np.zeros((side, side), np.float32)
    across, down = round(half_width), round(half_height)
    wide, tall = round(half_width * _SURROUND), round(half_height * _SURROUND)
    inner_area = 4 * across * down
    ring_gain = _RING_WEIGHT / (4 * wide * tall - inner_area)
    strip = np.empty(2 * side + 1, np.float32)
    for reach_x, reach_y, gain in ((across, down, 1 / inner_area + ring_gain), (wide, tall, -ring_gain)):
        ahead, weight = uint64(2 * reach_x), np.float32(gain)
        for y in range(side):
            top, bottom = max(y - reach_y, 0), min(y + reach_y, side)
            for x in range(side + 1):
                strip[uint64(x + reach_x)] = sums[bottom, x] - sums[top, x]
            for x in range(reach_x):
                strip[x], strip[uint64(side + reach_x + 1 + x)] = 0, strip[side + reach_x]
            for x in range(side):
                contrast[y, x] += weight * (strip[uint64(x) + ahead] - strip[x])
    return contrast


@kernel
def _resemblance(
    bins: np.ndarray, weights: np.ndarray, margin: int, histogram: np.ndarray, marks: np.ndarray
) -> tuple[float, float]:
    seen = np.zeros(histogram.size, np.float32)
    for y in range(bins.shape[0]):
        for x in range(bins.shape[1]):
            weight = weights[uint64(y + margin), uint64(x + margin)]
            if weight > 0:
                seen[bins[y, x]] += weight
    hues = np.zeros((2, LEVELS * LEVELS), np.float32)
    in_full, in_hue = np.float32(0), np.float32(0)
    for level in range(LEVELS):
        for i in range(LEVELS * LEVELS):
            at = uint64(level * LEVELS * LEVELS + i)
            in_full += np.sqrt(seen[at] * histogram[at])
            hues[0, i] += seen[at]
            hues[1, i] += histogram[at]
    kept, marked = np.float32(_LEAST_MARK), np.float32(_LEAST_MARK)
    for i in range(LEVELS * LEVELS):
        in_hue += np.sqrt(hues[0, i] * hues[1, i])
        kept += marks[1, i] * np.sqrt(hues[0, i] * marks[0, i])
        marked += marks[1, i] * marks[0, i]
    return float(in_full + in_hue) / 2, min(float(kept / marked), 1.0)
