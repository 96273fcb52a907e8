"""Fills a project's unfinished layers, in short turns of work."""

import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from stream import Source
from tracker.annotations.layers import Layer
from tracker.annotations.packed_rows import PackedRows
from tracker.annotations.project import Project
from tracker.hindsight.tables import Storage
from tracker.hindsight.timeline import Timeline
from tracker.video.starter import Starter
from tracker.video.sweep import frames_left, sweep, tasks_of

_TURN_SECONDS = 4.0
"""Then the rows can be saved, and the other direction has its turn. Each turn begins with a seek."""
_PREVIEW_SECONDS = 0.25
_PREVIEW_SHARE = 0.1
"""Of the time, at most: showing a long track takes longer."""


class ProjectTracks:
    """Each target is tracked alone, so that its rows depend on no other. One thread uses this."""

    def __init__(self, source: Source, frame_count: int, folder: Path) -> None:
        self.version = 0
        """Rises whenever a layer changes."""
        self.frames_left = 0
        self.has_new_rows = False
        self._source, self._span, self._folder = source, (0, frame_count - 1), folder
        self._storage = Storage()
        self._timelines: dict[Timeline, list[Layer]] = {}
        self._starter = Starter({})
        self._step, self._pause = 1, _PREVIEW_SECONDS

    def close(self) -> None:
        self._storage.close()

    def follow(self, project: Project) -> None:
        """Plan for this project, keeping the work on every layer that it still has."""
        self._starter = Starter({"planar": "planar" in project.mode})
        spare, self._timelines = self._timelines, {}
        for target in project.tracked_targets(self._folder):
            if not (open_layers := {layer for layer in target.layers if not layer.is_finished}):
                continue
            timeline = next(
                (each for each, layers in spare.items() if open_layers.intersection(layers)), None
            )
            timeline = timeline or Timeline("", self._storage, self._span, keep=PackedRows.of)
            timeline.name, timeline.thorough = target.name, "thorough" in project.mode
            timeline.plan(target.layers)
            self._timelines[timeline] = target.layers
            if target.earlier:
                timeline.add_track(target.earlier(self._source))
            if spare.pop(timeline, None) != target.layers:
                self._show([timeline])
        for timeline in spare:
            timeline.plan([])
        self._step = 1
        self._show([])

    def work(self, may_go_on: Callable[[], bool]) -> None:
        """Track for one turn, or until `may_go_on`, which is asked after each frame, says no."""
        every = tasks_of(list(self._timelines))
        other_way = [task for task in every if task.recorded.step != self._step]
        tasks = [task for task in every if task.recorded.step == self._step] or other_way
        self._step = -tasks[0].recorded.step
        busy = list({task.timeline: None for task in tasks})
        due, end = (time.monotonic() + seconds for seconds in (self._pause, _TURN_SECONDS))
        try:
            with closing(sweep(self._source, tasks, self._starter)) as frames:
                for _ in frames:
                    now = time.monotonic()
                    if not may_go_on() or now > max(end, due):
                        break
                    if now > due:
                        self._show(busy)
                        due = time.monotonic() + self._pause
        finally:
            self._show(busy)

    def _show(self, timelines: list[Timeline]) -> None:
        began = time.monotonic()
        for timeline in timelines:
            timeline.choose()
            self.has_new_rows = True
        self._pause = max(_PREVIEW_SECONDS, (time.monotonic() - began) / _PREVIEW_SHARE)
        self.frames_left = frames_left([each for timeline in self._timelines for each in timeline.passes])
        self.version += 1
