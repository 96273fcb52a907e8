"""Looks for the target far and wide: its key views go through the screen and the matcher."""

import math
from collections import deque

import cv2
import numpy as np

from tracker.following.colours import Colours
from tracker.following.pose import Pose
from tracker.following.sampling import sample
from tracker.picture import Picture
from tracker.screening.pattern import Pattern
from tracker.screening.proposals import kept_area, propose
from tracker.screening.pyramid import Pyramid

VIEW_SIDE = 32.0
SHARE = 0.01
DETAIL = 12.0
COUNT = 6
KEEP_EVERY = 10
PAINT = 1
Area = tuple[int, int, int, int]
Sizes = tuple[float, float]


class KeyView:
    """The target as it looked in one sure frame, upright, with a little of its surroundings."""

    def __init__(self, picture: Picture, pose: Pose) -> None:
        self.pose = pose
        zoom = VIEW_SIDE / pose.size
        self._size = (pose.width * zoom, pose.height * zoom)
        columns, rows = (2 * math.ceil(max(side, VIEW_SIDE) / 2) + 8 for side in self._size)
        self._window = sample(picture, pose, self._size, np.empty((3, rows, columns), np.float32))
        self._patterns: dict[tuple[int, int, bool], Pattern] = {}

    def pattern(self, sizes: Sizes, colours: Colours | None) -> Pattern:
        """Prepared for targets of these sizes in pixels, rounded so that it can be used again."""
        low = round(4 * math.log2(sizes[0] / VIEW_SIDE))
        key = (low, low + max(round(4 * math.log2(sizes[1] / sizes[0])), 1), colours is None)
        if key not in self._patterns:
            if len(self._patterns) >= 8:
                del self._patterns[next(iter(self._patterns))]
            patch = _flatten(cv2.merge(list((self._window + 0.5).astype(np.uint8))), colours)
            self._patterns[key] = Pattern(patch, self._size, (2 ** (key[0] / 4), 2 ** (key[1] / 4)), detail=DETAIL)
        return self._patterns[key]


def _flatten(pixels: np.ndarray, colours: Colours | None) -> np.ndarray:
    """One channel for the screen: grey, or grey mixed with the likelihood of the target's colours."""
    grey = cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY)
    return grey if colours is None else cv2.addWeighted(grey, 0.4, colours.paint(pixels), 0.6, 0)


class Search:
    def __init__(self, picture: Picture, pose: Pose, screen: bool, colours: Colours) -> None:
        self._annotated = self._latest = KeyView(picture, pose)
        self._older: deque[KeyView] = deque([self._annotated], 3)
        self._screen, self._colours = screen, colours
        self._pyramids: dict[int, Pyramid] = {}
        self._remembered = 0

    def remember(self, picture: Picture, pose: Pose) -> None:
        self._latest = KeyView(picture, pose)
        self._remembered += 1
        if self._remembered % KEEP_EVERY == 0:
            self._older.append(self._latest)

    def look_for(self, picture: Picture, expected: Pose, reach: float, attempt: int) -> list[Pose]:
        """Poses for a target in doubt. The latest view is always tried, and the others take turns."""
        area, size = _area(picture, expected, reach), expected.size
        usual, wide = (size * 0.7, size * 1.4), (size * 0.5, size * 2)
        poses = self._propose(picture, self._latest, usual, area)
        if attempt % 2 and PAINT:
            return poses + self._propose(picture, self._latest, usual, area, self._colours)
        view = self._annotated if attempt % 4 == 2 else self._older[attempt // 4 % len(self._older)]
        return poses + self._propose(picture, view, wide if reach == math.inf else usual, area)

    def look_about(self, picture: Picture, target: Pose, reach: float, turn: int) -> list[Pose]:
        """Poses of whatever resembles a target that is in hand."""
        view = self._annotated if turn % 2 else self._older[-1]
        return self._propose(picture, view, (target.size * 0.7, target.size * 1.4), _area(picture, target, reach))

    def kept_area(self, picture: Picture, size: float) -> np.ndarray:
        """Bool, the frame's size: what the screen leaves to search for the latest key view."""
        smallest = max(0.7 * size, 6.0)
        pyramid, step = self._pyramid(picture, smallest, (0, 0, *picture.size), None)
        kept = kept_area(pyramid, self._latest.pattern((smallest / step, 2 * smallest / step), None), share=SHARE)
        return cv2.resize(kept.view(np.uint8), picture.size, interpolation=cv2.INTER_NEAREST).view(bool)

    def _propose(
        self, picture: Picture, view: KeyView, sizes: Sizes, area: Area, colours: Colours | None = None
    ) -> list[Pose]:
        sizes = (max(sizes[0], 6.0), min(sizes[1], 1.2 * math.sqrt(picture.width * picture.height)))
        if sizes[1] < sizes[0]:
            return []
        pyramid, step = self._pyramid(picture, sizes[0], area, colours)
        pattern = view.pattern((sizes[0] / step, sizes[1] / step), colours)
        found = propose(pyramid, pattern, COUNT, screen=self._screen, share=SHARE)
        gain = step * VIEW_SIDE / view.pose.size
        width, height = view.pose.width * gain, view.pose.height * gain
        left, top = area[0] + (1 - step) / 2, area[1] + (1 - step) / 2
        return [
            Pose(left + x * step, top + y * step, width * scale, height * scale, angle)
            for x, y, angle, scale, _ in found.tolist()
        ]

    def _pyramid(self, picture: Picture, smallest: float, area: Area, colours: Colours | None) -> tuple[Pyramid, int]:
        """An area, no finer than the search needs. The whole frame in grey serves every target."""
        step = 2 ** max(math.floor(math.log2(smallest / 16)), 0)
        is_common = colours is None and area == (0, 0, *picture.size)
        if is_common and ("pyramid", step) in picture.shared:
            return picture.shared["pyramid", step], step
        pyramid = self._pyramids.setdefault(step if is_common else 0, Pyramid())
        pyramid.load(_flatten(picture.crop(*area, step), colours))
        if is_common:
            picture.shared["pyramid", step] = pyramid
        return pyramid, step


def _area(picture: Picture, pose: Pose, reach: float) -> Area:
    """The frame within `reach` box sizes of a pose; all of it if that is most of it."""
    margin = reach * pose.size + max(pose.width, pose.height) / 2
    left, top = int(max(pose.x - margin, 0)), int(max(pose.y - margin, 0))
    right, bottom = int(min(pose.x + margin, picture.width)), int(min(pose.y + margin, picture.height))
    if right > left and bottom > top and (right - left) * (bottom - top) < 0.7 * picture.width * picture.height:
        return left, top, right, bottom
    return 0, 0, *picture.size
