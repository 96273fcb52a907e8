"""Shares out one frame's targets among the cores."""

import contextvars
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

import cv2

Item = TypeVar("Item")
Value = TypeVar("Value")

_LEAST_SHARED = 3


class Workers:
    """The caller's thread and one more. A third would only wait for Python's lock."""

    def __init__(self, is_alone: bool = False) -> None:
        self._is_alone = is_alone
        self._pool: ThreadPoolExecutor | None = None
        self._process = 0

    def map(self, work: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
        # A program that keeps OpenCV to one thread, as a batch's worker does, has other uses for the cores.
        if self._is_alone or len(items) < _LEAST_SHARED or cv2.getNumThreads() < 2:
            return [work(item) for item in items]
        if self._pool is None or self._process != os.getpid():  # a fork has none of its parent's threads
            self._pool, self._process = ThreadPoolExecutor(1, "tracker-targets"), os.getpid()
        waiting, done = enumerate(items), dict[int, Value]()

        def drain() -> None:
            for index, item in waiting:
                done[index] = work(item)

        helper = self._pool.submit(contextvars.copy_context().run, drain)
        try:
            drain()
        finally:
            wait([helper])
        helper.result()
        return [done[index] for index in range(len(items))]

    def close(self) -> None:
        """It starts again if it is used again."""
        if self._pool:
            self._pool.shutdown()
        self._pool = None
