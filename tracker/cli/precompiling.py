"""Compiles a first run's kernels on two cores.

Numba compiles one function at a time in a process, so a second process helps, and they meet in the cache.
Both work down `kernels.json`, which `benchmarks/list_kernels.py` writes in the order of first use. The list
is only a forecast: a kernel that it lacks compiles when it is called, and an outdated line is passed over.
"""

import gc
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple, Self

from stream import threads
from tracker import compiling

KERNELS = Path(__file__).with_name("kernels.json")
_POLL_SECONDS = 0.02


class Kernel(NamedTuple):
    name: str
    """As module:function."""
    types: tuple[object, ...]

    def dispatcher(self) -> Any:
        module, function = self.name.split(":")
        return getattr(import_module(module), function)


def listed_kernels(path: Path = KERNELS) -> list[Kernel]:
    from numba.core.sigutils import normalize_signature

    return [Kernel(name, normalize_signature(types)[0]) for name, types in json.loads(path.read_bytes())]


class _Worklist:
    """Kernels that processes share out by making a file for each in one folder."""

    def __init__(self, kernels: list[Kernel], folder: Path) -> None:
        self._kernels, self._folder = kernels, folder

    def claim(self, kernel: Kernel) -> bool:
        try:
            self._mark(kernel, "claimed").touch(exist_ok=False)
        except OSError:  # taken, or the run is over and its folder gone
            return False
        return True

    def is_done(self, kernel: Kernel) -> bool:
        return self._mark(kernel, "done").exists()

    def compile_next(self) -> bool:
        """False when none is left."""
        kernel = next(filter(self.claim, self._kernels), None)
        if kernel is None:
            return False
        with suppress(Exception):  # an outdated line; a real fault shows when the kernel is called
            kernel.dispatcher().compile(kernel.types)
        with suppress(OSError):
            self._mark(kernel, "done").touch()
        return True

    def _mark(self, kernel: Kernel, state: str) -> Path:
        return self._folder / f"{self._kernels.index(kernel)}.{state}"


class Precompiler:
    """While it is open, the first listed kernel that is not in the cache starts the helper."""

    def __init__(self, path: Path = KERNELS) -> None:
        self._path = path
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        compiling.suppliers.append(self._supply)
        self._stack.callback(compiling.suppliers.remove, self._supply)
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.close()

    def _supply(self, name: str, types: tuple[object, ...]) -> None:
        """Returns when the helper has compiled the kernel, or at once if that is left to the caller."""
        kernel = Kernel(name, types)
        if kernel not in self._kernels or self._shared is None:
            return
        worklist, helper = self._shared
        if worklist.claim(kernel):
            return
        compiling.announce()
        while not worklist.is_done(kernel) and helper.poll() is None:
            if not worklist.compile_next():
                time.sleep(_POLL_SECONDS)

    @cached_property
    def _kernels(self) -> list[Kernel]:
        return listed_kernels(self._path)

    @cached_property
    def _shared(self) -> tuple[_Worklist, subprocess.Popen[bytes]] | None:
        if threads.cores() == 1:
            return None
        try:
            folder = self._stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
            helper = subprocess.Popen(
                [sys.executable, "-P", "-c", f"from {__name__} import assist; assist()", self._path, folder],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
        except OSError:
            return None
        self._stack.callback(helper.wait)
        self._stack.callback(helper.kill)  # the cache's files are renamed into place when they are whole
        return _Worklist(self._kernels, Path(folder)), helper


def assist() -> None:
    """The helper process. Its arguments are the list and the shared folder."""
    gc.set_threshold(200_000)
    path, folder = map(Path, sys.argv[1:])
    worklist = _Worklist(listed_kernels(path), folder)
    while worklist.compile_next():
        pass
