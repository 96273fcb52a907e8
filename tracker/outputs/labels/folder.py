"""A data set's folder. A run changes the files that runs have written there, and nobody else's."""

from collections.abc import Collection, Iterable
from pathlib import Path

import cv2

from stream import Frame
from tracker.errors import InputError
from tracker.files.writing import replacing, starts_with, writing
from tracker.options.formats import PARTS
from tracker.outputs.labels.stems import Stem

_SUFFIXES = {"images": ".jpg", "labels": ".txt"}
_UNSPLIT = ""


class DataSetFolder:
    def __init__(self, path: Path, description: str, signature: str) -> None:
        self.path, self.description = path, path / description
        with writing(path):
            is_taken = self.description.exists() or self.images() or self._listed("labels")
            if is_taken and not starts_with(self.description, signature):
                raise InputError(f"{path} already holds another data set: choose a new or empty folder")

    def images(self) -> set[Stem]:
        return set(self._listed("images"))

    def held_out(self) -> set[Stem]:
        return set(self._listed("images", PARTS[1:]))

    def is_split(self) -> bool:
        return bool(self._listed("images", PARTS))

    def _listed(self, kind: str, parts: Iterable[str] = (*PARTS, _UNSPLIT)) -> dict[Stem, str]:
        return {
            stem: part
            for part in parts
            for file in (self.path / kind / part).glob(f"*{_SUFFIXES[kind]}")
            if (stem := Stem.of(file))
        }

    def file(self, kind: str, stem: Stem, part: str = _UNSPLIT) -> Path:
        return self.path / kind / part / f"{stem}{_SUFFIXES[kind]}"

    def make(self, *kinds: str) -> None:
        with writing(self.path):
            for kind in kinds:
                (self.path / kind).mkdir(parents=True, exist_ok=True)

    def clear(self) -> None:
        self.remove({*self.images(), *self._listed("labels")})
        with writing(self.path):
            for folder in (self.path / kind / part for kind in _SUFFIXES for part in PARTS):
                if folder.is_dir() and not any(folder.iterdir()):
                    folder.rmdir()

    def remove(self, stems: Iterable[Stem]) -> None:
        with writing(self.path):
            for stem in stems:
                for kind in _SUFFIXES:  # the image first: without its label it would be background
                    for part in (*PARTS, _UNSPLIT):
                        self.file(kind, stem, part).unlink(missing_ok=True)

    def split(self, held_out: Collection[Stem]) -> None:
        """Moves each image, with its label, into its part."""
        train, val = PARTS
        with writing(self.path):
            for kind in _SUFFIXES:
                self.make(*(f"{kind}/{part}" for part in PARTS))
                for stem, part in self._listed(kind).items():
                    wanted, other = (val, train) if stem in held_out else (train, val)
                    if part != wanted:
                        self.file(kind, stem, part).replace(self.file(kind, stem, wanted))
                        self.file(kind, stem, other).unlink(missing_ok=True)

    def forget_caches(self) -> None:
        """Ultralytics checks its cache by the files' names and sizes, which new labels often keep."""
        with writing(self.path):
            for name in ("labels", *(f"labels/{part}" for part in PARTS)):
                (self.path / f"{name}.cache").unlink(missing_ok=True)

    def save_image(self, frame: Frame, stem: Stem) -> None:
        with replacing(self.file("images", stem)) as file:
            file.write(cv2.imencode(".jpg", frame.bgr(), (cv2.IMWRITE_JPEG_QUALITY, 95))[1].tobytes())
