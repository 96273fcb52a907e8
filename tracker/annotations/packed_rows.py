"""Rows as a project holds them, in memory and on disk: rounded as in a CSV, and packed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from tracker.files.packing import pack, unpack
from tracker.rows import CHUNK, FOUND, KNOWN, OTHERS, SCALE, SCORE, WIDTH, Rows, Span, chunks, clipped

UNTRACKED, LOST, LOWEST_SCORE = 0, 1, 2
"""A frame's mark. The scores from 0 to 1 take the rest of the byte."""

_STEPS = np.full(WIDTH, 1000.0)
_STEPS[SCALE], _STEPS[[FOUND, KNOWN]], _STEPS[OTHERS] = 10_000, 1, (10, 10, 10, 10, 1000) * 3
_SIZES = [2, 3, SCALE]
"""The columns that are above 0 where the target is found."""


@dataclass(frozen=True, eq=False)
class PackedRows:
    span: Span
    texts: Sequence[str]
    """One for each chunk of the span."""

    @staticmethod
    def of(rows: Rows) -> "PackedRows":
        return PackedRows(rows.span, [pack(_rounded(rows.read(*span))) for span in chunks(*rows.span)])

    def read(self, first: int, last: int) -> np.ndarray:
        rows, start = np.zeros((last - first + 1, WIDTH)), self.span[0]
        for low, high in clipped([self.span], first, last):
            for number in range((low - start) // CHUNK, (high - start) // CHUNK + 1):
                begin, chunk = start + number * CHUNK, self._chunk(number)
                part = chunk[max(low - begin, 0) : high - begin + 1]
                rows[max(low, begin) - first :][: len(part)] = part
        return rows

    @cached_property
    def marks(self) -> np.ndarray:
        """One for each frame of the span. It reads every row, and raises ValueError if one is damaged."""
        if len(self.texts) != (self.span[1] - self.span[0]) // CHUNK + 1:
            raise ValueError("some are missing")
        parts = [np.zeros(0, np.uint8)]
        for rows in map(self._chunk, range(len(self.texts))):
            score, found, known = rows[:, [SCORE, FOUND, KNOWN]].T
            is_sound = (score >= 0) & (score <= found) & (found <= known) & (known <= 1)
            if not (is_sound & ((found == 0) | (rows[:, _SIZES] > 0).all(axis=1))).all():
                raise ValueError("a value is out of range")
            marks = np.where(found, LOWEST_SCORE + score * (255 - LOWEST_SCORE), LOST * known)
            parts.append(marks.round().astype(np.uint8))
        return np.concatenate(parts)

    def _chunk(self, number: int) -> np.ndarray:
        return _unpacked(self.texts[number], min(CHUNK, self.span[1] - self.span[0] + 1 - number * CHUNK))


def _rounded(rows: np.ndarray) -> np.ndarray:
    steps = (rows * _STEPS).round()
    steps[:, _SIZES] = np.maximum(steps[:, _SIZES], rows[:, [FOUND]])
    return steps


@lru_cache(maxsize=64)
def _unpacked(text: str, count: int) -> np.ndarray:
    return unpack(text, count, WIDTH) / _STEPS
