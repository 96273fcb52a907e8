"""Looks for the target far and wide: its key views go through the screen and the matcher."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import cv2
import numpy as np

from tracker.following.colours import Colours
from tracker.following.pose import Pose
from tracker.following.sampling import sample
from tracker.picture import Picture
from tracker.screening.pattern import Pattern
from tracker.screening.proposals import kept_area, propose
from tracker.screening.pyramid import Pyramid

if TYPE_CHECKING:
    from tracker.following.memory import Memory

VIEW_SIDE = 32.0
SHARE = 0.012
DETAIL = 10.0
BUDGET = 200_000
COUNT = 6
Area = tuple[int, int, int, int]
Sizes = tuple[float, float]
Channel = Callable[[np.ndarray, float], np.ndarray]
"""Turns BGR pixels, in which the target has about the given size, into one channel for the screen."""


class KeyView:
    """The target as it looked in one sure frame, upright, with a little of its surroundings."""

    def __init__(self, picture: Picture, pose: Pose) -> None:
        self.pose = pose
        zoom = VIEW_SIDE / pose.size
        self._size = (pose.width * zoom, pose.height * zoom)
        columns, rows = (2 * math.ceil(max(side, VIEW_SIDE) / 2) + 24 for side in self._size)
        self._window = sample(picture, pose, self._size, np.empty((3, rows, columns), np.float32))
        self._patterns: dict[tuple[int, int, Channel], Pattern] = {}

    def pattern(self, sizes: Sizes, channel: Channel) -> Pattern:
        """Prepared for targets of these sizes in pixels, rounded so that it can be used again."""
        low = round(4 * math.log2(sizes[0] / VIEW_SIDE))
        key = (low, low + max(round(4 * math.log2(sizes[1] / sizes[0])), 1), channel)
        if key not in self._patterns:
            if len(self._patterns) >= 8:
                del self._patterns[next(iter(self._patterns))]
            patch = channel(cv2.merge(list((self._window + 0.5).astype(np.uint8))), VIEW_SIDE)[8:-8, 8:-8]
            self._patterns[key] = Pattern(patch, self._size, (2 ** (key[0] / 4), 2 ** (key[1] / 4)), detail=DETAIL)
        return self._patterns[key]


def grey(pixels: np.ndarray, size: float) -> np.ndarray:
    return cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY)


def _relative(pixels: np.ndarray, size: float) -> np.ndarray:
    """Brightness against that of the neighbourhood, which survives a change of exposure."""
    light = grey(pixels, size)
    return cv2.divide(light, cv2.blur(light, (int(size) | 1,) * 2) | 3, scale=100)


def step_for(smallest: float) -> int:
    """How many pixels can be skipped in a search for targets of this size and up."""
    return 2 ** max(math.floor(math.log2(smallest / 14)), 0)


def find_poses(
    pyramid: Pyramid, area: Area, step: int, view: KeyView, pattern: Pattern, screen: bool
) -> list[tuple[Pose, float]]:
    """The best poses with their correlations, in a pyramid of every `step`th pixel of `area`."""
    gain = step * VIEW_SIDE / view.pose.size
    width, height = view.pose.width * gain, view.pose.height * gain
    left, top = area[0] + (1 - step) / 2, area[1] + (1 - step) / 2
    return [
        (Pose(left + x * step, top + y * step, width * scale, height * scale, angle), match)
        for x, y, angle, scale, match in propose(pyramid, pattern, COUNT, screen=screen, share=SHARE).tolist()
    ]


class Search:
    def __init__(self, memory: "Memory", colours: Colours, screen: bool) -> None:
        self.latest = memory.views[0]
        self._memory, self._colours, self._screen = memory, colours, screen
        self._pyramids: dict[int, Pyramid] = {}
        self._turns = 0

    def look_for(self, picture: Picture, expected: Pose, reach: float, attempt: int) -> list[Pose]:
        """Poses for a target in doubt, on the `attempt`th frame (from 1) since the doubt or a cut began.

        The latest view is tried on every second frame at least. Other views, sizes and channels take turns.
        """
        area, size = area_around(picture, expected, reach), expected.size
        usual, wide = (size * 0.7, size * 1.4), (size * 0.5, size * 2)
        views, recalled = self._memory.views, self._memory.last_recalled
        if attempt == 1:
            poses = self._propose(picture, self.latest, usual, grey, area, 4 * BUDGET, 0)
            return poses + self._propose(picture, self.latest, usual, self._painted, area, BUDGET, 0)
        if attempt % 2 and attempt > 3:
            return self._propose(picture, self.latest, usual, grey, area, BUDGET, attempt // 2)
        turns = [
            (recalled, wide if reach == math.inf else usual, grey),
            (self.latest, usual, _relative),
            (self.latest, usual, self._painted),
            (recalled, (size * 1.4, math.inf), grey),
            (recalled, (size * 0.25, size * 0.7), grey),
            (views[0], (views[0].pose.size * 0.5, views[0].pose.size * 2), grey),
            (views[self._turns // 7 % len(views)], wide, grey),
        ]
        self._turns += 1
        turn = attempt - 2 if attempt < 4 else attempt // 2
        budget = BUDGET * (2 if attempt == 2 else 1)
        return self._propose(picture, *turns[turn % len(turns)], area, budget, self._turns // 7)

    def look_about(self, picture: Picture, target: Pose, reach: float, turn: int, budget: float) -> tuple[KeyView, list[Pose]]:
        """Poses of whatever resembles a target that is in hand, and the view that found them."""
        views, recalled = self._memory.views, self._memory.last_recalled
        view = (recalled, views[0], recalled, views[turn // 4 % len(views)])[turn % 4]
        size = recalled.pose.size if target.size > 2 * recalled.pose.size or turn % 2 == 0 else target.size
        area = area_around(picture, target._replace(width=size, height=size), reach)
        return view, self._propose(picture, view, (size * 0.7, size * 1.4), grey, area, budget, turn // 2)

    def blobs(self, picture: Picture, like: Pose, count: int) -> list[Pose]:
        """Where the target's colours stand out most, as poses with the size and angle of `like`."""
        step = max(int(like.size / 5), 1, int(math.sqrt(picture.width * picture.height / (2 * BUDGET))) + 1)
        likelihood = self._colours.paint(picture.crop(0, 0, *picture.size, step))
        core = int(0.8 * like.size / step) | 1
        contrast = cv2.subtract(cv2.blur(likelihood, (core, core)), cv2.blur(likelihood, (3 * core, 3 * core)))
        poses = []
        for _ in range(count):
            _, height, _, (x, y) = cv2.minMaxLoc(contrast)
            if height < 30:
                break
            poses.append(like.at(x * step + 0.5, y * step + 0.5))
            cv2.circle(contrast, (x, y), 2 * core, 0, -1)
        return poses

    def kept_area(self, picture: Picture, size: float) -> np.ndarray:
        """Bool, the frame's size: what the screen leaves to search for the latest key view."""
        smallest = max(0.7 * size, 6.0)
        pyramid, step = self._pyramid(picture, smallest, (0, 0, *picture.size), grey)
        kept = kept_area(pyramid, self.latest.pattern((smallest / step, 2 * smallest / step), grey), share=SHARE)
        return cv2.resize(kept.view(np.uint8), picture.size, interpolation=cv2.INTER_NEAREST).view(bool)

    def _painted(self, pixels: np.ndarray, size: float) -> np.ndarray:
        """Mostly the likelihood of the target's colours, which survives a change of shape."""
        return cv2.addWeighted(grey(pixels, size), 0.4, self._colours.paint(pixels), 0.6, 0)

    def _propose(
        self, picture: Picture, view: KeyView, sizes: Sizes, channel: Channel, area: Area, budget: float, turn: int
    ) -> list[Pose]:
        sizes = (max(sizes[0], 6.0), min(sizes[1], 1.2 * math.sqrt(picture.width * picture.height)))
        if sizes[1] < sizes[0]:
            return []
        area = _strip(area, budget * max(sizes[0] / DETAIL / 1.2, 1) ** 2, 2 * sizes[1], turn)
        pyramid, step = self._pyramid(picture, sizes[0], area, channel)
        pattern = view.pattern((sizes[0] / step, sizes[1] / step), channel)
        return [pose for pose, _ in find_poses(pyramid, area, step, view, pattern, self._screen)]

    def _pyramid(self, picture: Picture, smallest: float, area: Area, channel: Channel) -> tuple[Pyramid, int]:
        """An area, no finer than the search needs. The whole frame in grey serves every target."""
        step = step_for(smallest)
        is_common = channel is grey and area == (0, 0, *picture.size)
        if is_common and ("pyramid", step) in picture.shared:
            return picture.shared["pyramid", step], step
        pyramid = self._pyramids.setdefault(step if is_common else 0, Pyramid())
        pyramid.load(channel(picture.crop(*area, step), 1.4 * smallest / step))
        if is_common:
            picture.shared["pyramid", step] = pyramid
        return pyramid, step


def _strip(area: Area, pixels: float, overlap: float, turn: int) -> Area:
    """An area with more than `pixels` is searched in overlapping strips, one at each turn."""
    left, top, right, bottom = area
    count = math.ceil((right - left) * (bottom - top) / pixels)
    if count <= 1:
        return area
    height, index = (bottom - top) / count, turn % count
    upper, lower = top + index * height - overlap / 2, top + (index + 1) * height + overlap / 2
    return left, int(max(upper, top)), right, int(min(lower, bottom))


def area_around(picture: Picture, pose: Pose, reach: float) -> Area:
    """The frame within `reach` box sizes of a pose; all of it if that is most of it."""
    margin = reach * pose.size + max(pose.width, pose.height) / 2
    left, top = int(max(pose.x - margin, 0)), int(max(pose.y - margin, 0))
    right, bottom = int(min(pose.x + margin, picture.width)), int(min(pose.y + margin, picture.height))
    if right > left and bottom > top and (right - left) * (bottom - top) < 0.7 * picture.width * picture.height:
        return left, top, right, bottom
    return 0, 0, *picture.size
