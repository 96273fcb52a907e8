"""Runs passes over a file. All that go the same way share each decoded frame."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Generator, Sequence

from stream import Pipeline, Source
from tracker.annotations.boxes import Annotation, UsageError, View, spell_box
from tracker.errors import InputError
from tracker.following.tracker import Tracker, update_together
from tracker.hindsight.poses import start_of, turned_box
from tracker.hindsight.recording import Pass, Span, merged, within
from tracker.hindsight.timeline import REJOIN_FRAMES, Timeline
from tracker.picture import Picture

_WORTH_A_SEEK = 100  # frames


class Starter:
    """Makes the trackers of a run, and says once for each target that a box from a file cannot be learnt."""

    def __init__(self, new_tracker: Callable[[], Tracker]) -> None:
        self._new_tracker = new_tracker
        self._warned: set[str] = set()

    def from_view(self, name: str, view: View) -> Tracker:
        tracker = self._new_tracker()
        try:
            tracker.init(view.picture, view.box, elsewhere=True)
        except InputError as error:
            raise InputError(f"the picture of target {name!r} cannot be used: {error}") from None
        return tracker

    def from_box(self, name: str, annotation: Annotation, picture: Picture) -> Tracker | None:
        """None for a box from a file that cannot be learnt: ground truth is often too small or cut off."""
        (box, angle), tracker = turned_box(annotation), self._new_tracker()
        try:
            tracker.init(picture, box, angle=angle)
        except InputError as error:
            if not annotation.origin:
                raise UsageError(f"cannot track the box {spell_box(box)}: {error}") from None
            if name not in self._warned:
                warnings.warn(f"{annotation.origin}: cannot track from this box: {error}", stacklevel=2)
            self._warned.add(name)
            return None
        return tracker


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
    waiting = sorted(jobs, key=lambda job: -step * job[1].next_frame)
    while waiting:
        running: list[tuple[Timeline, Pass]] = []
        begin = waiting[-1][1].next_frame
        stop = max((each.limit for _, each in waiting), key=lambda limit: step * limit) + step
        with Pipeline(source.frames(begin, stop) if step > 0 else source.backwards(begin, stop)) as frames:
            for frame in frames:
                while waiting and step * waiting[-1][1].next_frame <= step * frame.index:
                    running.append(waiting.pop())
                picture = Picture(frame)
                _advance(running, frame.index, picture, starter)
                running = [job for job in running if not job[1].is_finished]
                yield frame.index, picture
                if not running and (
                    not waiting or abs(waiting[-1][1].next_frame - frame.index) > _WORTH_A_SEEK
                ):
                    break
            else:  # the video is shorter than its index said
                for _, each in running + waiting:
                    each.failed = True
                return


def _advance(running: list[tuple[Timeline, Pass]], index: int, picture: Picture, starter: Starter) -> None:
    # Trackers that are updated together keep off each other's targets, so a group has one of each target.
    groups: dict[int, list[tuple[Pass, Tracker]]] = defaultdict(list)
    counts: dict[Timeline, int] = defaultdict(int)
    for timeline, each in running:
        if each.tracker is None and isinstance(each.origin, View):
            each.tracker = starter.from_view(timeline.name, each.origin)
        if each.tracker is None:
            _begin(timeline, each, running, picture, starter)
        elif within(each.absent, index):
            each.record(index, each.tracker.skip(picture.time))
        else:
            groups[counts[timeline]].append((each, each.tracker))
            counts[timeline] += 1
    for group in groups.values():
        results = update_together([tracker for _, tracker in group], picture)
        for (each, tracker), result in zip(group, results, strict=True):
            each.record(index, result, tracker.candidates)
    for timeline, each in running:
        if each.length % (REJOIN_FRAMES // 3) == 0:
            timeline.check_rejoined(each, 2 * REJOIN_FRAMES)
        if each.is_finished:
            each.release_tracker()


def _begin(
    timeline: Timeline, each: Pass, running: list[tuple[Timeline, Pass]], picture: Picture, starter: Starter
) -> None:
    assert isinstance(each.origin, Annotation)
    each.tracker = starter.from_box(timeline.name, each.origin, picture)
    if each.tracker:
        each.record(each.start, start_of(each.origin))
        return
    each.failed = True
    for other_timeline, other in running:
        if other_timeline is timeline and other.limit == each.start:
            other.limit = each.limit  # it goes on in this one's stead
