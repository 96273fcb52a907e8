"""Carries angle, scale and the turned box across a correction."""

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np

from tracker.annotations.boxes import Annotation, UsageError
from tracker.hindsight.rows import ANGLE, BOX, CENTER, CORNERS, SCALE, result_of, row_of
from tracker.result import Box, Result, in_perspective

_UNIT_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], float)
_NEARLY_UPRIGHT = 8.0  # degrees


def box_of(annotation: Annotation) -> Box:
    if annotation.box is None:
        raise UsageError("the box is empty: give X,Y,W,H in pixels, such as 120,80,64,48")
    return annotation.box


def result_at(box: Box, *, found: bool = True, angle: float = 0.0, scale: float = 1.0) -> Result:
    x, y, w, h = box
    corners = _UNIT_SQUARE * (w, h) + (x, y)
    return Result(found, box, corners, (x + w / 2, y + h / 2), angle, scale, float(found))


def turned_box(annotation: Annotation) -> tuple[Box, float]:
    """The box and angle that a tracker learns. Along the annotation's corners, it holds less background."""
    if annotation.corners is None:
        return box_of(annotation), 0.0
    corners = np.array(annotation.corners)
    right, down = corners[1] - corners[0] + corners[2] - corners[3]
    angle = (math.degrees(math.atan2(-down, right)) + 45) % 90 - 45
    straightened = corners @ _rotation(-angle)
    x, y = ((straightened.min(axis=0) + straightened.max(axis=0)) / 2 @ _rotation(angle)).tolist()
    w, h = np.ptp(straightened, axis=0).tolist()
    return (x - w / 2, y - h / 2, w, h), angle


def start_of(annotation: Annotation) -> Result:
    """The annotation as its own tracker would report it, before any offset."""
    box, angle = turned_box(annotation)
    start = result_at(box, angle=angle)
    corners = (start.corners - start.center) @ _rotation(angle) + start.center if angle else start.corners
    return replace(start, box=box_of(annotation), corners=corners)


def _rotation(degrees: float) -> np.ndarray:
    """Turns rows of x, y counter-clockwise on screen, when multiplied from the right."""
    turn = math.radians(degrees)
    return np.array([[math.cos(turn), -math.sin(turn)], [math.sin(turn), math.cos(turn)]])


def first_pose(annotations: list[Annotation]) -> Result:
    """The target's shape before anything is tracked, as a lost result."""
    # Rows of our own CSV state their angle. The most upright one shows the target's shape best.
    plainest = min(annotations, key=lambda annotation: abs(annotation.angle or 0))
    return result_at(box_of(plainest), found=False, scale=plainest.scale or 1)


