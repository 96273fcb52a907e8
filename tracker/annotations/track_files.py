"""A file of boxes as the results that it stands for, with no tracking."""

import gc
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from stream import Source
from tracker.annotations.boxes import Seconds, UsageError
from tracker.annotations.reading.entries import FORMATS, Entry, frame_number
from tracker.annotations.reading.turned_boxes import center_of, corners_of
from tracker.errors import InputError
from tracker.result import Result, in_perspective

_NOWHERE = (0.0, 0.0, 1.0, 1.0)


@dataclass
class Track:
    """The rows of one or more targets."""

    names: list[str]
    results: list[Result]
    """In frame order. A lost one has its target's last known pose; `time` is None where it is unknown."""
    classes: dict[str, str] = field(default_factory=dict)
    length: int | None = None
    """How many frames it stands for, if its lines carry no frame number."""
    omits_lost: bool = False
    """Whether its format has no row for a frame in which the target is not seen."""

    @property
    def planar(self) -> bool:
        return bool(in_perspective(np.array([row.corners for row in self.results])).any())


@contextmanager
def _uncollected() -> Iterator[None]:
    """Rows make no cycles, and searching a million of them for some takes ever longer."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_uncollected()
def read_track(path: str | os.PathLike[str], source: Source | None = None, fps: float | None = None) -> Track:
    """`source`, or else `fps`, finds the frames of a table that has only times."""
    from tracker.annotations.reading.listing import read_listing  # most runs read no file

    listing = read_listing(path)
    if not listing.entries:
        raise InputError(f"{path} holds no box: pass {FORMATS}")
    rows: dict[tuple[int, str], Entry] = {}
    for entry in listing.entries:
        frame = _frame_of(entry, source, fps)
        earlier = rows.setdefault((frame, entry.name), entry)
        if earlier.box != entry.box:
            raise InputError(
                f"{entry.where}: target {entry.name!r} has a second box at frame {frame}: "
                "remove one, or tell the targets apart in a column called 'target'"
            )
    track = track_of(_result(entry, frame) for (frame, _), entry in rows.items())
    classes = {entry.name: entry.class_name for entry in listing.entries if entry.class_name}
    return replace(track, classes=classes, length=listing.length, omits_lost=listing.omits_lost)


def track_of(results: Iterable[Result]) -> Track:
    rows = list(results)
    if not rows or not all(isinstance(row, Result) for row in rows):
        raise UsageError("the track is empty or unusable: pass a file's path, or the results of track()")
    places = {name: place for place, name in enumerate(dict.fromkeys(row.target for row in rows))}
    rows.sort(key=lambda row: (row.frame, places[row.target]))
    known = {row.target: row for row in reversed(rows) if row.found}
    for position, row in enumerate(rows):
        if row.found:
            known[row.target] = row
        elif pose := known.get(row.target):
            rows[position] = replace(pose, found=False, score=row.score, frame=row.frame, time=row.time)
    return Track(list(places), rows)


def _frame_of(entry: Entry, source: Source | None, fps: float | None) -> int:
    if not isinstance(entry.moment, Seconds):
        return entry.moment
    if fps:
        return frame_number(float(round(entry.moment.value * fps)), 0, entry.where)
    if source is None:
        raise UsageError(f"{entry.where} has a time but no frame: name the video too, or give its --fps")
    return source.index_at(entry.moment.value)


def _result(entry: Entry, frame: int) -> Result:
    box = entry.box or _NOWHERE
    center = entry.center or center_of(box)
    corners = np.array(entry.corners or corners_of(center_of(box), *box[2:], 0))
    # MOT writes -1 for no score.
    score = float(bool(entry.box)) if entry.score is None or entry.score < 0 else min(entry.score, 1.0)
    pose = (box, corners, center, entry.angle or 0.0, entry.scale or 1.0)
    return Result(bool(entry.box), *pose, score, frame, entry.time, entry.name)
