"""Writes frames to a video file that plays in a browser, even if the program is killed."""

import errno
import io
import os
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import av
import cv2
import numpy as np

from stream import threads
from stream.errors import StreamError, printable, reason
from stream.frame import Frame
from stream.paths import identity, pipe_errors
from stream.pixels.decoded import resized
from stream.sinks.sound import SoundWriter
from stream.sources.base import DEFAULT_RATE, Source


class _Kind(NamedTuple):
    muxer: str
    ticks: int | None
    """In a second; None for one tick a frame."""
    video: str = "libx264"
    audio: str = "aac"


_KINDS = {
    ".mp4": _Kind("mp4", 90000),
    ".m4v": _Kind("mp4", 90000),
    ".mov": _Kind("mov", 90000),
    ".mkv": _Kind("matroska", 1000),
    ".webm": _Kind("webm", 1000, "libvpx-vp9", "libopus"),
    ".ts": _Kind("mpegts", 90000),
    ".avi": _Kind("avi", None),
}
# No look-ahead and no B-frames: what has been written is on disk within a second, and memory stays small.
_ENCODER_OPTIONS = {
    "libx264": {"preset": "superfast", "tune": "zerolatency", "crf": "21"},
    "libvpx-vp9": {"deadline": "realtime", "cpu-used": "8", "lag-in-frames": "0", "crf": "28", "b": "0"},
}
_LONGEST_SIDE = 16384
_BT709, _BT601, _LIMITED = 1, 6, 1


class VideoSink:
    """Call it with each frame in order of time, then close it, or use it in a `with` block.

    The container follows the suffix of `path`. The file is created at the first frame, which sets the
    size and is shown at time 0. `source` lends its sound (unless `sound` is False), rate and pixel shape.
    """

    def __init__(
        self, path: str | os.PathLike[str], *, source: Source | None = None, sound: bool = True
    ) -> None:
        self._path, self._name = Path(path), printable(path)
        self._source, self._with_sound = source, sound
        self._kind = self._check()
        self._encoding: _Encoding | None = None
        self._closed = False
        self.frames_written = 0

    def __call__(self, frame: Frame) -> None:
        if self._closed:
            raise StreamError(f"{self._name} is closed: make a new VideoSink")
        try:
            if self._encoding is None:
                self._encoding = _Encoding(self._path, self._kind, frame, self._source, self._with_sound)
            self._encoding.write(frame)
        except (OSError, av.FFmpegError) as error:
            with suppress(StreamError):
                self.close()
            raise self._failure(error) from None
        self.frames_written += 1

    def close(self) -> None:
        encoding, self._encoding, self._closed = self._encoding, None, True
        try:
            if encoding is not None:
                encoding.finish()
        except (OSError, av.FFmpegError) as error:
            raise self._failure(error) from None

    def __enter__(self) -> "VideoSink":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _failure(self, error: BaseException) -> StreamError:
        remedy = "write elsewhere" if isinstance(error, OSError) else "try another suffix, such as .mkv"
        if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            remedy = f"free some space or {remedy}"
        return StreamError(f"cannot write {self._name}: {reason(error)}; {remedy}")

    def _check(self) -> _Kind:
        path, kind = self._path, _KINDS.get(self._path.suffix.lower())
        exists = os.path.exists(path)
        if kind is None:
            problem = f"its suffix names no video format; use one of {' '.join(_KINDS)}"
        elif os.path.isdir(path):
            problem = "it is a folder; pass a file's name"
        elif not os.path.isdir(path.parent):
            problem = "its folder does not exist; create it first"
        elif not os.access(path if exists else path.parent, os.W_OK):
            problem = "permission denied; write elsewhere"
        elif exists and self._source and identity(path) in map(identity, self._source.paths):
            problem = "it is the input; choose another name"
        else:
            return kind
        raise StreamError(f"cannot write {self._name}: {problem}")


class _File:
    """Stops at the first failed write, so that the muxer cannot go back and spoil what still plays."""

    def __init__(self, path: Path) -> None:
        self._file = io.FileIO(path, "w")
        self.seekable, self.tell, self.close = self._file.seekable, self._file.tell, self._file.close
        self.seek = self._file.seek
        self.error: OSError | None = None

    def write(self, data: bytes) -> int:
        if self.error is None:
            try:
                with pipe_errors():
                    return self._file.write(data)
            except OSError as error:
                self.error = error.with_traceback(None)
        return len(data)

    def check(self) -> None:
        if self.error is not None:
            raise OSError(self.error.errno, self.error.strerror)


