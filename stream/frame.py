"""One picture of a video, with its place in time."""

import weakref
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

import cv2
import numpy as np

from stream.pixels.arrays import ArrayPixels
from stream.pixels.deferred import DeferredPixels

if TYPE_CHECKING:
    from stream.sources.base import Source


class Pixels(Protocol):
    width: int
    height: int

    def crop(self, left: int, top: int, right: int, bottom: int, step: int) -> np.ndarray:
        """BGR for non-empty bounds inside the picture: a new array, or else a read-only view."""


class Frame:
    """A picture as a player shows it: upright, and converted only as far as it is asked for.

    `image` is uint8 or uint16: H x W grey, H x W x 3 BGR or H x W x 4 BGRA. It is not copied.
    Several threads may read one frame at once.
    """

    __slots__ = ("_pixels", "_source", "arrived", "data", "duration", "index", "time")

    def __init__(self, image: np.ndarray, *, index: int = 0, time: float = 0.0) -> None:
        self._fill(ArrayPixels(image), index, time, 0.0)

    def _fill(self, pixels: Pixels, index: int, time: float, duration: float) -> None:
        self._pixels = pixels
        self._source: weakref.ref[Source] | None = None
        self.arrived: float | None = None
        """For a live source's frame, the `time.monotonic()` at which it was there to be taken."""
        self.index = index
        """Counted from 0."""
        self.time = time
        """Seconds since the source's first frame."""
        self.duration = duration
        """Seconds on screen as the source states it; 0 if unknown."""
        self.data: dict[str, Any] = {}
        """Where a processor leaves its results for later stages."""

    @classmethod
    def _of(cls, pixels: Pixels, index: int, time: float, duration: float) -> "Frame":
        frame = cls.__new__(cls)
        frame._fill(pixels, index, time, duration)
        return frame

    @property
    def width(self) -> int:
        return self._pixels.width

    @property
    def height(self) -> int:
        return self._pixels.height

    @property
    def live(self) -> bool:
        """Whether its source drops the frames that are not taken in time."""
        return self.arrived is not None

    @property
    def source(self) -> "Source | None":
        """What it was read from, for as long as that exists."""
        return self._source() if self._source else None

    def crop(self, left: int, top: int, right: int, bottom: int, step: int = 1) -> np.ndarray:
        """`bgr()[top:bottom:step, left:right:step]` to within rounding, converting only those pixels.

        Bounds outside the frame are moved to its edge. The result may be a read-only view.
        """
        if step < 1:
            raise ValueError(f"step is {step}: pass 1 or more")
        pixels = self._pixels
        left, top = max(int(left), 0), max(int(top), 0)
        right, bottom = min(int(right), pixels.width), min(int(bottom), pixels.height)
        if right <= left or bottom <= top:
            return np.empty((len(range(top, bottom, step)), len(range(left, right, step)), 3), np.uint8)
        return pixels.crop(left, top, right, bottom, int(step))

    def bgr(self) -> np.ndarray:
        """H x W x 3 uint8. A new array on every call: drawing on it changes nothing else."""
        return np.require(self.crop(0, 0, self.width, self.height), requirements=["C", "W"])

    def grey(self) -> np.ndarray:
        """H x W uint8, 0..255. A new array on every call."""
        return cv2.cvtColor(self.crop(0, 0, self.width, self.height), cv2.COLOR_BGR2GRAY)

    def with_pixels(self, image: np.ndarray) -> "Frame":
        """A frame that shows `image`, of any size, with this one's index, timing and `data`."""
        frame = self.without_data()
        frame._pixels, frame.data = ArrayPixels(image), self.data
        return frame

    def painted(self, paint: Callable[[np.ndarray], np.ndarray]) -> "Frame":
        """Like `with_pixels(paint(self.bgr()))`, at the same size. The first who reads it does the work."""
        frame, plain = self.without_data(), self.without_data()
        frame._pixels = DeferredPixels(lambda: paint(plain.bgr()), self.width, self.height)
        frame.data = self.data
        return frame

    def without_data(self) -> "Frame":
        """The same picture and timing with an empty `data`: a frame to keep, or to put into this one's."""
        frame = Frame._of(self._pixels, self.index, self.time, self.duration)
        frame.arrived, frame._source = self.arrived, self._source
        return frame

    def __getstate__(self) -> tuple[None, dict[str, Any]]:
        """A source cannot be pickled."""
        return None, {name: getattr(self, name) for name in Frame.__slots__} | {"_source": None}

    def __repr__(self) -> str:
        return f"<Frame {self.index} at {self.time:.3f} s, {self.width} x {self.height}>"
