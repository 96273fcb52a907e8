"""What the command says on standard error: messages, the progress bar and the note on compiling."""

import contextlib
import os
import re
import sys
import time
from collections import deque

from tracker import compiling

COMPILING = "compiling the kernels, which can take a minute; later runs load them from a cache"
_BAR_WIDTH = 24
_REDRAW_SECONDS = 0.1
_SLOW_FIRST_FRAMES = 3  # they load the kernels, and say nothing of the speed
_transient_width = 0


def on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def say(message: str) -> None:
    """One line, whatever a file name in it holds."""
    show_transient("")
    _write(re.sub(r"[\x00-\x1f\x7f\ud800-\udfff]", lambda found: ascii(found[0])[1:-1], message) + "\n")


def show_transient(text: str) -> None:
    """Text that the next message replaces. Spaces erase it, since not every console knows escape codes."""
    global _transient_width
    if not (text or _transient_width):
        return
    with contextlib.suppress(OSError):
        text = text[: (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1]
    _write(f"\r{text.ljust(_transient_width)}\r")
    _transient_width = len(text)


def _write(text: str) -> None:
    # A closed standard error must not cost the user the results.
    with contextlib.suppress(OSError, AttributeError):
        sys.stderr.write(text)
        sys.stderr.flush()


class Progress:
    """A bar on a terminal, and nothing elsewhere."""

    def __init__(self, label: str, enabled: bool = True) -> None:
        self._label = label
        self._enabled = enabled and on_terminal()
        self._recent: deque[tuple[float, int]] = deque(maxlen=30)
        self._drawn = 0.0

    def __call__(self, done: int, total: int | None) -> None:
        if not self._enabled or (now := time.monotonic()) - self._drawn < _REDRAW_SECONDS:
            return
        self._drawn = now
        if done <= _SLOW_FIRST_FRAMES:
            self._recent.clear()
        self._recent.append((now, done))
        began, done_before = self._recent[0]
        rate = (done - done_before) / (now - began) if now > began else 0
        text = f"{self._label} {done} frames"
        if total:
            total = max(total, done)
            bar = ("#" * (_BAR_WIDTH * done // total)).ljust(_BAR_WIDTH, "-")
            text = f"{self._label} [{bar}] {100 * done // total}% {done}/{total}"
        if rate:
            text += f", {rate:.0f} fps"
        if rate and total:
            minutes, seconds = divmod(round((total - done) / rate), 60)
            text += f", {minutes}:{seconds:02d} left"
        show_transient(text)


def note_compiling(arguments: list[str]) -> contextlib.AbstractContextManager[None]:
    """Say so once if a kernel is compiled. Only a script that asked for silence is not told."""
    if {"-q", "--quiet"} & set(arguments) and not on_terminal():
        return contextlib.nullcontext()
    return compiling.noting(lambda: say(COMPILING))
