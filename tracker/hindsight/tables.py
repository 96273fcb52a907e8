"""Tables of rows that wait on disk, so that memory stays flat."""

import tempfile
import threading
from collections.abc import Iterator

import numpy as np

from tracker.files.writing import writing
from tracker.rows import WIDTH, Span

_ROW_BYTES = 8 * WIDTH
_ROWS_IN_BLOCK = 64
_BLOCK_BYTES = _ROWS_IN_BLOCK * _ROW_BYTES
_BYTES_IN_MEMORY = 1 << 20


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
    """A row for each frame: zeros until it is written."""

    def __init__(self, storage: Storage) -> None:
        self.span: Span = (0, -1)
        """From the first frame that was written to the last."""
        self._storage = storage
        self._blocks: dict[int, int] = {}

    def read(self, first: int, last: int) -> np.ndarray:
        rows = np.zeros((last - first + 1, WIDTH))
        for number, offset, part in _parts(first, rows):
            if (block := self._blocks.get(number)) is not None:
                part[:] = np.frombuffer(self._storage.read(block, offset, part.nbytes)).reshape(part.shape)
        return rows

    def write(self, first: int, rows: np.ndarray) -> None:
        last = first + len(rows) - 1
        self.span = (min(self.span[0], first), max(self.span[1], last)) if self._blocks else (first, last)
        for number, offset, part in _parts(first, np.asarray(rows, float)):
            if number not in self._blocks:
                self._blocks[number] = self._storage.new_block()
            self._storage.write(self._blocks[number], offset, part.tobytes())

    def clear(self) -> None:
        blocks, self._blocks, self.span = self._blocks, {}, (0, -1)
        self._storage.release(list(blocks.values()))


def _parts(first: int, rows: np.ndarray) -> Iterator[tuple[int, int, np.ndarray]]:
    """Each with its block's number, and its offset in that."""
    done = 0
    while done < len(rows):
        number, skipped = divmod(first + done, _ROWS_IN_BLOCK)
        part = rows[done : done + _ROWS_IN_BLOCK - skipped]
        yield number, skipped * _ROW_BYTES, part
        done += len(part)
