"""Makes Ctrl-C, SIGTERM and a closed terminal end a run in good order."""

import signal
import threading
from typing import Any, Self

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_PATIENCE = 4


class Interrupts:
    """The first signal raises KeyboardInterrupt. The next few are let pass, so that the files get closed."""

    def __init__(self) -> None:
        self.count = 0
        self._finishing = False
        self._earlier: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                # Under nohup a hang-up is ignored on purpose.
                if number in (signal.SIGINT, signal.SIGTERM) or signal.getsignal(number) != signal.SIG_IGN:
                    self._earlier[number] = signal.signal(number, self._handle)
        return self

    def __exit__(self, *error: object) -> None:
        for number, handler in self._earlier.items():
            signal.signal(number, handler or signal.SIG_DFL)

    def _handle(self, number: int, frame: object) -> None:
        self.count += 1
        if (self.count == 1 and not self._finishing) or self.count >= _PATIENCE:
            raise KeyboardInterrupt

    def check(self) -> None:
        """Raise again an interrupt that was swallowed, as happens in a finaliser or a compiler's callback."""
        if self.count:
            raise KeyboardInterrupt

    def finishing(self) -> None:
        """Only closing is left, which a signal should not cut short."""
        self._finishing = True
