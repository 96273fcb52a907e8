"""`Writer`: the formats of `--out`, as a pipeline's sink."""

import os
from contextlib import ExitStack
from typing import Any, Self

from stream import Frame, open_source
from tracker.errors import InputError
from tracker.files.writing import check_outputs
from tracker.options.declaring import FilePath
from tracker.outputs.building import build_sinks
from tracker.outputs.choice import Outputs
from tracker.outputs.context import Context
from tracker.tracks import Tracks


class Writer:
    """Writes `frame.data["tracks"]` to `path`, or with "-" to standard output, as the command would.

    `format` is one of `--format`; without it, the suffix chooses. `planar` adds a flat target's corners.
    The path is checked at once, and nothing is touched before the first frame. Close it, use it in a `with`
    block, or hand it to a `Pipeline`.
    """

    def __init__(self, path: FilePath, format: str | None = None, *, planar: bool = False) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"the path is a {type(path).__name__}: pass the name of a file or a folder")
        self._outputs = Outputs(out=path, format=format, planar=planar)
        check_outputs(self._outputs.out, (), self._outputs.folders())
        self._sinks: list[Any] | None = None
        self._stack, self._is_closed = ExitStack(), False

    def __call__(self, frame: Frame) -> None:
        if self._is_closed:
            raise InputError(f"{self._outputs.out[0]} is closed: make a new Writer")
        tracks = Tracks.of(frame)
        if self._sinks is None:
            self._sinks = [self._stack.enter_context(sink) for sink in self._open(frame, tracks)]
        for sink in self._sinks:
            sink(frame)

    def close(self) -> None:
        self._is_closed = True
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self.close()

    def _open(self, frame: Frame, tracks: Tracks) -> list[Any]:
        """Some formats state the video's name and size. A frame that has no source stands in for one."""
        picture = tracks.undrawn or frame
        source = frame.source or self._stack.enter_context(open_source(iter([picture.without_data()])))
        names = [name for name in tracks if name not in tracks.detected]
        context = Context(source, names, source.rate)
        return build_sinks(self._outputs, context, source.paths)
