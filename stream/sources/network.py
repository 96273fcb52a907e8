"""Tells a live stream from a recording on a server."""

from collections.abc import Generator
from contextlib import closing, suppress
from functools import partial
from itertools import islice

import av
from av.container import InputContainer

from stream.cancel import interruptibly
from stream.errors import StreamError, reason
from stream.sources.base import Source, Warn
from stream.sources.capture import CaptureSource
from stream.sources.connection import Address, NeedsDownload
from stream.sources.files import FileSource
from stream.sources.spooled import SpooledSource
from stream.sources.web import Download

_LONGEST_FRAGMENT_SECONDS = 20


def open_url(address: Address, fps: float | None, reconnect: float, on_warning: Warn | None) -> Source:
    name, timeout = address.name, address.timeout
    try:
        is_recording, opened = interruptibly(partial(_probe, address)) if address.is_web else (False, None)
    except NeedsDownload:
        return interruptibly(partial(_download, address, fps, on_warning))
    if not is_recording:
        return CaptureSource(name, address.connect, timeout, reconnect, on_warning, opened)
    resuming = partial(address.connect, reconnect="1", reconnect_delay_max=str(int(min(reconnect, timeout))))
    return FileSource(name, partial(interruptibly, resuming), fps, on_warning)


def _probe(address: Address) -> tuple[bool, InputContainer | None]:
    """Whether it is a recording; and if not, the connection, unless finding out has used it up."""
    container = address.connect()
    kind, videos = container.format.name.split(",")[0], container.streams.video
    has_size, seconds = (container.size or 0) > 0, (container.duration or 0) / av.time_base
    if kind in ("hls", "dash", "mpjpeg"):
        is_recording = seconds > 0
    elif kind == "mov" and videos:
        # A fragmented MP4 has the duration of the fragments so far, and lists at most the first one's frames.
        is_recording = has_size or videos[0].frames > 0
    else:
        is_recording = has_size or seconds > 0
    if not is_recording:
        return False, container
    with closing(container):
        if kind != "mov" or not videos:
            return True, None
        listed = videos[0].frames
        wanted = listed + 1 if not has_size and seconds < _LONGEST_FRAGMENT_SECONDS else 1
        arrived = 0
        with suppress(av.FFmpegError):
            for packet in islice(container.demux(videos[0]), wanted):
                arrived += packet.size > 0 and not packet.is_corrupt
        if arrived > listed and not has_size:
            return False, None
        if not (arrived and has_size):  # FFmpeg has read on to the index and cannot come back, or may have to
            raise NeedsDownload
        return True, None


def _download(address: Address, fps: float | None, on_warning: Warn | None) -> Source:
    def pieces() -> Generator[bytes, None, None]:
        try:
            with Download(address.url, address.trust, address.timeout) as download:
                yield from iter(download.read, b"")
            return
        except av.FFmpegError as error:
            cause = reason(error)
        raise StreamError(f"downloading {address.name} failed: {cause}; check the network, and try again")

    with closing(pieces()) as arriving:
        return SpooledSource(arriving, address.name, fps, on_warning)
