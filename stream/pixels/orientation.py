"""Rotation and mirror metadata."""

import struct
from typing import NamedTuple

import cv2
import numpy as np
from av import VideoFrame


class Orientation(NamedTuple):
    """From stored to shown pixels: transpose first, then flip."""

    transpose: bool = False
    flip_x: bool = False
    flip_y: bool = False

    @classmethod
    def of(cls, picture: VideoFrame) -> "Orientation":
        """To the nearest quarter turn. `picture.rotation` would mistake a mirror for a half turn."""
        matrix = picture.side_data.get("DISPLAYMATRIX")
        if matrix is None or matrix.buffer_size < 36:
            return cls()
        # Stored (p, q) is shown at (a p + c q, b p + d q).
        a, b, _, c, d = struct.unpack_from("5i", bytes(matrix))
        return cls(False, a < 0, d < 0) if abs(a) >= abs(b) else cls(True, c < 0, b < 0)

    def stored(self, xs: range, ys: range, width: int, height: int) -> tuple[range, range]:
        """The stored columns and rows behind columns `xs` and rows `ys` of the shown `width` x `height`."""
        if self.flip_x:
            xs = range(width - 1 - xs[-1], width - xs[0], xs.step)
        if self.flip_y:
            ys = range(height - 1 - ys[-1], height - ys[0], ys.step)
        return (ys, xs) if self.transpose else (xs, ys)

    def shown(self, image: np.ndarray) -> np.ndarray:
        if self.transpose:
            image = cv2.transpose(image)
        if self.flip_x or self.flip_y:
            image = cv2.flip(image, -1 if self.flip_x and self.flip_y else int(self.flip_x))
        return image


HALF_TURN = Orientation(flip_x=True, flip_y=True)
