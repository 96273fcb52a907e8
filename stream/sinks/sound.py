"""Writes a source's sound beside new pictures."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import av
import numpy as np
from av.container import OutputContainer

from stream.sources.sound import Sound

_RATE = 48000
_SLACK_SECONDS = 0.05  # timestamps are rounded, so a smaller gap or overlap is not real
_LONGEST_SILENCE = 10 * _RATE


class SoundWriter:
    """Copies the packets if they are in `codec` already, and encodes the sound afresh if not."""

    def __init__(self, sound: Sound, container: OutputContainer, codec: str, start: float) -> None:
        self._sound, self._start = sound, start
        original = sound.stream
        self._copies = bool(
            original
            and original.codec_context.codec.canonical_name == codec.removeprefix("lib")
            and original.codec_context.extradata
            and container.format.name != "avi"
        )
        self._layout = "mono" if sound.channels == 1 else "stereo"
        if original and self._copies:
            self._stream = container.add_stream_from_template(original)
        else:
            stream = container.add_stream(codec, rate=_RATE, layout=self._layout)
            assert isinstance(stream, av.AudioStream)
            stream.codec_context.bit_rate = 64000 * stream.codec_context.layout.nb_channels
            self._stream = stream
        self._resampler: av.AudioResampler | None = None
        self._resampled: tuple[str, str, int] | None = None
        self._samples = 0
        self._last_stamp = -1

    def packets(self, until: float) -> Iterator[av.Packet]:
        """What is to be written up to `until`, in seconds on the source's axis."""
        for time, piece in self._sound.take(until):
            time -= self._start
            if time < -0.5:
                continue
            if isinstance(piece, av.AudioFrame):
                yield from self._encode(piece, time)
            elif self._copies:
                stamp = round(time / piece.time_base)
                if stamp > self._last_stamp:
                    piece.pts = piece.dts = self._last_stamp = stamp
                    piece.stream = self._stream
                    yield piece
            else:
                with suppress(av.FFmpegError):  # damaged sound becomes a silence
                    for decoded in piece.decode():
                        yield from self._encode(decoded, time)
                        time += decoded.samples / decoded.sample_rate

    def flush(self) -> list[av.Packet]:
        return [] if self._copies else _from_zero(self._stream.encode(None))

    def close(self) -> None:
        self._sound.close()

    def _encode(self, decoded: av.AudioFrame, time: float) -> Iterator[av.Packet]:
        kind = decoded.format.name, decoded.layout.name, decoded.sample_rate
        if self._resampler is None or kind != self._resampled:
            self._resampler, self._resampled = av.AudioResampler("fltp", self._layout, _RATE), kind
        decoded.pts = None
        try:
            parts = [part.to_ndarray() for part in self._resampler.resample(decoded)]
        except (av.FFmpegError, ValueError):
            return
        if not parts:
            return
        samples = np.clip(np.nan_to_num(np.hstack(parts)), -1, 1)
        gap = round(time * _RATE) - self._samples
        if gap > _LONGEST_SILENCE:
            self._samples += gap
        elif abs(gap) > _SLACK_SECONDS * _RATE or not self._samples:
            samples = np.pad(samples, ((0, 0), (gap, 0))) if gap > 0 else samples[:, -gap:]
        if samples.size:
            frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(samples), "fltp", self._layout)
            frame.sample_rate, frame.time_base, frame.pts = _RATE, Fraction(1, _RATE), self._samples
            self._samples += frame.samples
            yield from _from_zero(self._stream.encode(frame))


def _from_zero(packets: list[av.Packet]) -> list[av.Packet]:
    """Leave out the encoder's lead-in: to make room for it the muxer would delay the pictures."""
    return [packet for packet in packets if packet.pts is not None and packet.pts >= 0]
