"""Draws on frames: the turned box, its trail and state, the screen's pruning, and pixel rulers."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from tracker.names import DEFAULT_NAME
from tracker.result import Result

Colour = tuple[int, int, int]

COLOURS: list[Colour] = [
    (90, 230, 60),
    (255, 190, 40),
    (230, 110, 250),
    (255, 130, 150),
    (240, 240, 120),
    (110, 250, 200),
    (255, 200, 235),
    (150, 190, 0),
]
"""BGR, one for each target in turn. Red is kept for `lost`, and amber for doubt."""
_LOST: Colour = (70, 70, 255)
_CLOCK: Colour = (255, 255, 255)
_ZONE: Colour = (255, 255, 255)
_FRACTION_BITS = 4
_FONT = cv2.FONT_HERSHEY_SIMPLEX
_MOST_STATUS_LINES = 10


class Mark(NamedTuple):
    result: Result
    colour: Colour
    trail: list[tuple[float, float]]
    is_detected: bool
    """Then it has no angle, and no line of its own in the corner."""


class Drawing(NamedTuple):
    """All that is drawn on one frame. It does not change, so any thread may draw it, or none."""

    marks: list[Mark]
    clock: str
    zones: Sequence[tuple[str, np.ndarray]] = ()

    def on(self, image: np.ndarray, kept: np.ndarray | None = None) -> np.ndarray:
        """Draw on `image`, dimmed outside `kept`, and return it."""
        if kept is not None:
            image = cv2.copyTo(image, kept.view(np.uint8), cv2.convertScaleAbs(image, alpha=0.3))
        size = _text_size(image)
        thickness, line = max(1, round(4 * size)), 0
        for name, outline in self.zones:
            _lines(image, outline, True, (0, 0, 0), thickness + 1)  # so that it shows on a white floor too
            _lines(image, outline, True, _ZONE, max(1, thickness // 2))
            x, y = min(outline.tolist(), key=lambda corner: corner[0] - corner[1])  # the bottom left
            _label(image, _printable(name), x + 3, y - 33 * size - 3, _ZONE, size)
        for result, colour, trail, is_detected in self.marks:
            name = "" if result.target == DEFAULT_NAME else _printable(result.target)
            if result.found:
                _lines(image, np.array(trail), False, colour, max(1, thickness // 2))
                _lines(image, result.corners, True, colour, thickness)
                if not is_detected:  # a tick on the top side shows which way is up
                    top = result.corners[:2].mean(axis=0)
                    _lines(
                        image, np.array([top, top + (top - result.center) * 0.3]), False, colour, thickness
                    )
                if name:
                    _label(image, name, result.box[0], result.box[1] - 30 * size - 6, colour, size)
            if not is_detected and line < _MOST_STATUS_LINES:
                state = f"tracked {result.score:.2f}" if result.found else "lost"
                text = f"{name} {state}".strip()
                _label(image, text, 4, 4 + line * (36 * size + 2), colour if result.found else _LOST, size)
                line += 1
        _label(image, self.clock, image.shape[1], 4, _CLOCK, size)
        return image


def css_colour(colour: Colour) -> str:
    return "#{:02x}{:02x}{:02x}".format(*colour[::-1])


def _text_size(image: np.ndarray) -> float:
    return max(0.38, math.sqrt(image.shape[0] * image.shape[1]) / 1200)


def _printable(name: str) -> str:
    name = name if len(name) <= 24 else name[:22] + ".."
    # OpenCV 4 has only ASCII glyphs.
    return name.encode("ascii", "replace").decode() if cv2.__version__.startswith("4") else name


def _lines(image: np.ndarray, points: np.ndarray, closed: bool, colour: Colour, thickness: int) -> None:
    # OpenCV puts a pixel's centre at whole coordinates, and we put its corner there.
    fixed = np.round(np.clip(points - 0.5, -1e5, 1e5) * (1 << _FRACTION_BITS)).astype(np.int32)
    cv2.polylines(image, [fixed], closed, colour, thickness, cv2.LINE_AA, _FRACTION_BITS)


def _label(image: np.ndarray, text: str, x: float, y: float, colour: Colour, size: float) -> None:
    """Text on a dark plate whose top-left corner is at x, y, moved into the picture if need be."""
    weight = max(1, round(1.5 * size))
    (width, _), _ = cv2.getTextSize(text, _FONT, size, weight)
    pad, height = max(2, round(5 * size)), round(33 * size)
    left = max(0, min(round(x), image.shape[1] - width - 2 * pad))
    top = max(0, min(round(y), image.shape[0] - height))
    image[top : top + height, left : left + width + 2 * pad] //= 4
    cv2.putText(image, text, (left + pad, top + round(25 * size)), _FONT, size, colour, weight, cv2.LINE_AA)


def with_rulers(image: np.ndarray) -> np.ndarray:
    """The picture with a grid, and numbered rulers below it and to its right, so no pixel moves."""
    height, width = image.shape[:2]
    size = _text_size(image)
    step = next(n * 10**p for p in range(1, 6) for n in (1, 2, 5) if n * 10**p >= 110 * size)
    tick, weight = round(16 * size), max(1, round(1.5 * size))
    grid = image.copy()
    for offset, shade in ((1, 0), (0, 255)):
        grid[offset::step] = grid[:, offset::step] = shade
    sheet = np.full((height + round(52 * size), width + round(110 * size), 3), 255, np.uint8)
    sheet[:height, :width] = cv2.addWeighted(image, 0.65, grid, 0.35, 0)
    minor = step // 5 if step < 100 else step // 10
    sheet[height : height + tick // 2, 0 : width + 1 : minor] = 0
    sheet[height : height + tick, 0 : width + 1 : step] = 0
    sheet[0 : height + 1 : minor, width : width + tick // 2] = 0
    sheet[0 : height + 1 : step, width : width + tick] = 0
    for value in range(0, max(width, height) + 1, step):
        (across, up), _ = cv2.getTextSize(str(value), _FONT, size, weight)
        places = [(max(0, value - across // 2), height + tick + round(27 * size))] * (value <= width)
        places += [(width + tick + 2, max(up, value + round(10 * size)))] * (value <= height)
        for place in places:
            cv2.putText(sheet, str(value), place, _FONT, size, (0, 0, 0), weight, cv2.LINE_AA)
    return sheet