@dataclass(frozen=True, eq=False)
class Offset:
    """The target's pose at a correction. A tracker started there counts afresh; the track does not."""

    angle: float
    scale: float
    corners_in_box: np.ndarray
    """The turned box's corners, as shares of the sides of the box that the tracker learnt."""

    @staticmethod
    def first(annotation: Annotation, shape: Result) -> "Offset":
        """For the box from which angle and scale count."""
        return Offset._stated(annotation, shape, annotation.angle, annotation.scale or 1)

    @staticmethod
    def continuing(annotation: Annotation, known: Result, fresh: Result | None = None) -> "Offset":
        """What carries `known` on. `fresh` is the same frame, as the tracker from `annotation` saw it."""
        box = box_of(annotation)
        if fresh is None:
            angle, growth = known.angle, math.sqrt(box[2] * box[3] / max(known.box[2] * known.box[3], 1e-9))
        else:
            angle, growth = known.angle - fresh.angle, 1 / fresh.scale
        if annotation.corners is not None:
            growth = math.sqrt(_area(np.array(annotation.corners)) / max(_area(known.corners), 1e-9))
        elif fresh and in_perspective(fresh.corners):
            shares = _shares(fresh.corners, known.corners)
            return Offset(angle, known.scale * growth, _stretched(shares, np.ptp(shares, axis=0)))
        elif annotation.angle is None:
            return Offset._shaped(known, angle, known.scale * growth)
        return Offset._stated(annotation, known, annotation.angle, annotation.scale or known.scale * growth)

    @staticmethod
    def _stated(annotation: Annotation, known: Result, angle: float | None, scale: float) -> "Offset":
        box = box_of(annotation)
        if annotation.corners is None:
            return Offset._shaped(known, angle or 0, scale, box)
        corners = np.array(annotation.corners)
        if angle is None:
            right, down = corners[1] - corners[0]
            angle = known.angle + (math.degrees(math.atan2(-down, right)) - known.angle + 180) % 360 - 180
        start = start_of(annotation)
        shares = (corners - start.corners[0]) @ np.linalg.pinv(start.corners[[1, 3]] - start.corners[0])
        return Offset(angle - start.angle, scale, shares)

    @staticmethod
    def _shaped(known: Result, angle: float, scale: float, box: Box | None = None) -> "Offset":
        """At `angle` and `scale`, with the shape that the target had in `known`.

        The shape is stretched to touch the sides of the upright box, unless that `box` is given.
        """
        is_upright = abs((angle + 45) % 90 - 45) < _NEARLY_UPRIGHT and not in_perspective(known.corners)
        if is_upright and (box is None or angle == 0):
            return Offset(angle, scale, np.roll(_UNIT_SQUARE, round(angle / 90), axis=0))
        rotation = _rotation(angle - known.angle)
        points = (known.corners - known.corners.mean(axis=0)) @ rotation * (scale / known.scale)
        sides = np.ptp(points, axis=0) if box is None else box[2:]
        return Offset(angle, scale, _stretched(points, sides))

    def apply(self, result: Result) -> Result:
        return result if self._changes_nothing() else result_of(self.apply_to_rows(row_of(result)))

    def apply_to_rows(self, rows: np.ndarray) -> np.ndarray:
        if self._changes_nothing():
            return rows
        rows = rows.copy()
        corners = _inside(rows[..., CORNERS].reshape(*rows.shape[:-1], 4, 2), self.corners_in_box)
        rows[..., CORNERS] = corners.reshape(*rows.shape[:-1], 8)
        # A flat target's box is the one around its corners.
        low, sides, is_flat = corners.min(axis=-2), np.ptp(corners, axis=-2), in_perspective(corners)
        rows[..., BOX] = np.where(is_flat[..., None], np.concatenate([low, sides], axis=-1), rows[..., BOX])
        rows[..., CENTER] = np.where(is_flat[..., None], low + sides / 2, rows[..., CENTER])
        rows[..., ANGLE] += self.angle
        rows[..., SCALE] *= self.scale
        return rows

    def _changes_nothing(self) -> bool:
        return (self.angle, self.scale) == (0, 1) and np.array_equal(self.corners_in_box, _UNIT_SQUARE)


NO_OFFSET = Offset(0.0, 1.0, _UNIT_SQUARE)


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., :1] * b[..., 1:] - a[..., 1:] * b[..., :1]


def _area(corners: np.ndarray) -> float:
    return abs(_cross(corners[2] - corners[0], corners[3] - corners[1]).item()) / 2


def _stretched(points: np.ndarray, sides: np.ndarray | tuple[float, ...]) -> np.ndarray:
    """As shares of a box with these sides, in whose middle they lie."""
    return (points - (points.min(axis=0) + points.max(axis=0)) / 2) / np.maximum(sides, 1e-9) + 0.5


def _shares(corners: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The inverse of `_inside`."""
    warp = cv2.getPerspectiveTransform(corners.astype(np.float32), _UNIT_SQUARE.astype(np.float32))
    return cv2.perspectiveTransform(points[None], warp)[0]


def _inside(corners: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Where the homography from the unit square to each set of `corners` takes the points `shares`."""
    origin, right, far, below = (corners[..., [i], :] for i in range(4))
    skew, spread = origin - right + far - below, _cross(right - far, below - far)
    spread = np.where(spread == 0, 1, spread)
    across, down = _cross(skew, below - far) / spread, _cross(right - far, skew) / spread
    u, v = shares[:, :1], shares[:, 1:]
    points = origin + u * (right * (1 + across) - origin) + v * (below * (1 + down) - origin)
    return points / (1 + u * across + v * down)
