"""The video behind `--crop`: a window that follows one target."""

import math
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from stream import Frame, Source
from tracker.outputs.videos.insert import Inserts
from tracker.outputs.videos.painted import PaintedVideo
from tracker.outputs.videos.smoothing import SmoothedPath
from tracker.result import Result
from tracker.tracks import Tracks


class CropStyle(NamedTuple):
    size: tuple[int, int] | None
    upright: bool
    half_window: int
    """The frames on each side over which the window's path is smoothed."""


class CropSink(PaintedVideo):
    """Holds one target in the middle, at its annotated size. While it is lost, the window stays put."""

    def __init__(self, path: Path, source: Source, name: str, style: CropStyle, inserts: Inserts) -> None:
        super().__init__(path, source, style.half_window)
        self._name, self._size, self._upright = name, style.size, style.upright
        self._inserts, self._path = inserts, SmoothedPath(self.ahead)
        self._pose: np.ndarray | None = None
        self._seen = False

    def note(self, frame: Frame, tracks: Tracks) -> None:
        if (result := tracks.get(self._name)) and result.found:
            # A target that is found again may have counted other whole turns.
            angle = result.angle if self._pose is None else self._pose[3]
            angle += (result.angle - angle + 180) % 360 - 180
            self._pose = np.array([*result.center, math.log(result.scale), angle])
        if self._pose is not None:
            self._path.add(self._pose)

    def paint(self, frame: Frame, tracks: Tracks) -> np.ndarray:
        result = tracks.get(self._name)  # None once it has been removed
        width, height = self._size = self._size or (_window_for(result, frame) if result else (64, 64))
        self._seen |= bool(result and result.found)
        if not self._seen:
            return np.zeros((height, width, 3), np.uint8)
        pose = self._path.next()[1]
        center, scale, turn = pose[:2], math.exp(pose[2]), math.radians(pose[3]) if self._upright else 0.0
        axes = scale * np.array([[math.cos(turn), math.sin(turn)], [-math.sin(turn), math.cos(turn)]])
        reach = np.abs(axes) @ (width / 2, height / 2) + 2 * max(1, scale)
        limits = (frame.width, frame.height)
        left, top = np.clip(center - reach, 0, limits).astype(int).tolist()
        right, bottom = np.clip(center + reach, 0, limits).astype(int).tolist()
        if left >= right or top >= bottom:
            return np.zeros((height, width, 3), np.uint8)
        part = self._inserts.pinned(frame, tracks).crop(left, top, right, bottom)
        if scale > 1.5:  # shrinking would alias
            part = cv2.GaussianBlur(part, (0, 0), scale * 0.4)
        origin = center - (left + 0.5, top + 0.5) - axes @ ((width - 1) / 2, (height - 1) / 2)
        flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
        return cv2.warpAffine(part, np.column_stack([axes, origin]), (width, height), flags=flags)


def _window_for(result: Result, frame: Frame) -> tuple[int, int]:
    """Twice the annotated box, and wide enough for the box to turn in."""
    sides = [math.dist(result.corners[0], result.corners[i]) / result.scale for i in (1, 3)]
    most = max(frame.width, frame.height, 64)
    width, height = (2 * round(min(max(2 * side, 1.2 * math.hypot(*sides), 64), most) / 2) for side in sides)
    return width, height
