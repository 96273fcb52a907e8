"""A run's closing line."""

import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from tracker.compiling import waits

if TYPE_CHECKING:
    from tracker.tracks import Tracks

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
class Tally:
    """What a run has done so far."""

    frames: int = 0
    results: int = 0
    tracked: int = 0
    dropped: int = 0
    files: Sequence[str] = ()
    stopwatch: Stopwatch | None = field(default=None, compare=False)
    detected: int = 0
    """The targets that detections started. `results` and `tracked` count the others."""
    hurried: int = 0
    _detected_last: Collection[str] = ()

    def count(self, tracks: "Tracks") -> None:
        self.frames += 1
        named = [result for result in tracks.rows() if result.target not in tracks.detected]
        self.results += len(named)
        self.tracked += sum(result.found for result in named)
        self.detected += sum(name not in self._detected_last for name in tracks.detected)
        self._detected_last = tracks.detected
        self.step()

    def step(self) -> None:
        """Also for work that comes before the first frame, such as tracking backwards."""
        if self.stopwatch is not None:
            self.stopwatch.step()

    def __str__(self) -> str:
        # Rounded down, so that 100% means every frame.
        share = 1000 * self.tracked // max(self.results, 1) / 10
        line = f"{self.frames} frame{'s' * (self.frames != 1)}"
        line += f", {share:g}% tracked" if self.results or not self.detected else ""
        line += f", {self.detected} detected target{'s' * (self.detected != 1)}" if self.detected else ""
        line += f", {self.hurried} with more light steps to keep up" if self.hurried else ""
        line += f", {self.dropped} dropped" if self.dropped else ""
        if (watch := self.stopwatch) is not None:
            speed = min(self.frames, watch.steps - 1) / max(watch.seconds, 1e-3)
            line += f", {speed:.{1 if speed < 10 else 0}f} fps" if speed > 0 else ""
            line += f" after {watch.start_up:.0f} s of start-up" * (watch.start_up >= _NOTABLE_SECONDS)
        return line + (f"; wrote {', '.join(self.files)}" if self.files else "")
