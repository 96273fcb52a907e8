"""The targets that a run knows from its start: the passes to record first, and the frames to go through."""

import warnings
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from typing import Any

from stream import Frame, Source
from tracker.annotations.boxes import Moment, Target, UsageError
from tracker.annotations.layers import Layer, frame_of
from tracker.annotations.moments import reached
from tracker.annotations.packed_rows import PackedRows
from tracker.hindsight.tables import Storage
from tracker.hindsight.timeline import Timeline
from tracker.video.planned_target import PlannedTarget
from tracker.video.planning import Plan
from tracker.video.starter import Starter
from tracker.video.sweep import frames_left, sweep, tasks_of

OnProgress = Callable[[int, int], None]


class Planned:
    """All targets share each decoded frame. Only results are kept between the passes, never pictures.

    With one box for each target, the frames after it are reported as they are tracked. Otherwise all
    passes are recorded first. `options` are `Tracker`'s.
    """

    def __init__(
        self,
        source: Source,
        targets: Sequence[Target],
        start: Moment,
        end: Moment | None,
        options: dict[str, Any],
        thorough: bool = False,
    ) -> None:
        is_stored = bool(targets) and all(map(_is_stored, targets))
        if not (source.seekable or is_stored) and (thorough or any(map(_has_a_track_file, targets))):
            needs = "--thorough reads" if thorough else "a project that corrects a track reads"
            raise UsageError(f"{needs} the video both ways, and {source.name} cannot be rewound: use a file")
        self._source, self._starter, self._storage = source, Starter(options), Storage()
        self._plan = plan = Plan(source, targets, start, end)
        self.frame_count = plan.frame_count
        """An estimate of the frames in the range."""
        self._thorough = thorough
        self._is_recorded = is_stored or (source.seekable and (thorough or any(map(_has_a_choice, targets))))
        self.targets = [
            PlannedTarget(
                target,
                self._starter,
                self._timeline(target),
                self._is_recorded,
                int(plan.position(plan.start)),
            )
            for target in plan.targets
        ]

    def close(self) -> None:
        self._storage.close()

    def center(self, name: str, frame: int) -> tuple[float, float] | None:
        """Of a recorded target, in any frame."""
        return next(target for target in self.targets if target.name == name).center(frame)

    def _timeline(self, target: Target) -> Timeline | None:
        boxes = sorted(
            (mark for mark in target.annotations if isinstance(mark.moment, int)), key=lambda mark: mark.rank
        )
        frames, first = list(map(frame_of, boxes)), int(self._plan.position(self._plan.start))
        if not self._is_recorded and not (self._source.seekable and boxes and min(frames) > first):
            return None
        last = self._plan.last_frame() if self._is_recorded and self._source.seekable else first
        span = (min([first, *frames]), max([last, *frames]))
        # A project's targets come out as on the review page.
        keep = PackedRows.of if target.layers else None
        timeline = Timeline(target.name, self._storage, span, self._thorough, not target.layers, keep)
        if target.layers:
            layers = [
                each
                for each in target.layers
                if each.is_finished or not each.box or span[0] <= frame_of(each.box) <= span[1]
            ]
            boxes = [box for box in boxes if not box.origin]
        else:
            layers = []
        timeline.plan([*layers, *map(Layer, boxes)], target.view if self._is_recorded else None)
        if target.earlier:
            timeline.add_track(target.earlier(self._source))
        return timeline

    def prepare(self, on_progress: OnProgress) -> None:
        """Record the passes, and make each target's track of them."""
        timelines = [target.timeline for target in self.targets if target.timeline]
        if self._source.seekable:
            for target in self.targets:
                target.keep_view(self._source)
        done, step, busy = 0, 1, timelines
        while True:
            for timeline in busy:
                timeline.choose()
            if not (tasks := tasks_of(timelines)):
                return
            # A correction waits for the track that it corrects.
            firsts = {task.timeline: task.revision for task in reversed(tasks)}
            tasks = [task for task in tasks if task.revision is firsts[task.timeline]]
            step = -step if any(task.recorded.step != step for task in tasks) else step
            tasks = [task for task in tasks if task.recorded.step == step]
            total = done + frames_left([each for timeline in timelines for each in timeline.passes])
            with closing(sweep(self._source, tasks, self._starter)) as frames:
                for _ in frames:
                    done += 1
                    on_progress(done, max(done, total))
            busy = list({task.timeline: None for task in tasks})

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
    return bool(target.layers) or len(target.annotations) + (target.view is not None) > 1


def _has_a_track_file(target: Target) -> bool:
    return any(not layer.box for layer in target.layers)


def _is_stored(target: Target) -> bool:
    """Whether a project has all of its rows."""
    is_corrected = target.view or not all(box.origin for box in target.annotations)
    return bool(target.layers) and all(layer.is_finished for layer in target.layers) and not is_corrected
