"""A project's track as it is shown and exported: its layers piled up, with the absences taken out."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tracker.annotations.layers import piled, spans_of
from tracker.annotations.packed_rows import LOST, UNTRACKED, PackedRows
from tracker.annotations.project import ProjectTarget
from tracker.result import Result
from tracker.rows import FOUND, KNOWN, chunks, clipped, result_at, result_of


def rows_of(target: ProjectTarget, first: int, last: int) -> np.ndarray:
    rows = piled((layer.rows for layer in target.layers), first, last)
    for low, high in clipped(spans_of(target.absences), first, last):
        rows[low - first : high - first + 1] = 0
        rows[low - first : high - first + 1, KNOWN] = 1
    return rows


def marks_of(target: ProjectTarget, frame_count: int) -> np.ndarray:
    marks = np.zeros(frame_count, np.uint8)
    for rows in (layer.rows for layer in target.layers):
        if isinstance(rows, PackedRows):
            part = marks[rows.span[0] : rows.span[1] + 1]
            np.copyto(part, own := rows.marks[: len(part)], where=own != UNTRACKED)
    for first, last in clipped(spans_of(target.absences), 0, frame_count - 1):
        marks[first : last + 1] = LOST
    return marks


def results_of(target: ProjectTarget, first: int, last: int, times: np.ndarray | None) -> Iterator[Result]:
    """Of the frames that were tracked. A lost one has the last pose that was seen, or else the first."""
    found = np.flatnonzero(marks_of(target, max(layer.span[1] for layer in target.layers) + 1) > LOST)
    result = result_at((0, 0, 1, 1))
    if len(found):
        seen = int(found[max(int(np.searchsorted(found, first)) - 1, 0)])
        result = result_of(rows_of(target, seen, seen)[0])
    for low, high in chunks(first, last):
        for frame, row in enumerate(rows_of(target, low, high), low):
            if row[KNOWN]:
                time = None if times is None else float(times[frame])
                result = result_of(row) if row[FOUND] else replace(result, found=False, score=0.0)
                yield replace(result, frame=frame, time=time, target=target.name)
