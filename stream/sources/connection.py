"""Connects to a network address, and says why when that fails."""

import errno
import ssl
import time
from contextlib import suppress
from functools import cache
from urllib.error import HTTPError, URLError

import av
from av.container import InputContainer

from stream import cancel
from stream.addresses import redacted
from stream.errors import StreamError, reason
from stream.sources.decoder import open_container
from stream.sources.hls import open_hls
from stream.sources.spooled import HEAD_BYTES, index_comes_last
from stream.sources.trust import Trust, explain_tls
from stream.sources.web import FAILURES, Browser

SCHEMES = ("rtsp", "rtsps", "http", "https", "rtmp", "rtmps", "udp", "tcp", "rtp")
_OPENERS = ("hls", "applehttp", "concat", "dash", "imf", "vobsub")
"""The formats that name other files. A server must not have this machine's read."""
_PROTOCOLS = ",".join([*SCHEMES, "srt", "tls", "srtp", "crypto", "data", "httpproxy"])
_SECOND_LOOK_SECONDS = 1.0
_RELAY = (
    "PyAV's wheels cannot read {}; relay it with a full FFmpeg, as in "
    "`ffmpeg -i ADDRESS -c copy -f matroska - | sievetrack - ...`"
)


class NeedsDownload(StreamError):
    """An MP4 on a server that cannot skip to its index and back."""


class Address:
    def __init__(self, url: str, trust: Trust, timeout: float) -> None:
        scheme, _, rest = url.partition("://")
        self.scheme, self.name = scheme.lower(), redacted(url)
        self.url, self.trust, self.timeout = f"{self.scheme}://{rest}", trust, timeout
        self.is_web = self.scheme in ("http", "https")
        self._is_playlist = False
        if self.scheme not in (*SCHEMES, "srt"):  # other builds of PyAV have SRT
            raise StreamError(
                f"cannot open {self.name}: the address must start with one of {', '.join(SCHEMES)}"
            )

    def connect(self, **options: str) -> InputContainer:
        """Call it on a thread that `cancel` watches."""
        began = time.monotonic()
        try:
            return self._open(options)
        except (av.FFmpegError, *FAILURES) as error:
            # RTSP reports a timeout as invalid data.
            cause = TimeoutError() if time.monotonic() - began >= self.timeout else error
        cancel.check()
        # Outside the handler, so that the error that holds the password is not chained.
        raise StreamError(f"cannot open {self.name}: {self._second_look(cause) or self._explain(cause)}")

    def _open(self, options: dict[str, str]) -> InputContainer:
        if self._is_playlist:
            return open_hls(self.url, self.trust, self.timeout)
        # The default waits for five seconds of video.
        options |= {
            "analyzeduration": "1000000",
            "format_whitelist": _plain_formats(),
            **self.trust.options(),
        }
        stall = self.timeout
        if self.scheme.startswith("rtsp"):
            options["rtsp_flags"] = "prefer_tcp"  # UDP loses packets, and firewalls block it
            stall /= 2  # a stalled RTSP read takes twice its timeout to fail
        try:
            return open_container(
                self.url, self.trust.protocols(_PROTOCOLS), options, timeout=(self.timeout, stall)
            )
        except av.FFmpegError as error:
            if not self.is_web or error.errno != errno.EINVAL:  # that is how the whitelist refuses
                raise
        self._is_playlist = True
        return self._open(options)

    def _second_look(self, error: Exception) -> str | None:
        """FFmpeg has one error for many causes. Ask the server again to tell them apart."""
        timed_out = isinstance(error, av.ExitError | TimeoutError)
        patience = min(self.timeout, _SECOND_LOOK_SECONDS) if timed_out else self.timeout
        if isinstance(error, av.FFmpegError) and error.errno == errno.EIO:
            failed = error.filename or self.url  # it may be a playlist's segment
            if objection := self.trust.objection(failed.removeprefix("crypto+"), patience):
                return objection
        elif not (timed_out or isinstance(error, av.InvalidDataError)):
            return None
        if not self.is_web or self._is_playlist:
            return None
        with suppress(*FAILURES):
            try:
                response = Browser(self.trust).get(self.url, patience, Range="bytes=0-")
            except URLError as refusal:  # where it redirects to
                return explain_tls(refusal.reason) if isinstance(refusal.reason, ssl.SSLError) else None
            with response:
                head = response.read1(HEAD_BYTES)
            if b"<MPD" in head:
                return _RELAY.format("DASH")
            if response.status != 206 and index_comes_last(lambda size: head[:size]):
                raise NeedsDownload(f"{self.name} is an MP4 whose index comes last: download it first")
        return None

    def _explain(self, error: Exception) -> str:
        status = error.code if isinstance(error, HTTPError) else None
        if isinstance(error, URLError) and isinstance(error.reason, Exception):
            error = error.reason
        if isinstance(error, ssl.SSLError):
            return explain_tls(error)
        if isinstance(error, av.ExitError | TimeoutError):
            return (
                f"no answer within {self.timeout:g} s; "
                "check the address and the network, or raise the timeout"
            )
        if isinstance(error, ConnectionRefusedError):
            return "the connection was refused; check the port, and that the server is running"
        if status in (401, 403) or isinstance(error, av.HTTPUnauthorizedError | av.HTTPForbiddenError):
            return (
                "access was denied; check the user and password, and write @ / : ? # in them as %40 and so on"
            )
        if status == 404 or isinstance(error, av.HTTPNotFoundError):
            return "the server has no such stream; check the path"
        if isinstance(error, av.ProtocolNotFoundError):
            return _RELAY.format("SRT" if self.scheme == "srt" else "its protocol")
        if isinstance(error, av.InvalidDataError):
            return "what it sends is not a video; pass the address of the stream, not of a page that shows it"
        return f"{reason(error)}; check the address and the network"


@cache
def _plain_formats() -> str:
    """A playlist must not get as far as fetching its parts. Names such as "mov,mp4" are lists already."""
    return ",".join(name for name in av.formats_available if name not in _OPENERS)
