"""Frames from files, images, cameras and networks, through processors, into sinks.

from stream import Pipeline, VideoSink, open_source

def invert(frame):
    return frame.with_pixels(255 - frame.bgr())

source = open_source("clip.mp4")
Pipeline(source, invert, sinks=[VideoSink("inverted.mp4", source=source)]).run()
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stream.errors import StreamError as StreamError
    from stream.frame import Frame as Frame
    from stream.pipeline import Pipeline as Pipeline
    from stream.sinks.latest import Latest as Latest
    from stream.sinks.video import VideoSink as VideoSink
    from stream.sinks.window import Window as Window
    from stream.sources.base import Source as Source
    from stream.sources.cameras import list_cameras as list_cameras
    from stream.sources.opening import open_source as open_source

# Names load on first use, so that importing the package does not wait for OpenCV and PyAV.
_MODULES = {
    "Frame": "frame",
    "Latest": "sinks.latest",
    "Pipeline": "pipeline",
    "Source": "sources.base",
    "StreamError": "errors",
    "VideoSink": "sinks.video",
    "Window": "sinks.window",
    "list_cameras": "sources.cameras",
    "open_source": "sources.opening",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return getattr(import_module(f"stream.{_MODULES[name]}"), name)
    raise AttributeError(f"module 'stream' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
