"""Carries angle, scale and the turned box across a correction."""

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np

from tracker.annotations.boxes import Annotation, UsageError
from tracker.result import Box, Result, in_perspective
from tracker.rows import ANGLE, BOX, CENTER, CORNERS, FOUND, POSE, SCALE, result_at, result_of, row_of

_UNIT_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], float)
_NEARLY_UPRIGHT = 8.0  # degrees
_SAME_TURN = 20.0  # degrees


def box_of(annotation: Annotation) -> Box:
    if annotation.box is None:
        raise UsageError("the box is empty: give X,Y,W,H in pixels, such as 120,80,64,48")
    return annotation.box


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
    is_square: bool = False
    """The shape is only inferred, and so is reported as a turned box, whatever skew the shares give it."""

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
        if not in_perspective(corners):  # what skew there is comes from rounding, and would grow with the box
            shares -= (shares[0] - shares[1] + shares[2] - shares[3]) * np.array([[1], [-1], [1], [-1]]) / 4
        return Offset(angle - start.angle, scale, shares)

    @staticmethod
    def _shaped(known: Result, angle: float, scale: float, box: Box | None = None) -> "Offset":
        """At `angle` and `scale`, with the shape that the target had in `known`.

        The shape is stretched to touch the sides of the upright box, unless that `box` is given.
        """
        is_upright = abs((angle + 45) % 90 - 45) < _NEARLY_UPRIGHT and not in_perspective(known.corners)
        if is_upright and (box is None or angle == 0):
            return Offset(angle, scale, np.roll(_UNIT_SQUARE, round(angle / 90), axis=0), bool(angle % 90))
        rotation = _rotation(angle - known.angle)
        points = (known.corners - known.corners.mean(axis=0)) @ rotation * (scale / known.scale)
        sides = np.ptp(points, axis=0) if box is None else box[2:]
        return Offset(angle, scale, _stretched(points, sides), not in_perspective(known.corners))

    def apply(self, result: Result) -> Result:
        return result if self._changes_nothing() else result_of(self.apply_to_rows(row_of(result)[None])[0])

    def apply_to_rows(self, rows: np.ndarray) -> np.ndarray:
        if self._changes_nothing():
            return rows
        changed = _reshaped(rows, self.corners_in_box)
        changed[:, ANGLE] += self.angle
        changed[:, SCALE] *= self.scale
        return np.where(rows[:, [FOUND]] > 0, squared(changed) if self.is_square else changed, rows)

    def _changes_nothing(self) -> bool:
        return (self.angle, self.scale) == (0, 1) and np.array_equal(self.corners_in_box, _UNIT_SQUARE)


NO_OFFSET = Offset(0.0, 1.0, _UNIT_SQUARE)


def zoomed(rows: np.ndarray, factor: float) -> np.ndarray:
    """With each box that much larger about its middle."""
    if factor == 1:
        return rows
    boxes, rows = rows[:, BOX], rows.copy()
    rows[:, BOX] = np.column_stack([boxes[:, :2] + boxes[:, 2:] * (1 - factor) / 2, boxes[:, 2:] * factor])
    return _reshaped(rows, (_UNIT_SQUARE - 0.5) * factor + 0.5)


def blended(rows: np.ndarray, weights: np.ndarray, base: np.ndarray, power: int = 1) -> np.ndarray:
    """`base` with the weighted mean pose of `rows`, tracks x frames x WIDTH, where they have weight.

    For the angle, the weights are raised to `power`.
    """

    def mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.einsum("tf...,tf->f...", values, weights / np.maximum(weights.sum(axis=0), 1e-9))

    # Between two angles that are far apart lies one that nobody saw.
    turns = (rows[..., ANGLE] - base[:, ANGLE] + 180) % 360 - 180
    alike = weights * (np.abs(turns) < _SAME_TURN)
    turn, corners = mean(turns, alike**power), rows[..., CORNERS].reshape(*turns.shape, 4, 2) @ (1, 1j)
    middles = corners.mean(axis=-1, keepdims=True)
    shape = mean((corners - middles) * np.exp(1j * np.radians(turns - turn))[..., None], alike)
    corners = shape + mean(middles, weights)
    mixed = base.copy()
    mixed[:, POSE] = mean(rows[..., POSE], weights)
    mixed[:, CORNERS] = np.stack([corners.real, corners.imag], axis=-1).reshape(-1, 8)
    mixed[:, ANGLE] = base[:, ANGLE] + turn
    return np.where(alike.any(axis=0)[:, None], mixed, base)


def squared(rows: np.ndarray) -> np.ndarray:
    """With the corners of a box that is turned by the row's angle, unless they are in perspective."""
    corners, turn = rows[:, CORNERS].reshape(-1, 4, 2) @ (1, 1j), np.exp(-1j * np.radians(rows[:, [ANGLE]]))
    right, down = (_UNIT_SQUARE - 0.5).T
    square = corners.mean(axis=1, keepdims=True) + turn * (
        np.abs(corners @ right)[:, None] * right + np.abs(corners @ down)[:, None] * down * 1j
    )
    rows, is_flat = rows.copy(), in_perspective(rows[:, CORNERS].reshape(-1, 4, 2))
    rows[~is_flat, CORNERS] = np.stack([square.real, square.imag], axis=-1).reshape(-1, 8)[~is_flat]
    return rows


def _reshaped(rows: np.ndarray, shares: np.ndarray) -> np.ndarray:
    rows, corners = rows.copy(), _inside(rows[:, CORNERS].reshape(-1, 4, 2), shares)
    rows[:, CORNERS] = corners.reshape(-1, 8)
    # A flat target's box is the one around its corners.
    low, sides, is_flat = corners.min(axis=1), np.ptp(corners, axis=1), in_perspective(corners)[:, None]
    rows[:, BOX] = np.where(is_flat, np.column_stack([low, sides]), rows[:, BOX])
    rows[:, CENTER] = np.where(is_flat, low + sides / 2, rows[:, CENTER])
    return rows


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
