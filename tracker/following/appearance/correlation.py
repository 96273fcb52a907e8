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
from tracker.following.linear import products
from tracker.following.settings import SETTINGS
from tracker.jit import kernel

CELLS = SETTINGS.window_cells
GRID = 2 * CELLS
"""The side of a response map. Index GRID // 2 is no shift, and a step is half a cell."""
_ROWS = CELLS // 2
BINS = _ROWS * CELLS
_PAIRS = CHANNELS * (CHANNELS + 1) // 2
_DIAGONAL = np.flatnonzero(np.equal(*np.triu_indices(CHANNELS)))
_HAS_LEFT = (np.arange(BINS + 1) % CELLS > 0).astype(np.float32)
_EVEN = np.full(CELLS * CELLS, CELLS**-2, np.float32)  # a product with it is quicker than `mean`

_ACROSS = (np.arange(CELLS) - (CELLS - 1) / 2) * 2 * np.pi / CELLS
_DOWN = _ACROSS[_ROWS:]
_PHASES = tuple(
    np.asarray(each, np.float32)
    for each in (np.tile(_ACROSS, _ROWS), np.repeat(_DOWN, CELLS), [[0], [np.pi / 2]])
)
"""Of each bin: for a cell's shift across, and down; and of the real and the imaginary part."""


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
        self._scratch = np.zeros((2, CHANNELS, 2, BINS), np.float32)
        self._half = np.empty((CHANNELS, CELLS, CELLS), np.float32)
        self._product = np.empty((2, BINS), np.float32)

    def transform(self, features: np.ndarray) -> np.ndarray:
        """The tapered spectrum of a feature map."""
        np.matmul(
            self._rows, features - (features.reshape(CHANNELS, -1) @ _EVEN)[:, None, None], out=self._half
        )
        halves = self._half.reshape(CHANNELS, 1, _ROWS, 2 * CELLS)
        return np.matmul(halves, self._columns).reshape(CHANNELS, 2, BINS)

    def respond(self, spectrum: np.ndarray) -> np.ndarray:
        """GRID x GRID: near 1 at the shift where the target is, near 0 elsewhere."""
        _apply(self._weights, spectrum, self._product)
        parts = self._product.reshape(2, _ROWS, CELLS) @ self._back_columns
        return self._back_rows @ (parts[0] + parts[1]).reshape(CELLS, GRID)

    def trusted_response(self, spectrum: np.ndarray, column: int, row: int) -> float:
        """One cell of what the trusted weights respond."""
        _apply(self._trusted, spectrum, self._product)
        parts = self._product.reshape(2, _ROWS, CELLS) @ self._back_columns[:, :, column::GRID]
        return float(self._back_rows[row] @ (parts[0] + parts[1]).ravel())

    def learn(self, spectrum: np.ndarray, share: float, shift: tuple[float, float] = (0.0, 0.0)) -> None:
        """Give a window `share` of the memory. The target is `shift` cells from its centre."""
        phase = _PHASES[0] * np.float32(shift[0]) + _PHASES[1] * np.float32(shift[1]) + _PHASES[2]
        _remember(spectrum, self._label * np.cos(phase), share, self._covariance, self._wanted)

    def solve(self, steps: int) -> None:
        """Bring the weights closer to the best ones: conjugate gradients, preconditioned by the diagonal."""
        floor, across, down = self._bowl.tolist()
        diagonal = (floor + 2 * (across + down)) ** 2 + 2 * (across**2 + down**2)
        gain = 1 / (self._covariance[_DIAGONAL, :1] + np.float32(diagonal))
        residual = self._wanted - self._normal_product(self._weights)
        direction, previous = np.float32(0), np.inf
        for _ in range(steps):
            scaled = residual * gain
            progress = _dot(residual, scaled)
            if progress < 1e-20:
                return
            direction, previous = scaled + progress / previous * direction, progress
            product = self._normal_product(direction)
            length = progress / _dot(direction, product)
            self._weights += length * direction
            residual -= length * product

    def _normal_product(self, weights: np.ndarray) -> np.ndarray:
        """(covariance + bowl squared) times the weights. Valid until the next call."""
        once, out = self._scratch
        _penalise(weights, self._bowl, once)
        _penalise(once, self._bowl, out)
        _add_covariance(self._covariance, weights, out)
        return out

    def trust(self, share: float) -> None:
        """Move a second set of weights towards the present ones, which fit whatever is learnt at once."""
        self._trusted += np.float32(share) * (self._weights - self._trusted)


def _dot(a: np.ndarray, b: np.ndarray) -> float:
    return products(a.reshape(1, -1), 1, b.reshape(-1)).item()


@kernel
def _apply(weights: np.ndarray, spectrum: np.ndarray, product: np.ndarray) -> None:
    for k in range(BINS):
        product[0, k] = product[1, k] = 0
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
    middle, padded = bowl[0] + np.float32(2) * (across + down), np.zeros(BINS + 2 * CELLS, np.float32)
    values, results, row, one = spectrum.reshape(-1), out.reshape(-1), np.uint64(CELLS), np.uint64(1)
    for part in range(2 * CHANNELS):
        first = np.uint64(part * BINS)
        for k in range(np.uint64(BINS)):
            padded[row + k] = values[first + k]
        for x in range(CELLS):  # the row above the first is its mirror image, conjugated
            padded[x] = padded[2 * CELLS - 1 - x] * np.float32(1 - part % 2 * 2)
        for k in range(np.uint64(BINS)):
            beside = padded[row + k - one] * _HAS_LEFT[k] + padded[row + k + one] * _HAS_LEFT[k + one]
            above = padded[k] + padded[row + row + k]
            results[first + k] = middle * padded[row + k] - across * beside - down * above


@kernel
def _add_covariance(covariance: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """out += covariance times weights. Only its upper triangle is stored; the lower is the conjugate."""
    for i in range(CHANNELS):
        for j in range(CHANNELS):
            low, high = min(i, j), max(i, j)
            pair = low * CHANNELS - low * (low + 1) // 2 + high
            _add_product(covariance[pair], weights[j], np.float32(1 if i <= j else -1), out[i])
