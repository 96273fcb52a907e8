"""Isolates the jobs in a worker: each keeps to its share of the machine, and its warnings are its own."""

import contextlib
import os
import threading
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from typing import Any

from tracker.errors import warnings_to


def keep_to(cores: Sequence[int]) -> None:
    """Hold this process's threads, and those that they start, to `cores`. Only Linux can."""
    with contextlib.suppress(OSError):
        for thread in os.listdir("/proc/self/task"):
            with contextlib.suppress(OSError):  # it has just ended
                os.sched_setaffinity(int(thread), cores)


_heard: ContextVar[list[str] | None] = ContextVar("heard", default=None)


class _Running:
    """Thread counts and the warnings hook belong to the whole process, which may run several jobs at once.

    The first job to start sets them, and the last to end restores them for the cluster's other users.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._count = 0
        self._settings = contextlib.ExitStack()

    @contextlib.contextmanager
    def job(self, codec_threads: int) -> Iterator[list[str]]:
        """Yields the list that the job's warnings go to."""
        heard: list[str] = []
        with self._lock:
            if not self._count:
                self._settings.enter_context(_few_threads(codec_threads))
                self._settings.enter_context(_warnings_to_jobs())
            self._count += 1
        token = _heard.set(heard)
        try:
            yield heard
        finally:
            _heard.reset(token)
            with self._lock:
                self._count -= 1
                if not self._count:
                    self._settings.close()


running = _Running()


@contextlib.contextmanager
def _few_threads(codec_threads: int) -> Iterator[None]:
    import cv2

    from stream import threads

    earlier = cv2.getNumThreads(), threads.limit
    with _one_blas_thread():
        cv2.setNumThreads(1)
        threads.limit = codec_threads
        try:
            yield
        finally:
            cv2.setNumThreads(earlier[0])
            threads.limit = earlier[1]


@contextlib.contextmanager
def _one_blas_thread() -> Iterator[None]:
    """threadpoolctl lets only the thread that set a limit lift it, and the last job's may be another."""
    from threadpoolctl import threadpool_limits

    with ThreadPoolExecutor(1) as keeper:
        limit = contextlib.ExitStack()
        keeper.submit(lambda: limit.enter_context(threadpool_limits(1))).result()
        try:
            yield
        finally:
            keeper.submit(limit.close).result()


@contextlib.contextmanager
def _warnings_to_jobs() -> Iterator[None]:
    show = warnings.showwarning

    def route(message: Warning | str, *where: Any, **more: Any) -> None:
        heard = _heard.get()
        if heard is None:
            show(message, *where, **more)
        elif str(message) not in heard:
            warnings_to(heard.append)(message, *where)

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)  # or only the first video with a fault would be named
        warnings.showwarning = route
        yield
