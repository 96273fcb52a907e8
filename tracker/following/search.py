"""Chooses what to screen the frame for, so that a frame's search stays within a budget of pixels."""

import math

import cv2
import numpy as np

from tracker.following.colours import Colours
from tracker.following.memory import Memory
from tracker.following.pose import Pose
from tracker.following.views import (
    DETAIL,
    SMALLEST,
    SURVIVORS,
    Channel,
    KeyView,
    Region,
    Sizes,
    grey,
    near_size,
    relative,
)
from tracker.matching.ranking.proposals import kept_area
from tracker.picture import Picture
from tracker.screening.pyramid import Pyramid

BUDGET = 200_000
"""Pixels that one search may screen, counted on its finest pyramid level."""


class Search:
    def __init__(self, memory: Memory, colours: Colours, screen: bool) -> None:
        self.latest = memory.views[0]
        self._setting: KeyView | None = None
        self._memory, self._colours, self._screen = memory, colours, screen
        self._pyramids: dict[int, Pyramid] = {}
        self._turns = 0

    def remember(self, picture: Picture, pose: Pose) -> None:
        """Take a key view of a sure target, and one of its setting."""
        self.latest, self._setting = KeyView(picture, pose), None
        side = min(max(3 * pose.size, 64.0), 0.8 * min(picture.size))
        if side > 1.5 * pose.size:
            self._setting = KeyView(picture, pose._replace(width=side, height=side), detail=16.0)

    def look_for(self, picture: Picture, expected: Pose, reach: float, attempt: int) -> list[Pose]:
        """Poses for a target in doubt, on the `attempt`th frame (from 1) since the doubt or a cut began.

        The latest view is tried on every second frame. Other views, sizes and channels take turns.
        """
        size, usual = expected.size, near_size(expected.size)

        def propose(view: KeyView, sizes: Sizes, channel: Channel, budgets: float, turn: int) -> list[Pose]:
            found = self._find(picture, view, sizes, channel, expected, reach, budgets * BUDGET, turn)
            return [pose for pose, _ in found]

        if attempt == 1:
            return propose(self.latest, usual, grey, 4, 0) + propose(self.latest, usual, self._painted, 1, 0)
        if attempt % 2 and attempt > 3:
            return propose(self.latest, usual, grey, 1, attempt // 2)
        views, recalled, wide = self._memory.views, self._memory.last_recalled, (size / 2, size * 2)
        turns: list[tuple[KeyView, Sizes, Channel]] = [
            (recalled, wide if reach == math.inf else usual, grey),
            (self.latest, usual, relative),
            (self.latest, usual, self._painted),
            (recalled, (size * 1.4, math.inf), grey),
            (recalled, (min(size / 4, 20), size * 0.7), grey),
            (views[0], (views[0].pose.size / 2, views[0].pose.size * 2), grey),
            (views[self._turns // 7 % len(views)], wide, grey),
        ]
        self._turns += 1
        turn = attempt - 2 if attempt < 4 else attempt // 2
        return propose(*turns[turn % len(turns)], 2 if attempt == 2 else 1, self._turns // 7)

    def look_afresh(self, picture: Picture, attempt: int) -> list[Pose]:
        """Poses for a target that was annotated elsewhere and not yet seen, so that its size is unknown."""
        view, modest = self.latest, max(math.sqrt(math.prod(picture.size)) / 24, 16)
        tries: list[tuple[Sizes, Channel]] = [((modest, math.inf), grey)]
        tries.append(((modest / 3, modest * 1.2), grey) if attempt % 2 else ((modest, math.inf), relative))
        found = (
            self._find(picture, view, *each, view.pose, math.inf, 2 * BUDGET, attempt // 2) for each in tries
        )
        return [pose for poses in found for pose, _ in poses]

    def look_everywhere(self, picture: Picture, target: Pose) -> list[Pose]:
        """Poses of whatever resembles a sure target and has its size, give or take one scale band."""
        smallest = max(target.size / 2**0.25, SMALLEST)
        sizes, view = (smallest, smallest * 2**0.5), self._memory.last_recalled
        return [pose for pose, _ in self._find(picture, view, sizes, grey, target, math.inf, math.inf, 0)]

    def look_about(
        self, picture: Picture, target: Pose, turn: int, *, fully: bool
    ) -> tuple[KeyView, list[Pose]]:
        """Poses of whatever resembles a target that is in hand, and the view that found them."""
        views, recalled = self._memory.views, self._memory.last_recalled
        view = (recalled, views[0], recalled, views[turn // 4 % len(views)])[turn % 4]
        is_near = turn % 2 and not fully
        size = target.size if is_near and target.size < 2 * recalled.pose.size else recalled.pose.size
        reach, budget = 8.0 if is_near else math.inf, math.inf if fully else BUDGET / 2
        around = target._replace(width=size, height=size)
        found = self._find(picture, view, near_size(size), grey, around, reach, budget, turn // 2)
        return view, [pose for pose, _ in found]

    def find_setting(self, picture: Picture) -> tuple[Pose, float] | None:
        """Where the target's last surroundings are now, as a pose for the target, and how surely (0..1)."""
        setting, target = self._setting, self.latest.pose
        if setting is None:
            return None
        side = setting.pose.size
        found = self._find(picture, setting, near_size(side), grey, setting.pose, math.inf, math.inf, 0, 0.5)
        if not found or found[0][1] < 0.6:
            return None
        pose, match = found[0]
        # A target on a blank ground has no setting of its own: each look-alike's is as good.
        elsewhere = max((other for place, other in found if pose.distance(place) > 0.5), default=0.0)
        certainty = min((match - 0.6) / 0.25, (match - elsewhere) / 0.15, 1.0)
        zoom = pose.size / side
        return pose._replace(width=zoom * target.width, height=zoom * target.height), certainty

    def blobs(self, picture: Picture, like: Pose) -> list[Pose]:
        """The two places where the target's colours stand out most, with the size and angle of `like`."""
        step = max(int(like.size / 5), int(math.sqrt(math.prod(picture.size) / (2 * BUDGET))) + 1)
        likelihood = self._colours.paint(picture.crop(0, 0, *picture.size, step))
        core = int(0.8 * like.size / step) | 1
        contrast = cv2.subtract(
            cv2.blur(likelihood, (core, core)), cv2.blur(likelihood, (3 * core, 3 * core))
        )
        poses = []
        for _ in range(2):
            _, height, _, (x, y) = cv2.minMaxLoc(contrast)
            if height < 30:
                break
            poses.append(like.at(x * step + 0.5, y * step + 0.5))
            cv2.circle(contrast, (x, y), 2 * core, (0,), -1)
        return poses

    def kept_area(self, picture: Picture, pose: Pose) -> np.ndarray:
        """Bool, the frame's size: the centres that survive a screen for the latest view."""
        sizes = near_size(pose.size)
        region = Region.around(picture, pose, math.inf, sizes[0])
        pattern = self.latest.pattern(sizes, region.step, grey)
        kept = kept_area(self._pyramid(picture, region, grey, pose.size), pattern, share=SURVIVORS)
        return cv2.resize(kept.view(np.uint8), picture.size, interpolation=cv2.INTER_NEAREST).view(bool)

    def _painted(self, pixels: np.ndarray, size: float) -> np.ndarray:
        """Mostly the likelihood of the target's colours, which survives a change of shape."""
        return cv2.addWeighted(grey(pixels, size), 0.4, self._colours.paint(pixels), 0.6, 0)

    def _find(
        self,
        picture: Picture,
        view: KeyView,
        sizes: Sizes,
        channel: Channel,
        around: Pose,
        reach: float,
        budget: float,
        turn: int,
        fineness: float = 1.0,
    ) -> list[tuple[Pose, float]]:
        smallest, largest = max(sizes[0], SMALLEST), min(sizes[1], 1.2 * math.sqrt(math.prod(picture.size)))
        if largest < smallest:
            return []
        region = Region.around(picture, around, reach, fineness * smallest)
        region = region.strip(budget * max(smallest / DETAIL / 1.2, 1) ** 2, 2 * largest, turn)
        pyramid = self._pyramid(picture, region, channel, 1.4 * smallest)
        return view.find(pyramid, region, (smallest, largest), channel, self._screen)

    def _pyramid(self, picture: Picture, region: Region, channel: Channel, size: float) -> Pyramid:
        """The whole frame's grey pyramid, and so its tables, serve every target in the frame."""
        is_common = channel is grey and region[:4] == (0, 0, *picture.size)
        if is_common and region in picture.shared:
            return picture.shared[region]
        key = region.step if is_common else 0
        pyramid = self._pyramids[key] = self._pyramids.get(key) or Pyramid()
        pyramid.load(channel(picture.crop(*region), size / region.step))
        if is_common:
            picture.shared[region] = pyramid
        return pyramid
