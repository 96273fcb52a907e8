"""`MultiTracker`: targets that come and go, for a plain loop and as a pipeline's processor."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral, Real
from typing import Any, Self

import numpy as np

from tracker.errors import InputError
from tracker.following.clock import NOMINAL
from tracker.following.depth import Levels, is_16_bit
from tracker.following.many.crowd import Crowd
from tracker.following.many.detections import MOST_TARGETS, Detections, checked_detections
from tracker.following.many.detector import Detector, LateDetector, detect
from tracker.following.many.edits import Edit, Edits
from tracker.following.many.members import Members
from tracker.following.many.pace import Pace
from tracker.following.many.recent import Moment, RecentFrames, is_later
from tracker.following.many.rehearsal import rehearse
from tracker.following.many.settings import CROWD
from tracker.following.many.targets import Target
from tracker.following.steps.scheduler import Urgency
from tracker.following.tracker import Image, Tracker, checked_box, time_of
from tracker.picture import Picture, check_shape
from tracker.tracks import Tracks

RECENT_SECONDS = 2.0


class MultiTracker:
    """Follows any number of targets through one stream, each under a name.

    `add`, `correct` and `remove` may be called from any thread, and take effect in the next `update`.
    Detections start targets too, correct them, and end them by staying away.

    Args:
        detector: A function from a BGR array to detections. On a live source it runs beside the stream.
        every: On any other source, it runs on every so many frames.
        confidence: The least with which a detection starts a target. Weaker ones only continue one.
        recent: The seconds of frames that are kept for boxes that come late.
        backwards: The frames' times fall.
        options: Those of `Tracker`, for the targets that are added.
    """

    def __init__(
        self,
        *,
        detector: Detector | None = None,
        every: int = 5,
        confidence: float = CROWD.sure_confidence,
        recent: float = RECENT_SECONDS,
        backwards: bool = False,
        **options: Any,
    ) -> None:
        _check_options(detector, every, confidence, recent)
        self._new_tracker = partial(Tracker, **options)
        self._new_tracker()  # checks the options
        self._needs_texture = options.get("matcher", "ncc") != "ncc"
        self.hurried = 0
        """The live frames in which it took more light steps than usual, to keep up."""
        self._detector, self._every, self._sign = detector, every, -1 if backwards else 1
        self._edits, self._recent = Edits(self._sign), RecentFrames(recent)
        new_crowd = partial(Crowd, self._edits.names.fresh, confidence, bool(options.get("fast")))
        self._members = Members(self._new_tracker, new_crowd)
        self._late: LateDetector | None = None
        self._updating, self._pace = threading.RLock(), Pace()
        self._levels: Levels | None = None
        self._size: tuple[int, int] | None = None
        self._now: float | None = None
        self._count, self._is_warm = 0, False

    def add(
        self,
        box: Sequence[float],
        name: str | None = None,
        time: float | None = None,
        *,
        image: Image | None = None,
    ) -> str:
        """Start a target in `box` (x, y, w, h), and return its name. It ends only by `remove`.

        The box is on the next frame, or on the recent one of that `time`, or on an earlier `image`.
        """
        return self._edits.add(name, self._edit(box, time, image))

    def correct(
        self, name: str, box: Sequence[float], time: float | None = None, *, image: Image | None = None
    ) -> None:
        """Follow a target afresh from `box`, which is placed as in `add`."""
        self._edits.correct(name, self._edit(box, time, image, self._edits.known(name)))

    def remove(self, name: str) -> None:
        self._edits.remove(name)

    def update(self, image: Image, time: float | None = None, detections: Any = None) -> Tracks:
        """Each target's `Result` in the next frame, by name. Bad input leaves the tracks as they were.

        `detections` are N x 5 (x, y, w, h, confidence), with the class as an optional sixth column, or
        supervision's. None says that no detector ran, and an empty array that it saw nothing.
        """
        with self._updating:
            time, picture = time_of(image, time), self._picture(image)
            now, members = self._checked_time(time), self._members
            frame: Any = picture.image
            arrived = getattr(frame, "arrived", None)
            found = self._detections(picture, detections, is_live=arrived is not None)
            if self._late:
                members.crowd = self._late.answered(members.crowd)
            changes = self._edits.take(now, partial(self._check_start, picture))

            self._size, self._now = picture.size, now
            moment = self._recent.keep(picture, now)
            urgency = Urgency.NONE if arrived is None else self._pace.urgency
            results = members.update(picture, time, now, changes, found, urgency)
            if arrived is not None:
                self.hurried += urgency is Urgency.BEHIND
                self._pace.note(frame, arrived)
                if self._detector:
                    self._late = self._late or LateDetector(self._detector, members.crowd.copy())
                    self._late.show(moment, members.followed, [name for name, _ in changes])

            index, self._count = getattr(frame, "index", self._count), self._count + 1
            tracks = Tracks(
                replace(each, frame=index, time=time, target=name) for name, each in results.items()
            )
            tracks.classes, tracks.detected = members.crowd.classes(), set(members.crowd.targets)
            tracks.is_hurried = urgency is Urgency.BEHIND
            self._edits.note_detected(tracks.detected)
            return tracks

    def __call__(self, frame: Any) -> None:
        """As a processor: takes `frame.data["detections"]`, and leaves its dict in `frame.data["tracks"]`."""
        self.update(frame, detections=frame.data.get("detections")).put_in(frame)

    def warm_up(self) -> None:
        """Load the kernels, or compile them, now. A `Pipeline` does this before it reads a live source."""
        if not self._is_warm:
            rehearse(self._new_tracker())
            self._is_warm = True

    def close(self) -> None:
        """Wait for the detector, and let go of the recent frames. `with` and `Pipeline` do this."""
        self._recent.clear()
        late, self._late = self._late, None
        if late:
            late.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *error: object) -> None:
        try:
            self.close()
        except Exception:
            if kind is None:  # else an earlier error is on its way
                raise

    def adopt(self, target: Target) -> None:
        """For this package's own runs: a target that brings its trackers."""
        self._edits.adopt(target)

    def kept_area(self, picture: Picture) -> np.ndarray | None:
        """For this package's own runs: what the screen left, for the targets that were not adopted."""
        return self._members.kept_area(picture)

    def _picture(self, image: Image) -> Picture:
        if is_16_bit(image):
            check_shape(image)
            self._levels = self._levels or Levels(image, self._edits.first_box(image.shape[1::-1]))
            return Picture(self._levels(image))
        return Picture.of(image)

    def _check_start(self, picture: Picture, box: Sequence[float]) -> None:
        """Raise what starting a tracker would, while no target has changed."""
        checked_box(box, picture.size)
        if self._needs_texture:
            self._new_tracker().init(picture, box)

    def _checked_time(self, time: float | None) -> float:
        if time is None:
            return 0.0 if self._now is None else self._now + self._sign * NOMINAL
        if self._now is not None and self._sign * (time - self._now) < 0:
            raise InputError(
                f"time runs the wrong way, from {self._now:g} s to {time:g} s: pass the frames in order, or "
                "make a new MultiTracker for another video"
            )
        return time

    def _detections(self, picture: Picture, given: Any, is_live: bool) -> Detections | None:
        if self._detector and given is not None:
            raise InputError(
                "this MultiTracker has a detector, and was given detections too: use one of them"
            )
        if self._detector and not is_live and self._count % self._every == 0:
            found = detect(self._detector, picture)
        elif given is None:
            return None
        else:
            found = checked_detections(given)
        if len(found.rows) + len(self._edits.names.added) > MOST_TARGETS:
            raise InputError(f"these detections would make more than {MOST_TARGETS} targets: keep the surest")
        return found

    def _edit(self, box: Sequence[float], time: float | None, image: Image | None, name: str = "") -> Edit:
        time, now = time_of(image, time), self._now
        if image is not None:
            moment = Moment((now or 0.0) if time is None else time, self._picture(image).image)
        elif time is not None and now is not None and not is_later(time, now, self._sign):
            moment = self._recent.at(time)
        else:
            return Edit(checked_box(box, self._size), time)
        return self._members.caught_up(name, box, moment, self._recent.since(moment, self._sign))


def _check_options(detector: object, every: object, confidence: object, recent: object) -> None:
    if not (detector is None or callable(detector)):
        raise InputError(f"the detector is a {type(detector).__name__}: pass a function of a BGR array")
    if isinstance(every, bool) or not (isinstance(every, Integral) and int(every) >= 1):
        raise InputError(f"every is {every!r}: give a whole number of frames, from 1")
    if not (isinstance(confidence, Real) and 0 <= float(confidence) <= 1):
        raise InputError(f"the confidence is {confidence!r}: give a number from 0 to 1")
    if not (isinstance(recent, Real) and float(recent) >= 0):
        raise InputError(f"recent is {recent!r}: give a number of seconds, from 0")
