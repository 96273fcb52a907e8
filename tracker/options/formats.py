"""The formats of `--out`, and how a file's name chooses one."""

import os
from pathlib import Path

from tracker.errors import UsageError
from tracker.files.writing import STANDARD_OUTPUT

FORMATS = {
    "csv": ".csv",
    "jsonl": ".jsonl",
    "mot": ".txt",
    "cvat": ".xml",
    "yolo": "/",
    "yolo-box": "/",
    "coco": ".json",
    "blender": ".py",
    "mlt": ".mlt",
    "aftereffects": ".txt",
}
"""Each with its usual suffix; "/" for a folder."""
EDITORS = ("blender", "mlt", "aftereffects")
DATA_SETS = ("yolo", "yolo-box", "coco")
PARTS = ("train", "val")
"""Of a data set that is split."""

_FORMAT_OF_SUFFIX = {
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".txt": "mot",
    ".xml": "cvat",
    ".zip": "cvat",
    ".py": "blender",
    ".mlt": "mlt",
    ".kdenlive": "mlt",
}
_ADVICE_FOR_SUFFIX = {
    **dict.fromkeys((".mp4", ".mov", ".mkv", ".avi", ".webm", ".m4v"), "use --overlay for a video"),
    **dict.fromkeys((".png", ".jpg", ".pdf", ".svg"), "use --plot for a picture"),
    **dict.fromkeys((".xlsx", ".xls", ".ods", ".tsv"), "name it .csv, which a spreadsheet opens"),
    ".json": "name it .jsonl, for one JSON object on each line, or add --format coco",
}


def format_of(path: str, chosen: str | None) -> str:
    if chosen and FORMATS[chosen] == "/" and path == STANDARD_OUTPUT:
        raise UsageError("YOLO labels are a folder of files: add --out FOLDER/")
    if chosen:
        return chosen
    if path.endswith(("/", os.sep)):
        return "yolo"
    suffix = Path(path).suffix.lower()
    if suffix in _ADVICE_FOR_SUFFIX:
        raise UsageError(f"--out cannot write {path}: {_ADVICE_FOR_SUFFIX[suffix]}")
    return _FORMAT_OF_SUFFIX.get(suffix, "csv")


def is_folder(path: str, kind: str) -> bool:
    """COCO is one file, or a folder that holds the images too."""
    if kind == "coco" and path != STANDARD_OUTPUT:
        return path.endswith(("/", os.sep)) or not Path(path).suffix
    return FORMATS[kind] == "/"
