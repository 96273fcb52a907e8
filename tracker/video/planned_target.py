"""What is reported for one target in each frame: its annotations, a recorded track, or a running tracker."""

import warnings
from collections import deque
from contextlib import closing, suppress
from dataclasses import replace
from functools import lru_cache
from itertools import islice
from typing import cast

import numpy as np

from stream import Frame, Source
from tracker.annotations.boxes import Annotation, Target, View
from tracker.annotations.layers import frame_of, spans_of
from tracker.annotations.moments import is_absent, reached
from tracker.annotations.saved_targets import view_of
from tracker.errors import InputError
from tracker.following.tracker import Tracker
from tracker.hindsight.poses import NO_OFFSET, Offset, box_of, first_pose, start_of
from tracker.hindsight.timeline import Timeline
from tracker.picture import Picture
from tracker.result import Box, Result
from tracker.rows import CENTER, FOUND, KNOWN, WIDTH, candidates_of, clipped, result_at, result_of
from tracker.tracks import Possibility
from tracker.video.starter import Starter

_ROWS_AT_ONCE = 256


class PlannedTarget:
    """With `is_recorded` the timeline holds the whole track; else only what precedes the first annotation."""

    def __init__(
        self, target: Target, starter: Starter, timeline: Timeline | None, is_recorded: bool, first: int
    ) -> None:
        self.name = target.name
        self.pending = deque(target.annotations)
        if timeline and is_recorded:  # a box before the range has done its work in the passes
            self.pending = deque(mark for mark in target.annotations if frame_of(mark) >= first)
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
        self.is_untracked = False
        """A project has no row for that frame."""
        self._is_projected, self._has_warned = bool(target.layers) and is_recorded, False
        self._block = lru_cache(maxsize=4)(self._read_block)
        self._shown: Result | None = None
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
        # It tracks on through an absence, which thus changes no other frame, unless none is left.
        has_ended = any(each.last is None and is_absent(frame, each) for each in self._absences)
        return None if self._due or has_ended else self.tracker

    def report(self, picture: Picture, tracked: Result | None) -> Result:
        """An annotation is reported exactly."""
        result = self._tracked(picture, tracked)
        if self.is_absent or not result.found:
            result = replace(self._shown or result, found=False, score=0.0)
        self._shown = result
        return result

    def center(self, frame: int) -> tuple[float, float] | None:
        x, y = (row := self._row(frame))[CENTER].tolist()
        return (x, y) if row[FOUND] and not clipped(spans_of(self._absences), frame, frame) else None

    def _row(self, frame: int) -> np.ndarray:
        return self._block(frame // _ROWS_AT_ONCE)[frame % _ROWS_AT_ONCE]

    def _read_block(self, number: int) -> np.ndarray:
        first = number * _ROWS_AT_ONCE
        return (
            self.timeline.read(first, first + _ROWS_AT_ONCE - 1)
            if self.timeline
            else np.zeros((_ROWS_AT_ONCE, WIDTH))
        )

    def _tracked(self, picture: Picture, tracked: Result | None) -> Result:
        if annotation := self._due:
            if annotation is self._first:
                self.view = view_of(picture, box_of(annotation))
            if not self._is_recorded:
                return self._start(annotation, picture)
            self.tracker = None
        index = cast(Frame, picture.image).index
        self.is_untracked = False
        if tracked:
            self._last = self._offset.apply(tracked) if tracked.found else self._lost()
        else:
            row = self._row(index)
            self._last = result_of(row) if row[FOUND] else self._lost()
            self.is_untracked = self._is_projected and not (row[KNOWN] or self.is_absent)
            if self.is_untracked and not self._has_warned:
                self._has_warned = True
                warnings.warn(
                    f"target {self.name!r} was never tracked in frame {index}, and is left out wherever that "
                    "is so: give it a box there to track it",
                    stacklevel=2,
                )
        return self._last

    def restart(self, box: Box, tracker: Tracker) -> None:
        """From a box that was not planned, up to the next that was."""
        self.tracker, self._offset = tracker, Offset.continuing(Annotation(box), self._last)

    def keep_view(self, source: Source) -> None:
        """Cut the view out of the first annotation's frame, which the range need not hold."""
        if self._first and self.timeline:
            with closing(source.frames(frame_of(self._first))) as frames:
                for frame in islice(frames, 1):
                    self.view = view_of(Picture(frame), box_of(self._first))

    def candidates(self, frame: Frame) -> tuple[Possibility, ...]:
        """Where else the target may be in the frame just reported, likeliest first."""
        if self.is_absent:
            return ()
        if self.tracker:
            return self.tracker.candidates
        return candidates_of(self._row(frame.index))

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

    def _lost(self) -> Result:
        return replace(self._last, found=False, score=0.0)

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
