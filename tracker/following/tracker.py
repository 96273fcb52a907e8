"""The tracker: `init` once, `update` on every frame."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tracker.errors import InputError
from tracker.following.follower import Follower
from tracker.following.pose import Pose
from tracker.picture import LazyPixels, Picture
from tracker.result import Box, Result

Image = np.ndarray | LazyPixels | Picture
SMALLEST_SIDE = 2
SMALLEST_AREA = 16


class Tracker:
    """Follows one target: its position, angle and size, and whether it is in view.

    `search="auto"` screens the whole frame only when in doubt; `"full"` does so on every frame.
    `screen=False` searches without the screen, which is slower and is there for comparison.
    One tracker serves one thread at a time; separate trackers run side by side.
    """

    def __init__(self, *, search: str = "auto", screen: bool = True) -> None:
        if search not in ("auto", "full"):
            raise InputError(f"search={search!r} is unknown: use 'auto' or 'full'")
        self._full, self._screen = search == "full", screen
        self._follower: Follower | None = None

    def init(self, image: Image, box: Sequence[float], *, elsewhere: bool = False) -> Result:
        """Learn the target in `box` (x, y, w, h), forgetting any earlier one.

        With `elsewhere`, `image` is not a frame of the video to come, so the target starts as lost.
        """
        picture = Picture.of(image)
        x, y, w, h = checked = _checked(box, picture)
        pose = Pose(x + w / 2, y + h / 2, w, h)
        self._follower = Follower(picture, pose, screen=self._screen, full=self._full, elsewhere=elsewhere)
        self._first_size = pose.size
        self._last = Result(
            not elsewhere, checked, pose.corners(), (pose.x, pose.y), 0.0, 1.0, float(not elsewhere)
        )
        return self._last

    def update(self, image: Image) -> Result:
        """Find the target in the next frame."""
        return self._update(Picture.of(image), ())

    def _update(self, picture: Picture, peers: Sequence[Pose]) -> Result:
        follower = self._started()
        pose, frame = follower.update(picture, peers), self._last.frame + 1
        if pose is None:
            self._last = replace(self._last, found=False, score=0.0, frame=frame)
        else:
            box, scale = _upright(pose, follower.squareness), pose.size / self._first_size
            self._last = Result(
                True, box, pose.corners(), (pose.x, pose.y), pose.angle, scale, follower.score(), frame
            )
        return self._last

    def _kept_area(self, image: Image) -> np.ndarray:
        """Bool, the image's size: what the screen leaves of the whole frame. For `--show-screen`."""
        follower = self._started()
        return follower.search.kept_area(Picture.of(image), follower.motion.seen)

    def _started(self) -> Follower:
        if self._follower is None:
            raise InputError("the tracker has no target yet: call init(image, box) before update(image)")
        return self._follower


def update_together(trackers: Sequence[Tracker], image: Image) -> list[Result]:
    """Update several trackers on one frame: they share its tables and keep off each other's targets."""
    picture = Picture.of(image)
    motions = [tracker._started().motion for tracker in trackers]
    peers = [motion.seen for motion in motions if not motion.missed]
    return [tracker._update(picture, peers) for tracker in trackers]


def _upright(pose: Pose, squareness: float) -> Box:
    """The upright box around the target. Its corners are empty unless it is square: a ball does not swell."""
    cos, sin = pose.axes()
    oval = (math.hypot(cos * pose.width, sin * pose.height), math.hypot(sin * pose.width, cos * pose.height))
    width, height = (
        inner + squareness * (outer - inner) for inner, outer in zip(oval, pose.extent(), strict=True)
    )
    return pose.x - width / 2, pose.y - height / 2, width, height


def _checked(box: Sequence[float], picture: Picture) -> Box:
    try:
        x, y, w, h = map(float, () if isinstance(box, str | bytes) else box)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"the box {box!r} is not four numbers: give x, y, width, height in pixels") from None
    name, frame = f"the box {x:g},{y:g},{w:g},{h:g}", f"the {picture.width} x {picture.height} frame"
    if not all(map(math.isfinite, (x, y, w, h))):
        raise InputError(f"{name} is not finite: give x, y, width, height in pixels")
    if w <= 0 or h <= 0:
        raise InputError(f"{name} has no area: its last two numbers are a width and a height above 0")
    across, down = min(x + w, picture.width) - max(x, 0), min(y + h, picture.height) - max(y, 0)
    if across <= 0 or down <= 0:
        raise InputError(f"{name} is outside {frame}: give x, y, width, height in that frame's pixels")
    if min(across, down) < SMALLEST_SIDE or across * down < SMALLEST_AREA:
        raise InputError(
            f"{name} is too small: only {across:g} x {down:g} pixels of it are in {frame}; draw one at least "
            f"{SMALLEST_SIDE} pixels thick and {SMALLEST_AREA} in area"
        )
    if across * down < 0.25 * w * h:
        raise InputError(f"{name} is mostly outside {frame}: draw it around the part that is in view")
    return x, y, w, h
