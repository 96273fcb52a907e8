"""Results as COCO JSON for object detection: one file, or a folder that also holds the images."""

from pathlib import Path
from typing import Any

from stream import Frame
from tracker.errors import InputError
from tracker.files.writing import STANDARD_OUTPUT, starts_with, writing
from tracker.names import file_for_each
from tracker.options.formats import PARTS
from tracker.outputs.context import Context
from tracker.outputs.labels.clipping import visible_box
from tracker.outputs.labels.coco_document import SIGNATURE, Document
from tracker.outputs.labels.data_sets import DataSetSink, Selection
from tracker.outputs.labels.folder import DataSetFolder
from tracker.outputs.labels.splitting import held_out
from tracker.outputs.labels.stems import Stem
from tracker.tracks import Tracks


class CocoSink(DataSetSink):
    def __init__(self, path: str, context: Context, selection: Selection, with_images: bool) -> None:
        source = context.video("COCO")
        super().__init__(path, context, selection, source)
        self._size = {"width": source.width, "height": source.height}
        self._folder = DataSetFolder(Path(path), "annotations.json", SIGNATURE) if with_images else None
        self._path = str(self._folder.description) if self._folder else path
        if self._folder:
            self._parts, self._lock = [Path(path, f"{part}.json") for part in PARTS], Path(path, ".lock")
        else:
            self._parts, self._lock = (
                file_for_each(Path(path), PARTS),
                Path(path).with_name(f".{Path(path).name}.lock"),
            )
        self._own = Document(None if selection.appends else self.own_name)
        for file in [Path(self._path)] * selection.appends + self._parts * bool(selection.split):
            if file.exists() and not starts_with(file, SIGNATURE):
                raise InputError(
                    f"{file} is another data set, or was saved by another program: choose a new name"
                )
        stored = self._stored()
        self._earlier_images, self._first_video = stored.stems(), stored.first_video
        self.check_replacing(self._earlier_images)

    def _stored(self) -> Document:
        """A damaged one matters only to a run that would keep it."""
        try:
            is_ours = self._path != STANDARD_OUTPUT and starts_with(Path(self._path), SIGNATURE)
            return Document.read(Path(self._path)) if is_ours else Document()
        except InputError:
            if self.selection.appends:
                raise
            return Document()

    def begin(self) -> None:
        self.meet_earlier(self._earlier_images, self._first_video)
        if self._folder:
            self._folder.make("images")
            with self.alone(self._lock):
                if not self.selection.appends:
                    self._folder.clear()
                if not (self.selection.appends and self._folder.description.exists()):
                    self._own.write(self._path)  # marks the folder as ours, should the run be killed

    def add(self, frame: Frame, tracks: Tracks, stem: Stem) -> None:
        if self._folder:
            self._folder.save_image(frame, stem)
        # Ids start at 1: COCO's own evaluation takes an annotation's id of 0 for no match.
        image = {"id": frame.index + 1, "file_name": f"{stem}.jpg", "frame_id": frame.index, **self._size}
        self._own.images.append(image)
        for name, result in tracks.items():
            if box := visible_box(result, **self._size):
                annotation: dict[str, Any] = {
                    "id": len(self._own.annotations) + 1,
                    "image_id": image["id"],
                    "category_id": self.roster.class_number(name) + 1,
                    "bbox": [round(value, 3) for value in box],
                    "area": round(box[2] * box[3], 3),
                    "iscrowd": 0,
                    "segmentation": [],
                    "attributes": {"track_id": self.roster.positions[name] + 1, "name": name},
                }
                self._own.annotations.append(annotation)

    def complete(self, outdated: set[Stem]) -> None:
        names = enumerate(self.roster.class_numbers, 1)
        self._own.categories = [{"id": number, "name": name, "supercategory": ""} for number, name in names]
        with self.alone(self._lock):
            whole = self._own
            if self.selection.appends:
                whole = self._stored().without(outdated | whole.stems()).joined(whole)
            whole.write(self._path)
            if self._folder:
                self._folder.remove(outdated)
            if self._path != STANDARD_OUTPUT:
                self._split(whole)

    def _split(self, whole: Document) -> None:
        train, val = self._parts
        share, was_split = self.selection.split, all(starts_with(part, SIGNATURE) for part in self._parts)
        stays_split = was_split and self.selection.appends
        if share or stays_split:
            before = Document.read(val).stems() if stays_split else set()
            chosen = held_out(whole.stems(), share, before) if share else before
            whole.without(chosen).write(str(train))
            whole.without(whole.stems() - chosen).write(str(val))
        elif was_split and self._folder:  # they would list images that are gone
            with writing(self._folder.path):
                train.unlink()
                val.unlink()
