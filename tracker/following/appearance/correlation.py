"""A correlation filter that tells the target from its surroundings.

It is the least-squares filter over every window learnt so far, with a penalty on weights outside the
box (Danelljan et al., SRDCF and ECO). The windows are not kept: their covariance at each frequency is
all that the solver needs, so memory and time stay constant.

Spectra are taken at half-integer frequencies about the window's centre. The lower half-plane is then the
exact mirror of the upper one, with no special rows, and only the upper is stored: 2 (real, imaginary) x
BINS for each channel.
"""

from functools import cache

import numpy as np

from tracker.following.appearance.features import CHANNELS
from tracker.following.settings import SETTINGS
from tracker.jit import kernel

CELLS = SETTINGS.window_cells
GRID = 2 * CELLS
"""The side of a response map. Index GRID // 2 is no shift, and a step is half a cell."""
_ROWS = CELLS // 2
BINS = _ROWS * CELLS
_PAIRS = CHANNELS * (CHANNELS + 1) // 2

_ACROSS = (np.arange(CELLS) - (CELLS - 1) / 2) * 2 * np.pi / CELLS
_DOWN = _ACROSS[_ROWS:]


@cache
def _transforms() -> tuple[np.ndarray, ...]:
    """The forward and inverse transforms as small matrix products, which beat an FFT at this size."""
    places = np.arange(CELLS) - (CELLS - 1) / 2
    taper = np.cos(np.pi * places / CELLS) ** 2
    down, across = np.outer(_DOWN, places), np.outer(places, _ACROSS)
    rows = np.stack([np.cos(down), -np.sin(down)], 1).reshape(CELLS, CELLS) * taper
    cos, sin = np.cos(across) * taper[:, None], np.sin(across) * taper[:, None]
    columns = np.stack([np.vstack([cos, sin]), np.vstack([-sin, cos])])
    shifts = (np.arange(GRID) - GRID // 2) / 2
    down, across = np.outer(shifts, _DOWN), np.outer(_ACROSS, shifts)
    cos, sin = np.cos(across), np.sin(across)
    back_columns = np.stack([np.hstack([cos, sin]), np.hstack([-sin, cos])])
    back_rows = np.stack([np.cos(down), -np.sin(down)], 2).reshape(GRID, CELLS) / BINS
    return tuple(np.ascontiguousarray(m, np.float32) for m in (rows, columns, back_columns, back_rows))


class CorrelationFilter:
    def __init__(self, target_cells: tuple[float, float]) -> None:
        self._rows, self._columns, self._back_columns, self._back_rows = _transforms()
        width, height = target_cells
        sigma = SETTINGS.peak_width * np.sqrt(width * height)
        radius = _DOWN[:, None] ** 2 + _ACROSS**2
        self._label = (2 * np.pi * sigma**2 * np.exp(-(sigma**2) * radius / 2)).astype(np.float32).ravel()
        # A bowl made of two cosines in space is a five-point stencil in frequency.
        steep = SETTINGS.penalty_edge * (CELLS / np.pi) ** 2
        self._bowl = np.array([SETTINGS.penalty_floor, steep / width**2, steep / height**2], np.float32)
        self._covariance = np.zeros((_PAIRS, 2, BINS), np.float32)
        self._wanted, self._weights, self._trusted = np.zeros((3, CHANNELS, 2, BINS), np.float32)
        self._scratch = np.zeros((5, CHANNELS, 2, BINS), np.float32)
        self._half = np.empty((CHANNELS, CELLS, CELLS), np.float32)
        self._product = np.empty((2, BINS), np.float32)

    def transform(self, features: np.ndarray) -> np.ndarray:
        """The tapered spectrum of a feature map."""
        _center(features)
        np.matmul(self._rows, features, out=self._half)
        halves = self._half.reshape(CHANNELS, 1, _ROWS, 2 * CELLS)
        return np.matmul(halves, self._columns).reshape(CHANNELS, 2, BINS)

    def respond(self, spectrum: np.ndarray, *, as_trusted: bool = False) -> np.ndarray:
        """GRID x GRID: near 1 at the shift where the target is, near 0 elsewhere."""
        _apply(self._trusted if as_trusted else self._weights, spectrum, self._product)
        parts = self._product.reshape(2, _ROWS, CELLS) @ self._back_columns
        return self._back_rows @ (parts[0] + parts[1]).reshape(CELLS, GRID)

    def learn(self, spectrum: np.ndarray, share: float, shift: tuple[float, float] = (0.0, 0.0)) -> None:
        """Give a window `share` of the memory. The target is `shift` cells from its centre."""
        label = (
            self._label * np.outer(np.exp(-1j * _DOWN * shift[1]), np.exp(-1j * _ACROSS * shift[0])).ravel()
        )
        _remember(
            spectrum, np.array([label.real, label.imag], np.float32), share, self._covariance, self._wanted
        )

    def solve(self, steps: int) -> None:
        """Bring the weights closer to the best ones for what was learnt."""
        _solve(self._covariance, self._wanted, self._bowl, self._weights, self._scratch, steps)

    def trust(self, share: float) -> None:
        """Move a second set of weights towards the present ones, which fit whatever is learnt at once."""
        self._trusted += np.float32(share) * (self._weights - self._trusted)


@kernel
def _center(features: np.ndarray) -> None:
    flat = features.reshape(CHANNELS, -1)
    for channel in range(CHANNELS):
        line, total = flat[channel], np.float32(0)
        for i in range(line.size):
            total += line[i]
        mean = total / np.float32(line.size)
        for i in range(line.size):
            line[i] -= mean


@kernel
def _apply(weights: np.ndarray, spectrum: np.ndarray, product: np.ndarray) -> None:
    product.fill(0)
    for channel in range(CHANNELS):
        _add_product(weights[channel], spectrum[channel], np.float32(1), product)


@kernel
def _add_product(a: np.ndarray, b: np.ndarray, sign: np.float32, out: np.ndarray) -> None:
    """out += a * b, or conj(a) * b when `sign` is -1."""
    for k in range(BINS):
        a_real, a_imag, b_real, b_imag = a[0, k], sign * a[1, k], b[0, k], b[1, k]
        out[0, k] += a_real * b_real - a_imag * b_imag
        out[1, k] += a_real * b_imag + a_imag * b_real


@kernel
def _remember(
    spectrum: np.ndarray,
    label: np.ndarray,
    share: float,
    covariance: np.ndarray,
    wanted: np.ndarray,
) -> None:
    old, new = np.float32(1 - share), np.float32(share)
    pair = 0
    for i in range(CHANNELS):
        a = spectrum[i]
        for k in range(BINS):
            wanted[i, 0, k] = old * wanted[i, 0, k] + new * (label[0, k] * a[0, k] + label[1, k] * a[1, k])
            wanted[i, 1, k] = old * wanted[i, 1, k] + new * (label[1, k] * a[0, k] - label[0, k] * a[1, k])
        for j in range(i, CHANNELS):
            b, out = spectrum[j], covariance[pair]
            for k in range(BINS):
                real, imag = a[0, k] * b[0, k] + a[1, k] * b[1, k], a[0, k] * b[1, k] - a[1, k] * b[0, k]
                out[0, k] = old * out[0, k] + new * real
                out[1, k] = old * out[1, k] + new * imag
            pair += 1


@kernel
def _penalise(spectrum: np.ndarray, bowl: np.ndarray, out: np.ndarray) -> None:
    """Multiply by the bowl in space."""
    across, down = bowl[1], bowl[2]
    middle = bowl[0] + np.float32(2) * (across + down)
    for channel in range(CHANNELS):
        for part in range(2):
            line, result = spectrum[channel, part], out[channel, part]
            for k in range(BINS - CELLS):
                result[k] = middle * line[k] - down * line[k + CELLS]
            for k in range(BINS - CELLS, BINS):
                result[k] = middle * line[k]
            for k in range(BINS - CELLS):
                result[k + CELLS] -= down * line[k]
            mirrored = down if part == 0 else -down
            for k in range(CELLS):
                result[k] -= mirrored * line[CELLS - 1 - k]
            for k in range(BINS - 1):
                result[k] -= across * line[k + 1]
            for k in range(BINS - 1):
                result[k + 1] -= across * line[k]
            for k in range(CELLS, BINS, CELLS):  # a row's end is not next to the next row's start
                result[k - 1] += across * line[k]
                result[k] += across * line[k - 1]


@kernel
def _normal_product(
    covariance: np.ndarray, bowl: np.ndarray, weights: np.ndarray, spare: np.ndarray, out: np.ndarray
) -> None:
    """(covariance + bowl squared) times the weights."""
    _penalise(weights, bowl, spare)
    _penalise(spare, bowl, out)
    pair = 0
    for i in range(CHANNELS):
        for j in range(i, CHANNELS):
            _add_product(covariance[pair], weights[j], np.float32(1), out[i])
            if j > i:
                _add_product(covariance[pair], weights[i], np.float32(-1), out[j])
            pair += 1


@kernel
def _solve(
    covariance: np.ndarray,
    wanted: np.ndarray,
    bowl: np.ndarray,
    weights: np.ndarray,
    scratch: np.ndarray,
    steps: int,
) -> None:
    """Conjugate gradients from the present weights, preconditioned by the diagonal."""
    middle = bowl[0] + 2 * (bowl[1] + bowl[2])
    diagonal = np.float32(middle**2 + 2 * (bowl[1] ** 2 + bowl[2] ** 2))
    pair = 0
    for channel in range(CHANNELS):
        for part in range(2):
            for k in range(BINS):
                scratch[0, channel, part, k] = np.float32(1) / (covariance[pair, 0, k] + diagonal)
        pair += CHANNELS - channel
    gain, residual, direction = scratch[0].reshape(-1), scratch[1].reshape(-1), scratch[2].reshape(-1)
    product, solution, goal = scratch[3].reshape(-1), weights.reshape(-1), wanted.reshape(-1)
    _normal_product(covariance, bowl, weights, scratch[4], scratch[3])
    for i in range(goal.size):
        residual[i] = goal[i] - product[i]
    previous = np.float32(np.inf)
    for _ in range(steps):
        progress = np.float32(0)
        for i in range(goal.size):
            progress += residual[i] * residual[i] * gain[i]
        if progress < 1e-20:
            return
        carry, previous = progress / previous, progress
        for i in range(goal.size):
            direction[i] = residual[i] * gain[i] + carry * direction[i]
        _normal_product(covariance, bowl, scratch[2], scratch[4], scratch[3])
        curvature = np.float32(0)
        for i in range(goal.size):
            curvature += direction[i] * product[i]
        length = progress / curvature
        for i in range(goal.size):
            solution[i] += length * direction[i]
            residual[i] -= length * product[i]
