"""Arithmetic on results: carrying angle and scale across a correction, and blending two passes."""

import math
import struct
import tempfile
from dataclasses import dataclass, replace

import numpy as np

from tracker.outputs.files import writing
from tracker.result import Box, Result

_UNIT_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], float)
_NEARLY_UPRIGHT = 8.0  # degrees
_SAME_PLACE = 0.4  # overlap
_SAME_ANGLE = 30.0  # degrees


def result_at(box: Box, *, found: bool = True, angle: float = 0.0, scale: float = 1.0) -> Result:
    x, y, w, h = box
    corners = _UNIT_SQUARE * (w, h) + (x, y)
    return Result(found, box, corners, (x + w / 2, y + h / 2), angle, scale, float(found))


def agree(first: Result, second: Result) -> bool:
    """Whether both found the target, in about the same place."""
    (ax, ay, aw, ah), (bx, by, bw, bh) = first.box, second.box
    shared = max(0, min(ax + aw, bx + bw) - max(ax, bx)) * max(0, min(ay + ah, by + bh) - max(ay, by))
    return first.found and second.found and shared > _SAME_PLACE * (aw * ah + bw * bh - shared)


def blend(forward: Result, backward: Result, weight: float) -> Result:
    """From `forward` at weight 0 to `backward` at weight 1."""
    turn = (backward.angle - forward.angle + 180) % 360 - 180
    if abs(turn) > _SAME_ANGLE:
        return forward if weight < 0.5 else backward
    x, y, w, h, cx, cy, scale, score = (
        a + (b - a) * weight
        for a, b in zip(
            (*forward.box, *forward.center, forward.scale, forward.score),
            (*backward.box, *backward.center, backward.scale, backward.score),
            strict=True,
        )
    )
    corners = forward.corners + (backward.corners - forward.corners) * weight
    return Result(True, (x, y, w, h), corners, (cx, cy), backward.angle - turn * (1 - weight), scale, score)


@dataclass(frozen=True, eq=False)
class Offset:
    """The target's pose at a correction. A tracker started there counts from 0 and 1; the track does not."""

    angle: float
    scale: float
    corners_in_box: np.ndarray
    """The turned box's corners, as shares of the sides of the upright box that the user gave."""

    @staticmethod
    def of(known: Result, angle: float, scale: float, box: Box | None = None) -> "Offset":
        """At `angle` and `scale`, with the shape that the target had in `known`.

        The shape is stretched to touch the sides of the upright box, unless that `box` is given.
        """
        if abs((angle + 45) % 90 - 45) < _NEARLY_UPRIGHT and (box is None or angle == 0):
            return Offset(angle, scale, np.roll(_UNIT_SQUARE, round(angle / 90), axis=0))
        turn = math.radians(angle - known.angle)
        rotation = [[math.cos(turn), -math.sin(turn)], [math.sin(turn), math.cos(turn)]]
        points = (known.corners - known.corners.mean(axis=0)) @ rotation * (scale / known.scale)
        sides = np.maximum(np.ptp(points, axis=0), 1e-9) if box is None else box[2:]
        return Offset(angle, scale, points / sides + 0.5)

    def apply(self, result: Result) -> Result:
        origin, right, _, below = result.corners
        corners = origin + self.corners_in_box @ [right - origin, below - origin]
        return replace(
            result, corners=corners, angle=result.angle + self.angle, scale=result.scale * self.scale
        )


class ResultStack:
    """The backward pass's results, to be taken in frame order. Beyond a megabyte they wait on disk."""

    _RECORD = struct.Struct("q?17d")

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(1 << 20)  # noqa: SIM115
        self._count = 0

    def push(self, frame: int, result: Result) -> None:
        pose = (
            *result.box,
            *result.corners.ravel(),
            *result.center,
            result.angle,
            result.scale,
            result.score,
        )
        with writing("a temporary file"):
            self._file.write(self._RECORD.pack(frame, result.found, *pose))
        self._count += 1

    def pop(self, frame: int) -> Result | None:
        while self._count:
            self._file.seek((self._count - 1) * self._RECORD.size)
            index, found, x, y, w, h, *rest = self._RECORD.unpack(self._file.read(self._RECORD.size))
            if index > frame:
                break
            self._count -= 1
            if index == frame:
                cx, cy, angle, scale, score = rest[8:]
                return Result(
                    found, (x, y, w, h), np.reshape(rest[:8], (4, 2)), (cx, cy), angle, scale, score
                )
        return None

    def close(self) -> None:
        self._file.close()
