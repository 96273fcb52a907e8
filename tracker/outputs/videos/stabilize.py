"""The video behind `--stabilize`: the whole shot, as if from a tripod."""

import cmath
import math
from pathlib import Path

import cv2
import numpy as np

from stream import Frame, Source
from tracker.outputs.camera import CameraMotion, Similarity
from tracker.outputs.videos.insert import Inserts
from tracker.outputs.videos.painted import PaintedVideo
from tracker.outputs.videos.smoothing import SmoothedPath
from tracker.tracks import Tracks

_LOOK_AHEAD_SECONDS = 1.0
_SLACK = 0.04
"""How far the camera may drift, as a share of the picture's diagonal, before that counts as a pan."""


class StabilizeSink(PaintedVideo):
    """The targets stay where they first were. The view follows, smoothly, only a move that goes further.

    Nothing is zoomed: the borders that a frame leaves open keep what earlier frames showed there.
    """

    def __init__(self, path: Path, source: Source, inserts: Inserts) -> None:
        super().__init__(path, source, round(_LOOK_AHEAD_SECONDS * source.rate))
        self._inserts, self._camera, self._path = inserts, CameraMotion(), SmoothedPath(self.ahead)
        self._middle = complex(source.width, source.height) / 2
        self._radius = abs(self._middle)
        self._latest = np.zeros(2, complex)
        self._view = Similarity()
        self._canvas: np.ndarray | None = None

    def note(self, frame: Frame, tracks: Tracks) -> None:
        still = [row for name, row in tracks.items() if name not in tracks.detected]
        if motion := self._camera.to_first_frame({row.target: row.corners for row in still if row.found}):
            # Zoom and roll as the pixels that they move a corner by, counting on past half a turn.
            before = self._latest[1] / self._radius
            twist = before + cmath.log(motion.factor / cmath.exp(before))
            self._latest = np.array([motion(self._middle) - self._middle, twist * self._radius])
        self._path.add(self._latest)

    def _similarity(self, pose: np.ndarray) -> Similarity:
        factor = cmath.exp(pose[1] / self._radius)
        return Similarity(factor, self._middle * (1 - factor) + pose[0])

    def paint(self, frame: Frame, tracks: Tracks) -> np.ndarray:
        camera, drift = self._path.next()
        slack, distance = 2 * _SLACK * self._radius, math.hypot(*np.abs(drift))
        view = self._similarity(drift * (1 - slack / max(distance, slack)) ** 2)
        image, size = self._inserts.pinned(frame, tracks).bgr(), (frame.width, frame.height)
        warp = view.inverse().after(self._similarity(camera)).matrix()
        if self._canvas is None:
            canvas = cv2.warpAffine(image, warp, size, borderMode=cv2.BORDER_REPLICATE)
        elif view == self._view:
            canvas = self._canvas.copy()
        else:
            moved = view.inverse().after(self._view).matrix()
            canvas = cv2.warpAffine(self._canvas, moved, size, borderMode=cv2.BORDER_REPLICATE)
        self._view = view
        self._canvas = cv2.warpAffine(image, warp, size, canvas, cv2.INTER_CUBIC, cv2.BORDER_TRANSPARENT)
        return self._canvas
