"""OpenCV's matcher, on a small grey picture of the target."""

import math

import cv2
import numpy as np

from tracker.following.linear import vertex
from tracker.following.pose import Pose
from tracker.following.sampling import sample
from tracker.picture import Picture


class GreyTemplate:
    """The target at about `side` pixels, with one of its surroundings all round: a plain one needs them."""

    def __init__(self, picture: Picture, pose: Pose, side: float, slack: int) -> None:
        """`slack` is how far a match may shift a pose, in those pixels."""
        self._size = (pose.width * side / pose.size, pose.height * side / pose.size)
        columns, rows = (math.ceil(each) + 2 for each in self._size)
        self._pixels = sample(picture, pose, self._size, np.empty((1, rows, columns), np.float32))[0]
        self._slack, self._shape = slack, (1, rows + 2 * slack, columns + 2 * slack)

    def match(self, picture: Picture, pose: Pose) -> tuple[Pose, float]:
        """`matchTemplate` around a pose: the pose at its best shift, and the correlation there."""
        window = sample(picture, pose, self._size, np.empty(self._shape, np.float32))[0]
        scores = cv2.matchTemplate(window, self._pixels, cv2.TM_CCOEFF_NORMED)
        lowest, score, _, (x, y) = cv2.minMaxLoc(scores)
        if lowest == score:  # a flat template or window
            return pose, 0.0
        right, down = float(x - self._slack), float(y - self._slack)
        if max(abs(right), abs(down)) < self._slack:
            right += vertex(scores.item(y, x - 1), score, scores.item(y, x + 1))
            down += vertex(scores.item(y - 1, x), score, scores.item(y + 1, x))
        return pose.moved(right / self._size[0], down / self._size[1]), score
