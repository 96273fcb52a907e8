"""Tells from what the user passed which kind of source to open."""

import errno
import math
import os
import re
import stat
from collections.abc import Iterable
from numbers import Integral
from pathlib import Path

import numpy as np

from stream.errors import StreamError, printable, reason
from stream.frame import Frame
from stream.sources.base import Source, Warn
from stream.sources.files import FileSource, open_file
from stream.sources.images import ArraySource, ImageSource, images_in, images_matching
from stream.sources.live import RealtimeSource

# Cameras, networks and pipes are imported where they are needed, to keep a file's start-up short.

_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+://")
# Windows calls a name with * or ? invalid (WinError 123), and Python one with a NUL, which has no errno.
_NO_SUCH_FILE = (errno.ENOENT, errno.ENOTDIR, errno.EINVAL, None)
_CAMERA = re.compile(r"camera:(.+)|([0-9]{1,3}|/dev/video[0-9]+|/dev/v4l/.+)")


def open_source(
    what: str | bytes | os.PathLike[str] | int | Iterable[np.ndarray | Frame],
    *,
    fps: float | None = None,
    size: tuple[int, int] | None = None,
    realtime: bool = False,
    timeout: float = 10.0,
    reconnect: float = 120.0,
    ca_file: str | os.PathLike[str] | None = None,
    insecure: bool = False,
    on_warning: Warn | None = None,
) -> Source:
    """Open a source and decode its first frame, or raise StreamError.

    Args:
        what: A video file; a folder of images, or a pattern such as "img_%04d.png" or "*.jpg"; "-" for
            standard input; an iterable of arrays; a camera as 0, "0" or "camera:NAME"; or an address
            such as "rtsp://...". A file or folder named like a camera comes first.
        fps: The rate of images, arrays (both 30 by default) or a raw stream, or the one to ask a camera for.
        size: The width and height to ask a camera for.
        realtime: Play at the true speed and drop what is not taken in time, as a camera does.
        timeout: Seconds to wait for a camera or a server.
        reconnect: Seconds to keep trying after a camera or stream is lost.
        ca_file: For https, rtsps and rtmps, a PEM file of the certificates to trust instead of the system's.
        insecure: For those, trust any certificate.
        on_warning: Gets a line of text, on any thread, for damage and lost connections. By default
            that goes to `warnings.warn`.
    """
    _check_options(fps, size, timeout, reconnect)
    source: Source
    if isinstance(what, Integral):
        what = f"camera:{what}"
    text = os.fsdecode(what) if isinstance(what, str | bytes | os.PathLike) else None
    is_path = text is None or isinstance(what, os.PathLike) or os.path.isfile(text) or os.path.isdir(text)
    if text is not None and not is_path and _URL.match(text.strip()):
        from stream.sources.connection import Address
        from stream.sources.network import open_url
        from stream.sources.trust import Trust

        address = Address(text.strip(), Trust(ca_file, insecure), timeout)
        source = open_url(address, fps, reconnect, on_warning)
    elif ca_file is not None or insecure:
        raise StreamError("--ca-file and --insecure are for an https or rtsps address: leave them out")
    elif text == "-":
        from stream.sources.pipes import open_stdin

        source = open_stdin(fps, on_warning)
    elif text is not None and not is_path and (camera := _CAMERA.fullmatch(text)):
        from stream.sources.cameras import open_camera

        source = open_camera(camera[1] or camera[2], size, fps, timeout, reconnect, on_warning)
    elif text is not None:
        source = _open_path(text, fps, on_warning)
    elif isinstance(what, Iterable):
        source = ArraySource(what, fps, on_warning)
    else:
        raise StreamError(
            f"cannot read frames from {'None' if what is None else 'a ' + type(what).__name__}: "
            "pass a path, an address, a camera's number or an iterable of arrays"
        )
    return RealtimeSource(source) if realtime and not source.live else source


def _open_path(text: str, fps: float | None, on_warning: Warn | None) -> Source:
    name, path = printable(text), Path(text)
    try:
        mode = os.stat(text).st_mode
        if stat.S_ISFIFO(mode):
            from stream.sources.pipes import open_pipe

            return open_pipe(os.open(text, os.O_RDONLY), name, fps, on_warning)
    except (OSError, ValueError) as error:
        if getattr(error, "errno", None) not in _NO_SUCH_FILE:
            raise StreamError(
                f"cannot read {name}: {reason(error)}; check its name and permissions"
            ) from None
        name = re.sub(r"[^/]*:.*@", "***@", name)  # it may be a mistyped address
        images = images_matching(text) if "\0" not in text else None
        if images:
            return ImageSource(name, images, fps, on_warning)
        problem = f"{name or repr(name)} does not exist" if images is None else f"no image matches {name}"
        raise StreamError(f"{problem}: check the name and the folder") from None
    if stat.S_ISDIR(mode):
        return ImageSource(name, images_in(path), fps, on_warning)
    if not stat.S_ISREG(mode):
        raise StreamError(f"{name} is a device or a socket: pass a video file, or a camera's number")
    path = path.absolute()  # later passes open it again, perhaps from another working folder
    source = FileSource(name, lambda: open_file(path, name), fps, on_warning)
    source.paths = (path,)
    return source


def _check_options(fps: float | None, size: tuple[int, int] | None, timeout: float, reconnect: float) -> None:
    if fps is not None and not 0 < fps < math.inf:
        raise StreamError(f"the frame rate is {fps}: pass a number above 0")
    if size is not None and (len(size) != 2 or min(size) < 1):
        raise StreamError(f"the size is {size}: pass a width and a height in pixels")
    if not 0 < timeout < math.inf:
        raise StreamError(f"the timeout is {timeout}: pass a number of seconds above 0")
    if not reconnect >= 0:
        raise StreamError(f"the time to reconnect is {reconnect}: pass a number of seconds, or 0")
