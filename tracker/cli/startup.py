"""Settings for a process that is only the command. A program that calls `main(argv)` keeps its own."""

import atexit
import gc
import os

_usual_thresholds: list[tuple[int, int, int]] = []


def hurry() -> None:
    """Loading Numba makes many objects and little garbage: looking for some is a fifth of the start."""
    _usual_thresholds.append(gc.get_threshold())
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)  # spares the interpreter's last collection
    # Our matrices are small, and idle BLAS threads spin on the core that decodes.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def settle() -> None:
    """Collect garbage as usual again, before frames can pile up in it."""
    if _usual_thresholds:
        gc.set_threshold(*_usual_thresholds.pop())
