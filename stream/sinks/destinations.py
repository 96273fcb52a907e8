"""Where an encoded video goes: to a file, or to a network address."""

import errno
import io
import os
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import av
from av.container import OutputContainer

from stream.addresses import shown_name
from stream.errors import StreamError, printable, reason
from stream.paths import identity, pipe_errors


class Kind(NamedTuple):
    muxer: str
    ticks: int | None
    """In a second; None for one tick a frame."""
    video: str = "libx264"
    audio: str = "aac"

    def tick(self, rate: Fraction) -> Fraction:
        return Fraction(1, self.ticks) if self.ticks else 1 / rate


_SUFFIXES = {
    ".mp4": Kind("mp4", 90000),
    ".m4v": Kind("mp4", 90000),
    ".mov": Kind("mov", 90000),
    ".mkv": Kind("matroska", 1000),
    ".webm": Kind("webm", 1000, "libvpx-vp9", "libopus"),
    ".ts": Kind("mpegts", 90000),
    ".avi": Kind("avi", None),
}
_MUXING = {"flush_packets": "1", "max_interleave_delta": "1000000"}
_TIMEOUT = "10000000"  # microseconds
_SCHEMES = {
    "rtsp": (Kind("rtsp", 90000), {"rtsp_transport": "tcp", "timeout": _TIMEOUT}),
    "rtmp": (Kind("flv", 1000), {"flvflags": "no_duration_filesize", "rw_timeout": _TIMEOUT}),
    "udp": (Kind("mpegts", 90000), {"pkt_size": "1316"}),  # seven whole packets fit in one of Ethernet's
}


class File:
    """Stops at the first failed write, so that the muxer cannot go back and spoil what still plays."""

    is_live = False
    key_frame_seconds = 2

    def __init__(self, path: str | os.PathLike[str], inputs: Sequence[Path]) -> None:
        self._path, self.name = Path(path), printable(path)
        self.kind = self._checked(inputs)
        self._file: io.FileIO | None = None
        self._error: OSError | None = None

    def open(self) -> OutputContainer:
        self._file = file = io.FileIO(self._path, "w")
        self.seekable, self.tell, self.seek = file.seekable, file.tell, file.seek
        options = dict(_MUXING)
        if self.kind.muxer in ("mp4", "mov"):
            # Fragments play without a trailer. A clean close turns them into an ordinary MP4.
            flags = "empty_moov+default_base_moof" + ("+hybrid_fragmented" if file.seekable() else "")
            options |= {"movflags": flags, "frag_duration": "1000000"}
        elif self.kind.muxer in ("matroska", "webm"):
            options["cluster_time_limit"] = "1000"
        return av.open(self, "w", format=self.kind.muxer, container_options=options)

    def write(self, data: bytes) -> int:
        if self._file and self._error is None:
            try:
                with pipe_errors():
                    return self._file.write(data)
            except OSError as error:
                self._error = error.with_traceback(None)
        return len(data)

    def check(self) -> None:
        if self._error is not None:
            raise OSError(self._error.errno, self._error.strerror)

    def release(self) -> None:
        if self._file:
            self._file.close()

    def failure(self, error: BaseException) -> StreamError:
        remedy = "write elsewhere" if isinstance(error, OSError) else "try another suffix, such as .mkv"
        if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            remedy = f"free some space or {remedy}"
        return StreamError(f"cannot write {self.name}: {reason(error)}; {remedy}")

    def _checked(self, inputs: Sequence[Path]) -> Kind:
        path, kind = self._path, _SUFFIXES.get(self._path.suffix.lower())
        exists = os.path.exists(path)
        if kind is None:
            problem = f"its suffix names no video format; use one of {' '.join(_SUFFIXES)}"
        elif os.path.isdir(path):
            problem = "it is a folder; pass a file's name"
        elif not os.path.isdir(path.parent):
            problem = "its folder does not exist; create it first"
        elif not os.access(path if exists else path.parent, os.W_OK):
            problem = "permission denied; write elsewhere"
        elif exists and identity(path) in map(identity, inputs):
            problem = "it is the input; choose another name"
        else:
            return kind
        raise StreamError(f"cannot write {self.name}: {problem}")


class Network:
    """A server that takes a published stream, or for UDP whoever listens."""

    is_live = True
    key_frame_seconds = 1  # a viewer who joins sees nothing before the next

    def __init__(self, address: str) -> None:
        scheme, _, rest = address.partition("://")
        self._address, self.name = f"{scheme.lower()}://{rest}", shown_name(address)
        if scheme.lower() not in _SCHEMES:
            starts = ", ".join(f"{each}://" for each in _SCHEMES)
            raise StreamError(f"cannot send to {self.name}: the address must start with one of {starts}")
        self.kind, self._options = _SCHEMES[scheme.lower()]

    def open(self) -> OutputContainer:
        return av.open(self._address, "w", format=self.kind.muxer, container_options=_MUXING | self._options)

    def check(self) -> None:
        """The muxer raises for itself."""

    def release(self) -> None:
        """The muxer owns the connection."""

    def failure(self, error: BaseException) -> StreamError:
        return StreamError(
            f"cannot send to {self.name}: {reason(error)}; check the address and its password, and that a "
            "server there accepts a published stream"
        )
