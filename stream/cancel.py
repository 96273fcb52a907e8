"""Lets a source that is waiting for data see that its thread has been told to stop."""

import threading

POLL_SECONDS = 0.05

_local = threading.local()


class Cancelled(BaseException):
    """Unwinds a reading thread. Not an Exception, so that no handler on the way swallows it."""


def watch(stop: threading.Event) -> None:
    """From now on `check` raises in this thread once `stop` is set."""
    _local.stop = stop


def check() -> None:
    stop = getattr(_local, "stop", None)
    if stop is not None and stop.is_set():
        raise Cancelled
