"""From pixels to real positions: by one known length, or by four points of a plane."""

import math
import re
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import cv2
import numpy as np

from tracker.errors import UsageError
from tracker.outputs.camera import Similarity

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_UNIT = r"[^\W\d_]{1,12}"
_USAGE = "give X1,Y1,X2,Y2=LENGTH, such as 40,300,340,300=1.5m, or four times X,Y=U,V, such as 40,300=0,1.5m"
_THINNEST_TRIANGLE = 1e-3
"""Its area over its longest side squared. Three points that are more nearly in line fix no plane."""
_WORST_FIT = 0.05
"""With more than four points: how far one may be from its real position, as a share of their spread."""


@dataclass(frozen=True)
class Calibration:
    unit: str = "px"
    line: tuple[complex, complex, float] | None = None
    """Two pixels, and how far apart they really are."""
    plane: np.ndarray | None = None
    """The homography from pixels to real positions."""

    def place(self, pixel: complex, pixel_aspect: float = 1.0) -> complex | None:
        """The real position, y upwards. None beyond the plane's horizon."""
        if self.plane is not None:
            x, y, depth = self.plane @ (pixel.real, pixel.imag, 1)
            return complex(x, y) / depth if depth > 0 else None
        if self.line is None:
            return pixel.conjugate()
        start, stop, length = self.line
        way, line = (complex(z.real * pixel_aspect, -z.imag) for z in (pixel - start, stop - start))
        return way * length / abs(line)

    def moved(self, camera: Similarity) -> "Calibration":
        """For the frame to which `camera` takes the pixels of this one."""
        if self.plane is not None:
            factor, shift = map(complex, camera.inverse())
            back = [
                [factor.real, -factor.imag, shift.real],
                [factor.imag, factor.real, shift.imag],
                [0, 0, 1],
            ]
            return replace(self, plane=self.plane @ back)
        return replace(self, line=self.line and (camera(self.line[0]), camera(self.line[1]), self.line[2]))


def split_frame(value: Any, flag: str) -> tuple[Any, int | None]:
    """Takes the `@FRAME` off a text, or off a list of them."""
    is_list = isinstance(value, list | tuple)
    parts = [
        each.partition("@") if isinstance(each, str) else (each, "", "")
        for each in (value if is_list else [value])
    ]
    frames = {frame.strip() for _, at, frame in parts if at}
    if len(frames) > 1 or not all(re.fullmatch(r"[0-9]{1,9}", frame) for frame in frames):
        raise UsageError(f"{flag} has no single frame number after its @: write one, such as @40, or none")
    plain = [each for each, _, _ in parts]
    return plain if is_list else plain[0], int(frames.pop()) if frames else None


def parse_point(value: Any) -> complex:
    numbers = numbers_in(value if isinstance(value, str) else str(np.ravel(value).tolist()))
    if len(numbers) != 2:
        raise UsageError(f"the origin {value!r} is not two numbers: give X,Y in pixels, such as 40,300")
    return complex(*numbers)


def parse_calibration(value: Any) -> Calibration:
    """The flag's text, or a list of them."""
    texts = list(value) if isinstance(value, list | tuple) else [value]
    pixels, reals, units = [], [], set()
    for text in texts:
        left, equals, right = str(text).partition("=")
        if not equals or not isinstance(text, str):
            raise UsageError(f"cannot calibrate with {text!r}: {_USAGE}")
        units |= set(re.findall(rf"(?<=[\d.\s)])(?![eE][+-]?\d){_UNIT}", right))
        right = re.sub(rf"(?![eE][+-]?\d){_UNIT}", " ", right)
        points = numbers_in(left)
        # Beside two points there is one length, so its comma is a decimal mark.
        is_line = len(texts) == 1 and len(points) == 4
        if is_line and re.fullmatch(r"\s*[1-9]\d{0,2},\d{3}\s*", right):
            raise UsageError(f"the comma in {right.strip()} could mean two things: use a point, or none")
        values = numbers_in(right.replace(",", ".") if is_line else right)
        if not points or len(points) % 2 or len(values) != (1 if is_line else len(points)):
            raise UsageError(f"cannot calibrate with {text!r}: {_USAGE}")
        pixels += points
        reals += values
    if len(units) != 1:
        problem = f"mixes the units {' and '.join(sorted(units))}" if units else "has no unit"
        raise UsageError(f"the calibration {problem}: write one after the numbers, as in 1.5m, 30cm or 12in")
    if len(reals) > 1:
        return Calibration(units.pop(), plane=_plane(np.reshape(pixels, (-1, 2)), np.reshape(reals, (-1, 2))))
    start, stop = complex(*pixels[:2]), complex(*pixels[2:])
    if abs(stop - start) < 1 or reals[0] <= 0:
        raise UsageError("the calibration has no length: give two different points, and a length above 0")
    return Calibration(units.pop(), (start, stop, reals[0]))


def numbers_in(text: str) -> list[float]:
    """Empty unless all of the text is numbers."""
    parts = re.findall(r"[^,;\s()\[\]]+", text.replace("\N{MINUS SIGN}", "-"))
    numbers = [float(part) if re.fullmatch(_NUMBER, part) else math.inf for part in parts]
    return numbers if all(abs(number) < 1e12 for number in numbers) else []


def _plane(pixels: np.ndarray, reals: np.ndarray) -> np.ndarray:
    if not 4 <= len(pixels) <= 16:
        raise UsageError(f"a plane takes 4 to 16 points, not {len(pixels)}: {_USAGE}")
    fours = map(list, combinations(range(len(pixels)), 4))
    if not any(_spans_a_plane(pixels[four]) and _spans_a_plane(reals[four]) for four in fours):
        raise UsageError("three of the calibration's points are in one line: choose the corners of an area")
    # OpenCV works in single precision here, which map coordinates would exceed.
    middle = reals.mean(axis=0)
    plane = cv2.findHomography(pixels, reals - middle)[0]
    if plane is not None:
        plane = np.array([[1, 0, middle[0]], [0, 1, middle[1]], [0, 0, 1]]) @ plane
        mapped = np.column_stack([pixels, np.ones(len(pixels))]) @ plane.T
        depths = mapped[:, 2:]
        same_side = (depths * depths[0] > 0).all()
        if (
            same_side
            and np.abs(mapped[:, :2] / depths - reals).max() < _WORST_FIT * np.ptp(reals, axis=0).max()
        ):
            return plane * np.sign(depths[0])
    raise UsageError("no view of a plane shows the calibration's points like that: are two of them swapped?")


def _spans_a_plane(points: np.ndarray) -> bool:
    return all(
        abs(((b - a).conjugate() * (c - a)).imag)
        > _THINNEST_TRIANGLE * max(abs(b - a), abs(c - a), abs(c - b)) ** 2
        for a, b, c in combinations(points @ (1, 1j), 3)
    )
