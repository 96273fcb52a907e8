"""Video that arrives on standard input or through a named pipe."""

import os
import select
import stat
import tempfile
from contextlib import closing
from pathlib import Path

import av

from stream import cancel
from stream.errors import StreamError, reason
from stream.sources.base import Frames, Source, Warn
from stream.sources.decoder import Decoder, open_container
from stream.sources.decoding import DecodingSource
from stream.sources.files import FileSource, open_file

_CHUNK = 1 << 16


class _Pipe:
    """A file object for FFmpeg whose wait for data can be interrupted. Owns `descriptor`."""

    def __init__(self, descriptor: int) -> None:
        self._file = open(descriptor, "rb", buffering=0)  # noqa: SIM115
        self._ahead = b""
        self._interrupt: BaseException | None = None

    def peek(self, size: int) -> bytes:
        while len(self._ahead) < size and (data := self._wait_and_read(_CHUNK)):
            self._ahead += data
        return self._ahead[:size]

    def read(self, size: int) -> bytes:
        if self._ahead:
            data, self._ahead = self._ahead[:size], self._ahead[size:]
            return data
        try:
            return b"" if self._interrupt else self._wait_and_read(size)
        except BaseException as interrupt:  # it cannot pass through FFmpeg, so it waits for `check`
            self._interrupt = interrupt
            return b""

    def check(self) -> None:
        if isinstance(self._interrupt, OSError):
            raise StreamError(f"reading the pipe failed: {reason(self._interrupt)}; check what feeds it")
        if self._interrupt is not None:
            raise self._interrupt

    def close(self) -> None:
        self._file.close()

    def _wait_and_read(self, size: int) -> bytes:
        if hasattr(select, "poll"):  # Windows cannot wait on a pipe
            waiting = select.poll()
            waiting.register(self._file, select.POLLIN)
            while not waiting.poll(1000 * cancel.POLL_SECONDS):
                cancel.check()
        return self._file.read(size) or b""


class PipeSource(DecodingSource):
    """Read once, forwards. The writer waits while we are busy, so nothing is dropped."""

    def __init__(self, pipe: _Pipe, name: str, fps: float | None, on_warning: Warn | None) -> None:
        super().__init__(name, on_warning)
        self._rest = self._decode(pipe, fps)
        self._take_first(self._rest)

    def close(self) -> None:
        self._passes.add(self._rest)
        super().close()

    def _read(self, start: int) -> Frames:
        with closing(self._rest):
            yield self.first
            yield from self._rest

    def _decode(self, pipe: _Pipe, fps: float | None) -> Frames:
        with closing(pipe):
            try:
                container = open_container(pipe, "none")
            except (av.FFmpegError, MemoryError) as error:
                pipe.check()
                raise StreamError(
                    f"{self.name} is not a video that can be read ({reason(error)}): "
                    "send Matroska or MPEG-TS, or pass the file's name"
                ) from None
            with closing(Decoder(container, self.name, fps=fps)) as decoder:
                self.frame_count = decoder.frame_count()
                self._listen(decoder)
                last = None
                for last in self._frames_of(decoder, decoder.pictures(), decoder.clock()):
                    pipe.check()
                    yield last
                pipe.check()
                if last is not None:
                    self._check_end(decoder, last)


class _Spooled(FileSource):
    """An MP4 whose index comes last cannot be decoded as it arrives, so it is saved first."""

    def __init__(self, pipe: _Pipe, name: str, fps: float | None, on_warning: Warn | None) -> None:
        try:
            self._folder = tempfile.TemporaryDirectory(prefix="stream-")
            path = Path(self._folder.name, "input.mp4")
            with open(path, "wb") as file:
                while data := pipe.read(_CHUNK):
                    file.write(data)
        except OSError as error:
            raise StreamError(f"cannot save {name} ({reason(error)}): pass the file's name") from None
        try:
            pipe.check()
            super().__init__(name, lambda: open_file(path, name), fps, on_warning)
        except BaseException:
            self._folder.cleanup()
            raise

    def close(self) -> None:
        super().close()
        self._folder.cleanup()


def open_stdin(fps: float | None, on_warning: Warn | None) -> Source:
    name = "standard input"
    try:
        status = os.fstat(0)
    except OSError:
        raise StreamError(f"{name} is closed: pipe a video into it, or pass a file's name") from None
    if os.isatty(0):
        raise StreamError(f"{name} is a terminal: pipe a video into it, or pass a file's name")
    path = Path(os.path.realpath("/dev/stdin"))
    if stat.S_ISREG(status.st_mode) and path.is_file() and path.parts[1:3] != ("dev", "fd"):  # `< clip.mp4`
        source = FileSource(name, lambda: open_file(path, name), fps, on_warning)
        source.paths = (path,)
        return source
    return open_pipe(os.dup(0), name, fps, on_warning)


def open_pipe(descriptor: int, name: str, fps: float | None, on_warning: Warn | None) -> Source:
    pipe = _Pipe(descriptor)
    try:
        if not pipe.peek(1):
            raise StreamError(f"{name} is empty: check the program that feeds it")
        if not _index_comes_last(pipe):
            return PipeSource(pipe, name, fps, on_warning)
        with closing(pipe):
            return _Spooled(pipe, name, fps, on_warning)
    except BaseException:
        pipe.close()
        raise


def _index_comes_last(pipe: _Pipe) -> bool:
    """Walk an MP4's first boxes to see whether the data comes before the index."""
    position = 0
    while position < _CHUNK:
        header = pipe.peek(position + 8)[position:]
        size, kind = int.from_bytes(header[:4], "big"), header[4:]
        if kind not in (b"ftyp", b"free", b"wide", b"skip", b"uuid") or size < 8:
            return kind == b"mdat"
        position += size
    return True
