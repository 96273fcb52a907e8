"""The videos that a run can write: the overlay, the steadied crop and the blurred copy."""

import math
import warnings
from pathlib import Path

import cv2
import numpy as np

from stream import Frame, Source, VideoSink
from tracker.outputs.drawing import Overlay
from tracker.outputs.sink import Sink
from tracker.result import Result

_BLUR_MARGIN = 0.15  # of the box's sides, all round
_BLUR_CELLS = 3
_BLUR_HOLD_SECONDS = 0.5


class _PaintedVideo(Sink):
    """The input's timing and sound, with other pixels."""

    def __init__(self, path: Path, source: Source) -> None:
        super().__init__()
        self._path = path
        self._video = VideoSink(path, source=source)

    def begin(self) -> None:
        self._video.__enter__()

    def write(self, frame: Frame, results: list[Result]) -> None:
        self._video(frame.with_pixels(self.paint(frame, results)))

    def finish(self) -> None:
        self._video.__exit__(None, None, None)

    def paint(self, frame: Frame, results: list[Result]) -> np.ndarray:
        raise NotImplementedError


class OverlaySink(_PaintedVideo):
    def __init__(self, path: Path, source: Source) -> None:
        super().__init__(path, source)
        self._overlay = Overlay()

    def paint(self, frame: Frame, results: list[Result]) -> np.ndarray:
        self._overlay.add(results)
        return self._overlay.draw(frame.bgr(), frame.data.get("kept"))


class CropSink(_PaintedVideo):
    """Holds one target in the middle, at its annotated size. While it is lost, the window stays put."""

    def __init__(
        self, path: Path, source: Source, position: int, size: tuple[int, int] | None, upright: bool
    ):
        super().__init__(path, source)
        self._position, self._size, self._upright = position, size, upright
        self._pose: Result | None = None

    def paint(self, frame: Frame, results: list[Result]) -> np.ndarray:
        result = results[self._position]
        width, height = self._size = self._size or _window_for(result, frame)
        pose = self._pose = result if result.found else self._pose
        if pose is None:
            return np.zeros((height, width, 3), np.uint8)
        turn = math.radians(pose.angle) if self._upright else 0.0
        axes = pose.scale * np.array([[math.cos(turn), math.sin(turn)], [-math.sin(turn), math.cos(turn)]])
        reach = np.abs(axes) @ (width / 2, height / 2) + 2 * max(1, pose.scale)
        limits = (frame.width, frame.height)
        left, top = np.clip(pose.center - reach, 0, limits).astype(int).tolist()
        right, bottom = np.clip(pose.center + reach, 0, limits).astype(int).tolist()
        if left >= right or top >= bottom:
            return np.zeros((height, width, 3), np.uint8)
        part = frame.crop(left, top, right, bottom)
        if pose.scale > 1.5:  # shrinking would alias
            part = cv2.GaussianBlur(part, (0, 0), pose.scale * 0.4)
        origin = np.subtract(pose.center, (left + 0.5, top + 0.5)) - axes @ (
            (width - 1) / 2,
            (height - 1) / 2,
        )
        flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
        return cv2.warpAffine(part, np.column_stack([axes, origin]), (width, height), flags=flags)


def _window_for(result: Result, frame: Frame) -> tuple[int, int]:
    """Twice the annotated box, and wide enough for the box to turn in."""
    sides = [math.dist(result.corners[0], result.corners[i]) / result.scale for i in (1, 3)]
    most = max(frame.width, frame.height, 64)
    width, height = (2 * round(min(max(2 * side, 1.2 * math.hypot(*sides), 64), most) / 2) for side in sides)
    return width, height


class BlurSink(_PaintedVideo):
    """Replaces each target by a few averaged colours. Unlike a light blur, that cannot be undone."""

    def __init__(self, path: Path, source: Source) -> None:
        super().__init__(path, source)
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
