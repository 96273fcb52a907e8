"""The tracks of a project's targets, kept up to date with it in short turns of work."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from stream import Source
from tracker.annotations.boxes import Annotation
from tracker.annotations.project import Project, ProjectTarget, rows_of
from tracker.following.tracker import Tracker
from tracker.hindsight.recording import Pass, Span, merged, spans_of
from tracker.hindsight.rows import ANGLE, CORNERS, FOUND, SCALE, SCORE, Storage, chunks, result_of
from tracker.hindsight.timeline import Timeline
from tracker.result import Result
from tracker.video.starter import Starter
from tracker.video.sweep import frames_left, sweep

UNTRACKED, LOST, LOWEST_SCORE = 0, 1, 2
"""A frame's mark on the timeline. The scores from 0 to 1 take the rest of the byte."""
_TURN_SECONDS = 4.0
"""Then the other direction has its turn. Each turn begins with a seek."""
_PREVIEW_SECONDS = 0.25
_PREVIEW_CONTEXT = 30  # frames


class TargetTrack:
    """One thread changes it. Others may read `marks` and `poses` meanwhile."""

    def __init__(self, timeline: Timeline, name_in_track: str | None) -> None:
        self.timeline, self.name_in_track = timeline, name_in_track
        self.marks = np.zeros(timeline.span[1] + 1, np.uint8)
        self.planned: object = None

    def choose(self, window: Span | None = None) -> None:
        timeline = self.timeline
        timeline.choose(window)
        known = [each.span for each in timeline.passes] + [(frame, frame) for frame in timeline.annotations]
        is_known = np.full(len(self.marks), all(each.is_finished for each in timeline.passes) and bool(known))
        for first, last in merged(known + timeline.absent):
            is_known[first : last + 1] = True
        for first, last in chunks(*(window or timeline.span)):
            rows = timeline.rows.read(first, last)
            marks = np.where(rows[:, FOUND], LOWEST_SCORE + rows[:, SCORE] * (255 - LOWEST_SCORE), LOST)
            self.marks[first : last + 1] = marks.round() * is_known[first : last + 1]

    def poses(self, first: int, last: int) -> list[list[float] | None]:
        """For each frame the eight numbers of the corners, the angle, the scale and the score."""
        rows = self.timeline.rows.read(first, last)
        poses = np.column_stack([rows[:, CORNERS], rows[:, [ANGLE, SCALE, SCORE]]]).round(3).tolist()
        return [pose if found else None for pose, found in zip(poses, rows[:, FOUND], strict=True)]


class ProjectTracks:
    def __init__(self, source: Source, frame_count: int, folder: Path) -> None:
        self.by_name: dict[str, TargetTrack] = {}
        self.version = 0
        """Rises whenever a track changes."""
        self._source, self._span, self._folder = source, (0, frame_count - 1), folder
        self._storage = Storage()
        self._unfinished: list[tuple[Timeline, Pass]] = []
        self._step = 1
        self._basis: object = None
        self._tracker_options: dict[str, Any] = {}

    def close(self) -> None:
        self._storage.close()

    @property
    def frames_left(self) -> int:
        return frames_left([each for track in self.by_name.values() for each in track.timeline.passes])

    def follow(self, project: Project) -> None:
        """Plan for this project, keeping all work that it leaves valid."""
        self._tracker_options = {"planar": True} if project.settings.get("planar") else {}
        basis = (self._tracker_options, project.track)
        names = {target.name for target in project.targets} if basis == self._basis else set()
        spare = [track for name, track in self.by_name.items() if name not in names]
        tracks = {}
        for target in project.targets:
            track = self.by_name.get(target.name) if names else None
            if track is None or track.name_in_track != target.name_in_track:
                track = (_renamed(spare, target) if names else None) or self._new_track(project, target)
            tracks[target.name] = track
            self._plan(track, target, bool(project.settings.get("thorough")))
        dropped = [track for track in self.by_name.values() if track not in tracks.values()]
        self.by_name, self._basis, self._step = tracks, basis, 1
        for track in dropped:
            track.timeline.clear()
        self._take_stock()

    def work(self, may_go_on: Callable[[], bool]) -> None:
        """Track for one turn, or until `may_go_on`, which is asked after each frame, says no."""
        other_way = [job for job in self._unfinished if job[1].step != self._step]
        jobs = [job for job in self._unfinished if job[1].step == self._step] or other_way
        self._step = -jobs[0][1].step
        busy = [track for track in self.by_name.values() if any(track.timeline is job[0] for job in jobs)]
        began = shown = time.monotonic()
        fresh: list[int] = []
        try:
            with closing(
                sweep(self._source, jobs, Starter(lambda: Tracker(**self._tracker_options)))
            ) as frames:
                for index, _ in frames:
                    fresh.append(index)
                    now = time.monotonic()
                    if not may_go_on() or (other_way and now > began + _TURN_SECONDS):
                        break
                    if now > shown + _PREVIEW_SECONDS:
                        self._preview(busy, fresh)
                        fresh, shown = [], time.monotonic()
        finally:
            for track in busy:
                track.timeline.unfinished()
                track.choose()
            self._take_stock()

    def results(self, names: list[str], first: int, last: int) -> Iterator[Result]:
        for low, high in chunks(first, last):
            tables = [self.by_name[name].timeline.rows.read(low, high) for name in names]
            for frame, rows in enumerate(zip(*tables, strict=True), low):
                for name, row in zip(names, rows, strict=True):
                    yield replace(result_of(row), frame=frame, time=self._source.time_of(frame), target=name)

    def _new_track(self, project: Project, target: ProjectTarget) -> TargetTrack:
        timeline = Timeline(target.name, self._storage, self._span)
        if project.track and target.name_in_track:
            timeline.add_track(rows_of(self._folder / project.track, target.name_in_track, self._source))
        return TargetTrack(timeline, target.name_in_track)

    def _plan(self, track: TargetTrack, target: ProjectTarget, thorough: bool) -> None:
        timeline = track.timeline
        timeline.name, timeline.thorough = target.name, thorough
        wanted = (_boxes(target), spans_of(target.absences), thorough)
        if wanted != track.planned:
            timeline.plan(*wanted[:2])
            timeline.unfinished()
            track.choose()
            track.planned = wanted

    def _preview(self, tracks: list[TargetTrack], frames: list[int]) -> None:
        for first, last in merged([(frame - _PREVIEW_CONTEXT, frame + _PREVIEW_CONTEXT) for frame in frames]):
            for track in tracks:
                track.choose((max(first, 0), min(last, self._span[1])))
        self.version += 1

    def _take_stock(self) -> None:
        timelines = [track.timeline for track in self.by_name.values()]
        self._unfinished = [(line, each) for line in timelines for each in line.passes if each.can_go_on]
        self.version += 1


def _boxes(target: ProjectTarget) -> dict[int, Annotation]:
    return {
        box.moment: replace(box, origin=f"frame {box.moment}")
        for box in target.boxes
        if isinstance(box.moment, int)
    }


def _renamed(spare: list[TargetTrack], target: ProjectTarget) -> TargetTrack | None:
    for track in spare:
        if (track.timeline.annotations, track.name_in_track) == (_boxes(target), target.name_in_track):
            spare.remove(track)
            return track
    return None
