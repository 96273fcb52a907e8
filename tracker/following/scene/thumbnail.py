"""A frame at the scene's resolution, which costs the same whatever the frame's size."""

import math
from functools import cached_property

import cv2
import numpy as np

from tracker.following.pose import Pose
from tracker.following.sampling import sample, sample_map, smoothed
from tracker.following.settings import SETTINGS
from tracker.picture import Picture

_LEVELS = 4
_BOX, _SLACK = 8, 2
"""The pixels across a box that is compared, and by how many the camera's move may be off."""
_NOISE = 3.0  # grey levels


class Thumbnail:
    """Owns its pixels, so it outlives the frame. Each stands for `step` x `step` of the frame's."""

    def __init__(self, picture: Picture) -> None:
        self.frame_size = picture.size
        self.step = math.ceil(math.sqrt(picture.width * picture.height / SETTINGS.scene_pixels))
        self.size = columns, rows = max(picture.width // self.step, 1), max(picture.height // self.step, 1)
        width, height = float(columns * self.step), float(rows * self.step)
        sharp = np.empty((3, rows + 2, columns + 2), np.float32)
        sample(picture, Pose(width / 2, height / 2, width, height), self.size, sharp)
        self.colour = smoothed(sharp)
        """3 x rows x columns, float32."""
        blue, green, red = sharp[:, 1:-1, 1:-1]
        self.levels = [cv2.addWeighted(cv2.add(blue, red), 0.25, green, 0.5, 0, dtype=cv2.CV_8U)]
        """In grey. Pixel i of a level lies on pixel 2i of the one before."""
        for _ in range(_LEVELS - 1):
            self.levels.append(cv2.pyrDown(self.levels[-1]))

    def difference(self, pose: Pose, other: "Thumbnail", there: Pose) -> float:
        """The logarithm of the mean squared difference between two boxes, over the first's variance."""
        level = min(max(int(math.log2(pose.size / _BOX / self.step)), 0), _LEVELS - 1)
        patch, around = (
            sample_map(view.levels[level], view.step << level, box, (_BOX, _BOX), side)
            for view, box, side in ((self, pose, _BOX), (other, there, _BOX + 2 * _SLACK))
        )
        least = cv2.minMaxLoc(cv2.matchTemplate(around, patch, cv2.TM_SQDIFF))[0] / patch.size
        variance = cv2.meanStdDev(patch)[1].item() ** 2
        floor = _NOISE**2 + variance / 100
        return math.log((max(least, 0) + floor) / (variance + floor))

    @cached_property
    def features(self) -> tuple[np.ndarray, np.ndarray]:
        """ORB corners in the frame's pixels, and their descriptors."""
        orb = cv2.ORB.create(SETTINGS.corner_count, 1.25, 4, edgeThreshold=10, patchSize=21, fastThreshold=10)
        if min(self.size) < 2 * orb.getPatchSize():
            return np.empty((0, 2), np.float32), np.empty((0, 32), np.uint8)
        corners, descriptors = orb.detectAndCompute(self.levels[0], None)
        return (np.array([corner.pt for corner in corners], np.float32) + 0.5) * self.step, descriptors
