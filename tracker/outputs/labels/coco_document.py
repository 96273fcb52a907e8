"""A COCO file as we write it, with a line for each image and annotation."""

import json
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from tracker.errors import InputError
from tracker.files.writing import write_whole
from tracker.outputs.labels.stems import Stem

SIGNATURE = '{"info": {"description": "written by sievetrack"},\n'
_LISTS = ("licenses", "categories", "images", "annotations")

Item = dict[str, Any]


@dataclass
class Document:
    first_video: str | None = None
    """The one whose images do not bear its name."""
    licenses: list[Item] = field(default_factory=list)
    categories: list[Item] = field(default_factory=list)
    images: list[Item] = field(default_factory=list)
    annotations: list[Item] = field(default_factory=list)

    @staticmethod
    def read(path: Path) -> "Document":
        try:
            data = json.loads(path.read_bytes())
            document = Document(data.get("first_video"), *(list(data[key]) for key in _LISTS))
            document.without(()).joined(document)  # fails on whatever a later use would
        except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
            raise InputError(
                f"cannot add to {path}, as it is damaged: restore it, or choose a new name"
            ) from None
        return document

    def stems(self) -> set[Stem]:
        return {stem for image in self.images if (stem := Stem.of(image["file_name"]))}

    def without(self, stems: Collection[Stem]) -> "Document":
        images = [image for image in self.images if Stem.of(image["file_name"]) not in stems]
        ids = {image["id"] for image in images}
        return replace(self, images=images, annotations=[a for a in self.annotations if a["image_id"] in ids])

    def joined(self, other: "Document") -> "Document":
        """Every id here stays. The other's come after them, and its classes are known by their names."""
        categories, number_of = list(self.categories), {}
        for category in other.categories:
            if not (same := next((each for each in categories if each["name"] == category["name"]), None)):
                categories.append(same := category | {"id": _last(categories) + 1})
            number_of[category["id"]] = same["id"]
        image, annotation = _last(self.images), _last(self.annotations)
        track = _last([each.get("attributes", {}) for each in self.annotations], "track_id")
        annotations = [
            _after(_after(each, annotation), image, "image_id")
            | {"category_id": number_of[each["category_id"]]}
            | {"attributes": _after(each.get("attributes", {}), track, "track_id")}
            for each in other.annotations
        ]
        images = self.images + [_after(each, image) for each in other.images]
        return replace(self, categories=categories, images=images, annotations=self.annotations + annotations)

    def write(self, path: str) -> None:
        note = [f'"first_video": {json.dumps(self.first_video)}'] if self.first_video else []
        lists = [f'"{key}": [\n' + ",\n".join(map(json.dumps, getattr(self, key))) + "\n]" for key in _LISTS]
        write_whole(path, [(SIGNATURE + ",\n".join(note + lists) + "}\n").encode()])


def _last(items: list[Item], key: str = "id") -> int:
    return int(max((item.get(key, 0) for item in items), default=0))


def _after(item: Item, last: int, key: str = "id") -> Item:
    return item | {key: last + item.get(key, 1)}
