"""A source's sound, on the same time axis as its frames."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import av
from av.container import InputContainer

from stream.sources.clock import JUMP_SECONDS

Piece = tuple[float, av.Packet | av.AudioFrame]


class Sound:
    """Decoded sound that a one-pass source leaves here as it reads. Only the latest is kept."""

    stream: av.AudioStream | None = None
    """Set if the pieces are this stream's packets, which can be copied as they are."""

    def __init__(self, channels: int) -> None:
        self.channels = channels
        self.pieces: deque[Piece] = deque(maxlen=1000)

    def take(self, until: float) -> Iterator[Piece]:
        """The pieces that start before `until` seconds and have not been taken yet."""
        while (self.pieces or self._refill()) and self.pieces[0][0] < until:
            yield self.pieces.popleft()

    def _refill(self) -> bool:
        return False

    def close(self) -> None:
        pass


class FileSound(Sound):
    """Reads the file a second time, so that it does not matter how the frames are being read."""

    def __init__(self, container: InputContainer, stream: av.AudioStream, origin: float, start: float):
        super().__init__(stream.codec_context.channels)
        self._container, self.stream, self._offset = container, stream, origin
        self._spliced = may_be_spliced(container)
        self._end: float | None = None
        if start > JUMP_SECONDS and not self._spliced:
            with suppress(av.FFmpegError, OverflowError):
                container.seek(int((origin + start - 1) * av.time_base))
        self._packets = container.demux(stream)

    def _refill(self) -> bool:
        try:
            packet = next(self._packets, None)
        except av.FFmpegError:
            return False
        if packet is None or not packet.size:
            return False
        time = self._end or 0.0
        if packet.pts is not None:
            stated = float(packet.pts * packet.time_base) - self._offset
            if self._end is not None and (
                stated < time - 0.25 or (self._spliced and stated > time + JUMP_SECONDS)
            ):
                self._offset += stated - time
            else:
                time = stated
        self._end = time + float((packet.duration or 0) * packet.time_base)
        self.pieces.append((time, packet))
        return True

    def close(self) -> None:
        self._container.close()


def audio_stream(container: InputContainer) -> av.AudioStream | None:
    usable = [s for s in container.streams.audio if s.codec_context and s.codec_context.sample_rate]
    return max(usable, key=lambda s: bool(s.disposition & av.stream.Disposition.default), default=None)


def may_be_spliced(container: InputContainer) -> bool:
    return has_flag(container, av.format.Flags.ts_discont)


def has_flag(container: InputContainer, flag: Any) -> bool:
    return bool(container.format.flags & flag.value)
