"""Bytes that arrive mixed and are wanted sorted by their owner, in one temporary file."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator

from tracker.files.writing import writing

_PIECE = 1 << 16


class Spool:
    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(1 << 20)  # noqa: SIM115
        self._waiting: dict[str, bytearray] = defaultdict(bytearray)
        self._pieces: dict[str, list[tuple[int, int]]] = defaultdict(list)

    def __contains__(self, owner: str) -> bool:
        return owner in self._waiting or owner in self._pieces

    def write(self, owner: str, data: bytes) -> None:
        self._waiting[owner] += data
        if len(self._waiting[owner]) >= _PIECE:
            self.flush(owner)

    def flush(self, owner: str) -> None:
        if data := self._waiting.pop(owner, None):
            with writing("a temporary file"):
                self._pieces[owner].append((self._file.seek(0, 2), self._file.write(data)))

    def read(self, owner: str) -> Iterator[bytes]:
        for start, length in self._pieces.get(owner, ()):
            self._file.seek(start)
            yield self._file.read(length)
        yield bytes(self._waiting.get(owner, b""))

    def close(self) -> None:
        self._file.close()
