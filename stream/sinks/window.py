"""A window that shows frames and reports keys and drawn boxes."""

import json
import os
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np

from stream.errors import StreamError
from stream.frame import Frame
from stream.pixels.decoded import resized
from stream.threads import new_thread

Box = tuple[float, float, float, float]

_LARGEST = (1280, 720)  # fits a laptop's screen
_START_SECONDS = 60


class Window:
    """Runs in a process of its own, so it works from any thread and whatever was imported first.

    It is a sink: `window(frame)` shows a frame. Close it, or use it in a `with` block.
    """

    def __init__(self, title: str = "stream") -> None:
        if sys.platform not in ("darwin", "win32") and not any(
            os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY")
        ):
            raise StreamError("cannot open a window: there is no display (DISPLAY is not set)")
        self.closed = False
        """True once the user has closed it."""
        self._events: SimpleQueue[dict[str, Any]] = SimpleQueue()
        self._mouse_events: deque[dict[str, Any]] = deque(maxlen=8)  # those that `key` came across
        self._scale = (1.0, 1.0)
        self._sending = threading.Lock()
        script = Path(__file__).with_name("window_process.py")
        self._process = subprocess.Popen(
            [sys.executable, "-P", script, title.encode("ascii", "replace").decode() or "stream"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            # Ctrl-C is for us; the window goes when its pipe closes. Each system heeds one of these.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._listener = new_thread("window", self._listen)
        self._listener.start()
        try:
            self._check_started(self._event(_START_SECONDS))
        except BaseException:
            self.close()
            raise

    def show(self, image: Frame | np.ndarray, status: str = "") -> None:
        """Show a picture, shrunk to fit if need be, with lines of `status` under it."""
        self._send(image if isinstance(image, Frame) else Frame(image), status, asking=False)

    def __call__(self, frame: Frame) -> None:
        self.show(frame)

    def set_status(self, status: str) -> None:
        """Change the lines under the picture that is on show."""
        self._write({"status": status})

    def key(self, wait: float = 0.0) -> str | None:
        """The next key within `wait` seconds: a lower-case character, or a name such as "space" or "left"."""
        while event := self._event(wait):
            if "key" in event:
                return str(event["key"])
            self._mouse_events.append(event)
        return None

    def ask_box(self, frames: Iterable[Frame], prompt: str = "Drag a box") -> tuple[Frame, Box] | None:
        """Let the user drag a box, and return it as x, y, w, h with its frame. None on Esc, Q or closing.

        `frames` play until the drag starts or they run out: pass one for a still picture.
        """
        answer = self._ask(frames, prompt, "box")
        if answer is None:
            return None
        frame, (x, y, w, h) = answer
        return frame, (x, y, w, h)

    def ask_point(self, frame: Frame, prompt: str = "Click") -> tuple[float, float] | None:
        """Let the user click on a picture, and return where. None on Esc, Q or closing."""
        answer = self._ask([frame], prompt, "click")
        return None if answer is None else (answer[1][0], answer[1][1])

    def _ask(self, frames: Iterable[Frame], prompt: str, gesture: str) -> tuple[Frame, list[float]] | None:
        self._mouse_events.clear()
        upcoming, frame, dragging = iter(frames), None, False
        while not self.closed:
            fresh = None if dragging else next(upcoming, None)
            if fresh is not None:
                frame = fresh
                self._send(frame, prompt, asking=True)
            if frame is None:
                raise ValueError("there is no frame to draw on")
            while event := self._next_of_any(0.0 if fresh else 0.05):
                dragging = event.get("dragging", dragging)
                if event.get("key") in ("escape", "q"):
                    return None
                if gesture in event:
                    return frame, [value * self._scale[i % 2] for i, value in enumerate(event[gesture])]
        return None

    def close(self) -> None:
        self.closed = True
        self._process.kill()
        self._process.wait()
        self._listener.join()
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                assert pipe is not None
                pipe.close()

    def __enter__(self) -> "Window":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @staticmethod
    def _check_started(event: dict[str, Any]) -> None:
        if "headless" in event:
            raise StreamError(
                "cannot open a window: this OpenCV is the headless build (install opencv-python in its place)"
            )
        if "ready" not in event:
            raise StreamError(
                f"cannot open a window: the display {os.environ.get('DISPLAY', '')} did not answer"
            )

    def _send(self, frame: Frame, status: str, asking: bool) -> None:
        shrink = max(frame.width / _LARGEST[0], frame.height / _LARGEST[1], 1)
        width, height = max(round(frame.width / shrink), 1), max(round(frame.height / shrink), 1)
        image = np.ascontiguousarray(frame.crop(0, 0, frame.width, frame.height, int(shrink)))
        header = {"width": width, "height": height, "status": status, "asking": asking}
        self._scale = frame.width / width, frame.height / height
        self._write(header, resized(image, width, height).data)

    def _write(self, header: dict[str, Any], pixels: bytes | memoryview = b"") -> None:
        pipe = self._process.stdin
        assert pipe is not None
        with self._sending:
            try:
                pipe.write(json.dumps(header).encode() + b"\n")
                pipe.write(pixels)
                pipe.flush()
            except (OSError, ValueError):
                self.closed = True

    def _next_of_any(self, wait: float) -> dict[str, Any]:
        return self._mouse_events.popleft() if self._mouse_events else self._event(wait)

    def _event(self, wait: float) -> dict[str, Any]:
        """Empty if there is none in time, or the window has gone."""
        try:
            return self._events.get(timeout=0 if self.closed else max(wait, 0))
        except Empty:
            return {}

    def _listen(self) -> None:
        for line in self._process.stdout or ():
            with suppress(ValueError):  # a toolkit's own chatter
                event = json.loads(line)
                if isinstance(event, dict):
                    self._events.put(event)
        self.closed = True
        self._events.put({})
