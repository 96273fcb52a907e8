"""The targets that a run knows from its start: the passes to record first, and the frames to go through."""

import warnings
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing

from stream import Frame, Source
from tracker.annotations.boxes import Moment, Target, UsageError
from tracker.annotations.moments import reached
from tracker.following.tracker import Tracker
from tracker.hindsight.recording import spans_of
from tracker.hindsight.rows import Storage
from tracker.hindsight.timeline import Timeline
from tracker.video.planned_target import PlannedTarget
from tracker.video.planning import Plan
from tracker.video.starter import Starter
from tracker.video.sweep import frames_left, sweep

OnProgress = Callable[[int, int], None]


class Planned:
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
            PlannedTarget(target, self._starter, self._timeline(target), self._is_recorded)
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
        self, step: Callable[[Frame], object], on_progress: OnProgress, feed: Iterable[Frame] | None = None
    ) -> Generator[Frame, None, None]:
        """The frames of the range. `feed` stands in for the source's frames.

        Frames between an earlier annotation and the start go to `step`, and are not yielded.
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
                step(frame)
                on_progress(frame.index - first + 1, round(self._plan.position(start)) - first)
            if end is not None and reached(frame, end):
                return
        if frame is None or not reached(frame, start):
            raise UsageError(f"the start, {start}, is past the end of {self._source.name}")
        for moment in latest:
            if not reached(frame, moment):
                warnings.warn(f"{self._source.name} ended before the annotation at {moment}", stacklevel=2)


def _has_a_choice(target: Target) -> bool:
    return bool(target.earlier) or len(target.annotations) + (target.view is not None) > 1
