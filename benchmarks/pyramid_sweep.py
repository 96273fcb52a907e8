"""The usual way to find turned parts with OpenCV: matchTemplate at every angle on top of a pyramid.

Each peak is then followed down the pyramid, with three angles in a small window on every level.
"""

import math

import cv2
import numpy as np

_SLACK = 0.9  # the least score falls by this factor with each level up
_MARGIN = 3
Pose = tuple[float, np.ndarray, float]
"""Score, centre and angle."""


def pyramid_sweep(image: np.ndarray, template: np.ndarray, top_side: float, least: float) -> list[np.ndarray]:
    """The corners of each match. On the top level the template is `top_side` pixels wide at most."""
    levels = [(image, template)]
    while math.sqrt(levels[-1][1].size) > top_side:
        levels.append((cv2.pyrDown(levels[-1][0]), cv2.pyrDown(levels[-1][1])))
    poses = _peaks(*levels[-1], least * _SLACK ** (len(levels) - 1))
    for level in reversed(range(len(levels) - 1)):
        poses = [_refined(*levels[level], 2 * center, angle) for _, center, angle in poses]
        poses = _apart([pose for pose in poses if pose[0] >= least * _SLACK**level], levels[level][1])
    corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * template.shape[::-1] / 2
    return [
        center + 0.5 + corners @ cv2.getRotationMatrix2D((0, 0), angle, 1)[:, :2].T
        for _, center, angle in poses
    ]


def _step(template: np.ndarray) -> float:
    """The turn that moves the template's far side by a pixel."""
    return math.degrees(math.atan(2 / max(template.shape)))


def _scores(
    image: np.ndarray, template: np.ndarray, center: np.ndarray, angle: float, size: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Correlations in a turned window of that size, and the warp from their cells to the image."""
    warp = cv2.getRotationMatrix2D((0, 0), angle, 1)
    warp[:, 2] = center - warp[:, :2] @ (size - 1) / 2
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    window = cv2.warpAffine(
        image, warp, size.tolist(), None, flags, cv2.BORDER_CONSTANT, [float(template[0, 0])]
    )
    warp[:, 2] += warp[:, :2] @ (np.array(template.shape[::-1]) - 1) / 2
    return cv2.matchTemplate(window, template, cv2.TM_CCOEFF_NORMED), warp


def _peaks(image: np.ndarray, template: np.ndarray, least: float) -> list[Pose]:
    poses, sides = [], np.array(image.shape[::-1])
    for angle in np.arange(0, 360, _step(template)):
        size = np.ceil(abs(cv2.getRotationMatrix2D((0, 0), angle, 1)[:, :2]) @ sides).astype(int)
        scores, warp = _scores(image, template, (sides - 1) / 2, angle, size)
        peaks = scores >= np.maximum(cv2.dilate(scores, np.ones((5, 5), np.uint8)), least)
        poses += [(scores[y, x], warp @ (x, y, 1), angle) for y, x in np.argwhere(peaks)]
    return _apart(poses, template)


def _refined(image: np.ndarray, template: np.ndarray, center: np.ndarray, angle: float) -> Pose:
    poses, size = [], np.array(template.shape[::-1]) + 2 * _MARGIN
    for turned in angle + _step(template) * np.array([-1, 0, 1]):
        scores, warp = _scores(image, template, center, turned, size)
        _, score, _, place = cv2.minMaxLoc(scores)
        poses.append((score, warp @ (*place, 1), turned))
    return max(poses, key=lambda pose: pose[0])


def _apart(poses: list[Pose], template: np.ndarray) -> list[Pose]:
    """The best in each place, so that no instance is followed twice."""
    poses, kept = sorted(poses, key=lambda pose: -pose[0]), []
    centers, free = np.array([pose[1] for pose in poses]), np.ones(len(poses), bool)
    while free.any():
        kept.append(poses[free.argmax()])
        free &= np.hypot(*(centers - kept[-1][1]).T) > 0.4 * min(template.shape)
    return kept
