"""The screen for matching by edges: it tests pieces of the template, by the direction of their edges.

A star's mean and deviation do not survive a cover, a shadow or a swap of light and dark. The direction
of the edges in a small piece, taken without its sign, does, and a covered piece costs only its own vote.
The votes are bytes that are added for many positions at once, as in LINE-2D (Hinterstoisser et al., 2012).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np
from numpy import uint8, uint64

from tracker.jit import kernel
from tracker.screening.pieces.outline import Outline, balanced, evenly
from tracker.screening.pyramid import Pyramid, shrink_of

CELLS = 12.0
"""The least side of the target on the level that is screened."""
DIRECTIONS = 12
PIECES, _FULL_VOTE = 40, 6  # their product fits in a byte
_SIZE_STEP = 1.125
_POOLING = 0.6  # a piece's radius (sigma), in cells
_NOISE = 12.0  # in a Sobel filter's units: about 1.5 grey levels a pixel
_RUN = 1024


class Scan(NamedTuple):
    """The best angle at each position, for one scale."""

    level: int
    scale: float
    votes: np.ndarray
    """uint8, the level's size, for the template's centre in the middle of each pixel."""
    turns: np.ndarray
    """Indices into `angles`."""
    angles: np.ndarray


def edge_field(grey: np.ndarray, shrink: float, size: tuple[int, int]) -> tuple[np.ndarray, ...]:
    """For each cell of `shrink` times the image: cos and sin of twice its edges' angle, and their energy.

    The first two are short where the cell is flat or its edges run all ways.
    """
    dx, dy = cv2.Sobel(grey, cv2.CV_32F, 1, 0), cv2.Sobel(grey, cv2.CV_32F, 0, 1)

    def pooled(plane: np.ndarray) -> np.ndarray:
        if shrink != 1:
            plane = cv2.resize(plane, None, None, shrink, shrink, cv2.INTER_LINEAR)
        return cv2.GaussianBlur(plane[: size[0], : size[1]], (3, 3), _POOLING)

    xx, yy, sin = pooled(dx * dx), pooled(dy * dy), 2 * pooled(dx * dy)
    cos, energy = xx - yy, xx + yy
    length = 0.8 * cv2.magnitude(cos, sin) + 0.2 * energy + _NOISE**2
    return cos / length, sin / length, energy


class Pieces:
    """A template's pieces, at every angle and scale in its ranges. More `cells` are slower and surer."""

    def __init__(
        self, outline: Outline, scales: tuple[float, float], angles: tuple[float, float] | None, cells: float
    ) -> None:
        octaves = math.log2(scales[1] / scales[0])
        count = max(1, math.ceil(octaves / math.log2(_SIZE_STEP) * cells / CELLS))
        self._levels: dict[int, list[tuple[float, _Layout]]] = {}
        layouts: dict[tuple[float, int], _Layout] = {}
        for scale in scales[0] * 2 ** (octaves * (np.arange(count) + 0.5) / count):
            level = max(0, math.floor(2 * math.log2(scale * outline.side / cells)))
            key = (round(scale * shrink_of(level), 6), min(level, 2))
            if key not in layouts:
                layouts[key] = _Layout(outline, *key, angles)
            self._levels.setdefault(level, []).append((scale, layouts[key]))

    def scans(self, pyramid: Pyramid, near: np.ndarray | None = None) -> Iterator[Scan]:
        """Vote everywhere, or only around the rows of x, y and scale in `near`."""
        for level, sizes in self._levels.items():
            shape = height, width = pyramid.sharp(level).shape
            wanted = None if near is None else _around(near, level, [scale for scale, _ in sizes], shape)
            if min(shape) < 3 or (wanted is not None and not wanted.any()):
                continue
            pad = max(layout.reach for _, layout in sizes)
            maps, stride = _vote_maps(pyramid, level, pad), width + pad
            starts = np.arange(0, height * stride, _RUN)
            if wanted is not None:
                rows, columns = np.nonzero(wanted)
                starts = np.unique((rows * stride + columns) // _RUN) * _RUN
            for scale, layout in sizes:
                jumps = layout.directions * maps.shape[1] + (layout.y + pad) * stride + layout.x + pad
                out = np.zeros((2, height * stride + _RUN), np.uint8)
                count_votes(maps.reshape(-1), jumps, starts, out[0], out[1])
                votes, turns = out[:, :-_RUN].reshape(2, height, stride)[..., :width]
                yield Scan(level, scale, votes if wanted is None else votes * wanted, turns, layout.angles)


class _Layout:
    """Angles x `PIECES`: each piece's cell, from the template's centre, and its direction."""

    def __init__(self, outline: Outline, zoom: float, finer: int, angles: tuple[float, float] | None) -> None:
        fine = zoom / shrink_of(finer)
        pixels, places, depth = outline.grid(fine, 0.5)
        cos, sin, energy = (each.ravel() for each in _template_field(pixels, finer))
        doubled, places = cos + 1j * sin, (places.ravel() - complex(*outline.shape.center)) * zoom
        # The rim shares its cells with unknown surroundings.
        weights = np.sqrt(energy) * np.clip(depth.ravel() * zoom, 0, 1) ** 2
        weights = np.minimum(weights, 0.3 * weights.max()) ** 2 * abs(doubled) ** 2 + 1e-9
        chosen = evenly(balanced(weights, np.angle(doubled) / 2), PIECES)
        places, directions = places[chosen], np.angle(doubled[chosen]) / 2
        low, high = angles or (0, 360)
        step = math.degrees(min(max(1 / np.sqrt(np.mean(abs(places) ** 2) + 1e-6), 0.05), 0.2))
        count = max(
            1, math.ceil((high - low) / step / 4) * 4 if angles is None else math.ceil((high - low) / step)
        )
        self.angles = low + (high - low) * (np.arange(count) + 0.5 * (angles is not None)) / count
        radians = np.radians(self.angles)[:, None]
        places = places * np.exp(-1j * radians)
        self.x, self.y = np.rint(places.real).astype(np.int64), np.rint(places.imag).astype(np.int64)
        self.directions = np.rint((directions - radians) * DIRECTIONS / math.pi).astype(np.int64) % DIRECTIONS
        self.reach = int(max(abs(self.x).max(), abs(self.y).max()))


def _template_field(pixels: np.ndarray, finer: int) -> tuple[np.ndarray, ...]:
    """As an image's, but with a cell on every pixel."""
    cos, sin, energy = edge_field(pixels, 1, pixels.shape)
    if finer:
        sigma = _POOLING * math.sqrt(2**finer - 1)
        cos, sin, energy = (
            cv2.GaussianBlur(each, (0, 0), sigma) for each in (cos * energy, sin * energy, energy)
        )
        cos, sin = cos / (energy + 1e-6), sin / (energy + 1e-6)
    return cos, sin, energy


def _vote_maps(pyramid: Pyramid, level: int, pad: int) -> np.ndarray:
    """For each direction, each cell's vote for a piece that runs so: flattened, with `pad` around it."""
    height, width = pyramid.sharp(level).shape
    finer, stride = min(level, 2), width + pad
    cos, sin, _ = edge_field(pyramid.sharp(level - finer), shrink_of(finer), (height, width))
    maps = np.full((DIRECTIONS, (height + 2 * pad + 1) * stride + _RUN), _FULL_VOTE // 3, np.uint8)
    for direction, flat in enumerate(maps):
        doubled, gain = 2 * math.pi * direction / DIRECTIONS, _FULL_VOTE * 2 / 3
        votes = cv2.addWeighted(
            cos, gain * math.cos(doubled), sin, gain * math.sin(doubled), _FULL_VOTE / 3, dtype=cv2.CV_8U
        )
        flat[:-_RUN].reshape(-1, stride)[pad : pad + len(cos), pad : pad + cos.shape[1]] = votes
    return maps


def _around(near: np.ndarray, level: int, scales: list[float], shape: tuple[int, ...]) -> np.ndarray:
    """1 on the cells beside the places whose scale is about one of these."""
    near = near[(near[:, 2] > scales[0] / 1.25) & (near[:, 2] < scales[-1] * 1.25)]
    columns, rows = np.clip(near[:, :2] * shrink_of(level), 0, np.array(shape[::-1]) - 1).astype(int).T
    wanted = np.zeros(shape, np.uint8)
    wanted[rows, columns] = 1
    return cv2.dilate(wanted, np.ones((5, 5), np.uint8))


@kernel
def count_votes(
    maps: np.ndarray, jumps: np.ndarray, starts: np.ndarray, best: np.ndarray, turns: np.ndarray
) -> None:
    """For `_RUN` positions from each start: the most that any row of `jumps` sums to in `maps`, and which."""
    sums = np.empty(_RUN, np.uint8)
    for start in starts:
        for turn in range(len(jumps)):
            for i in range(_RUN):
                sums[i] = 0
            for piece in range(0, jumps.shape[1], 4):
                a, b = uint64(start + jumps[turn, piece]), uint64(start + jumps[turn, piece + 1])
                c, d = uint64(start + jumps[turn, piece + 2]), uint64(start + jumps[turn, piece + 3])
                for i in range(uint64(_RUN)):
                    sums[i] = uint8(sums[i] + maps[a + i] + maps[b + i] + maps[c + i] + maps[d + i])
            most, which, this = best[start:], turns[start:], uint8(turn)
            for i in range(_RUN):
                votes, before, earlier = sums[i], most[i], which[i]
                which[i] = this if votes > before else earlier
                most[i] = max(votes, before)
