"""The area that a list of poses covers."""

import math

import cv2
import numpy as np

from tracker.jit import kernel
from tracker.screening.shape import Shape


def corners_of(poses: np.ndarray, shape: Shape, grown: float = 0.0) -> np.ndarray:
    """N x 4 x 2, clockwise from the template's top-left; `grown` template pixels larger all round."""
    right, down, middle = shape.width / 2 + grown, shape.height / 2 + grown, complex(*shape.center)
    offsets = [middle + complex(x * right, y * down) for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
    turns = poses[:, 3:4] * np.exp(poses[:, 2:3] * (-1j * math.pi / 180))
    points = poses[:, 0:1] + 1j * poses[:, 1:2] + turns * offsets
    return np.ascontiguousarray(points).view(np.float64).reshape(-1, 4, 2)


class Coverage:
    """A mask that grows pose by pose, held in cells of `cell` pixels."""

    def __init__(self, height: int, width: int, cell: int) -> None:
        self._size, self._cell = (height, width), cell
        self._cells = np.zeros((-(-height // cell), -(-width // cell)), np.uint8)

    def add(self, quadrilaterals: np.ndarray, until: float = 1.0) -> int:
        """Cover N x 4 x 2 outlines in turn while under `until` of the image is covered. Returns how many."""
        room = until * self._cells.size - cv2.countNonZero(self._cells) if until < 1 else math.inf
        return _paint(self._cells, quadrilaterals / self._cell, float(room))

    def mask(self) -> np.ndarray:
        rows, columns = self._cells.shape
        wide = cv2.merge([self._cells] * self._cell).reshape(rows, columns * self._cell)
        pixels = np.repeat(wide[:, : self._size[1]], self._cell, axis=0)
        return pixels[: self._size[0]].view(bool)


@kernel
def _paint(cells: np.ndarray, outlines: np.ndarray, room: float) -> int:
    """Set the cells whose centres are inside convex outlines, until `room` cells have been added."""
    height, width = cells.shape
    for index in range(len(outlines)):
        if room <= 0:
            return index
        top, bottom = math.inf, -math.inf
        for corner in range(4):
            top, bottom = min(top, outlines[index, corner, 1]), max(bottom, outlines[index, corner, 1])
        for y in range(max(int(top + 0.5), 0), min(int(bottom + 0.5), height)):
            left, right = float(width), 0.0
            for corner in range(4):
                x0, y0 = outlines[index, corner, 0], outlines[index, corner, 1]
                x1, y1 = outlines[index, corner - 1, 0], outlines[index, corner - 1, 1]
                if (y0 < y + 0.5) != (y1 < y + 0.5):
                    crossing = x0 + (x1 - x0) * (y + 0.5 - y0) / (y1 - y0)
                    left, right = min(left, crossing), max(right, crossing)
            added = 0
            for x in range(max(int(left + 0.5), 0), min(int(right + 0.5), width)):
                added += cells[y, x] == 0
                cells[y, x] = 1
            room -= added
    return len(outlines)
