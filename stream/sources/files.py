"""A video that can be read any number of times, from any frame, in either direction."""

import math
import os
import threading
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from copy import copy
from itertools import chain, islice
from pathlib import Path

import av
from av.container import InputContainer

from stream.errors import StreamError, reason
from stream.frame import Frame
from stream.pixels.decoded import DecodedPixels
from stream.pixels.levels import SAMPLES
from stream.sources.base import Frames, Warn
from stream.sources.decoder import LOCAL_PROTOCOLS, Decoder, open_container
from stream.sources.decoding import DecodingSource
from stream.sources.deinterlace import Key, Picture
from stream.sources.sound import FileSound, Sound, audio_stream
from stream.sources.survey import Entry, Survey

_BACKWARDS_BYTES = 96 * 2**20
_CHEAP_PIXELS = 300_000_000  # a survey that decodes this many takes about a second
_FRAMES_TO_A_SAMPLE = 12  # decoded from its key frame at most, so that opening stays quick
_HELD_PACKETS = 40  # the most that a decoder's threads and reordering hold back


class FileSource(DecodingSource):
    """`opener` opens the container afresh for each pass."""

    seekable = True

    def __init__(
        self,
        name: str,
        opener: Callable[[], InputContainer],
        fps: float | None,
        on_warning: Warn | None,
    ) -> None:
        super().__init__(name, on_warning)
        self._opener, self._fps = opener, fps
        self._survey, self._surveying = Survey(), threading.Lock()
        self._countable = True
        decoder = Decoder(opener(), name, fps=fps)
        self.frame_count = decoder.frame_count()
        frames = self._to_the_end(decoder, decoder.pictures(), None)
        self._take_first(frames)
        self._begun = [frames]  # the first pass carries on from here

    def key_frame_before(self, index: int) -> int:
        entry = self._surveyed(frames=index).entry_before(index)
        return entry.frame if entry else 0

    def close(self) -> None:
        super().close()
        self._drop_begun()

    def _learn(self, decoder: Decoder, picture: Picture) -> None:
        super()._learn(decoder, picture)
        image = picture.image
        self._first_stamp, self._origin = picture.stamp, decoder.seconds(picture) or 0.0
        self._picture_bytes = sum(plane.buffer_size for plane in image.planes)
        self._has_sound = decoder.audio is not None
        # An interlaced frame may be stored as two packets.
        self._countable = decoder.format == "mov" or decoder.stream.codec_context.field_order <= 1

    def _read(self, start: int) -> Frames:
        entry = self._surveyed(frames=start).entry_before(start) if start else None
        begun = None
        if entry is None:
            with suppress(IndexError):
                begun = self._begun.pop()
        if begun is None:
            self._drop_begun()
            yield from self._to_the_end(*self._enter(entry))
        else:
            with closing(begun):
                first = self.first
                yield Frame._of(first._pixels, first.index, first.time, first.duration)
                yield from begun

    def _read_backwards(self, start: int, stop: int) -> Frames:
        if start <= stop:
            return
        survey = self._surveyed(frames=start)
        most = min(max(_BACKWARDS_BYTES // self._picture_bytes, 2), 500)
        end = min(start + 1, len(survey.times))
        while end > stop + 1:
            begin = max(end - most, stop + 1)
            entry = survey.entry_after(begin)
            if begin > stop + 1 and entry is not None and entry.frame < end:
                begin = entry.frame  # nothing is then decoded only to be thrown away
            stretch = [_detached(frame) for frame in self.frames(begin, end)]
            while stretch:
                yield stretch.pop()
            end = begin

    def _index_at(self, seconds: float) -> int:
        survey = self._surveyed(seconds=seconds)
        times = survey.times
        if survey.complete and (not times or seconds >= times[-1] + 1 / self.rate):
            return len(times)
        return bisect_right(times, seconds) - 1

    def _samples(self) -> Iterator[av.VideoFrame]:
        """Any frames near the even steps will do, so this needs no survey."""
        with closing(self._decoder(prompt=True)) as decoder:
            start, seen = decoder.stream.start_time or 0, set()
            length = (self.frame_count or 0) / self.rate / (decoder.time_base or 1)
            for sample in range(1, SAMPLES + 1):
                wanted, picture = start + int(length * sample / SAMPLES), None
                with suppress(av.FFmpegError, OverflowError):  # a file that cannot seek is read on
                    decoder.seek(wanted)
                    decoder.stream.codec_context.flush_buffers()
                for picture in islice(decoder.pictures(), _FRAMES_TO_A_SAMPLE):
                    if picture.stamp is None or picture.stamp >= wanted:
                        break
                if picture and (picture.stamp is None or picture.stamp not in seen):
                    seen.add(picture.stamp)
                    yield picture.image

    def _time_of(self, index: int) -> float:
        return self._surveyed(frames=index).times[index]

    def _open_sound(self, start: float) -> Sound | None:
        if not self._has_sound:
            return None
        container = self._opener()
        stream = audio_stream(container)
        if stream is None:
            container.close()
            return None
        return FileSound(container, stream, self._origin, start)

    def _drop_begun(self) -> None:
        with suppress(IndexError):
            self._begun.pop().close()

    def _decoder(self, prompt: bool = False) -> Decoder:
        return Decoder(self._opener(), self.name, fps=self._fps, prompt=prompt)

    def _surveyed(self, frames: int = -1, seconds: float = -1.0) -> Survey:
        with self._surveying:
            if not self._survey.covers(frames, seconds):
                # Each survey starts at the beginning, so it at least doubles the last.
                frames = max(frames, 2 * len(self._survey.times))
                self._survey = self._make_survey(frames, seconds)
            return self._survey

    def _make_survey(self, frames: int, seconds: float) -> Survey:
        # Decoding also notices frames that damage has taken, so it is used wherever it is cheap.
        reach = min(max(frames, seconds * self.rate), self.frame_count or math.inf)
        if self._countable and reach * self.width * self.height > _CHEAP_PIXELS:
            survey = Survey(frames, seconds)
            with closing(self._decoder()) as decoder:
                self._countable = survey.count_packets(decoder, self._first_stamp)
            if self._countable:
                return survey
        survey = Survey(frames, seconds)
        with closing(self._decoder()) as decoder:
            survey.decode(decoder)
        return survey

    def _enter(
        self, entry: Entry | None, prompt: bool = False
    ) -> tuple[Decoder, Iterator[Picture], Entry | None]:
        """A decoder whose next picture is `entry`'s; failing that, one at the start of the file."""
        if entry is not None:
            # A seek can land late (MPEG-TS does). Passing over packets is slower, but needs no timestamps.
            for early in (0.0, 10.0, None) if self._survey.ordered else (None,):
                decoder = self._decoder(prompt)
                try:
                    pictures = _pictures_from(decoder, entry.key, early)
                except BaseException:
                    decoder.close()
                    raise
                if pictures is not None:
                    return decoder, pictures, entry
                decoder.close()
        decoder = self._decoder(prompt)
        return decoder, decoder.pictures(), None

    def _from(self, decoder: Decoder, pictures: Iterator[Picture], entry: Entry | None) -> Frames:
        if entry is None:
            return self._frames_of(decoder, pictures, decoder.clock())
        clock = copy(entry.clock)
        clock.replay = True
        return self._frames_of(decoder, pictures, clock, entry.frame)

    def _to_the_end(self, decoder: Decoder, pictures: Iterator[Picture], entry: Entry | None) -> Frames:
        last = None
        with closing(decoder):
            for last in self._from(decoder, pictures, entry):
                yield last
            if last is None:
                return
            if _ends_in_damage(decoder):
                # An error while the threads drain loses the frames behind it. Fetch those without threads.
                again = self._enter(self._surveyed(frames=last.index).entry_before(last.index), prompt=True)
                with closing(again[0]):
                    for frame in self._from(*again):
                        if frame.index > last.index:
                            last, decoder.fault = frame, True
                            yield frame
            self._check_end(decoder, last)


def _detached(frame: Frame) -> Frame:
    if isinstance(frame._pixels, DecodedPixels):
        frame._pixels.detach()
    return frame


def _ends_in_damage(decoder: Decoder) -> bool:
    fault = decoder.last_fault_packet
    return fault is not None and fault > decoder.packet_count - _HELD_PACKETS


def _pictures_from(decoder: Decoder, key: Key, early: float | None) -> Iterator[Picture] | None:
    """Seek to `early` seconds before `key`, or with None count packets from the start. None on a miss."""
    decoder.prime()
    packets = decoder.packets()
    if early is None or key.stamp is None:
        start = next((packet for packet in packets if decoder.packet_count > key.number), None)
    else:
        try:
            decoder.seek(key.stamp - int(early / decoder.time_base))
        except (av.FFmpegError, OverflowError, ZeroDivisionError):
            return None
        start = next((p for p in packets if p.is_keyframe and (decoder.key(p).stamp or 0) >= key.stamp), None)
    if start is None or (arrived := decoder.key(start)).stamp != key.stamp:
        return None
    pictures = decoder.pictures(chain([start], packets))
    found = next((picture for picture in pictures if picture.key is not None), None)
    if found is None or found.key != arrived:
        return None
    found.fault = False  # starting in mid-stream upsets a decoder, but the file is not to blame
    return chain([found], pictures)


def open_file(path: Path, name: str) -> InputContainer:
    """Open a local file, whatever is in its name."""
    try:
        # "file:" keeps a colon in the name from being read as a protocol, and "none" a % as a pattern.
        return open_container(f"file:{path}", LOCAL_PROTOCOLS, options={"pattern_type": "none"})
    except (av.FFmpegError, MemoryError) as error:
        raise StreamError(_why_unreadable(path, name, error)) from None


def _why_unreadable(path: Path, name: str, error: BaseException) -> str:
    try:
        with open(path, "rb") as file:
            head = file.read(512)
    except OSError as failure:
        return f"cannot read {name}: {reason(failure)}; check its name and permissions"
    if not head:
        return f"{name} is empty: copy or download it again"
    if head[4:8] == b"ftyp":
        return (
            f"{name} has no usable index, so it was cut off or never finished: "
            "copy or download it again, or repair it with a tool such as untrunc"
        )
    if head.startswith((b"#EXTM3U", b"ffconcat", b"v=0")) or os.fspath(path).endswith((".mpd", ".sdp")):
        return (
            f"{name} is a playlist whose parts cannot be read, and a local file may not open "
            "a network address: pass the address itself"
        )
    return f"{name} is not a video that can be read ({reason(error)}): check that it plays in a video player"
