"""Results as a data set of YOLO oriented boxes: `images/`, `labels/` and `data.yaml`."""

import json
import re
from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np

from stream import Frame
from tracker.errors import InputError
from tracker.outputs.files import replacing, writing
from tracker.outputs.sink import Sink
from tracker.outputs.tables import decimal
from tracker.result import Result

_SIGNATURE = "# YOLO oriented boxes, written by sievetrack\n"


class YoloSink(Sink):
    """Each target is a class. A run replaces the frames of an earlier run, and nobody else's files."""

    def __init__(self, folder: Path, names: Sequence[str]) -> None:
        super().__init__()
        self._folder, self._names = folder, names
        self._description = folder / "data.yaml"
        with writing(folder):
            ours = self._description.is_file() and self._description.read_bytes().startswith(
                _SIGNATURE.encode()
            )
            if not ours and (self._description.exists() or self._earlier_frames()):
                raise InputError(f"{folder} already holds another data set: choose a new or empty folder")

    def _earlier_frames(self) -> list[Path]:
        files = [*self._folder.glob("images/*.jpg"), *self._folder.glob("labels/*.txt")]
        return [path for path in files if re.fullmatch(r"frame_\d{6,}", path.stem)]

    def begin(self) -> None:
        with writing(self._folder):
            for part in ("images", "labels"):
                (self._folder / part).mkdir(parents=True, exist_ok=True)
            for path in self._earlier_frames():
                path.unlink()
        # A JSON string is also a YAML string, whatever the name looks like.
        names = (f"  {i}: {json.dumps(name, ensure_ascii=False)}\n" for i, name in enumerate(self._names))
        with replacing(self._description) as file:
            file.write(f"{_SIGNATURE}train: images\nval: images\nnames:\n{''.join(names)}".encode())

    def write(self, frame: Frame, results: list[Result]) -> None:
        lines = []
        for position, result in enumerate(results):
            # Trainers refuse a coordinate outside 0..1.
            corners = np.clip(result.corners / (frame.width, frame.height), 0, 1)
            if result.found and np.ptp(corners, axis=0).all():
                lines.append(f"{position} {' '.join(decimal(value, 6) for value in corners.ravel())}\n")
        name = f"frame_{frame.index:06d}"
        # The label comes first: an image without one would be trained on as background.
        with replacing(self._folder / "labels" / f"{name}.txt") as file:
            file.write("".join(lines).encode())
        with replacing(self._folder / "images" / f"{name}.jpg") as file:
            file.write(cv2.imencode(".jpg", frame.bgr(), (cv2.IMWRITE_JPEG_QUALITY, 95))[1].tobytes())
