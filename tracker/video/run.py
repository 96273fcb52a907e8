"""One run from source to outputs, shared by `track()` and the command."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import numpy as np

from stream import Frame, Pipeline, open_source
from tracker.annotations.targets import warn_of_length
from tracker.following.tracker import Tracker
from tracker.outputs.building import build_sinks, context_of
from tracker.outputs.saved_targets import SavedTargetSink
from tracker.velocity import Speedometer
from tracker.video.jobs import Job
from tracker.video.passes import Passes


class Run:
    """Opening it checks the source and every output. No output is touched until a frame has been tracked."""

    passes: Passes

    def __init__(self, job: Job) -> None:
        self.job = job
        self._speedometers = {name: Speedometer() for name in job.names}
        with ExitStack() as stack:
            self.source = stack.enter_context(open_source(job.source, **job.source_options))
            inputs: list[Any] = [*self.source.paths, *job.paths_read]
            if isinstance(job.source, str) and job.source == "-":
                inputs.append(0)
            # A camera keeps its own clock. A file's is the player's, which is not the truth in slow motion.
            is_recording = job.source_options.get("realtime") or not self.source.live
            self._fps = job.source_options.get("fps") if is_recording else None
            classes = {each.name: each.class_name for each in job.targets if each.class_name}
            self.context = context_of(
                job.outputs, self.source, job.names, self._fps or self.source.rate, classes
            )
            self._sinks = build_sinks(job.outputs, self.context, inputs)
            if job.outputs.save_target:
                self._sinks.append(SavedTargetSink(Path(job.outputs.save_target)))
            for path, length in job.files_read:
                if length:
                    warn_of_length(path, length, self.source)
            if self.source.live:
                _rehearse(Tracker(**job.tracker_options))
            self._stack = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.__exit__(*error)

    def frames(
        self,
        *processors: Callable[[Frame], None],
        feed: Iterable[Frame] | None = None,
        on_preparing: Callable[[int, int], None] = lambda done, total: None,
    ) -> Pipeline:
        """Tracked frames, each with `data["results"]`, on their way to the outputs.

        `on_preparing(done, total)` reports work that comes before the first of them.
        """
        job = self.job
        self.passes = Passes(
            self.source, job.targets, job.start, job.end, lambda: Tracker(**job.tracker_options), job.thorough
        )
        self._stack.callback(self.passes.close)
        self.passes.prepare(on_preparing)
        frames = self.passes.forward(on_preparing, feed)
        return self._stack.enter_context(Pipeline(frames, self._track, *processors, sinks=self._sinks))

    def _track(self, frame: Frame) -> None:
        self.passes.step(frame)
        outputs = self.job.outputs
        time = frame.index / self._fps if self._fps else frame.time
        frame.data["results"] = [
            self._speedometers[row.target].timed(row, time) for row in frame.data["results"]
        ]
        if outputs.show_screen and outputs.overlay:
            frame.data["kept"] = self.passes.kept_area(frame)
        if outputs.save_target:
            frame.data["views"] = {target.name: target.view for target in self.passes.targets}


def _rehearse(tracker: Tracker) -> None:
    """Follow, lose and find a made-up target, so that the kernels are loaded before live frames count."""
    blocks = np.random.default_rng(0).integers(0, 256, (24, 32, 3), np.uint8)
    scene = blocks.repeat(8, axis=0).repeat(8, axis=1)
    blank, moved = np.zeros_like(scene), np.roll(scene, 120, axis=1)
    tracker.init(scene, (40, 60, 48, 48))
    for image in (*[scene] * 8, blank, blank, moved, moved):
        tracker.update(image)
