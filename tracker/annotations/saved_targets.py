"""The saved-target file: a ZIP of one JSON manifest and a PNG for each target. A plain picture also loads."""

import io
import json
import math
import os
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path

import cv2
import numpy as np

from tracker.annotations.boxes import View, checked_box, checked_name
from tracker.errors import InputError, check_pixels
from tracker.files.pictures import decode_picture, read_bytes
from tracker.files.writing import replacing
from tracker.picture import Picture
from tracker.result import Box

FORMAT, VERSION = "sievetrack-target", 1
_MANIFEST = "target.json"
_LARGEST_CONTENT = 256 << 20


def view_of(picture: Picture, box: Box) -> View:
    """The annotated pixels, with one box of surroundings from which the tracker learns what it is not."""
    x, y, w, h = box
    margin = max(w, h)
    left, top = max(0, math.floor(x - margin)), max(0, math.floor(y - margin))
    right = min(picture.width, math.ceil(x + w + margin))
    bottom = min(picture.height, math.ceil(y + h + margin))
    return View(picture.crop(left, top, right, bottom).copy(), (x - left, y - top, w, h))


def save_targets(path: Path, views: Mapping[str, View]) -> None:
    entries = []
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for number, (name, view) in enumerate(views.items()):
            entries.append({"name": name, "picture": f"{number}.png", "box": list(view.box)})
            archive.writestr(
                zipfile.ZipInfo(f"{number}.png"), cv2.imencode(".png", view.picture)[1].tobytes()
            )
        manifest = {"format": FORMAT, "version": VERSION, "targets": entries}
        archive.writestr(zipfile.ZipInfo(_MANIFEST), json.dumps(manifest, indent=2))
    with replacing(path) as file:
        file.write(packed.getvalue())


def load_targets(path: str | os.PathLike[str]) -> list[tuple[str | None, View]]:
    """The file's targets with their names. A plain picture is one target without a name."""
    data = read_bytes(path, "the target")
    if not data.startswith(b"PK"):
        picture = decode_picture(data, path)
        if picture is None:
            raise InputError(f"{path} is neither a saved target nor a picture: make one with --save-target")
        return [(None, view_of_picture(picture))]
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _LARGEST_CONTENT:
                raise ValueError
            manifest = json.loads(archive.read(_MANIFEST))
            if manifest["format"] != FORMAT:
                raise ValueError
            if (version := manifest["version"]) == VERSION:
                return [_unpack(archive, entry) for entry in manifest["targets"]]
    except (zipfile.BadZipFile, zlib.error, EOFError, LookupError, ValueError, TypeError, RuntimeError):
        raise InputError(
            f"{path} is damaged or not a saved target: save it again with --save-target"
        ) from None
    raise InputError(
        f"{path} is a saved target of version {version}, and this release reads version {VERSION}: "
        "upgrade sievetrack, or save the target again"
    )


def _unpack(archive: zipfile.ZipFile, entry: dict) -> tuple[str, View]:
    picture = decode_picture(archive.read(entry["picture"]), "its picture")
    if picture is None:
        raise ValueError
    return checked_name(str(entry["name"])), View(picture, checked_box(entry["box"]))


def view_of_picture(pixels: np.ndarray) -> View:
    """All of a picture is the target. Transparent borders are cut off, and holes get its mean colour."""
    whole = Picture(pixels)
    check_pixels("the target's picture", whole.width, whole.height)
    picture = whole.crop(0, 0, whole.width, whole.height).copy()
    if pixels.ndim == 3 and pixels.shape[2] == 4 and (solid := pixels[..., 3] > 127).any():
        picture[~solid] = picture[solid].mean(axis=0)
        x, y, w, h = cv2.boundingRect(solid.astype(np.uint8))
        picture = picture[y : y + h, x : x + w].copy()
    return View(picture, (0.0, 0.0, float(picture.shape[1]), float(picture.shape[0])))
