"""Results as rows of numbers, one for each frame."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from tracker.result import Box, Result
from tracker.tracks import Possibility

BOX, CORNERS, CENTER = slice(0, 4), slice(4, 12), slice(12, 14)
ANGLE, SCALE, SCORE, FOUND = 14, 15, 16, 17
POSE = slice(0, SCORE)
KNOWN = 18
"""1 for a frame that was tracked, whether or not the target was found. A row of zeros was not."""
OTHERS = slice(19, 34)
"""Three more places where the target may be, likeliest first: x, y, w, h and the chance."""
WIDTH = 34

CHUNK = 1024
"""Rows that are few enough to hold at once."""
_MOST_OTHERS = 3
_SAME_CANDIDATE = 0.7  # overlap
_UNIT_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], float)

Span = tuple[int, int]
"""A first and a last frame."""


class Rows(Protocol):
    @property
    def span(self) -> Span: ...

    def read(self, first: int, last: int) -> np.ndarray:
        """Frames x WIDTH; zeros outside the span."""


class Excerpt(NamedTuple):
    whole: Rows
    span: Span

    def read(self, first: int, last: int) -> np.ndarray:
        frames = np.arange(first, last + 1)[:, None]
        return self.whole.read(first, last) * ((self.span[0] <= frames) & (frames <= self.span[1]))


def row_of(result: Result, candidates: Iterable[Possibility] = ()) -> np.ndarray:
    row = np.zeros(WIDTH)
    row[KNOWN] = 1
    if result.found:
        pose = (*result.box, *result.corners.ravel(), *result.center, result.angle, result.scale)
        row[:KNOWN] = (*pose, result.score, 1)
    others = [each for each in candidates if not (result.found and _is_same(each.result.box, result.box))]
    for place, each in zip(row[OTHERS].reshape(_MOST_OTHERS, -1), others, strict=False):
        x, y, w, h = each.result.box
        points = np.vstack([each.corners, (x, y), (x + w, y + h)])
        place[:] = (*points.min(axis=0), *np.ptp(points, axis=0), each.chance)
    return row


def _is_same(box: Box, other: Box) -> bool:
    return box == other or bool(overlap(np.array(box), np.array(other)) > _SAME_CANDIDATE)


def result_of(row: np.ndarray) -> Result:
    values = row.tolist()
    x, y, w, h = values[BOX]
    cx, cy = values[CENTER]
    corners = row[CORNERS].reshape(4, 2).copy()
    return Result(bool(values[FOUND]), (x, y, w, h), corners, (cx, cy), *values[ANGLE : SCORE + 1])


def result_at(box: Box, *, found: bool = True, angle: float = 0.0, scale: float = 1.0) -> Result:
    x, y, w, h = box
    corners = _UNIT_SQUARE * (w, h) + (x, y)
    return Result(found, box, corners, (x + w / 2, y + h / 2), angle, scale, float(found))


def candidates_of(row: np.ndarray) -> tuple[Possibility, ...]:
    others = row[OTHERS].reshape(_MOST_OTHERS, -1).tolist()
    return tuple(Possibility(result_at((x, y, w, h)), chance) for x, y, w, h, chance in others if w > 0)


def overlap(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Intersection over union of the boxes of rows, which are broadcast. 0 where one is empty."""
    a, b = first[..., BOX], second[..., BOX]
    sides = np.minimum(a[..., :2] + a[..., 2:], b[..., :2] + b[..., 2:]) - np.maximum(a[..., :2], b[..., :2])
    shared = np.maximum(sides[..., 0], 0) * np.maximum(sides[..., 1], 0)
    return shared / np.maximum(a[..., 2] * a[..., 3] + b[..., 2] * b[..., 3] - shared, 1e-9)


def chunks(first: int, last: int) -> Iterator[Span]:
    return ((low, min(low + CHUNK - 1, last)) for low in range(first, last + 1, CHUNK))


def clipped(spans: Iterable[Span], first: int, last: int) -> list[Span]:
    parts = ((max(low, first), min(high, last)) for low, high in spans)
    return [(low, high) for low, high in parts if low <= high]


def merged(spans: Iterable[Span]) -> list[Span]:
    """In order, and joined where they touch."""
    joined: list[Span] = []
    for first, last in sorted(spans):
        if joined and first <= joined[-1][1] + 1:
            joined[-1] = (joined[-1][0], max(last, joined[-1][1]))
        else:
            joined.append((first, last))
    return joined


def runs(is_set: np.ndarray) -> list[Span]:
    """The first and the last index of each stretch that is true."""
    edges = np.flatnonzero(np.diff(is_set, prepend=False, append=False)).tolist()
    return [(first, stop - 1) for first, stop in zip(edges[::2], edges[1::2], strict=True)]
