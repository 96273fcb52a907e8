"""One frame as the tracker reads it: only the pixels that it asks for."""

from typing import Any, Protocol

import cv2
import numpy as np

from tracker.errors import InputError


class LazyPixels(Protocol):
    """A frame that converts its pixels on demand, such as `stream.Frame`."""

    @property
    def width(self) -> int: ...

    @property
    def height(self) -> int: ...

    def crop(self, left: int, top: int, right: int, bottom: int, step: int = 1) -> np.ndarray:
        """The uint8 BGR pixels `[top:bottom:step, left:right:step]`, for bounds inside the frame."""


class Picture:
    """A frame, with room for what several trackers can share."""

    def __init__(self, image: np.ndarray | LazyPixels) -> None:
        self._pixels = image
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
        self.size = (self.width, self.height)
        self._whole = self.words = None
        """`as_words` of the frame, if it lies in memory as BGR."""
        if isinstance(image, np.ndarray) and image.shape[2:] == (3,) and image.flags.c_contiguous:
            self._whole = read_only(image)
            self.words = as_words(self._whole)
        self._crops: list[tuple[np.ndarray, tuple[int, int, int, int], int]] = []
        self.shared: dict[Any, Any] = {}

    @staticmethod
    def of(image: "np.ndarray | LazyPixels | Picture") -> "Picture":
        return image if isinstance(image, Picture) else Picture(image)

    def crop(self, left: int, top: int, right: int, bottom: int, step: int = 1) -> np.ndarray:
        """The BGR pixels `[top:bottom:step, left:right:step]`. May be a view: do not write to it."""
        if not isinstance(self._pixels, np.ndarray):
            return self._pixels.crop(left, top, right, bottom, step)
        if self._whole is not None and step > 1:  # NumPy copies strided pixels slowly
            size = (len(range(left, right, step)), len(range(top, bottom, step)))
            places = np.array([[step, 0, left], [0, step, top]], float)
            return cv2.warpAffine(self._whole, places, size, flags=cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP)
        part = self._pixels[top:bottom:step, left:right:step]
        if part.ndim == 2 or part.shape[2] == 1:
            return cv2.cvtColor(np.ascontiguousarray(part), cv2.COLOR_GRAY2BGR)
        return part[..., :3]

    def reduced(self, step: int) -> np.ndarray:
        """BGR pixels that each stand for `step` x `step` of the frame's. May be a view."""
        columns, rows = max(self.width // step, 1), max(self.height // step, 1)
        if self._whole is not None:
            return cv2.resize(self._whole[: rows * step, : columns * step], (columns, rows))
        left, top = min(step // 2, self.width - 1), min(step // 2, self.height - 1)
        return self.crop(left, top, self.width, self.height, step)[:rows, :columns]

    def around(
        self, left: float, top: float, right: float, bottom: float, spacing: float
    ) -> tuple[np.ndarray, int, int, int]:
        """Contiguous BGR pixels that cover an area, at most `spacing` apart unless they are adjacent.

        Returns them with their left, top and step. An area beyond the frame gets the nearest border.
        """
        if self._whole is not None:
            return self._whole, 0, 0, 1
        step = max(int(spacing), 1)
        x0, y0 = min(max(int(left) - 1, 0), self.width - 1), min(max(int(top) - 1, 0), self.height - 1)
        x1 = min(max(int(right) + 1 + step, x0 + 1), self.width)
        y1 = min(max(int(bottom) + 1 + step, y0 + 1), self.height)
        for pixels, (a, b, c, d), had_step in self._crops[-4:]:
            if a <= x0 and b <= y0 and c >= x1 and d >= y1 and had_step <= step:
                return pixels, a, b, had_step
        pixels = read_only(self.crop(x0, y0, x1, y1, step))
        self._crops.append((pixels, (x0, y0, x1, y1), step))
        return pixels, x0, y0, step


def read_only(pixels: np.ndarray) -> np.ndarray:
    """Numba compiles a kernel again for a read-only array, so every array is made one."""
    view = np.ascontiguousarray(pixels).view()
    view.flags.writeable = False
    return view


def as_words(pixels: np.ndarray) -> np.ndarray:
    """Overlapping 32-bit words, one for each BGR pixel but the last: one load fetches three colours."""
    if pixels.size < 9:
        pixels = np.frombuffer(pixels.tobytes() * 3, np.uint8)
    return np.ndarray((pixels.size // 3 - 1,), "<u4", pixels, strides=(3,))


def check_shape(image: np.ndarray) -> None:
    if image.ndim not in (2, 3) or (image.ndim == 3 and image.shape[2] not in (1, 3, 4)):
        raise InputError(f"the image's shape is {image.shape}: pass H x W grey, H x W x 3 BGR or BGRA")
    if image.size == 0:
        raise InputError(f"the image is empty (shape {image.shape}): check that the read succeeded")
