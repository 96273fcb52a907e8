"""Tracks every target through a range of frames: first the passes that must be recorded, then in order."""

import warnings
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from stream import Frame, Source
from tracker.annotations.boxes import Moment, Target, UsageError
from tracker.annotations.moments import reached
from tracker.following.tracker import Tracker, update_together
from tracker.hindsight.recording import spans_of
from tracker.hindsight.rows import Storage
from tracker.hindsight.timeline import Timeline
from tracker.picture import Picture
from tracker.result import Box
from tracker.video.planning import Plan
from tracker.video.sweep import Starter, frames_left, sweep
from tracker.video.target_state import TargetState

OnProgress = Callable[[int, int], None]


class Passes:
    """All targets share each decoded frame. Only results are kept between the passes, never pictures.

    With one box for each target, the frames after it are reported as they are tracked. Where there is a
    choice between passes, all are recorded first.
    """

    def __init__(
        self,
        source: Source,
        targets: Sequence[Target],
        start: Moment,
        end: Moment | None,
        new_tracker: Callable[[], Tracker],
        thorough: bool = False,
    ) -> None:
        if not source.seekable and (thorough or any(target.earlier for target in targets)):
            needs = "--thorough reads" if thorough else "a project that corrects a track reads"
            raise UsageError(f"{needs} the video both ways, and {source.name} cannot be rewound: use a file")
        self._source, self._starter, self._storage = source, Starter(new_tracker), Storage()
        self._plan = plan = Plan(source, targets, start, end)
        self.frame_count = plan.frame_count
        """An estimate of the frames in the range."""
        self._thorough = thorough
        self._is_recorded = source.seekable and (thorough or any(map(_has_a_choice, plan.targets)))
        self.targets = [
            TargetState(target, self._starter, self._timeline(target), self._is_recorded)
            for target in plan.targets
        ]

    def close(self) -> None:
        self._storage.close()

    def _timeline(self, target: Target) -> Timeline | None:
        boxes = {mark.moment: mark for mark in target.annotations if isinstance(mark.moment, int)}
        first = int(self._plan.position(self._plan.start))
        if not self._is_recorded and not (self._source.seekable and boxes and min(boxes) > first):
            return None
        span = (first, self._plan.last_frame())
        timeline = Timeline(target.name, self._storage, span, self._thorough)
        if target.earlier:
            timeline.add_track(target.earlier(self._source))
        timeline.plan(boxes, spans_of(target.absences), target.view, (-1, 1) if self._is_recorded else (-1,))
        return timeline

    def prepare(self, on_progress: OnProgress) -> None:
        """Record the passes, and choose each target's path through them."""
        timelines = [target.timeline for target in self.targets if target.timeline]
        done = 0
        while jobs := [(timeline, each) for timeline in timelines for each in timeline.unfinished()]:
            rank = min(each.rank for _, each in jobs)
            ways = [[job for job in jobs if (job[1].rank, job[1].step) == (rank, step)] for step in (-1, 1)]
            total = done + frames_left(
                [each for line in timelines for each in line.passes if each.rank <= rank]
            )
            for way in filter(None, ways):
                with closing(sweep(self._source, way, self._starter)) as frames:
                    for index, picture in frames:
                        for target in self.targets:
                            target.keep_view(index, picture)
                        done += 1
                        on_progress(done, max(done, total))
        for timeline in timelines:
            timeline.choose()

    def forward(
        self, on_progress: OnProgress, feed: Iterable[Frame] | None = None
    ) -> Generator[Frame, None, None]:
        """The frames of the range, for `step`. `feed` stands in for the source's frames.

        Frames between an earlier annotation and the start are gone through here, and not yielded.
        """
        start, end = self._plan.start, self._plan.end
        moments = [start, *(target.pending[0].moment for target in self.targets if target.pending)]
        latest = [target.pending[-1].moment for target in self.targets if target.pending]
        first = min(moment if isinstance(moment, int) else 0 for moment in moments)
        frame = None
        for frame in self._source.frames(first) if feed is None else feed:
            if reached(frame, start):
                yield frame
            else:
                self.step(frame)
                on_progress(frame.index - first + 1, round(self._plan.position(start)) - first)
            if end is not None and reached(frame, end):
                return
        if frame is None or not reached(frame, start):
            raise UsageError(f"the start, {start}, is past the end of {self._source.name}")
        for moment in latest:
            if not reached(frame, moment):
                warnings.warn(f"{self._source.name} ended before the annotation at {moment}", stacklevel=2)

    def step(self, frame: Frame) -> None:
        """Track one frame, and leave in `frame.data` the results, the candidates, and who is absent."""
        picture = Picture(frame)
        absent = {target.name for target in self.targets if target.is_absent(frame)}
        due = [target.due(frame) for target in self.targets]
        running = [
            None if mark or target.name in absent else target.tracker
            for target, mark in zip(self.targets, due, strict=True)
        ]
        for target in self.targets:
            if target.tracker and target.name in absent:
                target.tracker.skip(frame.time)
        trackers = [tracker for tracker in running if tracker]
        updates = iter(update_together(trackers, picture) if trackers else ())
        results = []
        for target, annotation, tracker in zip(self.targets, due, running, strict=True):
            if annotation:
                result = target.meet(annotation, frame, picture)
            else:
                result = target.between(frame, next(updates) if tracker else None)
            results.append(replace(result, frame=frame.index, time=frame.time, target=target.name))
        frame.data["results"], frame.data["absent"] = results, absent
        frame.data["candidates"] = {target.name: target.candidates(frame) for target in self.targets}

    def correct(self, frame: Frame, box: Box) -> None:
        """Take a box that the user drew on the frame just tracked, for the first target."""
        target = self.targets[0]
        result = target.redraw(box, frame)
        frame.data["results"][0] = replace(result, frame=frame.index, time=frame.time, target=target.name)

    def kept_area(self, frame: Frame) -> np.ndarray | None:
        """What the screen leaves of this frame for any of the targets."""
        picture = Picture(frame)
        masks = [mask for target in self.targets if (mask := target.kept_area(picture)) is not None]
        return np.logical_or.reduce(masks) if masks else None


def _has_a_choice(target: Target) -> bool:
    return bool(target.earlier) or len(target.annotations) + (target.view is not None) > 1
