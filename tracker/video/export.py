"""`export()`: from a track, as it stands, to any output."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from stream import Frame, Pipeline, Source, open_source
from stream.sources.base import DEFAULT_RATE
from tracker.annotations.absences import add_absences, spell
from tracker.annotations.boxes import Moment, Seconds, Target, UsageError, parse_moment
from tracker.annotations.project import Project
from tracker.annotations.project_file import is_project, load_project
from tracker.annotations.targets import warn_of_length
from tracker.annotations.track_files import Track, read_track, track_of
from tracker.options.declaring import FilePath
from tracker.options.formats import DATA_SETS
from tracker.outputs.building import build_sinks, context_of, method_of
from tracker.outputs.choice import Outputs
from tracker.outputs.measuring.motion import measured
from tracker.result import Result
from tracker.tracks import Tracks
from tracker.video.lost_rows import is_mostly_lost, with_lost_rows
from tracker.video.project_settings import with_settings
from tracker.video.replay import Absences, Replay
from tracker.video.stored import Stored, from_project, from_track, last_tracked

_NO_PICTURE = np.zeros((1, 1), np.uint8)


def export(
    track: FilePath | Iterable[Result],
    video: Any = None,
    *,
    start: int | str = 0,
    end: int | str | None = None,
    absent: Any = None,
    fps: float | None = None,
    **outputs: Any,
) -> list[Result]:
    """Write outputs from a track as it stands, with no tracking, and return its results.

        export("boxes.csv", "clip.mp4", out="cvat.xml", overlay="overlay.mp4")

    Args:
        track: A file in any format that `annotations` takes, such as a project, or `track()`'s results.
        video: What the track was made from. Outputs that show it or state its size need it.
        start, end: The first and the last frame to write, as a frame number or a time such as "1.5s".
        absent: Where a target is not there, as `track` takes it. Its rows there become lost.
        fps: The rate at which the video was filmed. It replaces the track's times.
        outputs: The keywords of `track` for what to write and how to measure.

    Raises:
        InputError: The track, an option or an output cannot be used.
        stream.StreamError: The video cannot be read, or one cannot be written.
    """
    with Export(track, video, outputs, start, end, fps, absent) as run:
        frames = (tracks.rows() for tracks in map(Tracks.of, run.frames(wants_lost=True)) if tracks.is_listed)
        return [row for results in measured(frames, method_of(run.outputs, run.context)) for row in results]


class Export:
    """Opening it reads the track, and checks the video and every output."""

    def __init__(
        self,
        track: Any,
        video: Any,
        keywords: dict[str, Any],
        start: Any = 0,
        end: Any = None,
        fps: float | None = None,
        absent: Any = None,
        names: Sequence[str] | None = None,
    ) -> None:
        """`keywords` are those of `Outputs`. `names` picks some of a project's targets."""
        is_file = isinstance(track, str | os.PathLike)
        project = track if isinstance(track, Project) else load_project(track) if is_project(track) else None
        if project:
            keywords = with_settings(keywords | {"fps": fps}, project)
            fps, _ = keywords.pop("fps"), keywords.pop("thorough", None)
        outputs = Outputs(**keywords)
        if outputs.show_screen or outputs.save_target:
            raise UsageError("--show-screen and --save-target need a tracker: use --annotations TRACK")
        if fps is not None and not 0 < fps < 1e9:
            raise UsageError(f"the frame rate is {fps}: pass a number above 0")
        self._fps = fps
        with ExitStack() as stack:
            self._source = source = None if video is None else stack.enter_context(_open(video, fps))
            if project and source and is_file:
                project.require_video(source, track)
            if project:
                self._stored = stored = self._from_project(project, names, parse_moment(start or 0), end)
            else:
                self._stored = stored = from_track(
                    read_track(track, source, fps) if is_file else track_of(track)
                )
            self.track = stored.track
            # What the track holds beyond the released columns is kept.
            self.outputs = replace(outputs, planar=outputs.planar or stored.is_planar).showing_classes(
                self.track.classes
            )
            self._times = {row.frame: row.time for row in self.track.results if row.time is not None}
            self._timed = len(self._times) == len({row.frame for row in self.track.results})
            self._check_against_video(track if is_file else "the track")
            self.first, self.last = self._range(parse_moment(start or 0), end)
            self._absences = self._frames_of_absences(absent)
            inputs: list[Any] = [*(source.paths if source else ()), *([Path(track)] if is_file else ())]
            rate = source.rate if project and source and not fps else self._rate()
            self.context = replace(
                context_of(self.outputs, source, self.track.names, rate, self.track.classes),
                whole=stored.whole._replace(center=self._center),
                class_order=() if outputs.class_of else stored.class_order,
            )
            self._sinks = build_sinks(self.outputs, self.context, inputs)
            self._stack = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.__exit__(*error)

    def _from_project(self, project: Project, names: Sequence[str] | None, start: Moment, end: Any) -> Stored:
        """Only the rows of the range are unpacked."""
        source, times = self._source, project.footage.times if project.footage else None
        last = (
            source.index_at(1e12) - 1
            if source
            else last_tracked(project)
            if times is None
            else len(times) - 1
        )
        self._timed, self._times = times is not None, {} if times is None else dict(enumerate(times.tolist()))
        first = max(self._frame_at(start), 0)
        last = max(last, 0) if end is None else min(max(last, 0), self._frame_at(parse_moment(end)))
        if first > last:
            raise UsageError(
                f"there is no frame to write from {first} to {last}: check the start and the end"
            )
        return from_project(project, names, (first, last), times)

    def _center(self, name: str, frame: int) -> tuple[float, float] | None:
        return None if self._absences.holds(name, frame) else self._stored.whole.center(name, frame)

    def _check_against_video(self, name: object) -> None:
        source, rows = self._source, self.track.results
        self._length = source.index_at(1e12) if source else None
        if source and self.track.length:
            warn_of_length(name, self.track.length, source)
        elif source and self._length is not None and rows[-1].frame >= self._length:
            warnings.warn(
                f"{name} goes on to frame {rows[-1].frame}, but {source.name} ends at frame "
                f"{self._length - 1}: the rest is left out. Is it the right video?",
                stacklevel=2,
            )
        elif source or self._timed or self._fps:
            return
        elif self.outputs.measures() or self.outputs.summary:
            raise UsageError(
                f"{name} has no times, which velocities need: name the video too, or give its --fps"
            )
        elif self.outputs.shows_times():
            warnings.warn(
                f"{name} has no times, so {DEFAULT_RATE:g} frames a second are assumed: "
                "name the video too, or give its --fps",
                stacklevel=2,
            )

    def _rate(self) -> float:
        if not self._fps and self._timed and len(self._times) > 1:
            (first, start), *_, (last, stop) = self._times.items()
            if stop > start:
                return (last - first) / (stop - start)
        return self._fps or (self._source.rate if self._source else DEFAULT_RATE)

    def _range(self, start: Moment, end: Any) -> tuple[int, int]:
        rows = self.track.results
        first, last = rows[0].frame, rows[-1].frame
        if self._length is not None:
            first, last = (
                (0, self._length - 1) if self.track.omits_lost else (first, min(last, self._length - 1))
            )
        low = max(first, self._frame_at(start))
        high = last if end is None else min(last, self._frame_at(parse_moment(end)))
        if low > high:
            raise UsageError(f"there is no frame to write: the track has frames {first} to {rows[-1].frame}")
        return low, high

    def _frames_of_absences(self, absent: Any) -> Absences:
        targets = [Target(name) for name in self.track.names]
        spans = list(self._stored.absent)
        add_absences(targets, absent)
        for target in targets:
            for absence in target.absences:
                first = self._frame_at(absence.first or 0)
                last = max(first, self.last) if absence.last is None else self._frame_at(absence.last)
                if last < first:
                    raise UsageError(f"the absence {spell(absence)} ends before it starts: swap its ends")
                spans.append((target.name, (first, last)))
        return Absences(spans)

    def _frame_at(self, moment: Moment) -> int:
        if not isinstance(moment, Seconds):
            return moment
        if self._source:
            return self._source.index_at(moment.value)
        seconds = moment.value + 0.0005  # as `Source.index_at` rounds
        if self._timed and not self._fps:
            return int(np.interp(seconds, list(self._times.values()), list(self._times), left=-1))
        return int(seconds * (self._fps or DEFAULT_RATE))

    def frames(self, *processors: Callable[[Frame], None], wants_lost: bool = False) -> Pipeline:
        """Frames with their tracks, on their way to the outputs.

        `wants_lost` asks for the lost rows that the track's format leaves out, even if no output lists them.
        """
        frames = self._with_results(wants_lost)
        return self._stack.enter_context(Pipeline(frames, *processors, sinks=self._sinks))

    def _pictures(self, replay: Replay) -> Iterator[Frame]:
        """The video is decoded only if an output needs it, or for times that nothing else gives."""
        if self._source and (self.outputs.needs_frames() or not (self._timed or self._fps)):
            yield from self._source.frames(self.first, self.last + 1)
            return
        known = np.array(list(self._times), float), np.array(list(self._times.values()), float)
        for index in replay.indices(self.first, self.last):
            time = self._times.get(index) if self._timed else index / DEFAULT_RATE
            yield Frame(
                _NO_PICTURE, index=index, time=float(np.interp(index, *known)) if time is None else time
            )

    def _completed(self, lists_rows: bool) -> Track:
        frames = range(self.first, self.last + 1)
        brief = is_mostly_lost(self.track, frames, self._source is not None)
        if brief and lists_rows:
            warnings.warn(
                f"a row for every target in each of {len(frames):,} frames would be mostly lost rows, so "
                "only the first of each gap is listed: for all, export a part with --start and --end",
                stacklevel=2,
            )
        return with_lost_rows(self.track, frames, brief)

    def _with_results(self, wants_lost: bool) -> Iterator[Frame]:
        outputs, track = self.outputs, self.track
        sparse = not (outputs.needs_frames() or outputs.kinds() & set(DATA_SETS))
        if track.omits_lost and (wants_lost or outputs.shows_times() or not sparse):
            track = self._completed(lists_rows=wants_lost or bool(outputs.kinds() & {"csv", "jsonl"}))
        replay = Replay(track, self._absences, sparse)
        for frame in self._pictures(replay):
            time = frame.index / self._fps if self._fps else self._times.get(frame.index, frame.time)
            tracks = replay.tracks_at(frame.index, time)
            tracks.zones = outputs.zones
            if outputs.blur:
                tracks.candidates = {name: self._stored.candidates(name, frame.index) for name in tracks}
            tracks.put_in(frame)
            yield frame


def _open(video: Any, fps: float | None) -> Source:
    source = open_source(video, fps=fps)
    if not source.seekable:
        source.close()
        raise UsageError(f"{source.name} cannot be read twice: export with the file that was tracked")
    return source
