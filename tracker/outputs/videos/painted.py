"""Videos with the input's timing and sound, and other pixels."""

import sys
from collections import deque
from collections.abc import Generator

import numpy as np

from stream import Frame, Source, VideoSink
from tracker.options.declaring import FilePath
from tracker.outputs.overlay import Trails
from tracker.outputs.sink import Sink
from tracker.outputs.videos.insert import Inserts
from tracker.tracks import Tracks

_MOST_HELD_PIXELS = 100_000_000


def most_ahead(source: Source) -> int:
    """How many frames a video may wait for. Those of a source that cannot be read twice wait in memory."""
    return sys.maxsize if source.seekable else _MOST_HELD_PIXELS // (source.width * source.height)


class PaintedVideo(Sink):
    """Paints each frame once the results of `ahead` more frames are known.

    The pictures do not wait in memory: a file is read a second time, that far behind the tracker.
    """

    def __init__(self, path: FilePath, source: Source, ahead: int = 0) -> None:
        super().__init__()
        self._video, self._source = VideoSink(path, source=source), source
        self._rereads = ahead > 0 and source.seekable
        self.ahead = min(ahead, most_ahead(source))
        self._waiting: deque[tuple[int, Frame | None, Tracks]] = deque()
        self._second_pass: Generator[Frame, None, None] | None = None

    def begin(self) -> None:
        self._video.__enter__()

    def write(self, frame: Frame, tracks: Tracks) -> None:
        self.note(frame, tracks)
        self._waiting.append((frame.index, None if self._rereads else frame, tracks))
        if len(self._waiting) > self.ahead:
            self._paint_next()

    def _paint_next(self) -> None:
        index, frame, tracks = self._waiting.popleft()
        if frame is None:
            self._second_pass = self._second_pass or self._source.frames(index)
            frame = next(each for each in self._second_pass if each.index >= index)
        try:
            self._video(frame.with_pixels(self.paint(frame, tracks)))
        except BaseException:
            self._waiting.clear()
            raise

    def finish(self) -> None:
        try:
            while self._waiting:
                self._paint_next()
        finally:
            if self._second_pass:
                self._second_pass.close()
            self._video.close()

    def note(self, frame: Frame, tracks: Tracks) -> None:
        """Called as each frame is tracked."""

    def paint(self, frame: Frame, tracks: Tracks) -> np.ndarray:
        raise NotImplementedError


class OverlaySink(PaintedVideo):
    """Shows the track, or with inserted pictures only those."""

    def __init__(self, path: FilePath, source: Source, inserts: Inserts) -> None:
        super().__init__(path, source)
        self._trails, self._inserts = Trails(), inserts

    def paint(self, frame: Frame, tracks: Tracks) -> np.ndarray:
        if self._inserts.pictures:
            return self._inserts.pinned(frame, tracks).bgr()
        return self._trails.add(frame, tracks).on(frame.bgr(), tracks.kept)
