"""Finds each frame's time and the places where decoding can start, so that seeking is exact."""

import heapq
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from copy import copy
from typing import NamedTuple

from stream.sources.clock import Clock
from stream.sources.decoder import Decoder
from stream.sources.deinterlace import Key

_ENTRY_SPACING = 8
_REORDER_DEPTH = 32
# Where each packet is one frame, with a timestamp of its own.
_COUNTABLE_FORMATS = {"mov", "matroska", "mpegts"}
_COUNTABLE_CODECS = {"h264", "hevc", "vp9", "av1", "mpeg2video", "mjpeg", "prores", "dnxhd", "ffv1"}


class Entry(NamedTuple):
    """A key frame."""

    frame: int
    key: Key
    clock: Clock
    """As it stands after this frame."""


class Survey:
    """The start of a file: up to `frames` frames and `seconds` seconds, whichever is later."""

    def __init__(self, frames: int = -1, seconds: float = -1.0) -> None:
        self._wanted = frames, seconds
        self.times = array("d")
        self.entries: list[Entry] = []
        self.complete = False
        self.ordered = True
        """Whether the timestamps rise, so that one names a frame."""

    def covers(self, frames: int, seconds: float) -> bool:
        return self.complete or (len(self.times) > max(frames, 0) and self.times[-1] > seconds)

    def entry_before(self, frame: int) -> Entry | None:
        """The last one at or before `frame`; None stands for the start of the file."""
        position = bisect_right(self.entries, frame, key=lambda entry: entry.frame)
        return self.entries[position - 1] if position else None

    def entry_after(self, frame: int) -> Entry | None:
        position = bisect_left(self.entries, frame, key=lambda entry: entry.frame)
        return self.entries[position] if position < len(self.entries) else None

    def decode(self, decoder: Decoder) -> None:
        """The slow way, which is right for any file."""
        clock = decoder.clock()
        for picture, _ in decoder.timed(decoder.pictures(), clock):
            if self._add(clock, picture.key):
                return
        self.complete = True

    def count_packets(self, decoder: Decoder, first_stamp: int | None) -> bool:
        """The quick way, without decoding. False if the file turns out not to allow it."""
        codec = decoder.stream.codec_context.codec.canonical_name
        if decoder.format not in _COUNTABLE_FORMATS or codec not in _COUNTABLE_CODECS:
            return False
        clock = decoder.clock()
        for stamp, key_packet in _in_display_order(decoder):
            if stamp is None or (not self.times and stamp != first_stamp):
                return False
            clock.tick(stamp * decoder.time_base)
            if clock.repairs or decoder.fault:
                return False
            if self._add(clock, Key(key_packet, stamp) if key_packet >= 0 else None):
                return True
        self.complete = True
        return not decoder.fault

    def _add(self, clock: Clock, key: Key | None) -> bool:
        frame = len(self.times)
        self.times.append(clock.last or 0.0)
        self.ordered = clock.offset is not None and not clock.repairs
        previous = self.entries[-1].frame if self.entries else 0
        if key is not None and frame >= previous + _ENTRY_SPACING:
            self.entries.append(Entry(frame, key, copy(clock)))
        return self.covers(*self._wanted)


def _in_display_order(decoder: Decoder) -> Iterator[tuple[int | None, int]]:
    """Each shown packet's timestamp, with its number if it is a key frame and -1 if not."""
    waiting: list[tuple[int, int]] = []
    last_decoded = None
    for packet in decoder.packets():
        if packet.is_discard:
            continue
        steps_back = packet.dts is not None and last_decoded is not None and packet.dts <= last_decoded
        if packet.pts is None or packet.is_corrupt or steps_back:
            yield None, -1
            return
        last_decoded = packet.dts
        heapq.heappush(waiting, (packet.pts, decoder.packet_count - 1 if packet.is_keyframe else -1))
        if len(waiting) > _REORDER_DEPTH:
            yield heapq.heappop(waiting)
    yield from sorted(waiting)
