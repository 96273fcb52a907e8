"""Looks for a target whose pixels repeat exactly, as on a screen, at the angle and size that it last had.

At the screen's twelve pixels, all lines of a page and all keys of a keyboard are alike, and a large frame
takes seconds. Without turning or resizing, `matchTemplate` can afford the detail and the area.
"""

import math

import cv2
import numpy as np

from tracker.following.linear import vertex
from tracker.following.pose import Pose
from tracker.following.sampling import sample, smoothed
from tracker.following.settings import SETTINGS
from tracker.picture import Picture

_SIDES, _THICKNESS, _ZOOM = (8.0, 28.0), 13.0, 2 / 3
"""The target in the matcher's pixels: so much of its own, within these sizes, but thick enough to be read."""
_PLACES = 10
_FIRST_STRIPS = 4


class CopySearch:
    def __init__(self, picture: Picture, pose: Pose) -> None:
        enough = max(_SIDES[1] / pose.size, _THICKNESS / min(pose.width, pose.height))
        zoom = max(min(_ZOOM, enough), _SIDES[0] / pose.size)
        self._size = (pose.width * zoom, pose.height * zoom)
        self._pixels = self._look(picture, pose, *(max(round(side), 3) for side in self._size))
        self._turn = 0

    def restart(self) -> None:
        self._turn = 0

    def places(self, picture: Picture, like: Pose) -> list[Pose]:
        """The best matches in the next strip of the frame; at first, in the few that are nearest `like`."""
        middles, columns, rows = self._strips(picture, like)
        chosen = [middles[self._turn % len(middles)]] if self._turn else middles[:_FIRST_STRIPS]
        self._turn += len(chosen)
        return [place for middle in chosen for place in self._matches(picture, middle, columns, rows)]

    def _matches(self, picture: Picture, middle: Pose, columns: int, rows: int) -> list[Pose]:
        height, width = self._pixels.shape
        window = self._look(picture, middle, columns + width - 1, rows + height - 1)
        scores, places = cv2.matchTemplate(window, self._pixels, cv2.TM_CCOEFF_NORMED), []
        inner = scores[1:-1, 1:-1].copy()
        for _ in range(_PLACES):
            _, score, _, (x, y) = cv2.minMaxLoc(inner)
            if score < SETTINGS.try_rigid:
                break
            right = x + 1 + vertex(*scores[y + 1, x : x + 3].tolist()) - (columns - 1) / 2
            down = y + 1 + vertex(*scores[y : y + 3, x + 1].tolist()) - (rows - 1) / 2
            places.append(middle.moved(right / self._size[0], down / self._size[1]))
            cv2.rectangle(inner, (x - width // 2, y - height // 2, width, height), (0,), -1)
        return places

    def _strips(self, picture: Picture, like: Pose) -> tuple[list[Pose], int, int]:
        """The pose in the middle of each, and their columns and rows. They lie along the box's own axes."""
        corners = [
            like.offset(like.at(complex(x, y))) for x in (0, picture.width) for y in (0, picture.height)
        ]
        low, sides = np.min(corners, axis=0), np.ptp(corners, axis=0)
        columns, rows = (sides * self._size).tolist()
        count = math.ceil(columns * rows / SETTINGS.copy_budget)
        downs = sorted((low[1] + (index + 0.5) / count * sides[1] for index in range(count)), key=abs)
        middles = [like.moved(float(low[0] + sides[0] / 2), float(down)) for down in downs]
        return middles, math.ceil(columns) + 3, math.ceil(rows / count) + 3

    def _look(self, picture: Picture, pose: Pose, columns: int, rows: int) -> np.ndarray:
        window = np.empty((1, rows + 2, columns + 2), np.float32)
        return smoothed(sample(picture, pose, self._size, window))[0]
