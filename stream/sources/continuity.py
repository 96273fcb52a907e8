"""Notices the damage that FFmpeg steps over without an error: a skipped stretch, or a missing end."""

import av
from av.container import InputContainer

_STATED_DURATION = {"mov", "matroska", "avi", "flv", "asf"}  # other formats' durations are guesses
_HEADER_BYTES = 64  # more than Matroska puts between two packets
_TS_PACKET_SIZES = (188, 192, 204)


class Continuity:
    """`step` is the usual time between two frames."""

    def __init__(self, format_name: str, step: float) -> None:
        self._format, self._step = format_name, step
        self._byte: int | None = None
        self._end: float | None = None

    def forget(self) -> None:
        self._byte = self._end = None

    def skipped_to(self, packet: av.Packet) -> bool:
        """Take note of any stream's packet. True if both bytes and time are missing before it."""
        if self._format not in _STATED_DURATION or not packet.time_base:
            return False
        tick = packet.time_base.numerator / packet.time_base.denominator
        start = max(packet.pts or 0, packet.dts or 0) * tick
        late = self._end is not None and start > self._end + 1.5 * self._step
        self._end = max(self._end or 0.0, start + (packet.duration or 0) * tick)
        if self._format != "matroska" or packet.pos is None:
            return False
        apart = self._byte is not None and packet.pos > self._byte + _HEADER_BYTES
        # Laced packets share one position, and side data (such as alpha) is not counted in the size.
        self._byte = max(self._byte or 0, packet.pos) + packet.size
        return late and apart and not packet.has_sidedata("matroska_block_additional")

    def ended_early(self, container: InputContainer, stream: av.VideoStream) -> bool:
        """After the last packet: whether there should have been more."""
        size, entries = container.size or 0, stream.index_entries
        if self._format == "mpegts":
            return size > 0 and all(size % packet_size for packet_size in _TS_PACKET_SIZES)
        if self._format == "mov" and len(entries) and size > 0:
            last = entries[len(entries) - 1]
            return bool(last.pos + last.size > size)
        stated = (container.duration or 0) / 1e6
        if self._format == "avi":  # FFmpeg shortens the duration of a cut-off AVI to match
            stated = float(stream.frames * (stream.time_base or 0))
        return self._end is not None and self._end < stated - max(2.5 * self._step, 0.15)
