"""Pixels that are held in a NumPy array."""

import cv2
import numpy as np

from stream.errors import StreamError, check_size


class ArrayPixels:
    """`table` gives each uint16 its uint8. Without one, the upper 8 bits are taken."""

    def __init__(self, image: np.ndarray, table: np.ndarray | None = None) -> None:
        check_array(image)
        self._table = table
        self.height, self.width = image.shape[:2]
        self._image = image.view()
        self._image.flags.writeable = False

    def crop(self, left: int, top: int, right: int, bottom: int, step: int) -> np.ndarray:
        part = self._image[top:bottom:step, left:right:step]
        if part.itemsize == 2:
            part = (part >> 8).astype(np.uint8) if self._table is None else self._table.take(part)
        if part.ndim == 2 or part.shape[2] == 1:
            return cv2.cvtColor(np.ascontiguousarray(part), cv2.COLOR_GRAY2BGR)
        if part.shape[2] == 4:
            return cv2.cvtColor(np.ascontiguousarray(part), cv2.COLOR_BGRA2BGR)
        return part


def check_array(image: object) -> None:
    if not isinstance(image, np.ndarray):
        kind = "None" if image is None else f"a {type(image).__name__}"
        raise StreamError(f"a frame is {kind}: pass NumPy arrays, and check that the read succeeded")
    if image.dtype.kind != "u" or image.itemsize > 2:
        raise StreamError(f"a frame's dtype is {image.dtype}: scale it to 0..255 and convert it to uint8")
    if image.ndim not in (2, 3) or image.shape[2:] not in ((), (1,), (3,), (4,)) or image.size == 0:
        raise StreamError(f"a frame's shape is {image.shape}: pass H x W grey, H x W x 3 BGR, or BGRA")
    check_size("the array", image.shape[1], image.shape[0])
