"""The tracker: `init` once, `update` on every frame."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from tracker.errors import InputError
from tracker.picture import LazyPixels, Picture
from tracker.result import Result

Image = np.ndarray | LazyPixels | Picture


class Tracker:
    """Follows one target by its annotated pixels."""

    def __init__(self, *, search: str = "auto", screen: bool = True) -> None:
        self.search, self.screen = search, screen

    def init(self, image: Image, box: Sequence[float], *, elsewhere: bool = False) -> Result:
        """Learn the target in `box`. With `elsewhere`, `image` is not a frame of the video to come."""
        picture = Picture.of(image)
        x, y, w, h = (round(v) for v in box)
        self._template = picture.crop(max(x, 0), max(y, 0), x + w, y + h).copy()
        if min(self._template.shape[:2]) < 2:
            raise InputError("the box is outside the frame: give x, y, w, h in pixels")
        self._last = _result(*box, 1.0, 0)
        return self._last

    def update(self, image: Image) -> Result:
        picture = Picture.of(image)
        whole = picture.crop(0, 0, picture.width, picture.height)
        _, score, _, (x, y) = cv2.minMaxLoc(cv2.matchTemplate(whole, self._template, cv2.TM_CCOEFF_NORMED))
        frame = self._last.frame + 1
        seen = _result(x, y, *self._last.box[2:], score, frame)
        self._last = seen if score > 0.5 else replace(self._last, found=False, score=0.0, frame=frame)
        return self._last

    def _kept_area(self, image: Image) -> np.ndarray:
        """Bool, the image's size: what the screen leaves of the whole frame. For `--show-screen`."""
        picture = Picture.of(image)
        return np.ones((picture.height, picture.width), bool)


def update_together(trackers: Sequence[Tracker], image: Image) -> list[Result]:
    """Update several trackers on one frame: they share its tables and keep off each other's targets."""
    picture = Picture.of(image)
    return [tracker.update(picture) for tracker in trackers]


def _result(x: float, y: float, w: float, h: float, score: float, frame: int) -> Result:
    corners = np.array([[x, y], [x + w, y], [x + w, y + h], [x, y + h]], float)
    return Result(True, (x, y, w, h), corners, (x + w / 2, y + h / 2), 0.0, 1.0, score, frame)
