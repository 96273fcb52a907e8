"""A track as a pile of layers: the first box's rows, and over them the stretch that each later box mended."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tracker.annotations.boxes import Absence, Annotation
from tracker.rows import KNOWN, WIDTH, Rows, Span, clipped, merged

Mode = tuple[str, ...]
"""The settings that were on when rows were tracked: `planar`, `thorough`."""


@dataclass(eq=False)
class Layer:
    """It changes only until it is finished, so the states of a project that undo goes through share it."""

    box: Annotation | None
    """None for the rows of a track file."""
    mode: Mode = ()
    rows: Rows | None = None
    is_finished: bool = False
    is_orphan: bool = False
    """An absence removed its box. The rows stay while that lasts, since it changes no frame outside it."""

    @property
    def span(self) -> Span:
        return self.rows.span if self.rows else (0, -1)


def piled(layers: Iterable[Rows | None], first: int, last: int) -> np.ndarray:
    """For each frame, the row of the last layer that has one."""
    rows = np.zeros((last - first + 1, WIDTH))
    for layer in filter(None, layers):
        for low, high in clipped([layer.span], first, last):
            own = layer.read(low, high)
            np.copyto(rows[low - first : high - first + 1], own, where=own[:, [KNOWN]] > 0)
    return rows


def layers_for(
    boxes: Sequence[Annotation], absences: list[Absence], mode: Mode, old: list[Layer]
) -> list[Layer]:
    """The `old` layers that these boxes leave valid, and an empty one for each box that is to be tracked.

    When a box is moved or removed, its rows go, and those of the later boxes that mended them are made again.
    """
    wanted, absent = {box.moment: box for box in boxes}, spans_of(absences)
    layers: list[Layer] = []
    gone: list[Span] = []
    for layer in old:
        if not layer.box:
            layers.append(layer)
            continue
        box = None if layer.is_orphan else wanted.pop(frame_of(layer.box), None)
        if not box and clipped(absent, frame_of(layer.box), frame_of(layer.box)):
            box, layer = layer.box, layer if layer.is_orphan else replace(layer, is_orphan=True)
        is_sound = not (clipped(gone, *layer.span) if layer.is_finished else gone)
        if box and is_sound and (_geometry(box), mode) == (_geometry(layer.box or box), layer.mode):
            layers.append(layer)
        else:
            gone = merged([*gone, layer.span])
            layers += [Layer(box, mode, is_orphan=layer.is_orphan)] if box else []
    return layers + [Layer(box, mode) for box in wanted.values()]


def frame_of(box: Annotation) -> int:
    """For a box of a project, or of a run on a file."""
    assert isinstance(box.moment, int)
    return box.moment


def _geometry(box: Annotation) -> object:
    return box.box, box.angle, box.corners


def spans_of(absences: Iterable[Absence]) -> list[Span]:
    """For absences whose ends are frame numbers."""
    return [
        (
            each.first if isinstance(each.first, int) else 0,
            each.last if isinstance(each.last, int) else 10**12,
        )
        for each in absences
    ]
