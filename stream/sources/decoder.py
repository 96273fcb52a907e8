"""Demuxes and decodes one open container, and carries on past damage."""

import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any

import av
from av.container import InputContainer

from stream import cancel, threads
from stream.errors import MAX_PIXELS, StreamError, check_size
from stream.sources.base import DEFAULT_RATE
from stream.sources.clock import Clock
from stream.sources.continuity import Continuity
from stream.sources.deinterlace import Key, Picture, deinterlaced
from stream.sources.sound import audio_stream, has_flag, may_be_spliced

LOCAL_PROTOCOLS = "file,crypto,data"
"""All that a local file may open: a playlist must not reach the network."""
SIZE_LIMIT = {"max_pixels": str(MAX_PIXELS)}

# PyAV 18 refuses a title that is not UTF-8 unless told otherwise. 19 takes any, and refuses the argument.
_ANY_METADATA: dict[str, Any] = {"metadata_errors": "replace"} if av.__version__.startswith("18.") else {}
_TEXT_FORMATS = {"tty", "bin", "xbin", "adf", "idf"}  # FFmpeg would render a text file as a video
_LENDING_FORMAT = "video4linux2"
_WAIT_SECONDS = 10.0
_MOST_READ_ERRORS = 100


def open_container(
    target: Any, protocols: str, options: dict[str, str] | None = None, **arguments: Any
) -> InputContainer:
    """`options` are for whichever protocol or demuxer knows them. The other arguments are `av.open`'s."""
    # Not as `container_options`, of which PyAV 19 warns when the format at hand has no use for one.
    options = {**SIZE_LIMIT, "protocol_whitelist": protocols, **(options or {})}
    return av.open(target, "r", options=options, **_ANY_METADATA, **arguments)


