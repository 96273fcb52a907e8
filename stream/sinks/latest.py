"""Keeps a slow sink from holding the pipeline up."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from typing import Any, Generic, Self, TypeVar

from stream.threads import STUCK_SECONDS, new_thread

Item = TypeVar("Item")


class Latest(Generic[Item]):
    """Hands `sink` only the newest frame, on a thread of its own. A call never waits for it.

    It enters and exits a sink that is a context manager. The sink's error is raised by the next call, or on
    closing. Closing lets the sink have the last frame, and waits five seconds at most.
    """

    def __init__(self, sink: Callable[[Item], object]) -> None:
        if not callable(sink):
            raise TypeError(f"Latest was given a {type(sink).__name__}: pass a sink, which takes a frame")
        self.skipped = 0
        """The frames that a newer one replaced before the sink was free."""
        self._sink, self._entered = sink, ExitStack()
        self._changed = threading.Condition()
        self._waiting: list[Item] = []
        self._is_busy = False
        self._thread: threading.Thread | None = None
        self._error: BaseException | None = None

    def __call__(self, frame: Item) -> None:
        with self._changed:
            self._raise_error()
            self.skipped += len(self._waiting)
            self._waiting = [frame]
            self._changed.notify_all()
            if self._thread is None:
                self._thread = new_thread("latest", self._run)
                self._thread.start()

    def flush(self) -> bool:
        """Wait until the sink has finished with the newest frame. False if it is stuck."""
        with self._changed:
            return self._changed.wait_for(lambda: not (self._waiting or self._is_busy), STUCK_SECONDS)

    def close(self) -> None:
        self.__exit__(None, None, None)

    def __enter__(self) -> Self:
        if isinstance(self._sink, AbstractContextManager):
            self._entered.enter_context(self._sink)
        return self

    def __exit__(self, *error: Any) -> None:
        is_done = False
        try:
            is_done = self.flush()
        finally:
            with self._changed:
                thread, self._thread, self._waiting = self._thread, None, []
                self._changed.notify_all()
            if thread and is_done:
                thread.join()
            self._entered.__exit__(*error)
        if error[0] is None:
            self._raise_error()

    def _raise_error(self) -> None:
        error, self._error = self._error, None
        if error is not None:
            raise error

    def _run(self) -> None:
        me = threading.current_thread()
        while True:
            with self._changed:
                self._is_busy = False
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._waiting or self._thread is not me)
                if self._thread is not me:
                    return
                frame, self._is_busy = self._waiting.pop(), True
            try:
                self._sink(frame)
            except BaseException as error:
                with self._changed:
                    self._error, self._waiting = error, []
