"""One frame as the tracker reads it: only the pixels that it asks for."""

import math
from typing import Any, NamedTuple, Protocol

import cv2
import numpy as np
from numpy.lib.stride_tricks import as_strided

from tracker.errors import InputError

_LARGEST_READ_WHOLE, _COARSE_PIXELS = 2048 * 1152, 600_000
_WORD = np.dtype("<u8")


class LazyPixels(Protocol):
    """A frame that converts its pixels on demand, such as `stream.Frame`."""

    @property
    def width(self) -> int: ...

    @property
    def height(self) -> int: ...

    def crop(self, left: int, top: int, right: int, bottom: int, step: int = 1) -> np.ndarray:
        """The uint8 BGR pixels `[top:bottom:step, left:right:step]`, for bounds inside the frame."""


class Block(NamedTuple):
    """A rectangle of a grid of the frame's pixels, as BGR in memory."""

    words: np.ndarray
    """Overlapping 64-bit words, one from each byte on: one load fetches the colours of two pixels."""
    line: int
    pitch: int
    """The bytes from one row of the grid to the next, and from one column to the next."""
    left: int
    top: int
    right: int
    bottom: int


class Picture:
    """A frame, with room for what several trackers can share.

    Every kind of image is read through `around`, so the same pixels give the same track.
    """

    def __init__(self, image: np.ndarray | LazyPixels) -> None:
        self.image = image
        if isinstance(image, np.ndarray):
            if image.dtype != np.uint8:
                raise InputError(
                    f"the image's dtype is {image.dtype}: scale it and convert it to uint8 or uint16"
                )
            check_shape(image)
            self.height, self.width = image.shape[:2]
        elif hasattr(image, "getpixel"):
            raise InputError(
                "the image is a PIL image: pass numpy.asarray(image.convert('RGB'))[:, :, ::-1], which is BGR"
            )
        elif hasattr(image, "crop"):
            self.height, self.width = image.height, image.width
        else:
            raise InputError(
                f"the image is {'None' if image is None else 'a ' + type(image).__name__}: "
                "pass a uint8 NumPy array in BGR, BGRA or grey, and check that the read succeeded"
            )
        self.time: float | None = getattr(image, "time", None)
        self.size = (self.width, self.height)
        area = self.width * self.height
        self.coarse_step = 1 if area <= _LARGEST_READ_WHOLE else math.ceil(math.sqrt(area / _COARSE_PIXELS))
        """Between the pixels that a coarse look reads: converting all of a large frame takes too long."""
        self.whole: dict[int, Block] = {}
        """By their step, the grids that lie in memory from edge to edge."""
        self._last: dict[int, Block] = {}
        if isinstance(image, np.ndarray) and _has_plain_rows(image):
            words, line = _as_words(image)
            for step in {1, self.coarse_step}:
                self.whole[step] = Block(words, step * line, step * 3, 0, 0, *self._grid(step))
        self.shared: dict[Any, Any] = {}

    @staticmethod
    def of(image: "np.ndarray | LazyPixels | Picture") -> "Picture":
        return image if isinstance(image, Picture) else Picture(image)

    def crop(self, left: int, top: int, right: int, bottom: int, step: int = 1) -> np.ndarray:
        """The BGR pixels `[top:bottom:step, left:right:step]`. May be a view: do not write to it."""
        if not isinstance(self.image, np.ndarray):
            return self.image.crop(left, top, right, bottom, step)
        part = self.image[top:bottom:step, left:right:step]
        if part.ndim == 2 or part.shape[2] == 1:
            return cv2.cvtColor(part, cv2.COLOR_GRAY2BGR)
        # NumPy is slow at copying pixels whose colours it has to pick out or reverse.
        if part.shape[2] == 4:
            return cv2.cvtColor(part, cv2.COLOR_BGRA2BGR)
        return cv2.cvtColor(part[..., ::-1], cv2.COLOR_RGB2BGR) if part.strides[2] < 0 else part

    def around(self, left: float, top: float, right: float, bottom: float, step: int) -> Block:
        """A block that covers an area of the grid of each `step`th pixel, or that area's nearest border."""
        columns, rows = self._grid(step)
        (x0, x1), (y0, y1), held = _span(left, right, columns), _span(top, bottom, rows), self._last.get(step)
        if not (held and held.left <= x0 and held.top <= y0 and held.right >= x1 and held.bottom >= y1):
            pixels = self.crop(
                x0 * step, y0 * step, min(x1 * step, self.width), min(y1 * step, self.height), step
            )
            held = self._last[step] = Block(*_as_words(pixels), 3, x0, y0, x1, y1)
            if (x0, y0, x1, y1) == (0, 0, columns, rows):
                self.whole[step] = held
        return held

    def read_whole(self) -> None:
        """For many targets, one conversion of an ordinary frame costs less than theirs piece by piece."""
        if self.coarse_step == 1 and 1 not in self.whole:
            self.around(0, 0, self.width, self.height, 1)

    def _grid(self, step: int) -> tuple[int, int]:
        return -(-self.width // step), -(-self.height // step)


def _span(low: float, high: float, length: int) -> tuple[int, int]:
    """With pixels to spare at each end: for interpolation, and since the last two have no word."""
    start = max(min(int(low) - 2, length - 3), 0)
    return start, min(max(int(high) + 4, start + 4), length)


def _has_plain_rows(pixels: np.ndarray) -> bool:
    """BGR whose rows follow each other, perhaps with padding between them as decoders leave it."""
    strides, shape = pixels.strides, pixels.shape
    return strides[1:] == (3, 1) and shape[2] == 3 and strides[0] >= 3 * shape[1]


def _as_words(pixels: np.ndarray) -> tuple[np.ndarray, int]:
    """A `Block`'s words and line."""
    if pixels.size < 9:
        pixels = np.tile(pixels, (1, 3, 1))
    if not _has_plain_rows(pixels):
        pixels = pixels.copy()
    (rows, columns, _), line = pixels.shape, pixels.strides[0]
    if not pixels.flags.c_contiguous:
        pixels = as_strided(pixels, ((rows - 1) * line + 3 * columns,), (1,))
    # Always read-only, or Numba would compile a kernel for each kind.
    return np.ndarray(pixels.size - 7, _WORD, pixels.data.toreadonly(), 0, (1,)), line


def check_shape(image: np.ndarray) -> None:
    if image.ndim not in (2, 3) or (image.ndim == 3 and image.shape[2] not in (1, 3, 4)):
        raise InputError(f"the image's shape is {image.shape}: pass H x W grey, H x W x 3 BGR or BGRA")
    if image.size == 0:
        raise InputError(f"the image is empty (shape {image.shape}): check that the read succeeded")
