"""Video that arrives on standard input or through a named pipe."""

import os
import select
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import av

from stream import cancel
from stream.errors import StreamError, reason
from stream.sources.base import Frames, Source, Warn
from stream.sources.decoder import Decoder, open_container
from stream.sources.decoding import DecodingSource
from stream.sources.files import FileSource, open_file
from stream.sources.spooled import SpooledSource, index_comes_last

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

    def __iter__(self) -> Iterator[bytes]:
        yield from iter(lambda: self.read(_CHUNK), b"")
        self.check()

    def check(self) -> None:
        if isinstance(self._interrupt, OSError):
            raise StreamError(f"reading the pipe failed: {reason(self._interrupt)}; check what feeds it")
        if self._interrupt is not None:
            raise self._interrupt

    def close(self) -> None:
        self._file.close()

    def _wait_and_read(self, size: int) -> bytes:
        while not _ready(self._file.fileno()):
            cancel.check()
        return self._file.read(size) or b""


def _ready(descriptor: int) -> bool:
    """Wait briefly. True if a read would now return, with data or at the end."""
    if sys.platform == "win32":  # which can look into a pipe, but not wait on one
        import _winapi
        import msvcrt

        try:
            if _winapi.PeekNamedPipe(msvcrt.get_osfhandle(descriptor))[0]:
                return True
        except OSError:  # it has ended, or is a file
            return True
        time.sleep(0.001)
        return False
    if sys.platform == "darwin":  # whose `poll` never reports the end of a named pipe
        return bool(select.select([descriptor], [], [], cancel.POLL_SECONDS)[0])
    waiting = select.poll()  # `select` takes no descriptor above 1023
    waiting.register(descriptor, select.POLLIN)
    return bool(waiting.poll(1000 * cancel.POLL_SECONDS))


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
        if not index_comes_last(pipe.peek):
            return PipeSource(pipe, name, fps, on_warning)
        with closing(pipe):
            return SpooledSource(pipe, name, fps, on_warning)
    except BaseException:
        pipe.close()
        raise
