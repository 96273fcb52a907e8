"""What `export` takes: a track as it stands in a file or in a project."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache

import numpy as np

from tracker.annotations.layers import frame_of, spans_of
from tracker.annotations.packed_rows import UNTRACKED
from tracker.annotations.project import Project, ProjectTarget
from tracker.annotations.project_rows import marks_of, results_of, rows_of
from tracker.annotations.track_files import Track, track_of
from tracker.errors import InputError, UsageError
from tracker.outputs.measuring.references import Point, WholeTrack
from tracker.rows import CENTER, FOUND, Span, candidates_of, runs
from tracker.tracks import Possibility
from tracker.video.project_settings import class_order

_ROWS_AT_ONCE = 256


class Unfinished(InputError):
    """A project's tracking has not reached frames that are asked for."""

    def __init__(self, name: str, frame: int) -> None:
        self.cause = f"{name!r} is not tracked yet in frame {frame}"
        super().__init__(
            f"{self.cause}: let `sievetrack review` finish, or use sievetrack VIDEO --annotations PROJECT"
        )


@dataclass
class Stored:
    track: Track
    """The rows to write."""
    whole: WholeTrack
    is_planar: bool
    absent: list[tuple[str, Span]] = field(default_factory=list)
    candidates: Callable[[str, int], Sequence[Possibility]] = lambda name, frame: ()
    class_order: Sequence[str] = ()


def from_track(track: Track) -> Stored:
    @cache
    def centers(name: str) -> dict[int, Point]:
        return {row.frame: row.center for row in track.results if row.found and row.target == name}

    frames = list(dict.fromkeys(row.frame for row in track.results))
    return Stored(
        track, WholeTrack(track.names, frames, lambda name, frame: centers(name).get(frame)), track.planar
    )


def from_project(
    project: Project, names: Sequence[str] | None, span: Span, times: np.ndarray | None
) -> Stored:
    """The rows of these targets, or of all, within the span."""
    targets = [each for each in project.targets if each.layers and (names is None or each.name in names)]
    if not targets:
        raise InputError("the project holds no box: draw one with `sievetrack review`")
    for target in targets:
        _check_tracked(target, *span)
    if not (results := [row for target in targets for row in results_of(target, *span, times)]):
        raise UsageError(f"none of the frames {span[0]} to {span[1]} was tracked: export others")
    classes = {each.name: each.class_name for each in targets if each.class_name}
    names = [each.name for each in targets]
    results.sort(key=lambda row: row.frame)
    row_at = _row_reader(project)
    return Stored(
        replace(track_of(results), names=names, classes=classes),
        whole_track(project),
        "planar" in project.mode,
        [(each.name, absence) for each in targets for absence in spans_of(each.absences)],
        lambda name, frame: candidates_of(row_at(name, frame)),
        class_order(project),
    )


def whole_track(project: Project) -> WholeTrack:
    row_at = _row_reader(project)

    def center(name: str, frame: int) -> Point | None:
        x, y = (row := row_at(name, frame))[CENTER].tolist()
        return (x, y) if row[FOUND] else None

    names = [each.name for each in project.targets if each.layers]
    return WholeTrack(names, range(last_tracked(project) + 1), center)


def last_tracked(project: Project) -> int:
    return max((layer.span[1] for target in project.targets for layer in target.layers), default=-1)


def _row_reader(project: Project) -> Callable[[str, int], np.ndarray]:
    by_name = {target.name: target for target in project.targets}

    @lru_cache(maxsize=2 * len(by_name))
    def block(name: str, number: int) -> np.ndarray:
        return rows_of(by_name[name], number * _ROWS_AT_ONCE, (number + 1) * _ROWS_AT_ONCE - 1)

    return lambda name, frame: block(name, frame // _ROWS_AT_ONCE)[frame % _ROWS_AT_ONCE]


def _check_tracked(target: ProjectTarget, first: int, last: int) -> None:
    """A frame that was never tracked must not pass for one in which the target is lost."""
    for layer in target.layers:
        if layer.box and not layer.rows and first <= frame_of(layer.box) <= last:
            raise Unfinished(target.name, frame_of(layer.box))
    if gaps := runs(marks_of(target, last + 1)[first:] == UNTRACKED):
        if not target.is_finished:
            raise Unfinished(target.name, first + gaps[0][0])
        shown = ", ".join(f"{first + low} to {first + high}" for low, high in gaps[:3]) + ", ..." * (
            len(gaps) > 3
        )
        warnings.warn(
            f"target {target.name!r} was never tracked in frames {shown}, so it is left out there: "
            "give it a box in them to track them",
            stacklevel=2,
        )
    if waiting := [layer.box for layer in target.layers[1:] if layer.box and not layer.is_finished]:
        warnings.warn(
            f"the correction of {target.name!r} at frame {frame_of(waiting[0])} is not tracked to its end, "
            "so rows may still change: resume tracking on the review page",
            stacklevel=2,
        )
