"""Sources that do not wait: the newest frame wins."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import closing

from stream import cancel
from stream.frame import Frame
from stream.sources.base import Frames, Source
from stream.sources.sound import Sound
from stream.threads import new_thread

_CLOSE_SECONDS = 2.0


class Newest:
    """Runs `produce` on a thread, and keeps its first frame and the latest one that is not yet taken."""

    def __init__(self, produce: Callable[[threading.Event], Frames], owner: Source) -> None:
        self._produce, self._owner = produce, owner
        self._stop = threading.Event()
        self._changed = threading.Condition()
        self._first: list[Frame] = []
        self._latest: Frame | None = None
        self._ended = False
        self._error: BaseException | None = None
        self._thread = new_thread("live", self._run)
        self._thread.start()

    def take(self, seconds: float = math.inf) -> Frame | None:
        """Wait for a frame. None after the last one, or after that long."""
        deadline = time.monotonic() + seconds
        while not self._wait() and time.monotonic() <= deadline:
            cancel.check()
            if self._owner.on_waiting is not None:
                self._owner.on_waiting()
        with self._changed:
            if self._first:
                return self._first.pop()
            frame, self._latest = self._latest, None
        if frame is None and self._error is not None:
            raise self._error
        return frame

    def _wait(self) -> bool:
        with self._changed:
            return self._changed.wait_for(
                lambda: bool(self._first or self._latest or self._ended or self._stop.is_set()),
                cancel.POLL_SECONDS,
            )

    def frames(self) -> Frames:
        with closing(self):
            while (frame := self.take()) is not None:
                yield frame

    def close(self) -> None:
        if not self._stop.is_set():
            self._stop.set()
            self._thread.join(_CLOSE_SECONDS)  # only looking up a host's name, or a driver, can outlast it

    def _run(self) -> None:
        cancel.watch(self._stop)
        try:
            with closing(self._produce(self._stop)) as frames:
                for number, frame in enumerate(frames):
                    cancel.check()
                    frame.arrived = time.monotonic()
                    with self._changed:
                        if number == 0:
                            self._first.append(frame)
                        else:
                            self._owner.dropped += self._latest is not None
                            self._latest = frame
                        self._changed.notify()
        except cancel.Cancelled:
            pass
        except BaseException as error:
            self._error = error
        finally:
            with self._changed:
                self._ended = True
                self._changed.notify()


def paced(frames: Frames, stop: threading.Event) -> Frames:
    """Hold each frame back until its time has come."""
    origin = None
    with closing(frames):
        for frame in frames:
            if origin is None:
                origin = time.monotonic() - frame.time
            if stop.wait(min(max(origin + frame.time - time.monotonic(), 0), threading.TIMEOUT_MAX)):
                return
            yield frame


class RealtimeSource(Source):
    """Plays another source as if it were a camera, from the moment its first frame is asked for."""

    live = True

    def __init__(self, played: Source) -> None:
        super().__init__(played.name, None)
        self._played = played
        self._newest: Newest | None = None
        self.first, self.paths, self.frame_count = played.first, played.paths, played.frame_count
        self.rate, self.sample_aspect = played.rate, played.sample_aspect

    def close(self) -> None:
        if self._newest is not None:
            self._newest.close()
        super().close()
        self._played.close()

    def _read(self, start: int) -> Frames:
        self._newest = Newest(lambda stop: paced(self._played.frames(start), stop), self)
        yield from self._newest.frames()

    def _open_sound(self, start: float) -> Sound | None:
        return self._played._open_sound(start)
