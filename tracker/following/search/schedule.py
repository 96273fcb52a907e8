"""Shares a frame's budget among the views and sizes that could be screened for.

The budget is counted in pixels and not by the clock, so that results repeat.
"""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Literal, NamedTuple

from tracker.following.search.regions import Region
from tracker.following.search.views import BAND
from tracker.following.settings import SETTINGS

View = Literal["recent", "painted", "annotated", "remembered"]


class Sweep(NamedTuple):
    """One pass over the whole frame, for one view at one size."""

    view: View
    bands: int
    """How many bands above or below that view's size."""
    weight: float
    """Its share of the budget, against the others'."""


def _sweeps(views: dict[View, float], reach: int) -> list[Sweep]:
    sweeps = [
        Sweep(view, bands, weight * SETTINGS.band_falloff ** abs(bands))
        for view, weight in views.items()
        for bands in range(-reach, reach + 1)
        if abs(bands) < 2 or view in ("recent", "annotated")
    ]
    return sorted(sweeps, key=lambda sweep: (-sweep.weight, -sweep.bands))


WHILE_SURE = _sweeps({"recent": 1.0, "annotated": 1.0}, 0)
IN_DOUBT = _sweeps(dict(SETTINGS.view_weights), 4)
NEVER_SEEN = [
    Sweep("recent", bands, SETTINGS.band_falloff ** (abs(bands) / 2)) for bands in range(10, -11, -1)
]


class Schedule:
    """Weighted fair queueing: the sweep that has had the least of its share goes next, strip by strip."""

    def __init__(self, sweeps: list[Sweep]) -> None:
        self._sweeps = sweeps
        self._spent = dict.fromkeys(sweeps, 0.0)
        self._strips_done = Counter[Sweep]()

    def restart(self) -> None:
        self._spent = dict.fromkeys(self._sweeps, 0.0)
        self._strips_done.clear()

    def take(
        self, budget: float, sizes: dict[View, float], frame: tuple[int, int], likeliest: complex
    ) -> Iterator[tuple[View, Region]]:
        """Regions that add up to about `budget` pixels. A sweep starts at the strip nearest `likeliest`."""
        largest, strip_pixels = math.sqrt(math.prod(frame)), min(budget, SETTINGS.strip_pixels)
        queue = {}
        for sweep in self._sweeps:
            size = sizes[sweep.view] * BAND**sweep.bands
            if not sweep.bands or SETTINGS.smallest_screened <= size <= largest:
                whole = Region(0, 0, *frame, min(max(size, SETTINGS.smallest_screened), largest))
                queue[sweep] = whole, math.ceil(whole.area / strip_pixels)

        def finish(sweep: Sweep) -> float:
            return self._spent[sweep] + 1 / sweep.weight

        while budget > 0 and queue:
            sweep = min(queue, key=finish)
            whole, left_to_do = queue[sweep]
            strips = sorted(whole.strips(strip_pixels), key=lambda strip: _gap(strip, likeliest))
            strip = strips[self._strips_done[sweep] % len(strips)]
            self._strips_done[sweep] += 1
            self._spent[sweep] += 1 / (sweep.weight * len(strips) ** SETTINGS.sweep_patience)
            budget -= strip.area + SETTINGS.region_overhead
            queue[sweep] = whole, left_to_do - 1
            if left_to_do == 1:
                del queue[sweep]
            yield sweep.view, strip


def _gap(region: Region, point: complex) -> float:
    return abs(complex(region.left + region.right, region.top + region.bottom) / 2 - point)
