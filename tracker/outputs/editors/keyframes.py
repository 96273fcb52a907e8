"""What the files for editors share: they list whole tracks, so they are written at the end."""

import os
import warnings
from array import array
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from stream import Frame, Source
from tracker.errors import UsageError
from tracker.files.writing import write_whole
from tracker.outputs.context import Context
from tracker.outputs.sink import Sink
from tracker.tracks import Tracks


class Keyframes(NamedTuple):
    """One target's tracked frames, as arrays with a row for each."""

    name: str
    frames: np.ndarray
    boxes: np.ndarray
    centers: np.ndarray
    corners: np.ndarray
    angles: np.ndarray
    scales: np.ndarray


class KeyframeSink(Sink):
    def __init__(self, path: str, context: Context, editor: str, planar: bool = False) -> None:
        super().__init__()
        self.source, self.planar = context.video(f"a file for {editor}"), planar
        self._path = path
        self._numbers = {name: array("d") for name in context.names}
        self._frames, self._times = array("q"), array("d")

    def write(self, frame: Frame, tracks: Tracks) -> None:
        self._frames.append(frame.index)
        self._times.append(frame.time)
        for name, row in tracks.items():
            numbers = self._numbers.setdefault(name, array("d"))
            if row.found:
                pose = (*row.box, *row.center, *row.corners.ravel(), row.angle, row.scale)
                numbers.extend((row.frame, *pose))

    def finish(self) -> None:
        self.rate, self.last_frame = self._rate(), self._frames[-1]
        if np.abs(np.multiply(self._times, float(self.rate)) - self._frames).max() > 0.5:
            warnings.warn(
                f"{self.source.name} has a variable frame rate, so an editor may number its frames otherwise "
                f"than {self._path} does: convert it to a constant rate, and track that",
                stacklevel=2,
            )
        tracks = []
        for name, numbers in self._numbers.items():
            rows = np.reshape(numbers, (-1, 17))
            corners = rows[:, 7:15].reshape(-1, 4, 2)
            tracks.append(
                Keyframes(name, rows[:, 0].astype(int), rows[:, 1:5], rows[:, 5:7], corners, *rows.T[15:])
            )
        for path, listed in self.files(self._path, tracks):
            write_whole(path, [self.document(listed).encode(errors="surrogateescape")])

    def files(self, path: str, tracks: list[Keyframes]) -> list[tuple[str, list[Keyframes]]]:
        return [(path, tracks)]

    def _rate(self) -> Fraction:
        """From the frames' times: the average that a file states is off if its last frame is short."""
        frames, seconds = self._frames[-1], self._times[-1]
        rate = frames / seconds if frames and seconds else self.source.rate
        usual = [Fraction(round(rate)), Fraction(1000 * round(rate * 1.001), 1001)]
        nearest = min(usual, key=lambda each: abs(each - rate))
        # Matroska rounds times to milliseconds.
        if nearest and abs(frames / nearest - seconds) < 0.001:
            return nearest
        return Fraction(rate).limit_denominator(1001)

    def document(self, tracks: list[Keyframes]) -> str:
        raise NotImplementedError


def path_of(source: Source, editor: str) -> str:
    """The file that the editor is to open."""
    if len(source.paths) != 1:
        raise UsageError(
            f"{editor} must open the same video, and {source.name} is not one file: save it as one"
        )
    return os.path.abspath(source.paths[0])
