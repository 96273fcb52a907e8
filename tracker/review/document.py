"""The project under review: where it is stored, what a change does to its track, and undo."""

import hashlib
import os
import re
import tempfile
import threading
import warnings
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from operator import attrgetter
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from stream import Source
from tracker.annotations.footage import Footage
from tracker.annotations.project import Project, ProjectTarget
from tracker.annotations.project_file import is_project, load_project, save_project
from tracker.annotations.track_files import read_track
from tracker.errors import InputError, UsageError
from tracker.files.writing import check_outputs, writing
from tracker.review.checks import check_change, check_frames
from tracker.video.project_settings import class_order

SUFFIX = ".review.json"
_UNDO_STEPS = 200
_SAME_RATE = 0.01


class Outdated(InputError):
    """A change was made to an older project than the one that is stored."""


class Document:
    """`project` is replaced whole, and only after the new one is on disk. Only its layers fill in place."""

    def __init__(self, source: Source, path: Path, track: str | None) -> None:
        self._source, self.path, self._lock = source, path, threading.RLock()
        self.frame_count = source.index_at(1e12)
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
        said = Project.from_json(data, self.path.name)
        with self._lock:
            self._require_current(revision)
            check_change(self.project, said, self._source, self.frame_count)
            # The page sets neither rows nor which files are read.
            pairs = zip(said.targets, _predecessors(said.targets, self.project.targets), strict=True)
            targets = [new.over(old.layers if old else [], said.mode) for new, old in pairs]
            self._undo.append(self._become(replace(self.project, targets=targets, settings=said.settings)))
            self._redo.clear()

    def travel(self, revision: object, back: bool) -> None:
        """Undo, or redo."""
        with self._lock:
            self._require_current(revision)
            origin, other = (self._undo, self._redo) if back else (self._redo, self._undo)
            if origin:
                other.append(self._become(replace(origin[-1], classes=self.project.classes)))
                origin.pop()

    def save_rows(self) -> None:
        """After tracking has added to them. A project that nobody has changed yet needs no file."""
        with self._lock:
            if not self._reload_if_changed() and (self._stamp or self.revision):
                self._save(self.project)

    def fix_class_numbers(self, exported: Project) -> None:
        """Once a data set has them, later ones must agree. It is no step that undo takes back."""
        with self._lock:
            if not self._reload_if_changed():
                self.project.classes = class_order(exported)
                self._save(self.project)

    def _become(self, project: Project) -> Project:
        """Returns the project that it replaces."""
        self._save(project)
        earlier, self.project, self.revision = self.project, project, self.revision + 1
        return earlier

    def _save(self, project: Project) -> None:
        save_project(self.path, project)
        self._stamp = self._stamp_on_disk()

    def _require_current(self, revision: object) -> None:
        self._reload_if_changed()
        if revision != self.revision:
            raise Outdated("the project was changed in another tab or program: look it over, and try again")

    def _reload_if_changed(self) -> bool:
        if (stamp := self._stamp_on_disk()) in (None, self._stamp):
            return False
        earlier, self.project = self.project, self._load()
        self._undo.append(earlier)
        self._stamp, self.revision = stamp, self.revision + 1
        return True

    def _stamp_on_disk(self) -> tuple[int, int, int] | None:
        try:
            status = self.path.stat()
        except FileNotFoundError:
            return None
        return status.st_ino, status.st_mtime_ns, status.st_size

    def _load(self) -> Project:
        project, source = load_project(self.path), self._source
        project.require_video(source, self.path)
        for target in project.targets:
            check_frames(target, self.frame_count, f"{self.path}: ")
        digest = project.track and _digest(self.path.parent / project.track)
        if digest and project.track_digest not in (None, digest):
            warnings.warn(
                f"{project.track} has changed, but the project keeps the rows that it took from it: "
                f"to correct the new ones, move {self.path.name} away, and open the track again",
                stacklevel=2,
            )
        project.size, project.footage = (source.width, source.height), project.footage or Footage.of(source)
        project.track_digest = project.track_digest or digest
        return project

    def _new(self, track: str | None) -> Project:
        source = self._source
        project = Project(size=(source.width, source.height), footage=Footage.of(source))
        if track is None or Path(track) == self.path:
            return project
        earlier = read_track(track, source)
        last = earlier.results[-1]
        if last.frame >= self.frame_count:
            raise InputError(
                f"{track} goes on to frame {last.frame}, but {source.name} ends at frame "
                f"{self.frame_count - 1}: name the video that was tracked"
            )
        project.settings = {"planar": True} if earlier.planar else {}
        if (
            last.frame
            and last.time
            and last.time > 0
            and abs(source.time_of(last.frame) / last.time - 1) > _SAME_RATE
        ):
            project.settings["fps"] = float(f"{last.frame / last.time:.6g}")  # it was tracked with --fps
        project.targets = [
            ProjectTarget(name, earlier.classes.get(name), name_in_track=name).over([], project.mode)
            for name in earlier.names
        ]
        project.track, project.track_digest = Path(track).name, _digest(Path(track))
        return project


def _predecessors(new: list[ProjectTarget], old: list[ProjectTarget]) -> list[ProjectTarget | None]:
    """For each target, the one that it was: that of its name, or else a renamed one with the same boxes."""
    spare, found = list(old), dict[int, ProjectTarget]()

    def boxes(target: ProjectTarget) -> object:
        return target.name_in_track, [(box.moment, box.box) for box in target.boxes]

    for key in (attrgetter("name", "name_in_track"), boxes):
        for place, target in enumerate(new):
            wanted = key(target)
            if place not in found and (match := next((each for each in spare if key(each) == wanted), None)):
                found[place] = match
                spare.remove(match)
    return [found.get(place) for place in range(len(new))]


def _digest(path: Path) -> str | None:
    with suppress(OSError), open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def project_path(source: Source, video: str, track: str | None) -> Path:
    if track is None:
        if os.path.exists(video):
            return Path(os.path.abspath(video) + SUFFIX)
        return Path(re.sub(r"[^\w.-]+", "_", source.name)[-100:] + SUFFIX)  # a pattern or an address
    if is_project(track) or (track.lower().endswith(".json") and not os.path.exists(track)):
        return Path(track)
    if not os.path.isfile(track):
        raise UsageError(f"{track} is not a file: name a track, a project, or a new project's NAME.json")
    return Path(track + SUFFIX)


@contextmanager
def claimed(path: Path, source: Source) -> Iterator[None]:
    """Keeps other servers off the project. The system lets go of the lock if this one is killed."""
    real = Path(os.path.realpath(path))
    with writing(path):
        real.parent.stat()  # the lock would create the folder
        place = real.with_name(f".{real.name[-200:]}.lock")
        if not os.access(real.parent, os.W_OK):  # the project itself may still be writable
            place = Path(tempfile.gettempdir(), f"sievetrack-{hashlib.sha256(bytes(real)).hexdigest()}.lock")
        lock = FileLock(place, timeout=0, thread_local=False)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                f"the project {path} is open in another `sievetrack review`: use that one's page, or stop it"
            ) from None
    try:
        check_outputs([os.fspath(path)], source.paths)
        yield
    finally:
        with suppress(OSError):  # Windows refuses, and there the release removes it
            os.unlink(lock.lock_file)
        lock.release()
