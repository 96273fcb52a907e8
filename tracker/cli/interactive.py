"""Connects a run to the window: boxes that are still to be drawn, and `--show`."""

import os
import shlex
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

from stream import Frame
from tracker.annotations.boxes import DEFAULT_NAME, Annotation, UsageError, spell_box
from tracker.annotations.moments import frame_at
from tracker.cli.terminal import say
from tracker.cli.window import Viewer
from tracker.errors import InputError
from tracker.hindsight.poses import Offset, start_of
from tracker.outputs.overlay import Trails
from tracker.result import Box
from tracker.tracks import Tracks
from tracker.video.run import Run


class Interaction:
    def __init__(self, run: Run, keep_showing: bool) -> None:
        self._run, self._showing = run, keep_showing
        self._viewer = Viewer(run.source, show_screen=run.job.outputs.show_screen)
        self._trails = Trails()
        self.feed: Iterable[Frame] | None = None
        """The frames to track, where drawing has used up the start of a live source."""

    def __enter__(self) -> Self:
        self._viewer.__enter__()
        return self

    def __exit__(self, *error: Any) -> None:
        self._viewer.__exit__(*error)

    def ask_for_boxes(self) -> bool:
        """Fill in every annotation that has no box yet. False if the user quit instead."""
        job, source = self._run.job, self._run.source
        blanks = [
            (each, i) for each in job.targets for i, mark in enumerate(each.annotations) if not mark.box
        ]
        for target, position in blanks:
            blank = target.annotations[position]
            moment = job.start if blank.moment is None else blank.moment
            if (not source.seekable and moment != 0) or (source.live and len(blanks) > 1):
                raise UsageError(
                    f"{source.name} cannot be rewound, so only one box can be drawn, at its start: "
                    "type the others as --bbox X,Y,W,H"
                )
            if target.name != DEFAULT_NAME:
                say(f"draw the box of {target.name}")
            drawn = self._viewer.ask_box(frame_at(source, moment))
            if drawn is None:
                return False
            frame, box = drawn
            target.annotations[position] = replace(blank, box=box, moment=frame.index)
            if source.live:
                job.start, self.feed = frame.index, self._viewer.frames()
            say(_as_flag(target.name, box, None if source.live else frame.index))
        if not self._showing:
            self._viewer.hide()
        return True

    def show(self, frame: Frame) -> None:
        """A pipeline's processor: shows the frame, and takes the user's edits on it."""
        if not self._showing:
            return
        if self._viewer.quit:
            raise StopIteration
        drawing = self._trails.add(frame, Tracks.of(frame))

        def draw(show_screen: bool) -> Callable[[], np.ndarray]:
            kept = self._run.kept_area(frame) if show_screen else None
            return lambda: drawing.on(frame.bgr(), kept)

        def edit(action: Callable[[Frame, Frame], bool]) -> bool:
            try:
                return action(frame, frame.with_pixels(drawing.on(frame.bgr())))
            except InputError as error:
                say(f"warning: {error}")
                return False

        actions = {"a": self._add, "r": self._redraw, "x": self._remove}
        self._viewer.show(frame, draw, {key: partial(edit, action) for key, action in actions.items()})

    def _add(self, frame: Frame, drawn: Frame) -> bool:
        if box := self._viewer.drag_on(drawn, "Drag a box around a further target\nEsc add none"):
            self._say_box(self._run.tracks.add(box, image=frame), box, frame)
        return bool(box)

    def _redraw(self, frame: Frame, drawn: Frame) -> bool:
        tracks = Tracks.of(frame)
        name = next(iter(tracks), None)
        if name is None:
            return self._add(frame, drawn)
        if box := self._viewer.drag_on(frame, "Drag a new box around the target\nEsc keep the old one"):
            self._run.tracks.correct(name, box, image=frame)
            if not frame.live:  # whose row may be written by now
                old, annotation = tracks[name], Annotation(box)
                result = Offset.continuing(annotation, old).apply(start_of(annotation))
                tracks[name] = replace(result, frame=old.frame, time=old.time, target=name)
            self._say_box(name, box, frame)
        return bool(box)

    def _remove(self, frame: Frame, drawn: Frame) -> bool:
        """A lost target has no box to click on, so a click on no box takes the first of those."""
        point = self._viewer.click_on(
            drawn, "Click a target to remove it, or beside them for a lost one\nEsc keep all"
        )
        if point is None:
            return False
        tracks = Tracks.of(frame)
        hit = [each for each in tracks.values() if each.found and _holds(each.box, *point)]
        chosen = sorted(hit, key=lambda each: each.box[2] * each.box[3])
        chosen += [each for name, each in tracks.items() if not (each.found or name in tracks.detected)]
        if chosen:
            self._run.tracks.remove(chosen[0].target)
            say(f"removed: {chosen[0].target}")
        return bool(chosen)

    def _say_box(self, name: str, box: Box, frame: Frame) -> None:
        say(_as_flag(name, box, None if frame.live else frame.index))


def _holds(box: Box, x: float, y: float) -> bool:
    return 0 <= x - box[0] <= box[2] and 0 <= y - box[1] <= box[3]


def _as_flag(name: str, box: Box, index: int | None) -> str:
    """To paste into a shell. A live source's frame numbers mean nothing to another run."""
    value = ("" if name == DEFAULT_NAME else f"{name}=") + spell_box(box)
    value += "" if index is None else f"@{index}"
    if os.name != "nt":
        return f"drawn: --bbox {shlex.quote(value)}"
    return f'drawn: --bbox "{value}"'  # PowerShell reads bare commas as a list
