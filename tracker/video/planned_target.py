"""What is reported for one target in each frame: its annotations, a recorded track, or a running tracker."""

from collections import deque
from contextlib import suppress
from dataclasses import replace
from typing import cast

import numpy as np

from stream import Frame
from tracker.annotations.boxes import Annotation, Target, View
from tracker.annotations.moments import is_absent, reached
from tracker.annotations.saved_targets import view_of
from tracker.errors import InputError
from tracker.following.tracker import Tracker
from tracker.hindsight.poses import NO_OFFSET, Offset, box_of, first_pose, result_at, start_of
from tracker.hindsight.rows import FOUND, result_of
from tracker.hindsight.timeline import Timeline
from tracker.picture import Picture
from tracker.result import Box, Result
from tracker.tracks import Possibility
from tracker.video.starter import Starter


class PlannedTarget:
    """With `is_recorded` the timeline holds the whole track; else only what precedes the first annotation."""

    def __init__(
        self, target: Target, starter: Starter, timeline: Timeline | None, is_recorded: bool
    ) -> None:
        self.name = target.name
        self.pending = deque(target.annotations)
        if timeline and is_recorded:  # a box before the range has done its work in the passes
            self.pending = deque(
                mark for frame, mark in timeline.annotations.items() if frame >= timeline.span[0]
            )
        self.view: View | None = target.view
        """What `--save-target` stores."""
        self.tracker: Tracker | None = None
        self.timeline = timeline
        self._starter, self._is_recorded, self._absences = starter, is_recorded, target.absences
        self._first = target.annotations[0] if target.annotations else None
        self._stand_in: Tracker | None = None
        self._offset = NO_OFFSET
        self._due: Annotation | None = None
        self.is_absent = False
        """In the frame that it last met."""
        self._has_pose = target.view is not None
        if target.view is not None:
            self.tracker = None if is_recorded else starter.from_view(self.name, target.view)
            self._last = result_at(target.view.box, found=False)
        else:
            self._last = (
                first_pose(target.annotations) if self._first else result_at((0, 0, 1, 1), found=False)
            )

    def meet(self, picture: Picture) -> Tracker | None:
        frame, self._due = cast(Frame, picture.image), None
        while self.pending and reached(frame, self.pending[0].moment):
            self._due = self.pending.popleft()
        self.is_absent = any(is_absent(frame, absence) for absence in self._absences)
        if self.tracker and self.is_absent:
            self.tracker.skip(frame.time)
        return None if self._due or self.is_absent else self.tracker

    def report(self, picture: Picture, tracked: Result | None) -> Result:
        """An annotation is reported exactly."""
        if annotation := self._due:
            if annotation is self._first:
                self.view = view_of(picture, box_of(annotation))
            if not self._is_recorded:
                return self._start(annotation, picture)
            self.tracker = None
        index = cast(Frame, picture.image).index
        if tracked:
            self._last = self._offset.apply(tracked) if tracked.found else self._lost(tracked.score)
        elif self.timeline and (row := self.timeline.rows.read(index, index)[0])[FOUND]:
            self._last = self._lost() if self.is_absent else result_of(row)
        else:
            self._last = self._lost()
        return self._last

    def restart(self, box: Box, tracker: Tracker) -> None:
        """From a box that was not planned, up to the next that was."""
        self.tracker, self._offset = tracker, Offset.continuing(Annotation(box), self._last)

    def keep_view(self, index: int, picture: Picture) -> None:
        """Cut the view out of this frame, if the first annotation is on it."""
        if self._first and self._first.moment == index:
            self.view = view_of(picture, box_of(self._first))

    def candidates(self, frame: Frame) -> tuple[Possibility, ...]:
        """Where else the target may be in the frame just reported, likeliest first."""
        if self.is_absent:
            return ()
        if self.tracker:
            return self.tracker.candidates
        return self.timeline.candidates(frame.index) if self.timeline else ()

    def kept_area(self, picture: Picture) -> np.ndarray | None:
        """What the screen left of this frame. A recording keeps none, so a tracker runs along."""
        if self.tracker:
            return self.tracker.kept_area(picture)
        if self.view and not self._stand_in:
            with suppress(InputError):
                self._stand_in = self._starter.from_view(self.name, self.view)
        if not self._stand_in:
            return None
        self._stand_in.update(picture)
        return self._stand_in.kept_area(picture)

    def _lost(self, score: float = 0.0) -> Result:
        return replace(self._last, found=False, score=score)

    def _start(self, annotation: Annotation, picture: Picture) -> Result:
        if self._has_pose or annotation is not self._first:
            offset = Offset.continuing(annotation, self._last)
        else:
            offset = Offset.first(annotation, first_pose([annotation, *self.pending]))
        next_moment = self.pending[0].moment if self.pending else None
        is_needed = annotation is self._first or not _is_next(annotation.moment, next_moment)
        if is_needed and (tracker := self._starter.from_box(self.name, annotation, picture)):
            self.tracker, self._offset = tracker, offset
        self._last = offset.apply(start_of(annotation))
        return self._last


def _is_next(moment: object, following: object) -> bool:
    return isinstance(moment, int) and following == moment + 1
