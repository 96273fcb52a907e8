"""Videos with the input's timing and sound, and other pixels."""

from collections import deque
from collections.abc import Generator
from pathlib import Path

import numpy as np

from stream import Frame, Source, VideoSink
from tracker.outputs.drawing import Overlay
from tracker.outputs.sink import Sink
from tracker.outputs.videos.insert import Inserts
from tracker.result import Result

_MOST_HELD_PIXELS = 100_000_000


class PaintedVideo(Sink):
    """Paints each frame once the results of `ahead` more frames are known.

    The pictures do not wait in memory: a file is read a second time, that far behind the tracker.
    """

    def __init__(self, path: Path, source: Source, ahead: int = 0) -> None:
        super().__init__()
        self._video, self._source = VideoSink(path, source=source), source
        self._rereads = ahead > 0 and source.seekable
        self.ahead = (
            ahead if self._rereads else min(ahead, _MOST_HELD_PIXELS // (source.width * source.height))
        )
        self._waiting: deque[tuple[Frame | None, list[Result]]] = deque()
        self._second_pass: Generator[Frame, None, None] | None = None

    def begin(self) -> None:
        self._video.__enter__()

    def write(self, frame: Frame, results: list[Result]) -> None:
        self.note(frame, results)
        self._waiting.append((None if self._rereads else frame, results))
        if len(self._waiting) > self.ahead:
            self._paint_next()

    def _paint_next(self) -> None:
        frame, results = self._waiting.popleft()
        if frame is None:
            self._second_pass = self._second_pass or self._source.frames(results[0].frame)
            frame = next(each for each in self._second_pass if each.index >= results[0].frame)
        try:
            self._video(frame.with_pixels(self.paint(frame, results)))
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

    def note(self, frame: Frame, results: list[Result]) -> None:
        """Called as each frame is tracked."""

    def paint(self, frame: Frame, results: list[Result]) -> np.ndarray:
        raise NotImplementedError


class OverlaySink(PaintedVideo):
    """Shows the track, or with inserted pictures only those."""

    def __init__(self, path: Path, source: Source, inserts: Inserts) -> None:
        super().__init__(path, source)
        self._overlay, self._inserts = Overlay(), inserts

    def paint(self, frame: Frame, results: list[Result]) -> np.ndarray:
        if self._inserts.pictures:
            return self._inserts.pinned(frame, results).bgr()
        self._overlay.add(results)
        return self._overlay.draw(frame.bgr(), frame.data.get("kept"))
