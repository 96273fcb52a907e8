"""Shares a step's budget among the views and sizes that could be screened for.

The budget is counted in pixels and not in processor time, so that results repeat.
"""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

from tracker.following.search.regions import Region
from tracker.following.search.views import BAND
from tracker.following.settings import SETTINGS

Kind = Literal["recent", "tinted", "annotated", "remembered"]
"""Of key view. The tinted one is the recent one, screened for on the colours' back-projection."""
_REGION_OVERHEAD = 10_000  # what a region costs besides its pixels, mostly in matching
_LARGEST_STRIP = 35_000


class Sweep(NamedTuple):
    """One pass over the whole frame, for one view at one size."""

    kind: Kind
    bands: int
    """How many bands above or below that view's size."""
    weight: float
    """Its share of the budget, against the others'."""


def _sweeps(kinds: dict[Kind, float], reach: int, closer: float = 1.0) -> list[Sweep]:
    """`closer` is what each larger band counts for, against a smaller one."""
    sweeps = [
        Sweep(kind, bands, weight * SETTINGS.band_falloff ** max(-bands, bands * closer))
        for kind, weight in kinds.items()
        for bands in range(-reach, reach + 1)
        if abs(bands) < 2 or kind in ("recent", "annotated")
    ]
    return sorted(sweeps, key=lambda sweep: (-sweep.weight, -sweep.bands))


WHILE_SURE = _sweeps({"recent": 1.0, "annotated": 1.0}, 0)
IN_DOUBT = _sweeps(dict(SETTINGS.view_weights), 4)
AFTER_A_CUT = _sweeps(dict(SETTINGS.view_weights), 4, closer=0.25)
"""Another shot may be at any distance, and the larger sizes cost next to nothing."""
NEVER_SEEN = [
    Sweep("recent", bands, SETTINGS.band_falloff ** (abs(bands) / 2)) for bands in range(10, -11, -1)
]


class Schedule:
    """Weighted fair queueing: the sweep that has had the least of its share goes next, strip by strip."""

    def __init__(self, sweeps: list[Sweep]) -> None:
        self._sweeps = sweeps
        self.restart()

    def restart(self) -> None:
        self._finish = [1 / sweep.weight for sweep in self._sweeps]
        self._strips_done = [0] * len(self._sweeps)

    def take(
        self, budget: float, sizes: dict[Kind, float], frame: tuple[int, int], likeliest: complex
    ) -> Iterator[tuple[Kind, Region]]:
        """About `budget` pixels, for the kinds in `sizes`. A sweep starts nearest `likeliest`."""
        smallest, largest = SETTINGS.smallest_screened, math.sqrt(math.prod(frame))
        strip_pixels, done_before = min(budget, _LARGEST_STRIP), self._strips_done.copy()
        wanted = {
            at: sizes[kind] * BAND**bands for at, (kind, bands, _) in enumerate(self._sweeps) if kind in sizes
        }
        queue = [
            at for at, size in wanted.items() if smallest <= size <= largest or not self._sweeps[at].bands
        ]
        while budget > 0 and queue:
            at = min(queue, key=self._finish.__getitem__)
            strips = Region(0, 0, *frame, min(max(wanted[at], smallest), largest)).strips(strip_pixels)
            strips.sort(key=lambda strip: _gap(strip, likeliest))
            strip = strips[self._strips_done[at] % len(strips)]
            self._strips_done[at] += 1
            self._finish[at] += 1 / (self._sweeps[at].weight * len(strips) ** SETTINGS.sweep_patience)
            budget -= strip.area + _REGION_OVERHEAD
            if self._strips_done[at] - done_before[at] == len(strips):
                queue.remove(at)
            yield self._sweeps[at].kind, strip


def _gap(region: Region, point: complex) -> float:
    return abs(complex(region.left + region.right, region.top + region.bottom) / 2 - point)
