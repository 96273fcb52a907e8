"""One frame as the tracker reads it: only the pixels that it asks for."""

from typing import Any, Protocol, runtime_checkable

import cv2
import numpy as np

from tracker.errors import InputError


@runtime_checkable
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
            _check(image)
            self.height, self.width = image.shape[:2]
        elif isinstance(image, LazyPixels) and not hasattr(image, "getpixel"):
            self.height, self.width = image.height, image.width
        else:
            raise InputError(
                f"the image is {'None' if image is None else 'a ' + type(image).__name__}: "
                "pass a uint8 NumPy array in BGR, BGRA or grey, and check that the read succeeded"
            )
        self.shared: dict[Any, Any] = {}

    @staticmethod
    def of(image: "np.ndarray | LazyPixels | Picture") -> "Picture":
        return image if isinstance(image, Picture) else Picture(image)

    def crop(self, left: int, top: int, right: int, bottom: int, step: int = 1) -> np.ndarray:
        """The BGR pixels `[top:bottom:step, left:right:step]`. May be a view: do not write to it."""
        if not isinstance(self._pixels, np.ndarray):
            return self._pixels.crop(left, top, right, bottom, step)
        part = self._pixels[top:bottom:step, left:right:step]
        if part.ndim == 2 or part.shape[2] == 1:
            return cv2.cvtColor(np.ascontiguousarray(part), cv2.COLOR_GRAY2BGR)
        return part[..., :3]


def _check(image: np.ndarray) -> None:
    if image.dtype != np.uint8:
        raise InputError(f"the image's dtype is {image.dtype}: scale it to 0..255 and convert it to uint8")
    if image.ndim not in (2, 3) or (image.ndim == 3 and image.shape[2] not in (1, 3, 4)):
        raise InputError(f"the image's shape is {image.shape}: pass H x W grey, H x W x 3 BGR or BGRA")
    if image.size == 0:
        raise InputError(f"the image is empty (shape {image.shape}): check that the read succeeded")
