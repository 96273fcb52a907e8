"""What is known of the time that kernels take to compile and load. Asking does not load Numba."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_observers: list[Callable[[], object]] = []


class _Waits(threading.local):
    """For each thread, the time spent on compiling or loading kernels, or on waiting for that."""

    seconds, depth, _began = 0.0, 0, 0.0

    def begin(self) -> None:
        self.depth += 1
        if self.depth == 1:
            self._began = time.perf_counter()

    def end(self) -> None:
        if self.depth == 1:
            self.seconds += time.perf_counter() - self._began
        self.depth = max(self.depth - 1, 0)


waits = _Waits()

suppliers: list[Callable[[str, tuple[object, ...]], None]] = []
"""Called with a kernel's "module:name" and argument types when it is not in the cache, to put it there."""


@contextmanager
def noting(note: Callable[[], object]) -> Iterator[None]:
    """Call `note` once if a kernel is compiled meanwhile, on any thread. Loading one does not count."""
    once = threading.Lock()

    def observer() -> None:
        if once.acquire(blocking=False):
            note()

    _observers.append(observer)
    try:
        yield
    finally:
        _observers.remove(observer)


def announce() -> None:
    for observer in list(_observers):
        observer()
