"""A clip with its ground truth, tracked and corrected as a person would, from passes kept on disk."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from stream import open_source
from tracker.annotations.boxes import Annotation
from tracker.annotations.layers import Layer
from tracker.hindsight.recording import Pass
from tracker.hindsight.revision import Revision
from tracker.hindsight.tables import Storage, Table
from tracker.hindsight.timeline import Timeline
from tracker.rows import FOUND, overlap
from tracker.video.starter import Starter
from tracker.video.sweep import Task, sweep

RIGHT = 0.5
"""The overlap with the truth from which a frame counts as right, or good."""


class Clip:
    def __init__(self, path: Path, keep: Path) -> None:
        self.path, self._keep = path, keep
        self.truth = np.nan_to_num(np.loadtxt(path.with_suffix(".txt"), delimiter=","))
        self.is_visible, self.is_clear = self.truth[:, 2] > 0, self.truth[:, 2] >= 0
        self._span = (0, len(self.truth) - 1)

    def track(self, frames: list[int], thorough: bool = False) -> np.ndarray:
        """The rows that come of the true boxes of `frames`, given in that order."""
        storage = Storage()
        timeline = Timeline("0", storage, self._span, thorough)
        boxes = [
            Annotation(tuple(self.truth[frame].tolist()), frame, origin=self.path.stem) for frame in frames
        ]
        timeline.plan([Layer(box) for box in boxes])
        timeline.choose()
        while unfinished := timeline.unfinished():
            for _, each in unfinished:
                self._recall(timeline, each, storage)
            timeline.choose()
        rows = timeline.read(*self._span)
        storage.close()
        return rows

    def corrected(self, rounds: int) -> Iterator[tuple[list[int], np.ndarray]]:
        """The annotated frames and the track: from the first box, and then after each correction."""
        frames = [0]
        for _ in range(rounds + 1):
            yield frames, (rows := self.track(frames))
            frames = [*frames, self.middle_of_worst_stretch(rows, frames)]

    def overlaps(self, rows: np.ndarray) -> np.ndarray:
        return overlap(rows, self.truth) * rows[:, FOUND] * self.is_visible

    def figures(self, rows: np.ndarray, annotated: list[int]) -> tuple[float, float]:
        """The scorer's `f` and `wrong`, without the annotated frames."""
        counts = self.is_clear.copy()
        counts[annotated] = False
        claimed = self.overlaps(rows)[counts & (rows[:, FOUND] > 0)]
        f = 2 * claimed.sum() / (len(claimed) + (counts & self.is_visible).sum())
        return f, (claimed < 0.1).sum() / counts.sum()

    def middle_of_worst_stretch(self, rows: np.ndarray, annotated: list[int]) -> int:
        """That stretch holds no box, and falls furthest short, in sum, of the mean overlap or of 0.5."""
        (frames,) = np.nonzero(self.is_visible)
        overlaps = self.overlaps(rows)[frames]
        shortfalls = np.where(
            np.isin(frames, annotated), -len(frames), max(overlaps.mean(), RIGHT) - overlaps
        )
        sums = np.cumsum([0, *shortfalls])
        stop = (sums - np.minimum.accumulate(sums)).argmax()
        return int(frames[(sums[: stop + 1].argmin() + stop) // 2])

    def right_frames(self, rows: np.ndarray) -> list[int]:
        """A third and two thirds of the way through the frames that are right."""
        frames = np.flatnonzero(self.overlaps(rows)[1:] >= RIGHT) + 1
        return [int(frames[len(frames) * third // 3]) for third in (1, 2) if len(frames)]

    def _recall(self, timeline: Timeline, planned: Pass, storage: Storage) -> None:
        passes = [planned, *filter(None, [planned.way_back])]
        if not all(self._file(each).exists() for each in passes):
            # To the clip's end and with nothing to rejoin, it serves every order of boxes.
            whole = replace(planned, limit=self._span[planned.step > 0], table=Table(storage))
            for each in (whole, *filter(None, [whole.way_back])):
                if each.can_go_on:
                    with open_source(self.path) as source:
                        for _ in sweep(
                            source, [Task(timeline, Revision(Layer(None), []), each)], Starter({})
                        ):
                            pass
                rows = each.table.read(*self._span).astype(np.float32)
                np.save(self._file(each), rows[: len(rows) * bool(each.length and not each.failed)])
        for each in passes:
            rows = np.load(self._file(each))
            each.table.write(0, rows)
            each.length, each.failed, each.tracker = abs(each.limit - each.start) + 1, not len(rows), None

    def _file(self, each: Pass) -> Path:
        kind = f"{each.zoom}{'.thorough' * each.is_thorough}{'.back' * each.is_way_back}"
        return self._keep / f"{self.path.parent.name}.{self.path.stem}.{each.start}.{each.step}.{kind}.npy"
