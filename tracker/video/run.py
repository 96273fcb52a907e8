"""One run from source to outputs, shared by `track()`, the command and batches."""

import warnings
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from stream import Frame, Latest, Pipeline, open_source
from stream.pipeline import Processor
from stream.playback import Playback
from tracker.annotations.project import Project
from tracker.annotations.project_file import is_project
from tracker.annotations.targets import warn_of_length
from tracker.following.many.multi_tracker import RECENT_SECONDS, MultiTracker
from tracker.outputs.building import build_sinks, context_of
from tracker.outputs.live.view import LiveView
from tracker.outputs.measuring.references import WholeTrack
from tracker.outputs.saved_targets import SavedTargetSink
from tracker.picture import Picture
from tracker.tracks import Tracks
from tracker.velocity import Speedometer
from tracker.video.jobs import Job
from tracker.video.planned import Planned


class Run:
    """Opening it checks the source and every output. No output is touched until a frame has been tracked."""

    planned: Planned

    def __init__(self, job: Job) -> None:
        self.job = job
        self._speedometers: dict[str, Speedometer] = {}
        recent = 0 if job.port is None else RECENT_SECONDS  # only the page's boxes come late
        self.tracks = MultiTracker(confidence=job.confidence, recent=recent, **job.tracker_options)
        with ExitStack() as stack:
            stack.enter_context(self.tracks)
            self.source = stack.enter_context(open_source(job.source, **job.source_options))
            inputs: list[Any] = [*self.source.paths, *job.paths_read]
            if isinstance(job.source, str) and job.source == "-":
                inputs.append(0)
            # A camera keeps its own clock. A file's is the player's, which is not the truth in slow motion.
            is_recording = job.source_options.get("realtime") or not self.source.live
            self._fps = job.source_options.get("fps") if is_recording else None
            classes = {each.name: each.class_name for each in job.targets if each.class_name}
            rate = self._fps or self.source.rate
            self.context = context_of(job.outputs, self.source, job.names, rate, classes)
            if job.project:
                self._take_in(job.project)
            self._sinks = build_sinks(job.outputs, self.context, inputs)
            if job.outputs.save_target:
                views = lambda: {target.name: target.view for target in self.planned.targets}  # noqa: E731
                self._sinks.append(SavedTargetSink(Path(job.outputs.save_target), views))
            self.view = None if job.port is None else stack.enter_context(LiveView(self.tracks, job.port))
            self._sinks += [Latest(self.view)] if self.view else []
            self._check_lengths()
            self._stack = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.__exit__(*error)

    def _take_in(self, project: Project) -> None:
        job, source = self.job, self.source
        project.require_video(source, next(filter(is_project, job.paths_read), ""))
        self.context = replace(self.context, class_order=job.class_order)
        if source.seekable:
            whole = WholeTrack(
                job.names, range(source.index_at(1e12)), lambda *place: self.planned.center(*place)
            )
            self.context = replace(self.context, whole=whole)

    def warm_up(self) -> None:
        """Before a live source's frames count."""
        if self.source.live:
            self.tracks.warm_up()

    def frames(
        self,
        *processors: Processor,
        feed: Iterable[Frame] | None = None,
        on_preparing: Callable[[int, int], None] = lambda done, total: None,
    ) -> Pipeline:
        """Frames with their tracks, on their way to the outputs.

        `on_preparing(done, total)` reports work that comes before the first of them.
        """
        job = self.job
        self.warm_up()
        self.planned = Planned(
            self.source, job.targets, job.start, job.end, job.tracker_options, job.thorough
        )
        self._stack.callback(self.planned.close)
        self.planned.prepare(on_preparing)
        for target in self.planned.targets:
            self.tracks.adopt(target)
        frames = self.planned.forward(self.tracks.update, on_preparing, feed)
        before: list[Processor] = [Playback()] if self.view else []
        before += [self._detect] if job.detections else []
        pipeline = Pipeline(frames, *before, self.tracks, self._complete, *processors, sinks=self._sinks)
        return self._stack.enter_context(pipeline)

    def kept_area(self, frame: Frame) -> np.ndarray | None:
        """What the screen left of the frame just tracked, for any of the targets."""
        picture, tracks = Picture(frame), Tracks.of(frame)
        masks = [each.kept_area(picture) for each in self.planned.targets if each.name in tracks]
        found = [mask for mask in (*masks, self.tracks.kept_area(picture)) if mask is not None]
        return np.logical_or.reduce(found) if found else None

    def _detect(self, frame: Frame) -> None:
        frame.data["detections"] = self.job.detections.get(frame.index)

    def _complete(self, frame: Frame) -> None:
        """Give the results the true time, and the record what only a run knows."""
        tracks, outputs = Tracks.of(frame), self.job.outputs
        time = frame.index / self._fps if self._fps else frame.time
        self._speedometers = {name: self._speedometers.get(name) or Speedometer() for name in tracks}
        tracks.update({name: self._speedometers[name].timed(result, time) for name, result in tracks.items()})
        planned = [target for target in self.planned.targets if target.name in tracks]
        tracks.absent = {target.name for target in planned if target.is_absent}
        tracks.untracked = {target.name for target in planned if target.is_untracked}
        tracks.is_listed = not tracks or len(tracks.untracked) < len(tracks)
        tracks.zones = outputs.zones
        if outputs.blur:
            tracks.candidates = {target.name: target.candidates(frame) for target in planned}
        if outputs.show_screen and (outputs.overlay or self.view):
            tracks.kept = self.kept_area(frame)

    def _check_lengths(self) -> None:
        source = self.source
        for path, length in self.job.files_read:
            if length:
                warn_of_length(path, length, source)
        last = max(self.job.detections, default=0)
        if last and source.seekable and last >= (source.frame_count or 0) and last >= source.index_at(1e12):
            warnings.warn(
                f"the detections go on to frame {last + 1}, past the end of {source.name}: "
                "is it the right video?",
                stacklevel=2,
            )
