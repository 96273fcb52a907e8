"""RTSP, HTTP and other network addresses."""

import re
import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial

import av
from av.container import InputContainer

from stream import cancel
from stream.errors import StreamError, printable, reason
from stream.sources.base import Source, Warn
from stream.sources.capture import CaptureSource
from stream.sources.decoder import open_container
from stream.sources.files import FileSource
from stream.threads import new_thread

SCHEMES = ("rtsp", "rtsps", "http", "https", "rtmp", "rtmps", "srt", "udp", "tcp", "rtp")
# No "file": a server's playlist must not read this machine's files.
_PROTOCOLS = ",".join([*SCHEMES, "tls", "srtp", "crypto", "data", "httpproxy"])
_SECRET_FIELD = re.compile(r"(?i)((?:pass(?:word|wd)?|pwd|token|key|secret|auth)=)[^&/;]*")


def redacted(url: str) -> str:
    """The address without its user, password and query, any of which may be a secret."""
    scheme, _, rest = url.partition("://")
    # Passwords are often typed with a bare @, / or ? in them, so the last @ is the one that counts.
    user, at, address = rest.rpartition("@")
    if "?" in user and "=" in user.partition("?")[2]:  # or else that @ is within the query
        address = "***"
    address, mark, _ = address.partition("?")
    address = _SECRET_FIELD.sub(r"\1***", address)
    return printable(f"{scheme}://{'***@' if at else ''}{address}{'?***' if mark else ''}")


def open_url(
    url: str, fps: float | None, timeout: float, reconnect: float, on_warning: Warn | None
) -> Source:
    scheme, _, rest = url.partition("://")
    scheme, name = scheme.lower(), redacted(url)
    if scheme not in SCHEMES:
        raise StreamError(f"cannot open {name}: the address must start with one of {', '.join(SCHEMES)}")
    connect = partial(_connect, f"{scheme}://{rest}", name, timeout)
    container = _interruptibly(connect) if scheme.startswith("http") else None
    if container is not None and _is_recording(container):
        resuming = partial(connect, reconnect="1", reconnect_delay_max=str(int(min(reconnect, timeout))))
        container.close()
        return FileSource(name, partial(_interruptibly, resuming), fps, on_warning)
    return CaptureSource(name, connect, timeout, reconnect, on_warning, container)


def _interruptibly(connect: Callable[[], InputContainer]) -> InputContainer:
    """Connect on another thread: Ctrl-C cannot get through while FFmpeg waits."""
    outcome: Future[InputContainer] = Future()

    def run() -> None:
        try:
            outcome.set_result(connect())
        except BaseException as error:
            outcome.set_exception(error)

    thread = new_thread("connect", run)
    thread.start()
    while not outcome.done():
        thread.join(cancel.POLL_SECONDS)
        cancel.check()
    thread.join()
    return outcome.result()


def _is_recording(container: InputContainer) -> bool:
    if container.format.name in ("hls", "dash", "mpjpeg"):
        return bool(container.duration)
    return (container.size or 0) > 0 or bool(container.duration)


def _connect(url: str, name: str, timeout: float, **options: str) -> InputContainer:
    options["analyzeduration"] = "1000000"  # the default waits for five seconds of video
    if url.startswith("rtsp"):
        options["rtsp_flags"] = "prefer_tcp"  # UDP loses packets, and firewalls block it
    # A stalled RTSP read takes twice its timeout to fail, and a healthy playlist is silent between segments.
    stall = timeout * (0.5 if url.startswith("rtsp") else 3 if ".m3u8" in url or ".mpd" in url else 1)
    began = time.monotonic()
    try:
        return open_container(url, _PROTOCOLS, options=options, timeout=(timeout, stall))
    except (av.FFmpegError, UnicodeError) as error:
        # RTSP reports a timeout as invalid data.
        cause = TimeoutError() if time.monotonic() - began >= timeout else error
        message = f"cannot open {name}: {_explain(cause, timeout)}"
    raise StreamError(
        message
    )  # outside the handler, so that the error that holds the password is not chained


def _explain(error: Exception, timeout: float) -> str:
    if isinstance(error, av.ExitError | TimeoutError):
        return f"no answer within {timeout:g} s; check the address and the network, or raise the timeout"
    if isinstance(error, ConnectionRefusedError):
        return "the connection was refused; check the port, and that the server is running"
    if isinstance(error, av.HTTPUnauthorizedError | av.HTTPForbiddenError):
        return "access was denied; check the user and password, and write @ / : ? # in them as %40 and so on"
    if isinstance(error, av.HTTPNotFoundError):
        return "the server has no such stream; check the path"
    if isinstance(error, av.InvalidDataError):
        return "what it sends is not a video; pass the address of the stream, not of a page that shows it"
    return f"{reason(error)}; check the address and the network"
