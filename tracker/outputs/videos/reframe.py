"""The video behind `--reframe`: the largest window of another shape, which follows the targets."""

from collections import deque
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from stream import Frame, Source
from tracker.outputs.videos.insert import Inserts
from tracker.outputs.videos.operator import Cue, Operator, Sight, sight_of
from tracker.outputs.videos.painted import PaintedVideo, most_ahead
from tracker.tracks import Tracks

_THUMBNAIL = (32, 24)
_LEAST_CUT = 0.5
"""One less the correlation of two frames, or a target's jump in windows."""
_SUDDEN = 3
"""A cut changes that many times more than the frames beside it. A whip pan or a flash does not."""


class ReframeSink(PaintedVideo):
    def __init__(self, path: Path, source: Source, aspect: float, inserts: Inserts) -> None:
        self._size = window_size(source, aspect)
        room = (source.width - self._size[0], source.height - self._size[1])
        self._axis = int(room[1] > room[0])
        self._length = self._size[self._axis]
        picture = (source.width, source.height)[self._axis] / self._length
        operator = Operator(picture, source.rate, max(most_ahead(source) - 1, 0))
        super().__init__(path, source, operator.ahead + 1)  # one more tells a cut
        self._inserts, self._cuts = inserts, _Cuts()
        self._noted: deque[tuple[float, Sight | None]] = deque()
        self._path = operator.path(self._cues())

    def note(self, frame: Frame, tracks: Tracks) -> None:
        named = [row for name, row in tracks.items() if name not in tracks.detected]
        found = [row for row in named or tracks.values() if row.found]
        axis, length = self._axis, self._length
        sight = sight_of([(row.center[axis] / length, row.box[2 + axis] / length) for row in found])
        self._noted.append(
            (self._cuts.change(frame, found[0].center[axis] / length if found else None), sight)
        )

    def _cues(self) -> Iterator[Cue]:
        shot, before = 0, 0.0
        while self._noted:
            change, sight = self._noted.popleft()
            after = self._noted[0][0] if self._noted else 0.0
            shot += change > max(_LEAST_CUT, _SUDDEN * before, _SUDDEN * after)
            before = change
            yield Cue(shot, sight)

    def next_window(self) -> tuple[int, int, int, int]:
        """Left, top, right and bottom. On whole pixels, so that nothing is resampled."""
        shift = round((next(self._path) - 0.5) * self._length)
        left, top = (0, shift) if self._axis else (shift, 0)
        return left, top, left + self._size[0], top + self._size[1]

    def paint(self, frame: Frame, tracks: Tracks) -> np.ndarray:
        return self._inserts.pinned(frame, tracks).crop(*self.next_window())


def window_size(source: Source, aspect: float) -> tuple[int, int]:
    """With even sides, which 4:2:0 video needs."""
    ratio = aspect / float(source.sample_aspect)
    wanted = (source.height * ratio, source.width / ratio)
    width, height = (
        max(min(2 * round(side / 2), most - most % 2), 1)
        for side, most in zip(wanted, (source.width, source.height), strict=True)
    )
    return width, height


class _Cuts:
    def __init__(self) -> None:
        self._look: np.ndarray | None = None
        self._place: float | None = None

    def change(self, frame: Frame, place: float | None) -> float:
        """From the frame before: in its picture, or in the first target's place."""
        small = frame.crop(0, 0, frame.width, frame.height, max(1, frame.width // (4 * _THUMBNAIL[0])))
        look = cv2.resize(small, _THUMBNAIL, interpolation=cv2.INTER_AREA).astype(float).ravel()
        look -= look.mean()
        before, self._look = look if self._look is None else self._look, look
        jump = 0.0 if place is None or self._place is None else abs(place - self._place)
        self._place = place
        grain = 4.0 * len(look)  # so that two plain pictures are alike
        return max(jump, float(np.sum((look - before) ** 2) / (look @ look + before @ before + grain)))
