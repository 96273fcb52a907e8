"""How every kernel is compiled."""

from collections.abc import Callable
from contextlib import suppress
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache, IndexDataCacheFile

from tracker import compiling

Function = TypeVar("Function", bound=Callable[..., Any])

# No "nnan" or "ninf": kernels use infinity as "no value yet".
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz", "afn"}


class _SealedFiles(IndexDataCacheFile):
    """Each data file says which code it holds, since the index can be wrong about that.

    Numba writes the index first and reuses the files' names, so after an upgrade a killed run leaves a new
    index over old code. And two processes that save different signatures at once can choose the same file.
    """

    def save(self, key: Any, data: Any) -> None:
        super().save(key, ((self._version, self._source_stamp, key), data))

    def load(self, key: Any) -> Any:
        sealed = super().load(key)
        return sealed[1] if sealed and sealed[0] == (self._version, self._source_stamp, key) else None


class _Cache(FunctionCache):
    """A cache only saves time, so a file that a crash emptied, or a full disk, must cost only time."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _SealedFiles(self._cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        loaded = self._load(sig, target_context)
        # Not for a kernel's callees: compiling their callers meanwhile would look like recursion to Numba.
        if loaded is None and compiling.waits.depth == 1:
            for supply in compiling.suppliers:
                supply(f"{self._py_func.__module__}:{self._py_func.__name__}", sig)
                loaded = self._load(sig, target_context)
        return loaded

    def _load(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling damaged bytes can raise anything
            with suppress(OSError):
                self.flush()  # saving reads the index too
            return None

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        """A kernel has its module's numbers built in, and Numba would miss a change to an imported one."""
        numbers = [each for each in self._py_func.__globals__.items() if isinstance(each[1], int | float)]
        return (*super()._index_key(sig, codegen), repr(numbers))

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError, EOFError, UnpicklingError):
            super().save_overload(sig, data)


def kernel(function: Function) -> Function:
    """Compile on first call, release the GIL, and cache on disk where that is possible.

    One kernel is compiled into any other that calls it. Linked instead, it would be optimised twice, and a
    fresh process would run the first copy and a later one the second: the two round differently.
    """
    # Never parallel=True: it aborts under two Python threads and kills a forked child.
    options: dict[str, Any] = {"inline": "always", "no_cfunc_wrapper": True}  # nothing calls a kernel from C
    compiled: Any = numba.njit(nogil=True, fastmath=_FAST_MATH, error_model="numpy", **options)(function)
    with suppress(RuntimeError):  # neither the install nor the home folder is writable
        compiled._cache = _Cache(function)  # what cache=True does, which takes no class
    return cast(Function, compiled)


class _Listener(event.Listener):
    def __init__(self, started: Callable[[], None], ended: Callable[[], None] = lambda: None) -> None:
        self._started, self._ended = started, ended

    def on_start(self, event: Any) -> None:
        self._started()

    def on_end(self, event: Any) -> None:
        self._ended()


event.register("numba:compile", _Listener(compiling.announce))
event.register("numba:compiler_lock", _Listener(compiling.waits.begin, compiling.waits.end))
