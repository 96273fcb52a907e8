"""Writes frames to a video file that plays even if the program is killed, or sends them to a server."""

import os
import threading
from contextlib import suppress
from fractions import Fraction

import av
import cv2
import numpy as np

from stream import threads
from stream.addresses import is_address
from stream.errors import StreamError
from stream.frame import Frame
from stream.pixels.decoded import resized
from stream.playback import Playback
from stream.sinks.destinations import File, Network
from stream.sinks.sound import SoundWriter
from stream.sources.base import DEFAULT_RATE, Source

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
    To an rtsp://, rtmp:// or udp:// address, frames are sent no faster than they play.
    """

    def __init__(
        self, path: str | os.PathLike[str], *, source: Source | None = None, sound: bool = True
    ) -> None:
        self._to = Network(str(path)) if is_address(path) else File(path, source.paths if source else ())
        self._source, self._with_sound = source, sound
        self._encoding: _Encoding | None = None
        self._closed = False
        self._lock = threading.RLock()  # `Latest` closes a sink that is stuck in a write
        self.frames_written = 0

    def __call__(self, frame: Frame) -> None:
        with self._lock:
            self._write(frame)

    def _write(self, frame: Frame) -> None:
        if self._closed:
            raise StreamError(f"{self._to.name} is closed: make a new VideoSink")
        try:
            if self._encoding is None:
                self._encoding = _Encoding(self._to, frame, self._source, self._with_sound)
            self._encoding.write(frame)
        except (OSError, av.FFmpegError) as error:
            with suppress(StreamError):
                self.close()
            raise self._to.failure(error) from None
        self.frames_written += 1

    def close(self) -> None:
        with self._lock:
            encoding, self._encoding, self._closed = self._encoding, None, True
        try:
            if encoding is not None:
                encoding.finish()
        except (OSError, av.FFmpegError) as error:
            raise self._to.failure(error) from None

    def __enter__(self) -> "VideoSink":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class _Encoding:
    """One file, from its first frame to its trailer."""

    def __init__(self, to: File | Network, first: Frame, source: Source | None, sound: bool) -> None:
        if max(first.width, first.height) > _LONGEST_SIDE:
            raise StreamError(f"cannot write {to.name}: a side is above {_LONGEST_SIDE} pixels")
        self._to, kind, self._playback = to, to.kind, Playback()
        self._size, self._start = (first.width, first.height), first.time
        self._aspect = source.sample_aspect if source else Fraction(1)
        if kind.muxer == "webm" and self._aspect != 1:
            # VP9 cannot state a pixel's shape, and PyAV cannot tell the container: stretch instead.
            self._size, self._aspect = (round(first.width * self._aspect), first.height), Fraction(1)
        self._end = first.time
        self._step = 1 / source.rate if source else first.duration or 1 / DEFAULT_RATE
        rate = Fraction(min(max(1 / self._step, 0.01), 1000)).limit_denominator(1001)
        self._tick = kind.tick(rate)
        self._last_stamp = -1
        self._held: av.Packet | None = None
        self._sound: SoundWriter | None = None

        heard = source._open_sound(first.time) if source and sound else None
        try:
            self._container = to.open()
            self._stream = self._add_video(kind.video, rate)
            if heard is not None:
                self._sound = SoundWriter(heard, self._container, kind.audio, first.time)
        except BaseException:
            self._to.release()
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
        context.gop_size = max(round(self._to.key_frame_seconds * rate), 10)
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
        packets = self._stream.encode(picture)
        if self._to.is_live:
            self._playback(frame)
            self._container.mux(packets)
        else:
            self._mux_video(packets)
        self._mux_sound(frame.time)
        self._to.check()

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
                self._to.release()
                if self._sound is not None:
                    self._sound.close()
        self._to.check()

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