class _Encoding:
    """One file, from its first frame to its trailer."""

    def __init__(self, path: Path, kind: _Kind, first: Frame, source: Source | None, sound: bool) -> None:
        if max(first.width, first.height) > _LONGEST_SIDE:
            raise StreamError(f"cannot write {printable(path)}: a side is above {_LONGEST_SIDE} pixels")
        self._size, self._start = (first.width, first.height), first.time
        self._aspect = source.sample_aspect if source else Fraction(1)
        if kind.muxer == "webm" and self._aspect != 1:
            # VP9 cannot state a pixel's shape, and PyAV cannot tell the container: stretch instead.
            self._size, self._aspect = (round(first.width * self._aspect), first.height), Fraction(1)
        self._end = first.time
        self._step = 1 / source.rate if source else first.duration or 1 / DEFAULT_RATE
        rate = Fraction(min(max(1 / self._step, 0.01), 1000)).limit_denominator(1001)
        self._tick = Fraction(1, kind.ticks) if kind.ticks else 1 / rate
        self._last_stamp = -1
        self._held: av.Packet | None = None
        self._sound: SoundWriter | None = None

        heard = source._open_sound(first.time) if source and sound else None
        self._file = _File(path)
        try:
            options = _muxer_options(kind.muxer, self._file.seekable())
            self._container = av.open(self._file, "w", format=kind.muxer, container_options=options)
            self._stream = self._add_video(kind.video, rate)
            if heard is not None:
                self._sound = SoundWriter(heard, self._container, kind.audio, first.time)
        except BaseException:
            self._file.close()
            raise

    def _add_video(self, codec: str, rate: Fraction) -> av.VideoStream:
        stream = self._container.add_stream(codec, rate, dict(_ENCODER_OPTIONS[codec]))
        assert isinstance(stream, av.VideoStream)
        context = stream.codec_context
        context.width, context.height = (side + side % 2 for side in self._size)
        context.pix_fmt, context.time_base, stream.time_base = "yuv420p", self._tick, self._tick
        # OpenCV converts with BT.601, which is also what a reader that ignores these tags assumes.
        context.colorspace, context.color_range = _BT601, _LIMITED
        context.color_primaries = context.color_trc = _BT709
        context.gop_size = max(round(2 * rate), 10)
        context.thread_type, context.thread_count = "SLICE", threads.limit or min(threads.cores(), 8)
        if self._aspect != 1:
            context.sample_aspect_ratio = self._aspect
        return stream

    def write(self, frame: Frame) -> None:
        image = resized(frame.crop(0, 0, frame.width, frame.height), *self._size)
        width, height = self._size
        if width % 2 or height % 2:  # 4:2:0 needs even sides
            image = cv2.copyMakeBorder(image, 0, height % 2, 0, width % 2, cv2.BORDER_REPLICATE)
        planes = cv2.cvtColor(np.asarray(image), cv2.COLOR_BGR2YUV_I420)
        picture = av.VideoFrame.from_numpy_buffer(np.asarray(planes, np.uint8), "yuv420p")
        stamp = round((frame.time - self._start) / self._tick)
        if stamp <= self._last_stamp:  # frames that were made without times follow at the usual rate
            stamp = self._last_stamp + (1 if frame.duration else max(round(self._step / self._tick), 1))
        picture.pts, picture.time_base, self._last_stamp = stamp, self._tick, stamp
        self._end = self._start + float(stamp * self._tick) + (frame.duration or self._step)
        self._mux_video(self._stream.encode(picture))
        self._mux_sound(frame.time)
        self._file.check()

    def finish(self) -> None:
        try:
            self._mux_video(self._stream.encode(None))
            self._release(round((self._end - self._start) / self._tick))
            self._mux_sound(self._end)
            if self._sound is not None:
                self._container.mux(self._sound.flush())
        finally:
            try:
                self._container.close()
            finally:
                self._file.close()
                if self._sound is not None:
                    self._sound.close()
        self._file.check()

    def _mux_video(self, packets: list[av.Packet]) -> None:
        for packet in packets:
            self._release(packet.pts or 0)
            self._held = packet

    def _release(self, until: int) -> None:
        """Write the packet that was held back until its duration was known."""
        packet, self._held = self._held, None
        if packet is not None:
            packet.duration = max(until - (packet.pts or 0), 1)
            self._container.mux(packet)

    def _mux_sound(self, until: float) -> None:
        if self._sound is not None:
            for packet in self._sound.packets(until):
                self._container.mux(packet)


def _muxer_options(muxer: str, seekable: bool) -> dict[str, str]:
    options = {"flush_packets": "1", "max_interleave_delta": "1000000"}
    if muxer in ("mp4", "mov"):
        # Fragments play without a trailer. A clean close turns them into an ordinary MP4.
        flags = "empty_moov+default_base_moof" + ("+hybrid_fragmented" if seekable else "")
        options |= {"movflags": flags, "frag_duration": "1000000"}
    elif muxer in ("matroska", "webm"):
        options["cluster_time_limit"] = "1000"
    return options
