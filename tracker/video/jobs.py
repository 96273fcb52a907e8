"""From the keywords of `track`, which are the command's flags, to what a run needs."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tracker.annotations.absences import add_absences
from tracker.annotations.boxes import Moment, Target, parse_moment
from tracker.annotations.project import Project
from tracker.annotations.project_file import is_project, load_project
from tracker.annotations.targets import InputFile, gather_targets
from tracker.errors import UsageError
from tracker.following.many.settings import CROWD
from tracker.options.declaring import options_of
from tracker.options.tracking import Searching, Streaming, Targets, TrackOptions
from tracker.outputs.choice import OUTPUT_KEYWORDS, Outputs
from tracker.video.project_settings import class_order, with_settings

if TYPE_CHECKING:
    import numpy as np

KEYWORDS = options_of(TrackOptions)
SOURCE_KEYWORDS = ("fps", *(name for name in options_of(Streaming) if name != "serve"))
_TARGET_KEYWORDS = tuple(options_of(Targets))
_SEARCH_KEYWORDS = tuple(name for name in options_of(Searching) if name != "thorough")
_TRACKER_KEYWORDS = (*_SEARCH_KEYWORDS, "planar")


@dataclass
class Job:
    """What to track, where, and what to write."""

    source: Any
    targets: list[Target]
    outputs: Outputs
    files_read: list[InputFile] = field(default_factory=list)
    start: Moment = 0
    end: Moment | None = None
    tracker_options: dict[str, Any] = field(default_factory=dict)
    source_options: dict[str, Any] = field(default_factory=dict)
    thorough: bool = False
    detections: "dict[int, np.ndarray]" = field(default_factory=dict)
    """By frame, for those on which the detector ran."""
    confidence: float = CROWD.sure_confidence
    port: int | None = None
    """Of the live view, if there is one."""
    project: Project | None = None
    class_order: list[str] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        return [target.name for target in self.targets]

    @property
    def paths_read(self) -> list[Path]:
        return [file.path for file in self.files_read]


def job_from(source: Any, **keywords: Any) -> Job:
    """Reads the annotation and target files, but does not open the video or touch an output."""
    if unknown := keywords.keys() - set(KEYWORDS):
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    project = load_project(keywords["annotations"]) if is_project(keywords.get("annotations")) else None
    if project:
        keywords = with_settings(keywords, project)
        project = _for_tracker(project, keywords)

    def chosen(names: Iterable[str]) -> dict[str, Any]:
        return {name: keywords[name] for name in names if name in keywords}

    targets, files = gather_targets(**chosen(_TARGET_KEYWORDS), project=project)
    path, serve, confidence = (keywords.get(name) for name in ("detections", "serve", "confidence"))
    port = None if serve is None or serve is False else 0 if serve is True else serve
    if not targets:
        _check_without_targets(keywords, port)
    if confidence is not None and path is None:
        raise UsageError("--confidence picks the detections that start a target: add --detections FILE")
    confidence = CROWD.sure_confidence if confidence is None else confidence
    detections = {} if path is None else _detections(path, confidence)
    files += [] if path is None else [InputFile(Path(path))]
    add_absences(targets, keywords.get("absent"))
    outputs = Outputs(**chosen(OUTPUT_KEYWORDS))
    classes = class_order(project) if project and not outputs.class_of else []
    if project:
        outputs = outputs.showing_classes({each.name: each.class_name for each in targets if each.class_name})
    start, end = keywords.get("start"), keywords.get("end")
    return Job(
        source,
        targets,
        outputs,
        files,
        parse_moment(start or 0),
        None if end is None else parse_moment(end),
        chosen(_TRACKER_KEYWORDS),
        chosen(SOURCE_KEYWORDS),
        bool(keywords.get("thorough")),
        detections,
        confidence,
        port,
        project,
        classes,
    )


def _check_without_targets(keywords: dict[str, Any], port: int | None) -> None:
    if keywords.get("detections") is None and port is None:
        raise UsageError(
            "there is nothing to track: pass bbox=(x, y, w, h), or annotations=, target= or detections=FILE"
        )
    idle = ["thorough", "save_target"]
    if port is None:  # else they hold for the boxes that are drawn on the page
        idle += ["planar", "search", "matcher", "screen"]
    for option in (KEYWORDS[name] for name in idle):
        if keywords.get(option.keyword, option.default) != option.default:
            raise UsageError(
                f"--{option.flag} is for targets that are given a box: add --bbox, or leave it out"
            )


def _detections(path: Any, confidence: object) -> "dict[int, np.ndarray]":
    from tracker.annotations.detection_files import read_detections

    if not isinstance(path, str | os.PathLike):
        raise UsageError(f"the detections are a {type(path).__name__}: pass a file, or use a MultiTracker")
    frames = read_detections(path)
    best = max(table[:, 4].max(initial=0) for table in frames.values())
    if isinstance(confidence, int | float) and best < confidence <= 1:
        warnings.warn(
            f"no detection in {path} has the confidence of {confidence:g} that starts a target: "
            f"lower --confidence below {best:g}",
            stacklevel=2,
        )
    return frames


def _for_tracker(project: Project, keywords: dict[str, Any]) -> Project:
    """Its rows stand, unless the keywords ask for another tracker than the one that made them."""
    usual = {name: KEYWORDS[name].default for name in _SEARCH_KEYWORDS}
    usual |= {key: key in project.mode for key in ("planar", "thorough")}
    changed = [name for name, value in usual.items() if (keywords.get(name, value) or False) != value]
    if not changed:
        return project
    if any(layer.box and layer.rows for target in project.targets for layer in target.layers):
        warnings.warn(
            f"the project's track was made without --{KEYWORDS[changed[0]].flag}, so it is tracked again: "
            "leave that out to get the track that you checked",
            stacklevel=2,
        )
    return replace(
        project, targets=[target.over(target.layers, tuple(changed)) for target in project.targets]
    )
