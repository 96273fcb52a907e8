"""The tracker: `init` once, `update` on every frame."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from tracker.errors import InputError
from tracker.following.candidate import Candidate
from tracker.following.clock import Clock
from tracker.following.depth import Levels, is_16_bit
from tracker.following.follower import Follower, Options
from tracker.following.planar.refiner import PlanarRefiner
from tracker.following.pose import Pose
from tracker.following.search.searcher import kept_area
from tracker.following.settings import SETTINGS
from tracker.following.steps.scheduler import ALWAYS_FULL, Scheduler, Urgency, paced
from tracker.matching.contract import Matcher
from tracker.matching.search import check_matcher
from tracker.picture import LazyPixels, Picture, check_shape
from tracker.result import Box, Result
from tracker.tracks import Possibility, Tracks
from tracker.velocity import Speedometer

Image = np.ndarray | LazyPixels | Picture
SMALLEST_SIDE = 2
SMALLEST_AREA = 16
_NUMBERS = (int, float, Fraction, np.integer, np.floating)


class Tracker:
    """Follows one target: its position, angle and size, and whether it is in view.

    `search="auto"` screens around a sure target and the rest of the frame strip by strip; `"full"` screens
    all of every frame. `screen=False` searches without the screen, which is slower and is there for
    comparison. `matcher` gets what the screen leaves: a name or a function, as in `find`. With `planar`,
    the target is flat and its corners follow it in perspective. `fast` takes light steps wherever they will
    do, and not only where they cost no accuracy.
    One tracker serves one thread at a time; separate trackers run side by side.
    """

    def __init__(
        self,
        *,
        search: str = "auto",
        screen: bool = True,
        matcher: str | Matcher = "ncc",
        planar: bool = False,
        fast: bool = False,
    ) -> None:
        if search not in ("auto", "full"):
            raise InputError(f"search={search!r} is unknown: use 'auto' or 'full'")
        check_matcher(matcher)
        # Whoever asks for another matcher or for the whole frame wants it in every frame.
        usual = Scheduler(*SETTINGS.careful) if search == "auto" and matcher == "ncc" else ALWAYS_FULL
        self._options = Options(
            Scheduler(*SETTINGS.fast) if fast else usual, screen, search == "full", matcher
        )
        self._follower: Follower | None = None
        self._levels: Levels | None = None
        self._is_planar = planar
        self._planar: PlanarRefiner | None = None

    def init(
        self,
        image: Image,
        box: Sequence[float],
        *,
        angle: float = 0.0,
        elsewhere: bool = False,
        time: float | None = None,
    ) -> Result:
        """Learn the target in `box` (x, y, w, h), turned by `angle`, forgetting any earlier one.

        With `elsewhere`, `image` is not a frame of the video to come, so the target starts as lost.
        `time` is the image's, in seconds; see `update`.
        """
        x, y, w, h = checked = checked_box(box, size_of(image))
        if not (isinstance(angle, int | float | np.number) and math.isfinite(angle)):
            raise InputError(f"the angle is {angle!r}: give a number of degrees, counter-clockwise")
        time = time_of(image, time)
        self._levels = Levels(image, checked) if is_16_bit(image) else None
        picture = self._picture(image)
        pose = Pose(x + w / 2, y + h / 2, w, h, float(angle))
        self._follower = Follower(picture, pose, self._options, elsewhere=elsewhere)
        self._first_size = pose.size
        self._planar = PlanarRefiner(picture, pose, elsewhere) if self._is_planar else None
        if angle:
            checked = self._follower.state.appearance.silhouette.upright(pose)
        self._last = Result(
            not elsewhere,
            checked,
            pose.corners(),
            (pose.x, pose.y),
            pose.angle,
            1.0,
            float(not elsewhere),
            time=time,
        )
        self._clock, self._speedometer = Clock(None if elsewhere else time), Speedometer()
        self._speedometer.velocity(self._last.center, 0.0)
        return self._last

    def update(self, image: Image, time: float | None = None) -> Result:
        """Find the target in the next frame, which may be any time after the last.

        `time` is in seconds from any origin; a `Frame` brings its own. With neither, frames are 1/30 s apart.
        """
        return update_together([self], image, time)[0]

    def __call__(self, frame: LazyPixels) -> None:
        """As a pipeline's processor: leaves the result, by its target's name, in `frame.data["tracks"]`."""
        result = self.update(frame)
        Tracks([replace(result, frame=getattr(frame, "index", result.frame))]).put_in(frame)

    def skip(self, time: float | None = None) -> Result:
        """Let a frame go by in which the target is known to be absent."""
        follower, time = self._started(), time_of(None, time)
        follower.skip(self._clock.tick(time))
        return self._report(None, None, time)

    @property
    def candidates(self) -> tuple[Possibility, ...]:
        """The places that were weighed in the last frame, likeliest first, whether or not one was taken."""
        weighed = self._started().candidates
        return tuple(
            Possibility(self._result(each, self._last.frame, self._last.time), each.chance)
            for each in weighed
        )

    def kept_area(self, image: Image) -> np.ndarray:
        """Bool, the image's size: a dot on each centre that the screen left of it in the last `update`."""
        return kept_area(self._started().screened, size_of(image))

    def _picture(self, image: Image) -> Picture:
        if is_16_bit(image):
            check_shape(image)
            self._levels = self._levels or Levels(image, None)
            return Picture(self._levels(image))
        return Picture.of(image)

    def _report(self, target: Candidate | None, picture: Picture | None, time: float | None) -> Result:
        last, frame, speedometer = self._last, self._last.frame + 1, self._speedometer
        if target and not self._planar:  # the usual case, for which `replace` is too slow
            self._last = self._result(target, frame, time, speedometer)
            return self._last
        result = (
            self._result(target, frame, time)
            if target
            else replace(last, found=False, score=0.0, frame=frame, time=time)
        )
        if self._planar:
            result = self._planar.refined(picture, result, self._clock.seconds)
        velocity = speedometer.velocity(result.center if result.found else None, self._clock.now)
        self._last = replace(result, velocity=velocity)
        return self._last

    def _result(
        self, candidate: Candidate, frame: int, time: float | None, speedometer: Speedometer | None = None
    ) -> Result:
        follower = self._started()
        pose, score = follower.regressor.moved(candidate.pose), candidate.score
        box, scale = follower.state.appearance.silhouette.upright(pose), pose.size / self._first_size
        velocity = speedometer.velocity(pose[:2], self._clock.now) if speedometer else (0.0, 0.0)
        return Result(
            True, box, pose.corners(), pose[:2], pose.angle, scale, score, frame, time, velocity=velocity
        )

    def _started(self) -> Follower:
        if self._follower is None:
            raise InputError("the tracker has no target yet: call init(image, box) before update(image)")
        return self._follower


