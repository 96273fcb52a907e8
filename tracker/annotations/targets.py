"""Gathers the targets of a run from typed boxes, annotation files and saved targets."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from stream import Source
from tracker.annotations.boxes import (
    DEFAULT_NAME,
    Seconds,
    Target,
    UsageError,
    View,
    checked_name,
    named_annotations,
)
from tracker.annotations.project import Project
from tracker.errors import InputError


class InputFile(NamedTuple):
    path: Path
    length: int | None = None
    """How many frames it stands for, if it has one box a line."""


def warn_of_length(path: object, length: int, source: Source) -> None:
    """A line that is missing or extra moves every box below it to the wrong frame."""
    if source.seekable and length != source.frame_count and length != (frames := source.index_at(1e12)):
        warnings.warn(
            f"{path} has one box a line for {length} frame{'s' * (length != 1)}, but {source.name} has "
            f"{frames}: its first line is taken as frame 0. If that is wrong, add a frame column",
            stacklevel=2,
        )


def gather_targets(
    bbox: Any = None,
    annotations: Any = None,
    every: int = 1,
    target: Any = None,
    project: Project | None = None,
) -> tuple[list[Target], list[InputFile]]:
    """The targets, in the order in which they were first named, and the files that were read for them.

    `project` is what `annotations` holds, if that is one.
    """
    if not isinstance(every, int) or every < 0:
        raise UsageError(f"every is {every!r}: give 1 for every box, N for each Nth, or 0 for only the first")
    targets: dict[str, Target] = {}
    files = []
    for name, view, path in _views(target):
        if name in targets:
            raise UsageError(f"two targets are named {name!r}: name each one, as in --target NAME=FILE")
        targets[name] = Target(name, view=view)
        files += [InputFile(path)] if path else []
    if project:
        folder = Path(annotations).parent
        files += map(InputFile, [Path(annotations), *([folder / project.track] if project.track else [])])
        if every != 1:
            raise UsageError("--every thins a table of boxes, and a project's boxes all count: leave it out")
        if not (projected := project.tracked_targets(folder)):
            raise InputError(f"the project {annotations} holds no box: draw one with `sievetrack review`")
        for each in projected:
            each.view = targets[each.name].view if each.name in targets else None
            targets[each.name] = each
    elif annotations is not None:
        from tracker.annotations.reading.listing import annotations_in, read_listing

        listing = read_listing(annotations)
        files.append(InputFile(Path(annotations), listing.length))
        for name, annotation in annotations_in(listing, annotations):
            targets.setdefault(name, Target(name)).annotations.append(annotation)
        classes = {entry.name: entry.class_name for entry in listing.entries if entry.class_name}
        for each in targets.values():
            each.class_name = classes.get(each.name)
            each.annotations.sort(
                key=lambda mark: m.value if isinstance(m := mark.moment, Seconds) else m or 0
            )
            each.annotations = each.annotations[::every] if every else each.annotations[:1]
    for name, annotation in [] if bbox is None else named_annotations(bbox):
        targets.setdefault(name, Target(name)).annotations.append(annotation)
    for each in targets.values():
        each.annotations = [replace(mark, rank=rank) for rank, mark in enumerate(each.annotations)]
    return list(targets.values()), files


def _views(target: Any) -> list[tuple[str, View, Path | None]]:
    if target is None:
        return []
    from tracker.annotations.saved_targets import load_targets, view_of_picture

    given: list[tuple[Any, Any]]
    if isinstance(target, Mapping):
        given = list(target.items())
    else:
        given = [_split_name(item) for item in (target if isinstance(target, list | tuple) else [target])]
    views: list[tuple[str, View, Path | None]] = []
    for position, (name, item) in enumerate(given):
        if isinstance(item, np.ndarray):
            views.append((checked_name(str(position if name is None else name)), view_of_picture(item), None))
            continue
        if not isinstance(item, str | os.PathLike):
            raise UsageError(
                f"the target is a {type(item).__name__}: pass a file's path or a picture's array"
            )
        loaded = load_targets(item)
        if name is not None and len(loaded) > 1:
            stored_names = ", ".join(repr(stored) for stored, _ in loaded)
            loaded = [entry for entry in loaded if entry[0] == name]
            if not loaded:
                raise UsageError(f"{item} holds no target named {name!r}: choose from {stored_names}")
        for stored, view in loaded:
            if stored in (None, DEFAULT_NAME):
                stored = (
                    DEFAULT_NAME if len(given) == 1 else os.fsencode(Path(item).stem).decode(errors="replace")
                )
            views.append((checked_name(str(stored if name is None else name)), view, Path(item)))
    return views


def _split_name(item: Any) -> tuple[str | None, Any]:
    if isinstance(item, str) and "=" in item and not os.path.exists(item):
        name, _, path = item.partition("=")
        return name, path
    return None, item
