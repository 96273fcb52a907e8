"""Lets a source that is waiting for data see that its thread has been told to stop."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from itertools import count
from typing import Any, TypeVar

import av.container.core

from stream.threads import new_thread

POLL_SECONDS = 0.05
_LEAP_SECONDS = 1e9

_local = threading.local()
Value = TypeVar("Value")


class Cancelled(BaseException):
    """Unwinds a reading thread. Not an Exception, so that no handler on the way swallows it."""


class _TimeoutClock(threading.local):
    """The `time` module as PyAV's timeouts see it. Only a watched thread's differs from the real one.

    A timeout is the only way that PyAV offers out of a call that waits for the network. So for a thread
    that has been told to stop, the clock leaps.
    """

    monotonic: Any = time.monotonic  # not Python code, in which Ctrl-C would be raised inside FFmpeg

    def __getattr__(self, name: str) -> Any:
        return getattr(time, name)


_clock = vars(av.container.core)["time"] = _TimeoutClock()


def watch(stop: threading.Event) -> None:
    """Once `stop` is set, `check` raises in this thread, and a container that has a timeout runs into it."""
    leaps = count(_LEAP_SECONDS, _LEAP_SECONDS)
    _local.stop = stop
    _clock.monotonic = lambda: time.monotonic() + (next(leaps) if stop.is_set() else 0)


def check() -> None:
    stop = getattr(_local, "stop", None)
    if stop is not None and stop.is_set():
        raise Cancelled


def interruptibly(work: Callable[[], Value]) -> Value:
    """Do the work on another thread, because Ctrl-C cannot get through while FFmpeg waits."""
    outcome: Future[Value] = Future()
    stop = threading.Event()

    def run() -> None:
        watch(stop)
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    thread = new_thread("connect", run)
    thread.start()
    try:
        while not wait([outcome], POLL_SECONDS).done:
            check()
    finally:
        stop.set()
        thread.join(1)  # only looking up a host's name cannot be cut short
    return outcome.result()
