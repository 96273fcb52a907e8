"""Records passes over a file. All that go the same way share each decoded frame."""

from collections import defaultdict
from collections.abc import Generator, Sequence
from contextlib import ExitStack
from itertools import count, repeat
from typing import cast

from stream import Frame, Pipeline, Source
from tracker.annotations.boxes import Annotation, View
from tracker.errors import InputError
from tracker.following.many.multi_tracker import MultiTracker
from tracker.following.tracker import Tracker
from tracker.hindsight.poses import start_of
from tracker.hindsight.recording import Pass, Span, merged, within
from tracker.hindsight.timeline import REJOIN_FRAMES, Timeline
from tracker.picture import Picture
from tracker.result import Box, Result
from tracker.video.starter import Starter

_WORTH_A_SEEK = 100  # frames


def frames_left(passes: Sequence[Pass]) -> int:
    """The frames still to be decoded, at most: a correction ends where it rejoins the track."""
    sweeps: dict[tuple[int, bool], list[Span]] = defaultdict(list)
    for each in passes:
        if not each.is_finished:
            ends = each.next_frame, each.limit
            sweeps[each.step, each.age > 0].append((min(ends), max(ends)))
    return sum(last - first + 1 for spans in sweeps.values() for first, last in merged(spans))


def sweep(
    source: Source, jobs: Sequence[tuple[Timeline, Pass]], starter: Starter
) -> Generator[tuple[int, Picture], None, None]:
    """Carry passes of one direction on to their ends, yielding after each frame. It may be closed early."""
    step = jobs[0][1].step
    waiting = sorted(jobs, key=lambda job: step * job[1].next_frame)
    while waiting:
        begin = waiting[0][1].next_frame
        stop = max((each.limit for _, each in waiting), key=lambda limit: step * limit) + step
        recorder = _Recorder(waiting, step, starter)
        with Pipeline(
            source.frames(begin, stop) if step > 0 else source.backwards(begin, stop), recorder
        ) as frames:
            for frame in frames:
                yield frame.index, Picture(frame)
                is_next_near = waiting and abs(waiting[0][1].next_frame - frame.index) <= _WORTH_A_SEEK
                if not (recorder.running or is_next_near):
                    break
            else:  # the video is shorter than its index said
                for each in [*(target.recorded for target in recorder.running), *(job[1] for job in waiting)]:
                    each.failed = True
                return


class _Recorder(ExitStack):
    """The processor that takes passes from `waiting` as their frames come, and runs them on `MultiTracker`s.

    Targets in one of those share a scene and keep off each other. So each has one pass of a target at most,
    and passes of one rank: a correction then changes no earlier pass, whenever that is run.
    """

    def __init__(self, waiting: list[tuple[Timeline, Pass]], step: int, starter: Starter) -> None:
        super().__init__()
        self._waiting, self._step, self._starter = waiting, step, starter
        self._stages: dict[tuple[int, int], MultiTracker] = {}
        self.running: dict[_PassTarget, tuple[int, int]] = {}
        """Each with its stage's key."""

    def __call__(self, frame: Frame) -> None:
        while self._waiting and self._step * self._waiting[0][1].next_frame <= self._step * frame.index:
            self._start(*self._waiting.pop(0))
        picture = Picture(frame)
        for key in dict.fromkeys(self.running.values()):
            self._stages[key].update(picture)
        for target in self.running:
            if target.recorded.failed:
                self._stand_in_for(target)
        for target in list(self.running):
            if target.recorded.length % (REJOIN_FRAMES // 3) == 0:
                target.timeline.check_rejoined(target.recorded, 2 * REJOIN_FRAMES)
            if target.recorded.is_finished:
                target.recorded.release_tracker()
                self._stages[self.running.pop(target)].remove(target.name)

    def _start(self, timeline: Timeline, each: Pass) -> None:
        taken = {key for target, key in self.running.items() if target.timeline is timeline}
        key = next(key for key in zip(repeat(each.rank), count()) if key not in taken)
        if key not in self._stages:
            self._stages[key] = self.enter_context(MultiTracker(recent=0, backwards=self._step < 0))
        self._stages[key].adopt(target := _PassTarget(timeline, each, self._starter))
        self.running[target] = key

    def _stand_in_for(self, failed: "_PassTarget") -> None:
        """A pass that was to end at a box that cannot be learnt goes on instead."""
        for other in self.running:
            if other.timeline is failed.timeline and other.recorded.limit == failed.recorded.start:
                other.recorded.limit = failed.recorded.limit


class _PassTarget:
    """A pass, as a `MultiTracker`'s target."""

    def __init__(self, timeline: Timeline, recorded: Pass, starter: Starter) -> None:
        self.name, self.timeline, self.recorded, self._starter = timeline.name, timeline, recorded, starter

    def meet(self, picture: Picture) -> Tracker | None:
        each, index = self.recorded, cast(Frame, picture.image).index
        if each.tracker is None and isinstance(each.origin, View):
            each.tracker = self._starter.from_view(self.name, each.origin)
        if each.tracker is None:
            assert isinstance(each.origin, Annotation)
            each.tracker = self._starter.from_box(self.name, each.origin, picture)
            each.failed = each.tracker is None
            if each.tracker:
                each.record(each.start, start_of(each.origin))
        elif within(each.absent, index):
            each.record(index, each.tracker.skip(picture.time))
        else:
            return each.tracker
        return None

    def report(self, picture: Picture, tracked: Result | None) -> None:
        """A pass reports nothing: its timeline chooses among all of them later."""
        if tracked and (tracker := self.recorded.tracker):
            self.recorded.record(cast(Frame, picture.image).index, tracked, tracker.candidates)

    def restart(self, box: Box, tracker: Tracker) -> None:
        raise InputError("a pass that is being recorded cannot be corrected: add a box to its timeline")
