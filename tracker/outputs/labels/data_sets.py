"""What the data sets share: which frames they keep, and a folder of images that is theirs alone."""

import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from stream import Frame
from tracker.errors import InputError
from tracker.files.writing import replacing, writing
from tracker.outputs.context import Context
from tracker.outputs.sink import ListingSink
from tracker.result import Box, Result
from tracker.tracks import Tracks


@dataclass(frozen=True)
class Selection:
    every: int
    min_score: float
    """A frame with a target that is lost or scores less is left out. 0 keeps every frame."""


class DataSetSink(ListingSink):
    def __init__(self, path: object, context: Context, selection: Selection) -> None:
        super().__init__(context)
        self._shown_path, self._selection = path, selection
        self._seen = self._due = self._doubtful = 0

    def write(self, frame: Frame, tracks: Tracks) -> None:
        self._seen += 1
        if (self._seen - 1) % self._selection.every:
            return
        self._due += 1
        # A detected target that is lost is one that the detector does not see either.
        unseen = {
            *tracks.absent,
            *(name for name, each in tracks.items() if name in tracks.detected and not each.found),
        }
        present = [result for name, result in tracks.items() if name not in unseen]
        if any(result.score * result.found < self._selection.min_score for result in present):
            self._doubtful += 1
        else:
            self.add(frame, tracks)

    def add(self, frame: Frame, tracks: Tracks) -> None:
        raise NotImplementedError

    def finish(self) -> None:
        if self._doubtful:
            warnings.warn(
                f"{self._doubtful} of {self._due} frames are left out of {self._shown_path}, as a target is "
                f"lost or scores under {self._selection.min_score:g} there: correct it, mark it --absent, "
                "or lower --min-score",
                stacklevel=2,
            )


class DataSetFolder:
    """A run replaces the frames of an earlier run, and nobody else's files."""

    def __init__(self, path: Path, description: str, signature: str) -> None:
        self.path, self.description = path, path / description
        with writing(path):
            ours = False
            if self.description.is_file():
                with open(self.description, "rb") as file:
                    ours = file.read(len(signature)) == signature.encode()
            if not ours and (self.description.exists() or self._earlier_frames()):
                raise InputError(f"{path} already holds another data set: choose a new or empty folder")

    def _earlier_frames(self) -> list[Path]:
        files = [*self.path.glob("images/*.jpg"), *self.path.glob("labels/*.txt")]
        return [path for path in files if re.fullmatch(r"frame_\d{6,}", path.stem)]

    def clear(self, *parts: str) -> None:
        with writing(self.path):
            for part in parts:
                (self.path / part).mkdir(parents=True, exist_ok=True)
            for path in self._earlier_frames():
                path.unlink()

    def save_image(self, frame: Frame) -> None:
        with replacing(self.path / "images" / f"{stem_of(frame)}.jpg") as file:
            file.write(cv2.imencode(".jpg", frame.bgr(), (cv2.IMWRITE_JPEG_QUALITY, 95))[1].tobytes())


def stem_of(frame: Frame) -> str:
    return f"frame_{frame.index:06d}"


def visible_box(result: Result, width: int, height: int) -> Box | None:
    """The part of the upright box that is in the picture: trainers refuse anything else."""
    x, y, w, h = result.box
    (left, top), (right, bottom) = np.clip([(x, y), (x + w, y + h)], 0, (width, height)).tolist()
    return (left, top, right - left, bottom - top) if result.found and left < right and top < bottom else None
