"""The video behind `--blur`."""

import math
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from stream import Frame, Source
from tracker.outputs.videos.cover import CoverPlanner, Patch
from tracker.outputs.videos.painted import PaintedVideo
from tracker.tracks import Tracks

_CELLS = 3  # colours along each side of a patch
_RIM = 2  # pixels beyond the margin, for a codec's ringing


class BlurStyle(NamedTuple):
    is_oval: bool
    margin: float
    hold: int
    """In frames."""


class BlurSink(PaintedVideo):
    """Replaces each target by a few averaged colours. Unlike a light blur, that cannot be undone."""

    def __init__(self, path: Path, source: Source, style: BlurStyle) -> None:
        self._new_planner = partial(CoverPlanner, style.margin, style.hold, source.rate)
        super().__init__(path, source, self._new_planner().ahead)
        self._path, self._is_oval = path, style.is_oval
        self._planners: dict[str, CoverPlanner] = {}
        self._reports: dict[str, dict[str, _Stretches]] = {}

    def note(self, frame: Frame, tracks: Tracks) -> None:
        for name, result in tracks.items():
            if name not in self._planners:
                self._planners[name] = self._new_planner()
                self._reports.setdefault(name, {"lost": _Stretches(), "doubtful": _Stretches()})
            self._planners[name].add(result, tracks.candidates.get(name, ()), name in tracks.absent)

    def paint(self, frame: Frame, tracks: Tracks) -> np.ndarray:
        image = frame.bgr()
        for name in [name for name, planner in self._planners.items() if planner.has_ended]:
            del self._planners[name]
        for result in tracks.values():
            cover = self._planners[result.target].next()
            if cover.patches:
                obscure(image, cover.patches, self._is_oval)
            state = None if not cover.is_doubtful else "doubtful" if result.found else "lost"
            for name, stretches in self._reports[result.target].items():
                stretches.note(result.frame, name == state)
        return image

    def finish(self) -> None:
        super().finish()
        for name, report in self._reports.items():
            if parts := [f"{state} in frames {frames}, and" for state, frames in report.items() if frames]:
                warnings.warn(
                    f"target {name!r} was {' '.join(parts)} may be readable there in {self._path}: check "
                    "them, and add a box (X,Y,W,H@FRAME) wherever it shows, or --absent where it is gone",
                    stacklevel=2,
                )


class _Stretches:
    """Runs of frames, whose numbers need not follow on each other: a live source drops some."""

    def __init__(self) -> None:
        self._runs: list[list[int]] = []
        self._is_open = False

    def note(self, frame: int, belongs: bool) -> None:
        if belongs and self._is_open:
            self._runs[-1][1] = frame
        elif belongs:
            self._runs.append([frame, frame])
        self._is_open = belongs

    def __bool__(self) -> bool:
        return bool(self._runs)

    def __str__(self) -> str:
        return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in self._runs)


def reach_of(patch: Patch, is_oval: bool) -> tuple[float, float]:
    """Half the sides of what is painted. An oval holds the box's corners, however small the margin."""
    across, down = (
        max(side / 2 + patch.margin * patch.size, side / math.sqrt(2) if is_oval else 0) + _RIM
        for side in (patch.width, patch.height)
    )
    return across, down


def covered(
    patches: Sequence[Patch], size: tuple[int, int], is_oval: bool
) -> tuple[tuple[slice, ...], np.ndarray]:
    """The part of a picture of that size that holds the patches, and their mask in it."""
    centers = np.reshape([patch[:2] for patch in patches], (-1, 2))
    reaches = np.reshape([reach_of(patch, is_oval) for patch in patches], (-1, 2))
    lows = np.clip(np.floor(centers - reaches), 0, size).astype(int)
    highs = np.clip(np.ceil(centers + reaches), 0, size).astype(int)
    origin = lows.min(axis=0, initial=max(size))
    end = np.maximum(highs.max(axis=0, initial=0), origin)
    mask = np.zeros((end - origin)[::-1], np.uint8)
    for center, reach, (left, top), (right, bottom) in zip(
        centers - origin, reaches, lows - origin, highs - origin, strict=True
    ):
        if is_oval:
            rows, columns = np.ogrid[top:bottom, left:right]
            across, down = (columns + 0.5 - center[0]) / reach[0], (rows + 0.5 - center[1]) / reach[1]
            mask[top:bottom, left:right] |= across**2 + down**2 <= 1
        else:
            mask[top:bottom, left:right] = 1
    return np.s_[origin[1] : end[1], origin[0] : end[0]], mask


def obscure(image: np.ndarray, patches: Sequence[Patch], is_oval: bool) -> None:
    where, mask = covered(patches, image.shape[1::-1], is_oval)
    if not mask.size:
        return
    # One grid for all, as coarse as the largest needs: patches that overlap then show no seams.
    largest = 2 * np.max([reach_of(patch, is_oval) for patch in patches], axis=0)
    grid = np.maximum(_CELLS * np.divide(mask.shape[::-1], largest), 1).astype(int).tolist()
    cells = cv2.resize(image[where], grid, interpolation=cv2.INTER_AREA)
    cv2.copyTo(cv2.resize(cells, mask.shape[::-1], interpolation=cv2.INTER_LINEAR), mask, image[where])
