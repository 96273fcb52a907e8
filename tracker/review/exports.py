"""Turns what the page's export form asks for into one file to download."""

import os
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from stream import Frame
from tracker.annotations.project import MEASURING, Project
from tracker.errors import InputError
from tracker.outputs.choice import Outputs
from tracker.outputs.formats import FORMATS
from tracker.review.tracks import UNTRACKED, ProjectTracks
from tracker.tracks import Tracks
from tracker.video.export import Export

_PICTURES = {
    "plot": ("plot", ".png"),
    "overlay": ("overlay", ".mp4"),
    "insert": ("overlay", ".mp4"),
    "blur": ("blur", ".mp4"),
    "crop": ("crop", ".mp4"),
    "stabilize": ("stabilize", ".mp4"),
}
"""The keyword and the suffix of each kind that is not a format."""
KINDS = (*FORMATS, "coco-images", *_PICTURES)
_MEASURED = ("csv", "jsonl", "plot")
_WITH_CLASSES = ("csv", "jsonl", "cvat", "yolo", "yolo-box", "coco", "coco-images")
_OPTIONS: dict[str, Callable[[str], Any]] = {
    "keep_every": int,
    "min_score": float,
    "upright": bool,
    "crop_size": lambda text: tuple(map(int, text.lower().split("x"))),
    "crop_smooth": str,
    "blur_shape": str,
    "blur_margin": str,
    "blur_hold": str,
}
"""The keywords that the form may set. None of them names a file."""


@dataclass
class ExportRequest:
    kind: str
    names: list[str]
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
        only = fields.pop("target", None)
        names = [each.name for each in project.tracked_targets(Path()) if only in (None, each.name)]
        if not names:
            raise InputError("there is nothing to export yet: draw a box first")
        options = {key: _parsed(key, text) for key, text in fields.items()}
        first, last = options.pop("start", 0), options.pop("end", frame_count - 1)
        if not 0 <= first <= last < frame_count:
            raise InputError(
                f"frames {first} to {last} are no range of the video: it has 0 to {frame_count - 1}"
            )
        return ExportRequest(kind, names, first, last, options, picture)


def _parsed(key: str, text: str) -> Any:
    parse = int if key in ("start", "end") else _OPTIONS.get(key)
    if parse is None:
        raise InputError(f"the option {key!r:.60} is unknown: reload the page")
    try:
        return parse(text)
    except ValueError:
        raise InputError(f"{key.replace('_', ' ')} cannot be {text!r:.60}: correct it") from None


def write_export(
    request: ExportRequest,
    project: Project,
    tracks: ProjectTracks,
    video: str,
    folder: Path,
    on_progress: Callable[[float], None],
) -> Path:
    """Returns the file, in the empty `folder`. Several files come as one zip archive."""
    _require_tracked(request, tracks)
    (files := folder / "files").mkdir()
    stem = "".join(c if c.isalnum() or c in "-_" else "_" for c in Path(video.partition("?")[0]).stem)[:60]
    keywords = _keywords(request, project, files / (stem or "track"))
    if request.picture:
        keywords["insert"] = folder / "picture"
        keywords["insert"].write_bytes(request.picture)
    targets = [target for target in project.targets if target.name in request.names]
    absent = {
        each.name: [(span.first or 0, span.last) for span in each.absences]
        for each in targets
        if each.absences
    }

    def add_candidates(frame: Frame) -> None:
        Tracks.of(frame).candidates = {
            name: tracks.by_name[name].timeline.candidates(frame.index) for name in request.names
        }

    results = tracks.results(request.names, request.first, request.last)
    fps = project.settings.get("fps")
    with Export(results, video, Outputs(**keywords), fps=fps, absent=absent) as run:
        for frame in run.frames(*[add_candidates] * (request.kind == "blur")):
            on_progress((frame.index - request.first + 1) / (request.last - request.first + 1))
    written = list(files.iterdir())
    if len(written) == 1 and written[0].is_file():
        return written[0]
    return Path(shutil.make_archive(os.fspath(folder / f"{stem}-{request.kind}"), "zip", files))


def _require_tracked(request: ExportRequest, tracks: ProjectTracks) -> None:
    """A frame that was never tracked must not pass for one in which the target is lost."""
    for name in request.names:
        (missing,) = np.nonzero(tracks.by_name[name].marks[request.first : request.last + 1] == UNTRACKED)
        if len(missing):
            raise InputError(
                f"{name!r} is not tracked yet in frame {request.first + missing[0]}: resume tracking, "
                "or export fewer frames"
            )


def _keywords(request: ExportRequest, project: Project, stem: Path) -> dict[str, Any]:
    kind, settings = request.kind, project.settings
    keywords = request.options | {"planar": bool(settings.get("planar"))}
    if kind in _PICTURES:
        keyword, suffix = _PICTURES[kind]
        keywords[keyword] = f"{stem}-{kind}{suffix}"
    elif kind == "coco-images":
        keywords |= {"out": f"{stem}/", "format": "coco"}
    else:
        keywords |= {"out": f"{stem}{FORMATS[kind]}", "format": kind}
    if kind in _MEASURED:
        keywords |= {key: value for key, value in settings.items() if key in MEASURING}
    classes = {each.name: each.class_name for each in project.targets if each.name in request.names}
    if kind in _WITH_CLASSES:
        keywords["classes"] = {name: label for name, label in classes.items() if label}
    return keywords
