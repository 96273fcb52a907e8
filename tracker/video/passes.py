"""Tracks every target through a range of frames: a backward pass where one is needed, then forward."""

import itertools
import warnings
from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import replace

import numpy as np

from stream import Frame, Pipeline, Source
from tracker.following.tracker import Tracker, update_together
from tracker.picture import Picture
from tracker.result import Box
from tracker.video.annotations import Annotation, Moment, Seconds, Target, UsageError, spell_box
from tracker.video.course import Course, box_of
from tracker.video.moments import reached, resolved


class Passes:
    """All targets share each decoded frame. Only results are kept between the passes, never pictures."""

    def __init__(
        self,
        source: Source,
        targets: Sequence[Target],
        start: Moment,
        end: Moment | None,
        new_tracker: Callable[[], Tracker],
    ) -> None:
        self._source = source
        self._start = resolved(self._source, start)
        self._end = None if end is None else resolved(self._source, end)
        if self._end is not None and self._position(self._end) < self._position(self._start):
            raise UsageError(f"the end, {end}, is before the start, {start}: swap them")
        self._frames_in_video: int | None = None
        self._require_frame(self._start, f"the start, {start},")
        self._check_inside([annotation for target in targets for annotation in target.annotations])
        planned = [replace(target, annotations=self._annotations_of(target)) for target in targets]
        self.courses = [Course(target, new_tracker) for target in planned]

    def close(self) -> None:
        for course in self.courses:
            course.backward_results.close()

    @property
    def frame_count(self) -> int | None:
        """An estimate of the frames in the range."""
        ends = [self._source.frame_count, None if self._end is None else self._position(self._end) + 1]
        known = [end for end in ends if end is not None]
        return max(1, round(min(known) - self._position(self._start))) if known else None

    def _position(self, moment: Moment | None) -> float:
        return moment.value * self._source.rate if isinstance(moment, Seconds) else moment or 0

    def _exists(self, moment: Moment | None) -> bool:
        if not moment or not self._source.seekable:
            return True
        if self._frames_in_video is None:
            self._frames_in_video = self._source.index_at(1e12)
        return self._position(moment) < self._frames_in_video

    def _require_frame(self, moment: Moment | None, what: str) -> None:
        if not self._exists(moment):
            last = (self._frames_in_video or 1) - 1
            raise UsageError(f"{what} is past the end of {self._source.name}: its frames are 0 to {last}")

    def _annotations_of(self, target: Target) -> list[Annotation]:
        """Checked, in order, and only those that bear on the range."""
        by_moment: dict[Moment, Annotation] = {}
        surplus = None
        for annotation in target.annotations:
            moment = self._start if annotation.moment is None else resolved(self._source, annotation.moment)
            if annotation.origin and by_moment and not self._exists(moment):
                surplus = surplus or annotation
                continue
            where = _where(annotation)
            self._require_frame(moment, f"{where}the annotation at {annotation.moment}")
            if moment in by_moment and by_moment[moment].box != annotation.box:
                earlier = by_moment[moment]
                if annotation.origin or not earlier.origin:  # a typed box may correct one from a file
                    raise UsageError(
                        f"{where}target {target.name!r} has two boxes at frame {moment}: name each target "
                        "(NAME=X,Y,W,H), or give a correction its frame (X,Y,W,H@FRAME)"
                    )
            by_moment[moment] = replace(annotation, moment=moment)
        if surplus:
            warnings.warn(
                f"{surplus.origin} and later boxes are past the video's end: not used", stacklevel=2
            )
        ordered = [by_moment[moment] for moment in sorted(by_moment, key=self._position)]
        places = [self._position(annotation.moment) for annotation in ordered]
        before = sum(place <= self._position(self._start) for place in places)
        within = sum(self._end is None or place < self._position(self._end) for place in places)
        if ordered and not before and not self._source.seekable and target.view is None:
            warnings.warn(
                f"{self._source.name} cannot be read backwards, so target {target.name!r} is lost until "
                f"its box at {ordered[0].moment}: track a file to follow it both ways",
                stacklevel=2,
            )
        return ordered[max(before - 1, 0) : within + 1]

    def _check_inside(self, annotations: list[Annotation]) -> None:
        """Ground truth may leave the frame now and then. A typed box, or a whole file, may not."""
        width, height = self._source.width, self._source.height
        outside = []
        for annotation in annotations:
            x, y, w, h = box_of(annotation)
            if x >= width or y >= height or x + w <= 0 or y + h <= 0:
                outside.append(annotation)
        for annotation in outside:
            if not annotation.origin or len(outside) == len(annotations):
                raise UsageError(
                    f"{_where(annotation)}the box {spell_box(box_of(annotation))} is outside the {width} x "
                    f"{height} frame: give X,Y,W,H in pixels from the top-left corner (see --rulers)"
                )

    def backward(self, on_progress: Callable[[int, int], None]) -> None:
        """Track from each annotation back to the one before it, or to the start."""
        if not self._source.seekable:
            return
        starts: dict[int, list[tuple[Course, Annotation, int]]] = {}
        for course in self.courses:
            low, needed_from = (int(self._position(self._start)),) * 2
            for annotation in course.pending:
                high = int(self._position(annotation.moment))
                if high > needed_from:
                    starts.setdefault(high, []).append((course, annotation, low))
                low, needed_from = high, high + 1
        spans = _merged((high, low) for high, begun in starts.items() for _, _, low in begun)
        done, total = itertools.count(1), sum(high - low + 1 for high, low in spans)
        for top, bottom in spans:
            running: list[tuple[Course, Tracker, int]] = []
            with Pipeline(self._source.backwards(top, bottom - 1)) as frames:
                for frame in frames:
                    picture = Picture(frame)
                    running = [entry for entry in running if entry[2] <= frame.index]
                    results = update_together([entry[1] for entry in running], picture) if running else []
                    for (course, _, _), result in zip(running, results, strict=True):
                        course.backward_results.push(frame.index, result)
                    for course, annotation, low in starts.get(frame.index, ()):
                        if tracker := course.start_tracker(annotation, picture):
                            running.append((course, tracker, low))
                            course.backward_tracker = tracker
                    on_progress(next(done), total)

    def forward(
        self, on_progress: Callable[[int, int], None], feed: Iterable[Frame] | None = None
    ) -> Generator[Frame, None, None]:
        """The frames of the range, for `step`. `feed` stands in for the source's frames.

        Frames between an earlier annotation and the start are tracked here, and not yielded.
        """
        moments = [self._start, *(course.pending[0].moment for course in self.courses if course.pending)]
        latest = [course.pending[-1].moment for course in self.courses if course.pending]
        first = min(moment if isinstance(moment, int) else 0 for moment in moments)
        frame = None
        for frame in self._source.frames(first) if feed is None else feed:
            if reached(frame, self._start):
                yield frame
            else:
                self.step(frame)
                on_progress(frame.index - first + 1, round(self._position(self._start)) - first)
            if self._end is not None and reached(frame, self._end):
                return
        if frame is None or not reached(frame, self._start):
            raise UsageError(f"the start, {self._start}, is past the end of {self._source.name}")
        for moment in latest:
            if not reached(frame, moment):
                warnings.warn(f"{self._source.name} ended before the annotation at {moment}", stacklevel=2)

    def step(self, frame: Frame) -> None:
        """Track one frame, and leave a result for each target in `frame.data["results"]`."""
        picture = Picture(frame)
        due = [course.due(frame) for course in self.courses]
        running = [None if mark else course.tracker for course, mark in zip(self.courses, due, strict=True)]
        trackers = [tracker for tracker in running if tracker]
        updates = iter(update_together(trackers, picture) if trackers else ())
        results = []
        for course, annotation, tracker in zip(self.courses, due, running, strict=True):
            if annotation:
                result = course.meet(annotation, frame, picture)
            else:
                result = course.between(frame, next(updates) if tracker else None)
            results.append(replace(result, frame=frame.index, time=frame.time, target=course.name))
        frame.data["results"] = results

    def correct(self, frame: Frame, box: Box) -> None:
        """Take a box that the user drew on the frame just tracked, for the first target."""
        course = self.courses[0]
        result = course.redraw(box, frame)
        frame.data["results"][0] = replace(result, frame=frame.index, time=frame.time, target=course.name)

    def kept_area(self, frame: Frame) -> np.ndarray | None:
        """What the screen leaves of this frame for any of the targets."""
        picture = Picture(frame)
        trackers = [course.tracker or course.backward_tracker for course in self.courses]
        masks = [tracker._kept_area(picture) for tracker in trackers if tracker]
        return np.logical_or.reduce(masks) if masks else None


def _where(annotation: Annotation) -> str:
    return f"{annotation.origin}: " if annotation.origin else ""


def _merged(spans: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """Spans of (high, low), joined where they touch, latest first."""
    merged: list[tuple[int, int]] = []
    for high, low in sorted(spans, reverse=True):
        if merged and high >= merged[-1][1]:
            merged[-1] = (merged[-1][0], min(low, merged[-1][1]))
        else:
            merged.append((high, low))
    return merged
