"""The table behind `--summary`: a row for each target."""

import math
from array import array
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from tracker.files.delimited import text_cell
from tracker.files.writing import write_whole
from tracker.outputs.context import Context
from tracker.outputs.measuring.motion import GAP, Measured, Method
from tracker.outputs.measuring.travel import jitter_of, smoothed, tolerance_of, travel_of
from tracker.outputs.measuring.zones import SUMMARY_COLUMNS, Zone, entries
from tracker.outputs.sink import RowSink
from tracker.result import Result

_ZONE_COLUMNS = ("time", "entries", "first")
_ROW = np.dtype(
    [("time", float), ("pixel", complex), ("size", float), ("position", complex), ("velocity", complex)]
)
"""What is not known is NaN."""


class SummarySink(RowSink):
    """Keeps a few numbers for each frame and target: the jitter is known only at the end."""

    def __init__(self, path: str, context: Context, method: Method, zones: Sequence[Zone]) -> None:
        super().__init__(context, method)
        self._path, self._zones, self._calibration = path, zones, method.calibration
        self._step = 1 / context.rate
        self._numbers = {name: array("d") for name in context.names}

    def write_row(self, results: list[Result]) -> None:
        for row in results:
            assert isinstance(row, Measured)
            seen = (*row.center, math.sqrt(row.box[2] * row.box[3])) if row.found else (None,) * 3
            values = (row.time or 0.0, *seen, row.pos_x, row.pos_y, row.vel_x, row.vel_y)
            numbers = self._numbers.setdefault(row.target, array("d"))
            numbers.extend(math.nan if value is None else value for value in values)

    def close(self) -> None:
        titles = [
            *SUMMARY_COLUMNS,
            *(f"{zone.name}_{part}" for zone in self._zones for part in _ZONE_COLUMNS),
        ]
        lines: list[Sequence[float | str | None]] = [
            titles,
            *([name, *self._cells(np.frombuffer(each, _ROW))] for name, each in self._numbers.items()),
        ]
        write_whole(self._path, [(",".join(map(_cell, line)) + "\n").encode() for line in lines])

    def _cells(self, rows: np.ndarray) -> list[float | str | None]:
        is_found, is_placed = ~np.isnan(rows["size"]), ~np.isnan(rows["position"])
        steps = np.diff(rows["time"])
        usual = float(np.median(steps[is_found[:-1]])) if is_found[:-1].any() else self._step
        # A row lasts until the next. Where rows are missing, the target was not seen.
        is_gap = np.append(steps > GAP * usual, True)[: len(rows)]
        spans = np.append(steps, usual)[: len(rows)]
        durations = np.where(is_gap, usual, spans)
        tracked = durations[is_found].sum()
        cells: list[float | str | None] = [tracked, max(spans.sum() - tracked, 0)]
        if is_placed.any():
            placed = rows[is_placed]
            size = float(np.median(placed["size"])) * self._units_per_pixel(placed["pixel"])
            distance, top = travel_of(
                placed["time"], placed["position"], placed["velocity"], size, _stretches(is_placed, is_gap)
            )
            cells += [distance, distance / max(durations[is_placed].sum(), 1e-9), top]
        else:
            cells += [None] * 3
        return [
            *cells,
            self._calibration.unit,
            *self._visits(rows[is_found], durations[is_found], _stretches(is_found, is_gap)),
        ]

    def _units_per_pixel(self, pixels: np.ndarray) -> float:
        """Where the target mostly is. On a slanted plane, along the axis that is seen best."""
        middle = complex(np.median(pixels.real), np.median(pixels.imag))
        here, *beside = (self._calibration.place(middle + step) for step in (0, 1, 1j))
        return min(
            (abs(each - here) for each in beside if here is not None and each is not None), default=1.0
        )

    def _visits(self, rows: np.ndarray, durations: np.ndarray, stretches: list[slice]) -> list[float | None]:
        if not len(rows):
            return [0, 0, None] * len(self._zones)
        jitter = jitter_of(rows["time"], rows["pixel"])
        margin = 2 * tolerance_of(jitter, float(np.median(rows["size"])))
        path = np.concatenate([smoothed(rows["pixel"][stretch], jitter) for stretch in stretches])
        cells: list[float | None] = []
        for zone in self._zones:
            distances = zone.distances(path)
            times = rows["time"][entries(distances, margin)]
            cells += [durations[distances == 0].sum(), len(times), times[0] if len(times) else None]
        return cells


def _stretches(is_known: np.ndarray, is_gap: np.ndarray) -> list[slice]:
    """Among the known rows, those that follow on each other."""
    ends = np.flatnonzero((is_gap | ~np.append(is_known[1:], False))[is_known]) + 1
    return [slice(first, stop) for first, stop in pairwise([0, *ends.tolist()])]


def _cell(value: float | str | None) -> str:
    if isinstance(value, str):
        return text_cell(value)
    return "" if value is None else np.format_float_positional(round(value, 10), 7, False, False, "-")
