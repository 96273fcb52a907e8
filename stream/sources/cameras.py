"""Cameras, through FFmpeg's devices: v4l2 on Linux, avfoundation on macOS and dshow on Windows."""

import errno
import os
import sys
from functools import partial

import av
from av.container import InputContainer

from stream.errors import StreamError, printable, reason
from stream.sources.base import Source, Warn
from stream.sources.capture import CaptureSource
from stream.sources.decoder import LOCAL_PROTOCOLS, open_container

_DEVICES = {"darwin": "avfoundation", "win32": "dshow"}
_PERMISSION = {
    "v4l2": "add yourself to the group that owns it (usually video) and log in again",
    "avfoundation": "allow your terminal under System Settings > Privacy & Security > Camera",
    "dshow": "allow desktop apps under Settings > Privacy & security > Camera",
}


def _device() -> str:
    return _DEVICES.get(sys.platform, "v4l2")


def list_cameras() -> list[tuple[str, str]]:
    """For each camera, what to pass to `open_source` and its description."""
    return [(number, description) for number, _, description in _cameras()]


def _cameras() -> list[tuple[str, str, str]]:
    """Number, FFmpeg's name and description."""
    device = _device()
    try:
        found = [c for c in av.enumerate_input_devices(device) if "video" in (c.media_types or ["video"])]
    except (av.FFmpegError, ValueError):
        return []
    if device == "avfoundation":  # it numbers the screens after the cameras
        found = [c for c in found if not c.description.startswith("Capture screen ")]
    if device == "dshow":
        return [(str(number), c.name, c.description) for number, c in enumerate(found)]
    cameras = [(c.name.removeprefix("/dev/video"), c.name, c.description) for c in found]
    return sorted(cameras, key=lambda camera: (len(camera[0]), camera[0]))


def open_camera(
    which: str,
    size: tuple[int, int] | None,
    fps: float | None,
    timeout: float,
    reconnect: float,
    on_warning: Warn | None,
) -> Source:
    """`which` is a number, a device's path, or part of a description."""
    name = f"camera {printable(which)}"
    connect = partial(_connect, _address(which, name), name, size, fps, timeout)
    source = CaptureSource(name, connect, timeout, reconnect, on_warning)
    if size and size != (source.width, source.height):
        source._warn(f"{name} has no mode of {size[0]} x {size[1]}: using {source.width} x {source.height}")
    return source


def _address(which: str, name: str) -> str:
    device = _device()
    if device == "v4l2" and (which.isdecimal() or os.path.isabs(which)):
        return f"/dev/video{int(which)}" if which.isdecimal() else which
    for number, address, description in _cameras():
        if which == number or (not which.isdecimal() and which.casefold() in description.casefold()):
            return {"dshow": f"video={address}", "avfoundation": f"{address}:none"}.get(device, address)
    raise StreamError(_missing(name))


def _attempts(size: tuple[int, int] | None, fps: float | None) -> list[dict[str, str]]:
    """The options to try, best first."""
    device, options = _device(), {}
    if size:
        options["video_size"] = f"{size[0]}x{size[1]}"
    if fps:
        options["framerate"] = f"{fps:g}"
    if device == "avfoundation":  # its default, 29.97 frames a second, is one that most cameras refuse
        return [{"framerate": "30", "pixel_format": "nv12", **options}, options]
    if device == "dshow":  # its default buffer holds less than one 1080p frame
        return [{"rtbufsize": "64M", **options}]
    # Over USB 2, large frames reach their full rate only when they are compressed.
    return [{"input_format": "mjpeg", **options}, options] if options else [options]


def _connect(
    address: str, name: str, size: tuple[int, int] | None, fps: float | None, timeout: float
) -> InputContainer:
    for options in _attempts(size, fps):
        try:
            return open_container(
                address, LOCAL_PROTOCOLS, format=_device(), container_options=options, timeout=timeout
            )
        except av.FFmpegError as error:
            message = _explain(error, name, asked_for_mode=bool(size or fps))
        except ValueError:
            message = f"this build of PyAV has no {_device()} device: install PyAV's own wheel"
    raise StreamError(message)


def _explain(error: av.FFmpegError, name: str, asked_for_mode: bool) -> str:
    device, busy = _device(), "close the other program that is using it"
    if error.errno in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return _missing(name)
    if error.errno in (errno.EACCES, errno.EPERM):
        return f"permission to use {name} is denied: {_PERMISSION[device]}"
    if error.errno == errno.EBUSY:
        return f"{name} is busy: {busy}"
    if device == "v4l2" and error.errno in (errno.ENOTTY, errno.EINVAL) and not asked_for_mode:
        return f"{name} does not capture video: {_choices()}"
    # avfoundation and dshow give one error code for everything.
    mode = "try without a size and rate; or " if asked_for_mode else ""
    return (
        f"{name} did not start ({reason(error)}): {mode}if busy, {busy}; if forbidden, {_PERMISSION[device]}"
    )


def _missing(name: str) -> str:
    return f"{name} was not found: {_choices()}"


def _choices() -> str:
    listed = ", ".join(f"{number} ({description})" for number, description in list_cameras())
    return (
        f"choose one of {listed}" if listed else "no camera is connected; plug one in, or pass a video file"
    )
