"""The video behind `--stabilize`: the whole shot, as if from a tripod."""

import cmath
import math
import warnings
from collections import deque
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from stream import Frame, Source
from tracker.outputs.camera import CameraMotion, Similarity
from tracker.outputs.videos.insert import Inserts
from tracker.outputs.videos.painted import PaintedVideo, most_ahead
from tracker.outputs.videos.smoothing import SmoothedPath
from tracker.tracks import Tracks

_LOOK_AHEAD_SECONDS = 1.0
_SLACK = 0.04
"""How far the camera may drift, as a share of the picture's diagonal, before that counts as a pan."""
_MOST_ZOOM = 2.0
_VISIBLE_STRIP = 0.005  # of the diagonal


class _Move(NamedTuple):
    """Both lead into the first frame."""

    camera: Similarity
    view: Similarity
    zoom: float
    """The least that leaves no border open."""


class StabilizeSink(PaintedVideo):
    """The targets stay where they first were. The view follows, smoothly, only a move that goes further."""

    def __init__(self, path: Path, source: Source, inserts: Inserts, borders: str | None) -> None:
        zooms = borders == "zoom"
        self._half = min(round(_LOOK_AHEAD_SECONDS * source.rate), most_ahead(source) // (1 + zooms))
        # A file gets one zoom for all of it, so it is painted only at its end.
        super().__init__(
            path, source, most_ahead(source) if zooms and source.seekable else self._half * (1 + zooms)
        )
        self._name, self._borders, self._inserts = path, borders, inserts
        self._camera, self._path = CameraMotion(), SmoothedPath(self._half)
        self._middle = complex(source.width, source.height) / 2
        self._radius = abs(self._middle)
        self._latest = np.zeros(2, complex)
        self._unplanned = 0
        self._moves: deque[_Move] = deque()
        self._zoom = self._most_zoom = 1.0
        self._view = Similarity()
        self._canvas: np.ndarray | None = None
        self._strips: list[float] = []

    def note(self, frame: Frame, tracks: Tracks) -> None:
        still = [row for name, row in tracks.items() if name not in tracks.detected]
        if motion := self._camera.to_first_frame({row.target: row.corners for row in still if row.found}):
            # Zoom and roll as the pixels that they move a corner by, counting on past half a turn.
            before = self._latest[1] / self._radius
            twist = before + cmath.log(motion.factor / cmath.exp(before))
            self._latest = np.array([motion(self._middle) - self._middle, twist * self._radius])
        self._path.add(self._latest)
        self._unplanned += 1
        self._plan(leaving=self._half)

    def _plan(self, leaving: int) -> None:
        while self._unplanned > leaving:
            self._unplanned -= 1
            pose, drift = self._path.next()
            slack, distance = 2 * _SLACK * self._radius, math.hypot(*np.abs(drift))
            camera, view = (
                self._similarity(pose),
                self._similarity(drift * (1 - slack / max(distance, slack)) ** 2),
            )
            zoom = self._least_zoom(camera.inverse().after(view)) if self._borders == "zoom" else 1.0
            self._moves.append(_Move(camera, view, zoom))
            self._most_zoom = max(self._most_zoom, zoom)

    def _similarity(self, pose: np.ndarray) -> Similarity:
        factor = cmath.exp(pose[1] / self._radius)
        return Similarity(factor, self._middle * (1 - factor) + pose[0])

    def _extent(self, to_frame: Similarity) -> tuple[np.ndarray, np.ndarray]:
        """Along the frame's x and y: from the view's middle to its corners, and to the nearer edge."""
        middle, off = self._middle, to_frame(self._middle) - self._middle
        corners = to_frame.factor * np.array([middle, middle.conjugate()])
        reach = np.abs([corners.real, corners.imag]).max(axis=1)
        return reach, np.array([middle.real - abs(off.real), middle.imag - abs(off.imag)])

    def _least_zoom(self, to_frame: Similarity) -> float:
        reach, room = self._extent(to_frame)
        return float((reach / np.maximum(room, reach / _MOST_ZOOM)).max())

    def _next_view(self) -> tuple[Similarity, Similarity]:
        """The zoom never goes back. On a live source it grows in time for each frame that needs more."""
        if self._canvas is None:
            self._zoom = self._most_zoom
        elif self._zoom < self._most_zoom:
            self._zoom += max((move.zoom - self._zoom) / wait for wait, move in enumerate(self._moves, 1))
        camera, view, _ = self._moves.popleft()
        return camera, view.after(Similarity(1 / self._zoom, self._middle * (1 - 1 / self._zoom)))

    def paint(self, frame: Frame, tracks: Tracks) -> np.ndarray:
        camera, view = self._next_view()
        reach, room = self._extent(camera.inverse().after(view))
        if (strip := (reach - room).max()) > 2 * _VISIBLE_STRIP * self._radius:
            self._strips.append(strip)
        image, size = self._inserts.pinned(frame, tracks).bgr(), (frame.width, frame.height)
        warp = view.inverse().after(camera).matrix()
        if self._borders == "black":
            canvas = np.zeros_like(image)
        elif self._canvas is None or (self._borders == "zoom" and strip < 0.5):
            canvas = cv2.warpAffine(image, warp, size, borderMode=cv2.BORDER_REPLICATE)
        elif view == self._view:
            canvas = self._canvas.copy()
        else:
            moved = view.inverse().after(self._view).matrix()
            canvas = cv2.warpAffine(self._canvas, moved, size, borderMode=cv2.BORDER_REPLICATE)
        self._view = view
        self._canvas = cv2.warpAffine(image, warp, size, canvas, cv2.INTER_CUBIC, cv2.BORDER_TRANSPARENT)
        return self._canvas

    def finish(self) -> None:
        self._plan(leaving=0)
        super().finish()
        if self._strips and self._borders in (None, "zoom"):
            remedy = "add --borders zoom to hide them, or --borders black, or --borders fill to keep them"
            if self._borders:
                remedy = f"a zoom of {_MOST_ZOOM:g} is not enough, so check the track"
            warnings.warn(
                f"{len(self._strips)} frames of {self._name} have borders of up to {max(self._strips):.0f} "
                f"pixels that show earlier frames: {remedy}",
                stacklevel=2,
            )
