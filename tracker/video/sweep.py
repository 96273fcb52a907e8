"""Records passes over a file. All that go the same way share each decoded frame."""

from collections import defaultdict, deque
from collections.abc import Generator, Sequence
from contextlib import ExitStack
from itertools import count
from typing import NamedTuple, cast

from stream import Frame, Pipeline, Source
from tracker.annotations.boxes import Annotation
from tracker.errors import InputError
from tracker.following.many.multi_tracker import MultiTracker
from tracker.following.tracker import Tracker
from tracker.hindsight.mending import REJOIN_FRAMES
from tracker.hindsight.recording import Pass
from tracker.hindsight.revision import Revision
from tracker.hindsight.timeline import Timeline
from tracker.picture import Picture
from tracker.result import Box, Result
from tracker.rows import Span, merged
from tracker.video.starter import Starter

_WORTH_A_SEEK = 100  # frames


class Task(NamedTuple):
    timeline: Timeline
    revision: Revision
    recorded: Pass


def tasks_of(timelines: Sequence[Timeline]) -> list[Task]:
    return [Task(timeline, *pair) for timeline in timelines for pair in timeline.unfinished()]


def frames_left(passes: Sequence[Pass]) -> int:
    """The frames still to be decoded, at most: a correction ends where it rejoins the track."""
    sweeps: dict[tuple[int, bool], list[Span]] = defaultdict(list)
    for each in passes:
        if not each.is_finished:
            ends = each.next_frame, each.limit
            sweeps[each.step, each.is_way_back].append((min(ends), max(ends)))
    return sum(last - first + 1 for spans in sweeps.values() for first, last in merged(spans))


def sweep(
    source: Source, tasks: Sequence[Task], starter: Starter
) -> Generator[tuple[int, Picture], None, None]:
    """Carry passes of one direction on to their ends, yielding after each frame. It may be closed early."""
    step = tasks[0].recorded.step
    waiting = deque(sorted(tasks, key=lambda task: step * task.recorded.next_frame))
    stop = step * max(step * task.recorded.limit for task in tasks) + step
    while waiting:
        begin, recorder = waiting[0].recorded.next_frame, _Recorder(waiting, step, starter)
        with Pipeline(
            source.frames(begin, stop) if step > 0 else source.backwards(begin, stop), recorder
        ) as frames:
            for frame in frames:
                yield frame.index, Picture(frame)
                is_next_near = waiting and abs(waiting[0].recorded.next_frame - frame.index) <= _WORTH_A_SEEK
                if not (recorder.running or is_next_near):
                    break
            else:  # the last frames cannot be decoded
                for task in [*(target.task for target in recorder.running), *waiting]:
                    task.recorded.length = abs(task.recorded.limit - task.recorded.start) + 1
                    task.recorded.release_tracker()
                    if (back := task.recorded.way_back) and not back.tracker:
                        back.failed = True
                return


class _Recorder(ExitStack):
    """The processor that takes passes from `waiting` as their frames come, and runs them on `MultiTracker`s.

    Targets in one of those share a scene and keep off each other, so each has one pass of a target at most.
    """

    def __init__(self, waiting: deque[Task], step: int, starter: Starter) -> None:
        super().__init__()
        self._waiting, self._step, self._starter = waiting, step, starter
        self._stages: dict[object, MultiTracker] = {}
        self.running: dict[_PassTarget, object] = {}
        """Each with its stage's key."""

    def __call__(self, frame: Frame) -> None:
        while self._waiting and self._step * self._waiting[0].recorded.next_frame <= self._step * frame.index:
            self._start(self._waiting.popleft())
        picture = Picture(frame)
        for key in dict.fromkeys(self.running.values()):
            self._stages[key].update(picture)
        for target in self.running:
            if target.task.recorded.failed:
                self._stand_in_for(target.task)
        for target in list(self.running):
            _, revision, each = target.task
            if each.length % (REJOIN_FRAMES // 3) == 0:
                revision.check_rejoined(each, REJOIN_FRAMES)
            if each.is_finished:
                if each.rejoined is None:  # else it may have to go on, if the track there still changes
                    each.release_tracker()
                self._stages[self.running.pop(target)].remove(target.name)

    def _start(self, task: Task) -> None:
        each = task.recorded
        kind = (each.zoom, each.is_way_back) if each.has_peers else task.timeline
        taken = {key for target, key in self.running.items() if target.task.timeline is task.timeline}
        key = next(key for key in ((kind, number) for number in count()) if key not in taken)
        if key not in self._stages:
            self._stages[key] = self.enter_context(MultiTracker(recent=0, backwards=self._step < 0))
        self._stages[key].adopt(target := _PassTarget(task, self._starter))
        self.running[target] = key

    def _stand_in_for(self, failed: Task) -> None:
        """A pass that was to end at a box of ground truth that cannot be learnt goes on instead."""
        for _, revision, other in (target.task for target in self.running):
            if (
                revision is failed.revision
                and len(revision.origins) > 1
                and other.limit == failed.recorded.start
            ):
                other.limit = failed.recorded.limit


class _PassTarget:
    """A pass, as a `MultiTracker`'s target."""

    def __init__(self, task: Task, starter: Starter) -> None:
        self.name, self.task, self._starter = task.timeline.name, task, starter

    def meet(self, picture: Picture) -> Tracker | None:
        each = self.task.recorded
        if each.tracker is None:
            each.tracker = self._starter.for_pass(self.name, each, picture)
            each.failed = each.tracker is None
            if isinstance(each.origin, Annotation):
                each.length = int(not each.failed)
                return None
        return each.tracker

    def report(self, picture: Picture, tracked: Result | None) -> None:
        """A pass reports nothing: its timeline makes a layer of it later."""
        each = self.task.recorded
        if tracked and each.tracker:
            each.record(cast(Frame, picture.image).index, tracked, each.tracker.candidates)

    def restart(self, box: Box, tracker: Tracker) -> None:
        raise InputError("a pass that is being recorded cannot be corrected: add a box to its timeline")
