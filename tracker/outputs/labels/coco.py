"""Results as COCO JSON for object detection: one file, or a folder that also holds the images."""

import json
from pathlib import Path

from stream import Frame
from tracker.files.writing import write_whole
from tracker.outputs.context import Context
from tracker.outputs.labels.data_sets import DataSetFolder, DataSetSink, Selection, stem_of, visible_box
from tracker.tracks import Tracks

_START = '{"info": {"description": "written by sievetrack"},\n'


class CocoSink(DataSetSink):
    def __init__(self, path: str, context: Context, selection: Selection, with_images: bool) -> None:
        super().__init__(path, context, selection)
        source = context.video("COCO")
        self._width, self._height = source.width, source.height
        self._folder = DataSetFolder(Path(path), "annotations.json", _START) if with_images else None
        self._path = str(self._folder.description) if self._folder else path
        self._images: list[str] = []
        self._annotations: list[str] = []

    def begin(self) -> None:
        if self._folder:
            self._folder.clear("images")
            self._save()  # marks the folder as ours, should the run be killed

    def add(self, frame: Frame, tracks: Tracks) -> None:
        if self._folder:
            self._folder.save_image(frame)
        # Ids start at 1: COCO's own evaluation takes an annotation's id of 0 for no match.
        image = {"id": frame.index + 1, "file_name": f"{stem_of(frame)}.jpg", "frame_id": frame.index}
        self._images.append(json.dumps(image | {"width": self._width, "height": self._height}))
        for name, result in tracks.items():
            if box := visible_box(result, self._width, self._height):
                annotation = {
                    "id": len(self._annotations) + 1,
                    "image_id": image["id"],
                    "category_id": self.roster.class_number(name) + 1,
                    "bbox": [round(value, 3) for value in box],
                    "area": round(box[2] * box[3], 3),
                    "iscrowd": 0,
                    "segmentation": [],
                    "attributes": {"track_id": self.roster.positions[name] + 1, "name": name},
                }
                self._annotations.append(json.dumps(annotation))

    def finish(self) -> None:
        self._save()
        super().finish()

    def _save(self) -> None:
        categories = [
            json.dumps({"id": number, "name": name, "supercategory": ""})
            for number, name in enumerate(self.roster.class_numbers, 1)
        ]
        lists = {
            "licenses": [],
            "categories": categories,
            "images": self._images,
            "annotations": self._annotations,
        }
        body = ",\n".join(f'"{key}": [\n' + ",\n".join(items) + "\n]" for key, items in lists.items())
        write_whole(self._path, [f"{_START}{body}}}\n".encode()])