class Decoder:
    """Takes over `container`, and closes it if it holds no usable video.

    `prompt` gives each picture as soon as its packet is in, where threads would hold a few back.
    """

    def __init__(
        self, container: InputContainer, name: str, *, fps: float | None = None, prompt: bool = False
    ) -> None:
        self.container, self.name = container, name
        self.format = container.format.name.split(",")[0]
        try:
            self.stream = self._video_stream()
        except BaseException:
            container.close()
            raise
        self.audio = audio_stream(container)
        self.time_base = float(self.stream.time_base or 0)
        self.unstamped = has_flag(container, av.format.Flags.no_timestamps)
        self._decode_times_only = self.format == "avi"  # its presentation times are FFmpeg's guesses
        self.rate = (fps if self.unstamped else None) or self._stated_rate()
        self.stream.codec_context.thread_type = "SLICE" if prompt else "AUTO"
        # A frame's thread often waits for the frames that it refers to, so it takes two to fill a core.
        self.stream.codec_context.thread_count = threads.limit or min(2 * threads.cores() + 1, 8)
        self.stream.codec_context.options = dict(SIZE_LIMIT)

        self.heard: list[av.AudioFrame] | None = None
        """Set this to a list to have the sound decoded into it."""
        self.read_attempts = _MOST_READ_ERRORS
        self.fault = False
        """Whether damage was met since the last picture."""
        self.packet_count = 0
        self.last_fault_packet: int | None = None
        self._continuity = Continuity(self.format, 1 / self.rate)
        self._demuxing: Any = None

    def close(self) -> None:
        if self._demuxing is not None:
            self._demuxing.close()  # it holds a packet, which a camera needs back before it is closed
        self.container.close()
        # The decoder's threads and buffers live as long as anything refers to its stream.
        self.__dict__.pop("stream", None)
        self.audio = None

    def clock(self) -> Clock:
        return Clock(1 / self.rate, may_be_spliced(self.container))

    def seconds(self, picture: Picture | None) -> float | None:
        if picture is None or picture.stamp is None or self.unstamped:
            return None
        return picture.stamp * self.time_base

    def sample_aspect(self) -> Fraction:
        aspect = self.stream.sample_aspect_ratio or self.stream.codec_context.sample_aspect_ratio
        return Fraction(aspect.numerator, aspect.denominator) if aspect and 0.1 < aspect < 10 else Fraction(1)

    def frame_count(self) -> int | None:
        seconds = (self.stream.duration or 0) * self.time_base or (self.container.duration or 0) / 1e6
        stated = self.stream.frames if self.format != "avi" else 0  # AVI counts empty chunks too
        return stated or max(round(seconds * self.rate), 0) or None

    def packets(self) -> Iterator[av.Packet]:
        """The video's packets from where the container stands."""
        index, failures, last_read = self.stream.index, 0, time.monotonic()
        lends = self.format == _LENDING_FORMAT
        while failures < self.read_attempts:
            self._demuxing = self.container.demux()
            try:
                for packet in map(_copied, self._demuxing) if lends else self._demuxing:
                    cancel.check()
                    if not packet.size:
                        continue
                    failures, last_read = 0, time.monotonic()
                    if self._continuity.skipped_to(packet):
                        self._note_fault()
                    if packet.stream_index == index:
                        self.packet_count += 1
                        yield packet
                    elif self.heard is not None and self.audio and packet.stream_index == self.audio.index:
                        self._hear(packet, self.heard)
                return
            except av.FFmpegError as error:
                cancel.check()
                # This is how avfoundation says that the next frame is not there yet.
                if isinstance(error, BlockingIOError) and time.monotonic() < last_read + _WAIT_SECONDS:
                    time.sleep(0.002)
                else:
                    failures += 1
                    self._note_fault()

    def seek(self, stamp: int) -> None:
        self._continuity.forget()
        self.container.seek(stamp, stream=self.stream)

    def prime(self) -> None:
        """Show the decoder the first packet before a seek: it may name encoder bugs to work around."""
        if self.stream.codec_context.name == "h264" and self.stream.codec_context.pix_fmt != "yuv420p":
            with suppress(av.FFmpegError):
                self.stream.codec_context.decode(next(self.packets(), None))
                self.stream.codec_context.decode(None)
            self.stream.codec_context.flush_buffers()

    def key(self, packet: av.Packet) -> Key:
        """For the packet that was read last."""
        return Key(self.packet_count - 1, packet.dts if self._decode_times_only else packet.pts)

    def pictures(self, packets: Iterator[av.Packet] | None = None) -> Iterator[Picture]:
        return deinterlaced(self._decode(packets or self.packets()))

    def timed(self, pictures: Iterator[Picture], clock: Clock) -> Iterator[tuple[Picture, float]]:
        """Each picture with its time. Looks ahead only past a doubtful stamp, so it adds no delay."""
        picture = next(pictures, None)
        while picture is not None:
            stamp = self.seconds(picture)
            following = next(pictures, None) if clock.doubts(stamp) else None
            yield picture, clock.tick(stamp, self.seconds(following))
            picture = following or next(pictures, None)

    def ended_early(self) -> bool:
        return self._continuity.ended_early(self.container, self.stream)

    def _decode(self, packets: Iterator[av.Packet]) -> Iterator[Picture]:
        keys: deque[tuple[int | None, Key]] = deque(maxlen=64)
        for packet in packets:
            if packet.is_corrupt:
                self._note_fault()
            if packet.is_keyframe:
                keys.append((packet.pts, self.key(packet)))
            yield from self._feed(packet, keys)
        yield from self._feed(None, keys)

    def _feed(self, packet: av.Packet | None, keys: deque[tuple[int | None, Key]]) -> Iterator[Picture]:
        try:
            images: list[Any] = self.stream.codec_context.decode(packet)
        except (av.FFmpegError, MemoryError):
            self._note_fault()
            return
        for image in images:
            key = None
            if image.key_frame and any(pts == image.pts for pts, _ in keys):
                while keys[0][0] != image.pts:
                    keys.popleft()
                key = keys.popleft()[1]
            fault, self.fault = self.fault or image.is_corrupt, False
            stamp = image.dts if self._decode_times_only else image.best_effort_timestamp
            yield Picture(image, stamp, image.duration or 0, key, fault)

    def _note_fault(self) -> None:
        self.fault, self.last_fault_packet = True, self.packet_count

    @staticmethod
    def _hear(packet: av.Packet, heard: list[av.AudioFrame]) -> None:
        try:
            heard.extend(packet.decode())
        except av.FFmpegError:
            return
        del heard[:-1000]

    def _stated_rate(self) -> float:
        stream = self.stream
        # For a raw stream the average is only the demuxer's default.
        rates = [stream.codec_context.framerate if self.unstamped else None, stream.average_rate]
        return next((float(r) for r in [*rates, stream.guessed_rate] if r and 0 < r < 5000), DEFAULT_RATE)

    def _video_stream(self) -> av.VideoStream:
        kind = av.stream.Disposition
        videos = [s for s in self.container.streams.video if not s.disposition & kind.attached_pic]
        if not videos or self.format in _TEXT_FORMATS:
            holds = "only sound" if self.container.streams.audio else "no video"
            raise StreamError(f"{self.name} holds {holds}: pass a video")
        videos = [s for s in videos if s.codec_context is not None]
        if not videos:
            raise StreamError(f"{self.name} uses a codec that PyAV cannot decode: convert it to H.264")
        # Some tools store a cover as an ordinary track of one picture.
        stream = max(videos, key=lambda s: (s.frames != 1, bool(s.disposition & kind.default)))
        check_size(self.name, stream.codec_context.width, stream.codec_context.height)
        return stream


def _copied(packet: av.Packet) -> av.Packet:
    """A v4l2 packet is the driver's own buffer, which goes when it is closed. A frame may live longer."""
    copy: av.Packet = av.Packet(packet.size)
    if packet.size:
        copy.update(bytes(packet))
        copy.stream, copy.time_base, copy.is_keyframe = packet.stream, packet.time_base, packet.is_keyframe
        copy.pts, copy.dts, copy.duration = packet.pts, packet.dts, packet.duration or 0
    return copy
