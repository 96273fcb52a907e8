"""A frame at the scene's resolution, which costs the same whatever the frame's size."""

import math
from functools import cached_property

import cv2
import numpy as np

from tracker.following.settings import SETTINGS
from tracker.picture import Picture

_LEVELS = 4


class Thumbnail:
    """Owns its pixels, so it outlives the frame. Each stands for `step` x `step` of the frame's."""

    def __init__(self, picture: Picture) -> None:
        self.frame_size = picture.size
        self.step = math.ceil(math.sqrt(picture.width * picture.height / SETTINGS.scene_pixels))
        sharp = picture.reduced(self.step)
        self.colour = cv2.GaussianBlur(sharp, (3, 3), 0)
        self.levels = [cv2.cvtColor(sharp, cv2.COLOR_BGR2GRAY)]
        """In grey. Pixel i of a level lies on pixel 2i of the one before."""
        for _ in range(_LEVELS - 1):
            self.levels.append(cv2.pyrDown(self.levels[-1]))
        self.size = (sharp.shape[1], sharp.shape[0])

    @cached_property
    def features(self) -> tuple[np.ndarray, np.ndarray]:
        """ORB corners in the frame's pixels, and their descriptors."""
        orb = cv2.ORB.create(SETTINGS.corner_count, 1.25, 4, edgeThreshold=10, patchSize=21, fastThreshold=10)
        if min(self.size) < 2 * orb.getPatchSize():
            return np.empty((0, 2), np.float32), np.empty((0, 32), np.uint8)
        corners, descriptors = orb.detectAndCompute(self.levels[0], None)
        return (np.array([corner.pt for corner in corners], np.float32) + 0.5) * self.step, descriptors
