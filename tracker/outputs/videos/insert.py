"""Pins pictures to the targets' corners, for `--insert`."""

import math
from collections.abc import Mapping
from pathlib import Path

import cv2
import numpy as np

from stream import Frame
from tracker.errors import InputError
from tracker.files.pictures import decode_picture, read_bytes
from tracker.tracks import Tracks

_UNIT_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], np.float32)


class Inserts:
    """`paths` gives a picture for some of the targets, by name. None stands for all others."""

    def __init__(self, paths: Mapping[str | None, Path]) -> None:
        self.pictures = {name: _pyramid(path) for name, path in paths.items()}

    def pinned(self, frame: Frame, tracks: Tracks) -> Frame:
        for_others = self.pictures.get(None)
        shown = [
            (levels, result.corners)
            for name, result in tracks.items()
            if result.found and (levels := self.pictures.get(name, for_others))
        ]
        if not shown:
            return frame
        image = frame.bgr()
        for levels, corners in shown:
            _pin(image, levels, corners)
        return frame.with_pixels(image)


def _pyramid(path: Path) -> list[np.ndarray]:
    """BGRA with the colours multiplied by the opacity, so that they mix rightly; then ever half the size."""
    pixels = decode_picture(read_bytes(path, "the picture"), path)
    if pixels is None:
        raise InputError(f"{path} is not a picture that can be inserted: save it as PNG or JPEG")
    if pixels.ndim == 2 or pixels.shape[2] == 3:
        pixels = cv2.cvtColor(pixels, cv2.COLOR_GRAY2BGRA if pixels.ndim == 2 else cv2.COLOR_BGR2BGRA)
    levels = [cv2.cvtColor(pixels, cv2.COLOR_RGBA2mRGBA)]
    while min(levels[-1].shape[:2]) > 8:
        levels.append(cv2.resize(levels[-1], None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA))
    return levels


def _pin(image: np.ndarray, levels: list[np.ndarray], corners: np.ndarray) -> None:
    left, top = np.clip(corners.min(axis=0) - 1, 0, image.shape[1::-1]).astype(int)
    right, bottom = np.clip(corners.max(axis=0) + 2, 0, image.shape[1::-1]).astype(int)
    part = image[top:bottom, left:right]
    if not part.size:
        return
    # At the size at which it is seen, the picture does not alias, and its edge fades over one pixel.
    sides = [math.dist(corners[i], corners[(i + 1) % 4]) for i in range(4)]
    size = np.clip([max(sides[::2]), max(sides[1::2])], 1, 2 * max(image.shape)).round().astype(int)
    level = next((each for each in levels[::-1] if (each.shape[1::-1] >= size).all()), levels[0])
    shrinks = (level.shape[1::-1] >= size).any()
    picture = cv2.resize(level, size.tolist(), interpolation=cv2.INTER_AREA if shrinks else cv2.INTER_CUBIC)
    places = (corners - (left + 0.5, top + 0.5)).astype(np.float32)
    warp = cv2.getPerspectiveTransform((_UNIT_SQUARE * size - 0.5).astype(np.float32), places)
    layer = cv2.warpPerspective(picture, warp, part.shape[1::-1])
    behind = cv2.multiply(part, cv2.cvtColor(255 - layer[..., 3], cv2.COLOR_GRAY2BGR), scale=1 / 255)
    part[:] = cv2.add(behind, layer[..., :3])
