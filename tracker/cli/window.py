"""The command's window: drawing a box, watching the track, and the keys."""

import itertools
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Self

import numpy as np

from stream import Frame, Latest, Source, StreamError, Window
from stream.playback import Playback
from tracker.result import Box
from tracker.tracks import Tracks

_KEYS = "Space pause   N next   A add   X remove   R draw again   S screen   Q quit"
_REFRESH_SECONDS = 1 / 40
_SILENT_SECONDS = 1.5  # without a frame, after which the last result no longer stands


class Viewer:
    def __init__(self, source: Source, *, show_screen: bool = False) -> None:
        try:
            self._window = Window("sievetrack")
        except StreamError as error:
            raise StreamError(
                f"{error}. Pass the box as --bbox X,Y,W,H (--rulers frame.png saves a frame to read it "
                "from), and use --overlay out.mp4 instead of --show"
            ) from None
        self._source, self._show_screen = source, show_screen
        self._rest: Iterator[Frame] = iter(())
        self._paused = self._quit = False
        self._arrivals: deque[float] = deque(maxlen=30)
        self._shown_at = 0.0
        self._playback = Playback()
        self._painter: Latest[Callable[[], None]] = Latest(lambda paint: paint())
        self._editing = threading.Event()
        """While it is set, the window and its keys belong to the painter's thread."""
        self._last: Frame | None = None
        self._outage = ""
        source.on_waiting = self._while_waiting

    @property
    def quit(self) -> bool:
        return self._quit or self._window.closed

    def ask_box(self, frame: Frame) -> tuple[Frame, Box] | None:
        """The frame drawn on and the box, or None. A live source keeps playing until the drag starts."""
        prompt = "Drag a box around the target\nQ quit"
        if not self._source.live:
            return self._window.ask_box([frame], prompt)
        frames = self._source.frames()
        drawn = self._window.ask_box(frames, prompt)
        if drawn is not None:
            self._rest = itertools.chain([drawn[0]], frames)
        return drawn

    def frames(self) -> Iterator[Frame]:
        """After `ask_box` on a live source: the frame drawn on, and those that follow."""
        return self._rest

    def hide(self) -> None:
        self._source.on_waiting = None
        self._window.close()
        self._painter.close()

    def drag_on(self, frame: Frame, prompt: str) -> Box | None:
        drawn = self._window.ask_box([frame], prompt)
        return drawn[1] if drawn else None

    def click_on(self, frame: Frame, prompt: str) -> tuple[float, float] | None:
        return self._window.ask_point(frame, prompt)

    def show(
        self,
        frame: Frame,
        draw: Callable[[bool], Callable[[], np.ndarray]],
        edits: Mapping[str, Callable[[], bool]],
    ) -> None:
        """Show a tracked frame when it is due, and obey the keys.

        `draw`, told whether the screen is on, returns what makes the picture, which runs on another thread.
        `edits` are by their keys, and say whether they changed anything. A live run goes on during one.
        """
        now = time.monotonic()
        self._arrivals.append(now)
        if self._editing.is_set():
            return
        due = now if self._paused else self._playback.due(frame)
        stale = self._paused or due > now or now > self._shown_at + _REFRESH_SECONDS
        self._last, self._outage = frame, ""
        while not self.quit:
            wait = max(due - time.monotonic(), 0.0)
            if stale and not wait:
                self._painter(partial(self._paint, draw(self._show_screen), self._status(frame)))
                self._shown_at, stale = time.monotonic(), False
            key = self._window.key(wait or 0.1 * self._paused)
            if key in ("q", "escape"):
                self._quit = True
            elif key in ("space", "p"):
                self._paused, stale = not self._paused, True
                self._restart_clock()
            elif key == "s":
                self._show_screen, stale = not self._show_screen, True
            elif key in ("n", "right"):
                self._paused = True
                self._restart_clock()
                break
            elif key and key in edits:
                self._painter.flush()
                if frame.live and not self._paused:
                    self._editing.set()
                    self._painter(partial(self._edit, edits[key]))
                    break
                has_changed, stale = edits[key](), True
                self._restart_clock()
                if has_changed:
                    self._paused = False
                    break
            elif key is None and not (self._paused or stale):
                break

    def _edit(self, edit: Callable[[], bool]) -> None:
        try:
            edit()
        finally:
            self._editing.clear()

    def _paint(self, picture: Callable[[], np.ndarray], status: str) -> None:
        self._window.show(picture(), status)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.hide()

    def _while_waiting(self) -> None:
        """A live source has no frame. Keys wait for the next one, unless this is an outage."""
        if self._editing.is_set() and not self.quit:
            return
        silent = bool(self._arrivals) and time.monotonic() > self._arrivals[-1] + _SILENT_SECONDS
        if self._source.reconnecting or silent:
            outage = "reconnecting" if self._source.reconnecting else "waiting for the next frame"
            if outage != self._outage:
                self._outage = outage
                if self._last is None:
                    self._window.set_status(f"{outage}\nQ quit")
                else:
                    self._window.show(self._last, f"{outage}\nQ quit")  # without the box, which may be wrong
        elif self._last is not None and not self.quit:
            return
        if self._window.key() in ("q", "escape") or self.quit:
            self._window.close()
            self._source.close()

    def _restart_clock(self) -> None:
        self._playback.restart()
        self._arrivals.clear()

    def _status(self, frame: Frame) -> str:
        parts, results = [f"frame {frame.index}"], list(Tracks.of(frame).values())
        if len(results) == 1:
            parts.append(f"tracked {results[0].score:.2f}" if results[0].found else "LOST")
        else:
            parts.append(f"{sum(result.found for result in results)} of {len(results)} tracked")
        if self._paused:
            parts.append("PAUSED")
        elif len(self._arrivals) > 1 and (span := self._arrivals[-1] - self._arrivals[0]):
            parts.append(f"{(len(self._arrivals) - 1) / span:.0f} fps")
        if self._show_screen:
            parts.append("screen on")
        if self._source.dropped:
            parts.append(f"{self._source.dropped} dropped")
        return f"{'   '.join(parts)}\n{_KEYS}"
