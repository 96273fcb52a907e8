"""Finds a flat target anywhere in a frame and from any side, roughly, by its SIFT features.

SIFT bears about 30 degrees of slant, so the first view is also described at several slants, as in ASIFT
(Morel and Yu, 2009).
"""

from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from tracker.following.planar.alignment import Surroundings, is_a_view, size_for
from tracker.picture import Picture

_LONGEST_VIEW, _LONGEST_FRAME = 400, 1000  # pixels
_SLANTS = [
    (1.0, 0),
    *((2.0, turn) for turn in range(0, 180, 36)),
    *((3.5, turn) for turn in range(0, 180, 20)),
]
"""By how much a view is squeezed, and along which direction, in degrees."""
_MOST_IN_VIEW, _MOST_IN_FRAME = 250, 3000  # features
_RATIO = 0.8  # Lowe's, of the nearest feature's distance to the next one's
_LEAST_INLIERS = 7
_AMPLE_INLIERS = 30
_PROPOSALS = 3


class _Features(NamedTuple):
    points: np.ndarray
    descriptors: np.ndarray


def _features(grey: np.ndarray, most: int, mask: np.ndarray | None = None) -> _Features:
    keypoints, descriptors = cv2.SIFT.create(most).detectAndCompute(grey, mask)
    return _Features(np.reshape([keypoint.pt for keypoint in keypoints], (-1, 2)), descriptors)


class PlanarSearch:
    def __init__(self, picture: Picture, corners: np.ndarray) -> None:
        size = size_for(corners, _LONGEST_VIEW)
        self._view = Surroundings(picture, corners).rectified(corners, size)[0].astype(np.uint8)
        self._corners = np.array([[0, 0], [size[0], 0], size, [0, size[1]]]) - 0.5

    @cached_property
    def _views(self) -> list[_Features]:
        """Made at the first search, which most tracks never need."""
        return [view for slant in _SLANTS if len((view := self._slanted(*slant)).points) >= _LEAST_INLIERS]

    def _slanted(self, squeeze: float, turn: float) -> _Features:
        warp = cv2.getRotationMatrix2D((0, 0), turn, 1)
        turned = self._corners @ warp[:, :2].T
        warp[:, 2] = -turned.min(axis=0)
        width, height = np.ceil(np.ptp(turned, axis=0)).astype(int).tolist()
        size = (max(round(width / squeeze), 1), height)
        grey, mask = (
            cv2.resize(
                cv2.warpAffine(each, warp, (width, height), borderMode=border),
                size,
                interpolation=cv2.INTER_AREA,
            )
            for each, border in [
                (self._view, cv2.BORDER_REPLICATE),
                (np.ones_like(self._view), cv2.BORDER_CONSTANT),
            ]
        )
        points, descriptors = _features(grey, _MOST_IN_VIEW, mask)
        unsqueezed = (points + 0.5) * (width / size[0], 1) - 0.5
        return _Features((unsqueezed - warp[:, 2]) @ warp[:, :2], descriptors)

    def find(self, picture: Picture) -> list[np.ndarray]:
        """A few sets of corners where the target may be, the likeliest first."""
        if not self._views:
            return []
        grey = cv2.cvtColor(np.ascontiguousarray(picture.crop(0, 0, *picture.size)), cv2.COLOR_BGR2GRAY)
        shrink = min(1.0, _LONGEST_FRAME / max(picture.size))
        frame = _features(
            cv2.resize(grey, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA), _MOST_IN_FRAME
        )
        found = []
        for view in self._views if len(frame.points) >= _LEAST_INLIERS else ():
            pairs = cv2.BFMatcher().knnMatch(view.descriptors, frame.descriptors, k=2)
            matches = [(a.queryIdx, a.trainIdx) for a, b in pairs if a.distance < _RATIO * b.distance]
            if len(matches) < _LEAST_INLIERS:
                continue
            ours, theirs = np.transpose(matches)
            warp, inliers = cv2.findHomography(view.points[ours], frame.points[theirs], cv2.RANSAC, 3.0)
            if warp is None or inliers.sum() < _LEAST_INLIERS:
                continue
            corners = (cv2.perspectiveTransform(self._corners[None], warp)[0] + 0.5) / shrink
            if is_a_view(corners):
                found.append((int(inliers.sum()), corners))
                if inliers.sum() >= _AMPLE_INLIERS:
                    break
        return [corners for _, corners in sorted(found, key=lambda each: -each[0])[:_PROPOSALS]]
