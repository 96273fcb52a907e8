"""The video behind `--blur`."""

import warnings
from pathlib import Path

import cv2
import numpy as np

from stream import Frame, Source
from tracker.outputs.videos.painted import PaintedVideo
from tracker.result import Result

_BLUR_MARGIN = 0.15  # of the box's sides, all round
_BLUR_CELLS = 3
_BLUR_HOLD_SECONDS = 0.5


class BlurSink(PaintedVideo):
    """Replaces each target by a few averaged colours. Unlike a light blur, that cannot be undone."""

    def __init__(self, path: Path, source: Source) -> None:
        super().__init__(path, source)
        self._path = path
        self._last_seen: dict[str, Result] = {}
        self._lost: dict[str, list[list[int]]] = {}

    def paint(self, frame: Frame, results: list[Result]) -> np.ndarray:
        image = frame.bgr()
        for result in results:
            if result.found:
                self._last_seen[result.target] = result
            else:
                self._note_lost(result)
            seen = self._last_seen.get(result.target)
            # A target is often still there for a moment after the tracker has lost it.
            if seen and frame.time - (seen.time or 0) <= _BLUR_HOLD_SECONDS:
                _obscure(image, seen)
        return image

    def _note_lost(self, result: Result) -> None:
        stretches = self._lost.setdefault(result.target, [])
        seen = self._last_seen.get(result.target)
        if stretches and (seen is None or seen.frame < stretches[-1][1]):
            stretches[-1][1] = result.frame
        else:
            stretches.append([result.frame, result.frame])

    def finish(self) -> None:
        super().finish()
        for name, stretches in self._lost.items():
            frames = ", ".join(
                str(first) if first == last else f"{first}-{last}" for first, last in stretches
            )
            warnings.warn(
                f"target {name!r} was lost in frames {frames}, and may be readable there in {self._path}: "
                "check them, and add a box (X,Y,W,H@FRAME) wherever it shows",
                stacklevel=2,
            )


def _obscure(image: np.ndarray, result: Result) -> None:
    x, y, w, h = result.box
    points = np.vstack([result.corners, (x, y), (x + w, y + h)])
    margin = np.ptp(points, axis=0) * _BLUR_MARGIN + 2
    left, top = np.maximum(points.min(axis=0) - margin, 0).astype(int)
    right, bottom = np.maximum(points.max(axis=0) + margin + 1, 0).astype(int)
    part = image[top:bottom, left:right]
    if part.size:
        cells = cv2.resize(part, (_BLUR_CELLS, _BLUR_CELLS), interpolation=cv2.INTER_AREA)
        part[:] = cv2.resize(cells, part.shape[1::-1], interpolation=cv2.INTER_LINEAR)
