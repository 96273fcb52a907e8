"""Results as a YOLO data set, of oriented or plain boxes: `images/`, `labels/` and `data.yaml`."""

from pathlib import Path

import numpy as np

from stream import Frame
from tracker.files.writing import replacing
from tracker.outputs.context import Context
from tracker.outputs.labels.clipping import visible_box, visible_corners
from tracker.outputs.labels.data_sets import DataSetSink, Selection
from tracker.outputs.labels.folder import DataSetFolder
from tracker.outputs.labels.splitting import held_out
from tracker.outputs.labels.stems import Stem
from tracker.outputs.labels.yolo_description import Description
from tracker.outputs.tables import decimal
from tracker.result import Result
from tracker.tracks import Tracks


class YoloSink(DataSetSink):
    def __init__(self, folder: str, context: Context, selection: Selection, oriented: bool) -> None:
        super().__init__(folder, context, selection, context.video("a YOLO data set"))
        self._oriented = oriented
        self._signature = f"# YOLO {'oriented ' * oriented}boxes, written by sievetrack\n"
        self._folder = DataSetFolder(Path(folder), "data.yaml", self._signature)
        self._lock = self._folder.path / ".lock"
        self._numbers: dict[str, int] = {}
        self.check_replacing(self._folder.images())
        self._description()  # one that cannot be read is refused before any work

    def _description(self) -> Description:
        if self.selection.appends and self._folder.description.exists():
            return Description.read(self._folder.description)
        return Description.new(self._signature, None if self.selection.appends else self.own_name)

    def begin(self) -> None:
        self.meet_earlier(self._folder.images(), self._description().first_video)
        if not self.selection.appends:
            self._folder.clear()
        self._folder.make("images", "labels")
        self._folder.forget_caches()
        with self.alone(self._lock):
            self._describe()

    def _describe(self, is_split: bool = False) -> None:
        """Classes that have no number yet get the next ones."""
        description = self._description()
        description.names += [name for name in self.roster.class_numbers if name not in description.names]
        self._numbers = {name: description.names.index(name) for name in self.roster.class_numbers}
        if is_split:
            description.point_at_parts()
        description.write(self._folder.description)

    def add(self, frame: Frame, tracks: Tracks, stem: Stem) -> None:
        if len(self.roster.class_numbers) > len(self._numbers):
            with self.alone(self._lock):
                self._describe()
        lines = [
            f"{self._numbers[self.roster.class_of[name]]} {' '.join(decimal(n, 6) for n in shares.ravel())}\n"
            for name, result in tracks.items()
            if (shares := self._shares(result, (frame.width, frame.height))) is not None
        ]
        # The label comes first: an image without one would be trained on as background.
        with replacing(self._folder.file("labels", stem)) as file:
            file.write("".join(lines).encode())
        self._folder.save_image(frame, stem)

    def _shares(self, result: Result, size: tuple[int, int]) -> np.ndarray | None:
        """The label's numbers, within 0..1 as trainers demand. None for a target that is not in view."""
        if self._oriented:
            corners = visible_corners(result, *size)
            return None if corners is None else corners / size
        if not (box := visible_box(result, *size)):
            return None
        x, y, w, h = box
        return np.array([(x + w / 2, y + h / 2), (w, h)]) / size

    def complete(self, outdated: set[Stem]) -> None:
        folder, share = self._folder, self.selection.split
        with self.alone(self._lock):
            folder.remove(outdated)
            if share or folder.is_split():
                before = folder.held_out()
                folder.split(held_out(folder.images(), share, before) if share else before)
                self._describe(is_split=True)
            folder.forget_caches()
