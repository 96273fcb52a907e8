"""Results as a YOLO data set, of oriented or plain boxes: `images/`, `labels/` and `data.yaml`."""

import json
from pathlib import Path

import numpy as np

from stream import Frame
from tracker.files.writing import replacing
from tracker.outputs.context import Context
from tracker.outputs.labels.data_sets import DataSetFolder, DataSetSink, Selection, stem_of, visible_box
from tracker.outputs.tables import decimal
from tracker.result import Result
from tracker.tracks import Tracks


class YoloSink(DataSetSink):
    def __init__(self, folder: str, context: Context, selection: Selection, oriented: bool) -> None:
        super().__init__(folder, context, selection)
        context.video("a YOLO data set")
        self._oriented = oriented
        self._signature = f"# YOLO {'oriented ' * oriented}boxes, written by sievetrack\n"
        self._folder = DataSetFolder(Path(folder), "data.yaml", self._signature)
        self._described = 0

    def begin(self) -> None:
        self._folder.clear("images", "labels")
        self._describe()

    def _describe(self) -> None:
        classes = self.roster.class_numbers
        self._described = len(classes)
        # A JSON string is also a YAML string, whatever the name looks like.
        names = (f"  {i}: {json.dumps(name, ensure_ascii=False)}\n" for name, i in classes.items())
        with replacing(self._folder.description) as file:
            file.write(f"{self._signature}train: images\nval: images\nnames:\n{''.join(names)}".encode())

    def add(self, frame: Frame, tracks: Tracks) -> None:
        if len(self.roster.class_numbers) > self._described:
            self._describe()
        lines = [
            f"{self.roster.class_number(name)} {' '.join(decimal(value, 6) for value in shares.ravel())}\n"
            for name, result in tracks.items()
            if (shares := self._shares(result, (frame.width, frame.height))) is not None
        ]
        # The label comes first: an image without one would be trained on as background.
        with replacing(self._folder.path / "labels" / f"{stem_of(frame)}.txt") as file:
            file.write("".join(lines).encode())
        self._folder.save_image(frame)

    def _shares(self, result: Result, size: tuple[int, int]) -> np.ndarray | None:
        """The label's numbers, within 0..1 as trainers demand. None for a target that is not in view."""
        if self._oriented:
            corners = np.clip(result.corners / size, 0, 1)
            return corners if result.found and np.ptp(corners, axis=0).all() else None
        if not (box := visible_box(result, *size)):
            return None
        x, y, w, h = box
        return np.array([(x + w / 2, y + h / 2), (w, h)]) / size
