"""Results as rows of numbers, and tables of them that wait on disk, so that memory stays flat."""

import tempfile
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

from tracker.files.writing import writing
from tracker.result import Result

BOX, CORNERS, CENTER = slice(0, 4), slice(4, 12), slice(12, 14)
ANGLE, SCALE, SCORE, FOUND = 14, 15, 16, 17
CHANCE = 18
"""That this candidate is the target."""
WIDTH = 19
"""A row of zeros is no result at all."""

_CHUNK = 1024
_BLOCK_BYTES = 1 << 14
_BYTES_IN_MEMORY = 1 << 20


def row_of(result: Result, chance: float = 1.0) -> np.ndarray:
    pose = (*result.box, *result.corners.ravel(), *result.center, result.angle, result.scale)
    return np.array([*pose, result.score, result.found, chance])


def result_of(row: np.ndarray) -> Result:
    values = row.tolist()
    x, y, w, h = values[BOX]
    cx, cy = values[CENTER]
    corners = row[CORNERS].reshape(4, 2).copy()
    return Result(bool(values[FOUND]), (x, y, w, h), corners, (cx, cy), *values[ANGLE : SCORE + 1])


def overlap(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Intersection over union of the boxes of rows, which are broadcast. 0 where one is empty."""
    a, b = first[..., BOX], second[..., BOX]
    sides = np.minimum(a[..., :2] + a[..., 2:], b[..., :2] + b[..., 2:]) - np.maximum(a[..., :2], b[..., :2])
    shared = np.maximum(sides[..., 0], 0) * np.maximum(sides[..., 1], 0)
    return shared / np.maximum(a[..., 2] * a[..., 3] + b[..., 2] * b[..., 3] - shared, 1e-9)


def chunks(first: int, last: int) -> Iterator[tuple[int, int]]:
    """The frames from `first` to `last` as pairs of a first and a last, each few enough to hold."""
    return ((low, min(low + _CHUNK - 1, last)) for low in range(first, last + 1, _CHUNK))


class Storage:
    """Blocks of one temporary file, which stays in memory up to a megabyte. Threads may share it."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
        self._lock = threading.Lock()
        self._blocks = 0
        self._free: list[int] = []

    def new_block(self) -> int:
        with self._lock:
            block = self._free.pop() if self._free else self._blocks
            self._blocks = max(self._blocks, block + 1)
        self.write(block, 0, bytes(_BLOCK_BYTES))
        return block

    def release(self, blocks: list[int]) -> None:
        with self._lock:
            self._free += blocks

    def write(self, block: int, offset: int, data: bytes) -> None:
        with self._lock, writing("a temporary file"):
            self._file.seek(block * _BLOCK_BYTES + offset)
            self._file.write(data)

    def read(self, block: int, offset: int, size: int) -> bytes:
        with self._lock, writing("a temporary file"):
            self._file.seek(block * _BLOCK_BYTES + offset)
            return self._file.read(size)

    def close(self) -> None:
        self._file.close()


class Table:
    """An array of `shape` for each frame: zeros until it is written."""

    def __init__(self, storage: Storage, shape: tuple[int, ...], dtype: Any = float) -> None:
        self._storage, self._shape, self._dtype = storage, shape, dtype
        self._frame_bytes = np.zeros(shape, dtype).nbytes
        self._frames_in_block = _BLOCK_BYTES // self._frame_bytes
        self._blocks: dict[int, int] = {}

    def read(self, first: int, last: int) -> np.ndarray:
        values = np.zeros((last - first + 1, *self._shape), self._dtype)
        for number, offset, part in self._parts(first, values):
            if (block := self._blocks.get(number)) is not None:
                data = self._storage.read(block, offset, part.nbytes)
                part[:] = np.frombuffer(data, self._dtype).reshape(part.shape)
        return values

    def write(self, first: int, values: np.ndarray) -> None:
        for number, offset, part in self._parts(first, np.asarray(values, self._dtype)):
            if number not in self._blocks:
                self._blocks[number] = self._storage.new_block()
            self._storage.write(self._blocks[number], offset, part.tobytes())

    def clear(self) -> None:
        blocks, self._blocks = self._blocks, {}
        self._storage.release(list(blocks.values()))

    def _parts(self, first: int, values: np.ndarray) -> Iterator[tuple[int, int, np.ndarray]]:
        done = 0
        while done < len(values):
            number, skipped = divmod(first + done, self._frames_in_block)
            part = values[done : done + self._frames_in_block - skipped]
            yield number, skipped * self._frame_bytes, part
            done += len(part)
