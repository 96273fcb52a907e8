"""The project under review: where it is stored, which changes are allowed, and undo."""

import os
import re
import threading
from collections import deque
from dataclasses import replace
from pathlib import Path
from typing import Any

from stream import Source
from tracker.annotations.project import (
    MEASURING,
    Project,
    ProjectTarget,
    is_project,
    load_project,
    save_project,
)
from tracker.annotations.track_files import read_track
from tracker.errors import InputError, UsageError
from tracker.files.writing import check_outputs
from tracker.outputs.choice import Outputs
from tracker.video.planning import Plan

SUFFIX = ".review.json"
_UNDO_STEPS = 200
_SAME_RATE = 0.01


class Outdated(InputError):
    """A change was made to an older project than the one that is stored."""


class Document:
    """`project` is replaced whole and never changed in place, and only after the new one is on disk."""

    def __init__(self, source: Source, video: str, track: str | None) -> None:
        self._source, self._lock = source, threading.Lock()
        self.frame_count = source.index_at(1e12)
        self.path = _project_path(source, video, track)
        check_outputs([os.fspath(self.path)], source.paths)
        self._stamp = self._stamp_on_disk()
        self.project = self._load() if self._stamp else self._new(track)
        self.revision = 0
        self._undo: deque[Project] = deque(maxlen=_UNDO_STEPS)
        self._redo: deque[Project] = deque()

    def state(self) -> dict[str, Any]:
        with self._lock:
            return {
                "project": self.project.to_json(),
                "revision": self.revision,
                "canUndo": bool(self._undo),
                "canRedo": bool(self._redo),
            }

    def change(self, revision: object, data: Any) -> None:
        # The page cannot make the server read another file.
        project = replace(Project.from_json(data, "the change"), track=self.project.track, size=self._size)
        with self._lock:
            self._require_current(revision)
            known = {target.name_in_track for target in self.project.targets} | {None}
            if any(target.name_in_track not in known for target in project.targets):
                raise InputError("a target names rows that the track file does not have: reload the page")
            self._check(project)
            self._undo.append(self._save(project))
            self._redo.clear()

    def travel(self, revision: object, back: bool) -> None:
        """Undo, or redo."""
        with self._lock:
            self._require_current(revision)
            origin, other = (self._undo, self._redo) if back else (self._redo, self._undo)
            if origin:
                other.append(self._save(origin[-1]))
                origin.pop()

    @property
    def _size(self) -> tuple[int, int]:
        return self._source.width, self._source.height

    def _save(self, project: Project) -> Project:
        """Returns the project that it replaces."""
        save_project(self.path, project)
        earlier, self.project = self.project, project
        self._stamp, self.revision = self._stamp_on_disk(), self.revision + 1
        return earlier

    def _require_current(self, revision: object) -> None:
        if (stamp := self._stamp_on_disk()) and stamp != self._stamp:
            self._undo.append(self.project)
            self.project, self._stamp, self.revision = self._load(), stamp, self.revision + 1
        if revision != self.revision:
            raise Outdated("the project was changed in another tab or program: look it over, and try again")

    def _stamp_on_disk(self) -> tuple[int, int, int] | None:
        try:
            status = self.path.stat()
        except FileNotFoundError:
            return None
        return status.st_ino, status.st_mtime_ns, status.st_size

    def _load(self) -> Project:
        project = load_project(self.path)
        if project.size not in (None, self._size):
            sizes = (" x ".join(map(str, size or ())) for size in (project.size, self._size))
            raise InputError(
                f"the project {self.path} is for a video of {next(sizes)}, and {self._source.name} is "
                f"{next(sizes)}: name its own video, or a new project file"
            )
        self._check(project)
        return project

    def _new(self, track: str | None) -> Project:
        if track is None or Path(track) == self.path:
            return Project(size=self._size)
        earlier = read_track(track, self._source)
        last = earlier.results[-1]
        if last.frame >= self.frame_count:
            raise InputError(
                f"{track} goes on to frame {last.frame}, but {self._source.name} ends at frame "
                f"{self.frame_count - 1}: name the video that was tracked"
            )
        settings: dict[str, Any] = {"planar": True} if earlier.planar else {}
        if last.time and abs(self._source.time_of(last.frame) / last.time - 1) > _SAME_RATE:
            settings["fps"] = round(last.frame / last.time, 3)  # it was tracked with --fps
        targets = [
            ProjectTarget(name, earlier.classes.get(name), name_in_track=name) for name in earlier.names
        ]
        return Project(targets, settings, Path(track).name, self._size)

    def _check(self, project: Project) -> None:
        """Refuse what the command would refuse, so that every stored project can be tracked."""
        Outputs(**{key: value for key, value in project.settings.items() if key in MEASURING})
        for target in project.tracked_targets(self.path.parent):
            for box in target.annotations:  # as a typed box, which is refused where a file's is passed over
                Plan(self._source, [replace(target, annotations=[replace(box, origin="")])], 0, None)
            Plan(self._source, [target], 0, None)


def _project_path(source: Source, video: str, track: str | None) -> Path:
    if track is None:
        if os.path.exists(video):
            return Path(os.path.abspath(video) + SUFFIX)
        return Path(re.sub(r"[^\w.-]+", "_", source.name)[-100:] + SUFFIX)  # a pattern or an address
    if is_project(track) or (track.lower().endswith(".json") and not os.path.exists(track)):
        return Path(track)
    if not os.path.isfile(track):
        raise UsageError(f"{track} is not a file: name a track, a project, or a new project's NAME.json")
    return Path(track + SUFFIX)
