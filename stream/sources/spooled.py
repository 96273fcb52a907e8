"""An MP4 whose index comes last cannot be decoded as it arrives, so it is saved first."""

import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

from stream.errors import StreamError, reason
from stream.sources.base import Warn
from stream.sources.files import FileSource, open_file

HEAD_BYTES = 1 << 16


class SpooledSource(FileSource):
    def __init__(self, pieces: Iterable[bytes], name: str, fps: float | None, on_warning: Warn | None):
        try:
            self._folder = tempfile.TemporaryDirectory(prefix="stream-", ignore_cleanup_errors=True)
            try:
                path = Path(self._folder.name, "input.mp4")
                with open(path, "wb") as file:
                    file.writelines(pieces)
                super().__init__(name, lambda: open_file(path, name), fps, on_warning)
            except BaseException:
                self._folder.cleanup()
                raise
        except OSError as error:
            raise StreamError(f"cannot save {name} ({reason(error)}): pass the name of a file") from None

    def close(self) -> None:
        super().close()
        self._folder.cleanup()


def index_comes_last(peek: Callable[[int], bytes]) -> bool:
    """Walk an MP4's first boxes to see whether the data comes before the index. `peek` gives its start."""
    position = 0
    while position < HEAD_BYTES:
        header = peek(position + 8)[position:]
        size, kind = int.from_bytes(header[:4], "big"), header[4:]
        if kind not in (b"ftyp", b"free", b"wide", b"skip", b"uuid") or size < 8:
            return kind == b"mdat"
        position += size
    return True