def update_together(
    trackers: Sequence[Tracker], image: Image, time: float | None = None, urgency: Urgency = Urgency.NONE
) -> list[Result]:
    """Update several trackers on one frame: they share its scene and keep off each other's targets."""
    followers = [tracker._started() for tracker in trackers]
    time = time_of(image, time)
    picture = trackers[0]._picture(image)
    states = [follower.state for follower in followers]
    if len(states) > 1 and (scenes := [state.scene for state in states if not state.motion.missed]):
        oldest = max(scenes, key=lambda scene: scene.age)
        for follower in followers:
            follower.share_scene(oldest)
    seen = [(state, state.motion.seen) for state in states if not state.motion.is_gone]
    schedulers = paced([(each.scheduler, each.since_full) for each in followers], urgency)
    results = []
    for tracker, follower, scheduler in zip(trackers, followers, schedulers, strict=True):
        peers = [pose for state, pose in seen if state is not follower.state]
        target = follower.update(picture, tracker._clock.tick(time), peers, scheduler)
        results.append(
            tracker._report(None if follower.state.history.is_tentative else target, picture, time)
        )
    return results


def time_of(image: Image | None, time: float | None) -> float | None:
    time = getattr(image, "time", None) if time is None else time
    if time is not None and (isinstance(time, bool) or not (isinstance(time, _NUMBERS) and abs(time) < 1e18)):
        raise InputError(f"the time is {time!r}: give a number of seconds, or None for frames 1/30 s apart")
    return None if time is None else float(time)


def size_of(image: Image) -> tuple[int, int]:
    if is_16_bit(image):
        check_shape(image)
        return image.shape[1], image.shape[0]
    return Picture.of(image).size


def checked_box(box: Sequence[float], size: tuple[int, int] | None) -> Box:
    """`size` is the frame's, where that is known."""
    try:
        x, y, w, h = map(float, () if isinstance(box, str | bytes) else box)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"the box {box!r} is not four numbers: give x, y, width, height in pixels") from None
    width, height = size or (math.inf, math.inf)
    name, frame = f"the box {x:g},{y:g},{w:g},{h:g}", f"the {width} x {height} frame" if size else "the frame"
    if not all(map(math.isfinite, (x, y, w, h))):
        raise InputError(f"{name} is not finite: give x, y, width, height in pixels")
    if w <= 0 or h <= 0:
        raise InputError(f"{name} has no area: its last two numbers are a width and a height above 0")
    across, down = min(x + w, width) - max(x, 0), min(y + h, height) - max(y, 0)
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
