"""A run's closing line."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from tracker.compiling import waits

if TYPE_CHECKING:
    from tracker.result import Result

_NOTABLE_SECONDS = 2.0


class Stopwatch:
    """Tells tracking from start-up: all before the first step, and any wait for kernels after it.

    Use it on the thread that tracks.
    """

    def __init__(self) -> None:
        self.start_up = self.seconds = 0.0
        self.steps = 0
        self._began, self._first = time.perf_counter(), 0.0

    def step(self) -> None:
        """After each piece of work, in whichever pass."""
        now = time.perf_counter()
        if not self.steps:
            self._first = now - waits.seconds
        self.steps += 1
        self.seconds = now - waits.seconds - self._first
        self.start_up = now - self._began - self.seconds


@dataclass
class Summary:
    """What a run has done so far."""

    frames: int = 0
    results: int = 0
    tracked: int = 0
    dropped: int = 0
    files: Sequence[str] = ()
    stopwatch: Stopwatch | None = field(default=None, compare=False)

    def count(self, results: Sequence["Result"]) -> None:
        self.frames += 1
        self.results += len(results)
        self.tracked += sum(result.found for result in results)
        self.step()

    def step(self) -> None:
        """Also for work that comes before the first frame, such as tracking backwards."""
        if self.stopwatch is not None:
            self.stopwatch.step()

    def __str__(self) -> str:
        # Rounded down, so that 100% means every frame.
        share = 1000 * self.tracked // max(self.results, 1) / 10
        line = f"{self.frames} frame{'s' * (self.frames != 1)}, {share:g}% tracked"
        line += f", {self.dropped} dropped" if self.dropped else ""
        if (watch := self.stopwatch) is not None:
            speed = min(self.frames, watch.steps - 1) / max(watch.seconds, 1e-3)
            line += f", {speed:.{1 if speed < 10 else 0}f} fps" if speed > 0 else ""
            line += f" after {watch.start_up:.0f} s of start-up" * (watch.start_up >= _NOTABLE_SECONDS)
        return line + (f"; wrote {', '.join(self.files)}" if self.files else "")
