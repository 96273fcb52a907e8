"""Cheap ranking: correlate a few dozen pixels around each survivor with a bank of turned templates."""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32, uint64

from tracker.jit import kernel
from tracker.screening.shape import turned
from tracker.screening.tolerant.pattern import Sight

_BATCH = 64
_SAMPLES = 56
_FLAT = 1.0  # variance added to each window, so that a flat one scores 0 and not 0 / 0


class Bank(NamedTuple):
    offsets: np.ndarray
    """P x 2: the level pixels around a position that any pose reads."""
    picks: np.ndarray
    """poses x N: which of them each pose reads. N is a multiple of 4."""
    values: np.ndarray
    """poses x N: the template there, with zero mean and unit length."""
    angles: np.ndarray
    zooms: np.ndarray

    def within(self, angles: tuple[float, float] | None) -> "Bank":
        """Only the poses that are nearest to some angle in the range."""
        if angles is None:
            return self
        slack = 180 / len(np.unique(self.angles)) + 1e-6
        wanted = (self.angles - angles[0] + slack) % 360 <= angles[1] - angles[0] + 2 * slack
        return Bank(self.offsets, *(column[wanted] for column in self[1:]))


def bank_of(sight: Sight) -> Bank:
    return sight.prepared(_make_bank)


def _make_bank(sight: Sight) -> Bank:
    """Sample the whole target at every angle, and at two sizes in the band."""
    shape, view, zoom, span = sight.shape, sight.view, sight.zoom, sight.span
    sizes = zoom * span ** np.array([0.25, 0.75] if span > 1.15 else [0.5])
    turns = 4 * min(max(round(shape.reach / shape.side * 7.5), 6), 16)
    angles, zooms = np.tile(np.arange(turns) * 360 / turns, len(sizes)), np.repeat(sizes, turns)
    spacing = max(1.0, 0.93 * shape.side * sizes[0] / math.sqrt(_SAMPLES))
    radius = shape.reach * sizes[-1]
    steps = np.rint(np.arange(-int(radius / spacing), radius / spacing) * spacing).astype(np.int64)
    y, x = np.repeat(steps, len(steps)), np.tile(steps, len(steps))
    near = x * x + y * y <= radius * radius + 1
    x, y = x[near], y[near]
    across, down = turned(x, y - 0.5, angles, zooms)
    inside = shape.depth(across, down)
    count = min(max(int((inside > 0.3 / zoom).sum(axis=1).min()), 8), _SAMPLES, len(x)) // 4 * 4
    # Where more points fit than are needed, an even scatter of them covers the target better than its core.
    scatter = (np.arange(len(x), dtype=np.float32) * 0.618034) % 1
    picks = np.argpartition(np.where(inside > 0.3 / zoom, -scatter - 1e3, -inside), count - 1)[:, :count]
    values = view.at(np.take_along_axis(across, picks, 1), np.take_along_axis(down, picks, 1))
    values -= values.mean(axis=1, keepdims=True)
    values /= np.sqrt((values * values).sum(axis=1, keepdims=True) + 1e-3)
    return Bank(np.stack([x, y], axis=1), picks.astype(np.uint32), values, angles, zooms)


def rank(level: np.ndarray, positions: np.ndarray, bank: Bank) -> tuple[np.ndarray, np.ndarray]:
    """For int32 rows that start with x and y in a smoothed level: the best correlation, and its pose."""
    padded = -(-len(positions) // _BATCH) * _BATCH
    scores, poses = np.empty(padded, np.float32), np.zeros(padded, np.int32)
    _rank(level, positions, bank.offsets, bank.picks, bank.values, scores, poses)
    return scores[: len(positions)], poses[: len(positions)]


@kernel
def _gather(level: np.ndarray, positions: np.ndarray, offsets: np.ndarray, samples: np.ndarray) -> None:
    """samples[point * _BATCH + position], less the position's own pixel to keep float32 sums exact."""
    height, width = level.shape
    flat = level.reshape(-1)
    reach = 0
    jumps = np.empty(len(offsets), np.int64)
    for point in range(len(offsets)):
        reach = max(reach, abs(offsets[point, 0]), abs(offsets[point, 1]))
        jumps[point] = offsets[point, 1] * width + offsets[point, 0]
    for i in range(len(positions)):
        x, y = positions[i, 0], positions[i, 1]
        at = y * width + x
        own = np.int64(flat[at])
        if reach <= x < width - reach and reach <= y < height - reach:
            for point in range(len(offsets)):
                samples[uint64(point * _BATCH + i)] = flat[uint64(at + jumps[point])] - own
        else:
            for point in range(len(offsets)):
                column = min(max(x + offsets[point, 0], 0), width - 1)
                row = min(max(y + offsets[point, 1], 0), height - 1)
                samples[uint64(point * _BATCH + i)] = flat[uint64(row * width + column)] - own


@kernel
def _rank(
    level: np.ndarray,
    positions: np.ndarray,
    offsets: np.ndarray,
    picks: np.ndarray,
    values: np.ndarray,
    scores: np.ndarray,
    poses: np.ndarray,
) -> None:
    count = picks.shape[1]
    samples = np.zeros(len(offsets) * _BATCH, np.int32)
    pixels = np.empty(len(offsets) * _BATCH, np.float32)
    sums = np.zeros(3 * _BATCH, np.float32)
    batch = uint64(_BATCH)
    for j in range(len(scores)):
        scores[j] = -1
    for first in range(0, len(positions), _BATCH):
        _gather(level, positions[first : first + _BATCH], offsets, samples)
        for j in range(len(samples)):
            pixels[j] = samples[j]
        for pose in range(len(picks)):
            for k in range(0, count, 4):
                at0, at1 = picks[pose, k] * batch, picks[pose, k + 1] * batch
                at2, at3 = picks[pose, k + 2] * batch, picks[pose, k + 3] * batch
                t0, t1, t2, t3 = (
                    values[pose, k],
                    values[pose, k + 1],
                    values[pose, k + 2],
                    values[pose, k + 3],
                )
                for i in range(batch):
                    a, b, c, d = pixels[at0 + i], pixels[at1 + i], pixels[at2 + i], pixels[at3 + i]
                    sums[i] += a + b + c + d
                    sums[batch + i] += a * a + b * b + c * c + d * d
                    sums[batch + batch + i] += a * t0 + b * t1 + c * t2 + d * t3
            for i in range(batch):
                spread = sums[batch + i] - sums[i] * sums[i] / float32(count) + float32(_FLAT * count)
                score = sums[batch + batch + i] / np.sqrt(spread)
                to = uint64(first) + i
                poses[to] = np.int32(pose) if score > scores[to] else poses[to]
                scores[to] = max(score, scores[to])
            for j in range(3 * _BATCH):
                sums[j] = 0
