"""How the package makes its threads, and how many FFmpeg may take."""

import contextvars
import os
import threading
from collections.abc import Callable

limit: int | None = None
"""The most threads for each decoder and encoder in this process. None suits a process that runs alone."""
STUCK_SECONDS = 5.0
"""How long closing waits for a thread that is in the caller's own code."""


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def new_thread(role: str, work: Callable[[], object]) -> threading.Thread:
    """Not yet started. It sees its maker's context variables, and never keeps the process alive."""
    return threading.Thread(
        target=contextvars.copy_context().run, args=[work], name=f"stream-{role}", daemon=True
    )
