"""One video under review, and the thread that tracks and exports for it."""

import re
import shutil
import tempfile
import threading
import time
import traceback
from collections import deque
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from typing import Any, Self

from stream import open_source
from tracker.annotations.packed_rows import UNTRACKED
from tracker.annotations.project_rows import marks_of
from tracker.errors import InputError, UsageError, explain
from tracker.review.document import Document, claimed, project_path
from tracker.review.exports import ExportRequest, write_export
from tracker.review.frames import FrameCache
from tracker.review.tracks import ProjectTracks
from tracker.review.wording import for_the_page

_NOTICES_KEPT = 20
_SAVE_SECONDS = 10.0
"""Between saves of rows while tracking goes on."""
_LONGEST_COURTESY = 1.0
"""Seconds that tracking waits for a frame that the user wants. Sharing Python's lock slows that tenfold."""


class _ExportCancelled(Exception):
    pass


class Session:
    """Requests change the document and leave wishes here. Only the worker changes the tracks."""

    def __init__(self, video: str, track: str | None = None) -> None:
        self._video = video
        self._export: dict[str, Any] = {"state": "none"}
        self._notices: deque[dict[str, Any]] = deque(maxlen=_NOTICES_KEPT)
        self._numbers = count(1)
        with ExitStack() as stack:
            self.source = source = stack.enter_context(open_source(video))
            if not source.seekable:
                raise UsageError(f"{source.name} cannot be rewound: save it to a file, and review that")
            stack.enter_context(claimed(path := project_path(source, video, track), source))
            self.document = Document(source, path, track)
            self.frames = FrameCache(source)
            stack.callback(self.frames.close)
            self.tracks = ProjectTracks(source, self.document.frame_count, self.document.path.parent)
            stack.callback(self.tracks.close)
            self._followed = self.document.project
            self.tracks.follow(self._followed)
            # Windows removes no file that a download or a virus scanner has open.
            folder = tempfile.TemporaryDirectory(prefix="sievetrack-", ignore_cleanup_errors=True)
            self._folder = Path(stack.enter_context(folder))
            self._stack = stack.pop_all()
        self.download: Path | None = None
        self._wishes = threading.Condition()
        self._is_stopped = self._is_closing = self._is_working = False
        self._request: ExportRequest | None = None
        self._saved_at, self._is_unsaved = time.monotonic(), False
        self._worker = threading.Thread(target=self._work, name="review-worker", daemon=True)
        self._worker.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        with self._wishes:
            self._is_closing = True
            self._wishes.notify()
        self._worker.join()
        self._save_rows()
        self._stack.close()

    def state(self) -> dict[str, Any]:
        with self._wishes:
            is_busy = self._is_working or self._has_work()
        state, count = self.document.state(), self.document.frame_count
        tracked = [] if is_busy else [target for target in self.document.project.targets if target.layers]
        return state | {
            "busy": is_busy,
            "stopped": self._is_stopped,
            "framesLeft": self.tracks.frames_left,
            "version": self.tracks.version + state["revision"],
            "untracked": max(
                (int((marks_of(each, count) == UNTRACKED).sum()) for each in tracked), default=0
            ),
            "unsaved": self._is_unsaved,
            "export": dict(self._export),
            "notices": list(self._notices),
        }

    def notice(self, text: str) -> None:
        text = for_the_page(text)
        if self._export["state"] == "writing":
            self._export["warnings"] = [*self._export["warnings"], self._shown(text)]
        else:
            self._notices.append({"number": next(self._numbers), "text": text})

    def set_stopped(self, is_stopped: bool) -> None:
        with self._wishes:
            self._is_stopped = is_stopped
            self._wishes.notify()

    def changed(self) -> None:
        """Call it after the document has changed. A new box starts tracking even after a stop."""
        old, new = (
            {(box.moment, box.box) for target in project.targets for box in target.boxes}
            for project in (self._followed, self.document.project)
        )
        self.set_stopped(self._is_stopped and new <= old)

    def export(self, request: ExportRequest) -> None:
        """It is written when tracking has finished or is stopped."""
        with self._wishes:
            if self._export["state"] in ("waiting", "writing"):
                raise InputError("another export is under way: wait for it, or cancel it")
            self._request, self.download = request, None
            self._export = {"number": next(self._numbers), "state": "waiting", "progress": 0, "warnings": []}
            self._wishes.notify()

    def cancel_export(self) -> None:
        with self._wishes:
            self._request = None
            if self._export["state"] == "waiting":
                self._export = {"state": "none"}

    def _is_outdated(self) -> bool:
        return self._followed is not self.document.project

    def _should_track(self) -> bool:
        return not self._is_stopped and self.tracks.frames_left > 0

    def _has_work(self) -> bool:
        return self._is_outdated() or self._should_track() or self._request is not None

    def _work(self) -> None:
        while True:
            with self._wishes:
                self._is_working = False
                self._wishes.wait_for(lambda: self._is_closing or self._has_work())
                if self._is_closing:
                    return
                self._is_working = True
            try:
                if self._is_outdated():
                    self._followed = self.document.project
                    self.tracks.follow(self._followed)
                elif self._should_track():
                    self.tracks.work(self._may_go_on)
                else:
                    self._write()
                if not self._should_track() or time.monotonic() > self._saved_at + _SAVE_SECONDS:
                    self._save_rows()
            except Exception as error:
                self._is_stopped = True
                self.notice(f"tracking stopped: {_explained(error)}")

    def _save_rows(self) -> None:
        if self.tracks.has_new_rows:
            try:
                self.document.save_rows()
                self.tracks.has_new_rows = self._is_unsaved = False
            except InputError as error:
                self._is_unsaved = True
                self.notice(f"the track is not saved: {error}")
            self._saved_at = time.monotonic()

    def _may_go_on(self) -> bool:
        self.frames.idle.wait(_LONGEST_COURTESY)
        return not (self._is_closing or self._is_stopped or self._is_outdated())

    def _write(self) -> None:
        with self._wishes:
            if (request := self._request) is None:
                return
            self._export["state"] = "writing"
        folder = self._folder / str(self._export["number"])
        try:
            for earlier in list(self._folder.iterdir()):
                shutil.rmtree(earlier, ignore_errors=True)
            folder.mkdir()
            self.download = write_export(request, self._followed, self._video, folder, self._wrote)
            if request.numbers_classes:
                self.document.fix_class_numbers(self._followed)
            outcome = {"state": "done", "name": self.download.name}
        except _ExportCancelled:
            outcome = {"state": "none"}
        except Exception as error:
            outcome = {"state": "failed", "error": self._shown(_explained(error))}
        with self._wishes:
            self._request, self._export = None, self._export | outcome

    def _shown(self, text: str) -> str:
        """Without the folder in which an export is made."""
        return for_the_page(re.sub(rf"{re.escape(str(self._folder))}.\d+.(files.)?", "", text))

    def _wrote(self, share: float) -> None:
        if self._is_closing or self._request is None:
            raise _ExportCancelled
        self._export["progress"] = share


def _explained(error: Exception) -> str:
    if message := explain(error):
        return message
    traceback.print_exception(error)
    return f"a fault in sievetrack ({error!r}): its details are in the terminal. The project is saved"
