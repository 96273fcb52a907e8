"""Connects a run to the window: boxes that are still to be drawn, and `--show`."""

import os
import shlex
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Self

import numpy as np

from stream import Frame
from tracker.annotations.boxes import DEFAULT_NAME, UsageError, spell_box
from tracker.annotations.moments import frame_at
from tracker.cli.terminal import say
from tracker.cli.window import Viewer
from tracker.outputs.drawing import Overlay
from tracker.result import Box
from tracker.video.run import Run


class Interaction:
    def __init__(self, run: Run, keep_showing: bool) -> None:
        self._run, self._showing = run, keep_showing
        self._viewer = Viewer(run.source, show_screen=run.job.outputs.show_screen)
        self._overlay = Overlay()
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
        """A pipeline's processor: shows the frame, and takes a box that the user draws on it."""
        if not self._showing:
            return
        if self._viewer.quit:
            raise StopIteration

        def draw(show_screen: bool) -> np.ndarray:
            return self._overlay.draw(frame.bgr(), self._run.passes.kept_area(frame) if show_screen else None)

        self._overlay.add(frame.data["results"])
        if box := self._viewer.show(frame, frame.data["results"], draw):
            self._run.passes.correct(frame, box)
            name = frame.data["results"][0].target
            say(_as_flag(name, box, None if self._run.source.live else frame.index))


def _as_flag(name: str, box: Box, index: int | None) -> str:
    """To paste into a shell. A live source's frame numbers mean nothing to another run."""
    value = ("" if name == DEFAULT_NAME else f"{name}=") + spell_box(box)
    value += "" if index is None else f"@{index}"
    if os.name != "nt":
        return f"drawn: --bbox {shlex.quote(value)}"
    return f'drawn: --bbox "{value}"'  # PowerShell reads bare commas as a list
