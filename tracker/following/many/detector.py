"""Runs the user's detector: in the stream for a file, and beside it for a live source."""

import contextvars
import threading
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import Future
from typing import Any

import numpy as np

from tracker.following.clock import has_passed
from tracker.following.many.crowd import Crowd
from tracker.following.many.detections import Detections, checked_detections
from tracker.following.many.recent import STRIDE, Moment, most_kept
from tracker.following.pose import Pose
from tracker.following.steps.scheduler import Urgency
from tracker.picture import Picture

Detector = Callable[[np.ndarray], Any]

_STUCK_SECONDS = 5.0


def detect(detector: Detector, picture: Picture) -> Detections:
    """The detector gets an array of its own. If it returns None, it saw nothing."""
    try:
        found = detector(np.array(picture.crop(0, 0, picture.width, picture.height), order="C"))
    except StopIteration as error:  # which a pipeline would take for the wish to end quietly
        raise RuntimeError(f"the detector raised {error!r}") from error
    return checked_detections(() if found is None else found, "the detector's results")


class LateDetector:
    """A twin of the stream's crowd waits at the frame that the detector looks at.

    It takes the answer there, catches up through the frames that came meanwhile, and then takes the other's
    place. All of that happens on a thread, which ends with each answer.
    """

    def __init__(self, detector: Detector, twin: Crowd) -> None:
        self._detector, self._twin = detector, twin
        self._answer: Future[Crowd] = Future()
        self._thread: threading.Thread | None = None
        self._way: list[Moment] = []
        """The detector's frame, and enough of the later ones to catch up by."""
        self._edited: set[str] = set()

    def show(self, moment: Moment, followed: Sequence[Pose], edited: Collection[str]) -> None:
        """Call it after each frame, with the targets that the user changed in it. An idle detector starts."""
        self._edited.update(edited)
        if self._thread is None:
            self._way, self._answer, run = [moment], Future(), contextvars.copy_context().run
            self._thread = threading.Thread(
                target=run, args=[self._work, moment, followed], name="tracker-detector", daemon=True
            )
            self._thread.start()
        elif has_passed(moment.time - self._way[-1].time, STRIDE):
            is_full = len(self._way) >= most_kept(moment.image)
            self._way = [*self._way[:: 1 + is_full], moment]

    def answered(self, present: Crowd) -> Crowd:
        """The crowd to go on with. What the user has changed meanwhile stays as it is in `present`."""
        if not (self._thread and self._answer.done()):
            return present
        self._thread.join()
        self._thread = None
        crowd = self._answer.result()
        for each in (crowd, self._twin):
            each.take_over(present, self._edited)
        self._edited.clear()
        return crowd

    def close(self) -> None:
        """Raises the error of a last call that failed. One that hangs is left behind."""
        thread, self._thread = self._thread, None
        if thread:
            thread.join(_STUCK_SECONDS)
            if self._answer.done():
                self._answer.result()

    def _work(self, moment: Moment, followed: Sequence[Pose]) -> None:
        answer, twin = self._answer, self._twin
        try:
            picture = Picture(moment.image)
            twin.update(picture, moment.time, detect(self._detector, picture), followed)
            reached = moment.time
            for _ in range(2):  # more frames come while it catches up
                for later in self._way:
                    if later.time > reached:
                        twin.update(Picture(later.image), reached := later.time, urgency=Urgency.BEHIND)
            answer.set_result(twin.copy())
        except BaseException as error:
            answer.set_exception(error)
