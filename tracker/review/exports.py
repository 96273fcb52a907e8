"""Turns what the page's export form asks for into one file to download."""

import os
import re
import shutil
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tracker.annotations.project import MEASURING, Project, ProjectTarget
from tracker.errors import InputError
from tracker.options.formats import DATA_SETS, FORMATS
from tracker.review.wording import OPTION_LABELS
from tracker.video.export import Export
from tracker.video.stored import Unfinished

_PICTURES = {
    "plot": ("plot", ".png"),
    "overlay": ("overlay", ".mp4"),
    "insert": ("overlay", ".mp4"),
    "blur": ("blur", ".mp4"),
    "summary": ("summary", ".csv"),
    "reframe": ("reframe", ".mp4"),
    "crop": ("crop", ".mp4"),
    "stabilize": ("stabilize", ".mp4"),
}
"""The keyword and the suffix of each kind that is not a format."""
KINDS = (*FORMATS, "coco-images", *_PICTURES)
_MEASURED = ("csv", "jsonl", "plot", "summary")
_OPTIONS: dict[str, Callable[[str], Any]] = {
    "keep_every": int,
    "min_score": float,
    "split": str,
    "zone": lambda text: [line for line in text.splitlines() if line.strip()],
    "aspect": str,
    "borders": str,
    "upright": bool,
    "crop_size": lambda text: tuple(map(int, re.split("[xX\u00d7*]", text))),
    "crop_smooth": str,
    "blur_shape": str,
    "blur_margin": str,
    "blur_hold": str,
}
"""The keywords that the form may set. None of them names a file."""


@dataclass
class ExportRequest:
    kind: str
    only: ProjectTarget | None
    """The one target to write, as it was when the form was sent."""
    first: int
    last: int
    options: dict[str, Any]
    picture: bytes | None

    @staticmethod
    def from_form(
        form: dict[str, str], picture: bytes | None, project: Project, frame_count: int
    ) -> "ExportRequest":
        fields = {key: text for key, text in form.items() if text.strip()}
        if (kind := fields.pop("kind", None)) not in KINDS:
            raise InputError(f"{kind!r:.60} cannot be exported: choose from {', '.join(KINDS)}")
        if kind == "insert" and not picture:
            raise InputError("there is no picture to insert: choose one")
        name, drawn = fields.pop("target", None), [each for each in project.targets if each.layers]
        only = next((each for each in drawn if each.name == name), None)
        if not (drawn if name is None else only):
            raise InputError("there is nothing to export yet: draw a box first")
        options = {key: _parsed(key, text) for key, text in fields.items()}
        first, last = options.pop("start", 0), options.pop("end", frame_count - 1)
        if not 0 <= first <= last < frame_count:
            raise InputError(
                f"frames {first} to {last} are no range of the video: it has 0 to {frame_count - 1}"
            )
        return ExportRequest(kind, only, first, last, options, picture)

    @property
    def numbers_classes(self) -> bool:
        return self.kind in (*DATA_SETS, "coco-images")

    def names_in(self, project: Project) -> list[str] | None:
        """The target may have been renamed while the export waited."""
        if not (only := self.only):
            return None
        names = [each.name for each in project.targets if set(each.layers) & set(only.layers)]
        if not (names := names or [each.name for each in project.targets if each.name == only.name]):
            raise InputError(f"target {only.name!r} was removed while the export waited: export another")
        return names


def _parsed(key: str, text: str) -> Any:
    parse = int if key in ("start", "end") else _OPTIONS.get(key)
    if parse is None:
        raise InputError(f"the option {key!r:.60} is unknown: reload the page")
    try:
        return parse(text)
    except ValueError:
        wanted = {"min_score": "a number", "crop_size": "width x height"}.get(key, "a whole number")
        raise InputError(f"\u201c{OPTION_LABELS[key]}\u201d cannot be {text!r:.60}: type {wanted}") from None


def write_export(
    request: ExportRequest,
    project: Project,
    video: str,
    folder: Path,
    on_progress: Callable[[float], None],
) -> Path:
    """Returns the file, in the empty `folder`. Several files come as one zip archive."""
    (files := folder / "files").mkdir()
    stem = "".join(c if c.isalnum() or c in "-_" else "_" for c in Path(video.partition("?")[0]).stem)[:60]
    keywords = request.options | _destination(request.kind, files / (stem or "track"))
    if request.picture:
        keywords["insert"] = folder / "picture"
        keywords["insert"].write_bytes(request.picture)
    if request.kind not in _MEASURED:
        settings = {key: value for key, value in project.settings.items() if key not in MEASURING}
        project = replace(project, settings=settings)
    try:
        with Export(
            project, video, keywords, request.first, request.last, names=request.names_in(project)
        ) as run:
            for frame in run.frames():
                on_progress((frame.index - request.first + 1) / (request.last - request.first + 1))
    except Unfinished as error:
        raise InputError(f"{error.cause}: resume tracking, or export fewer frames") from None
    written = list(files.iterdir())
    if len(written) == 1 and written[0].is_file():
        return written[0]
    return Path(shutil.make_archive(os.fspath(folder / f"{stem}-{request.kind}"), "zip", files))


def _destination(kind: str, stem: Path) -> dict[str, Any]:
    if kind in _PICTURES:
        keyword, suffix = _PICTURES[kind]
        return {keyword: f"{stem}-{kind}{suffix}"}
    if kind == "coco-images":
        return {"out": f"{stem}/", "format": "coco"}
    return {"out": f"{stem}{FORMATS[kind]}", "format": kind}
