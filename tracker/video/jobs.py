"""From the keywords of `track`, which are the command's flags, to what a run needs."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tracker.annotations.absences import add_absences
from tracker.annotations.boxes import Moment, Target, parse_moment
from tracker.annotations.project import MEASURING, is_project, load_project
from tracker.annotations.targets import InputFile, gather_targets
from tracker.outputs.choice import OUTPUT_KEYWORDS, Outputs

_TARGET_KEYWORDS = ("bbox", "annotations", "every", "target")
_TRACKER_KEYWORDS = ("search", "screen", "matcher", "planar", "fast")
SOURCE_KEYWORDS = ("fps", "size", "realtime", "timeout", "reconnect", "ca_file", "insecure")
KEYWORDS = (
    *_TARGET_KEYWORDS,
    "start",
    "end",
    "absent",
    "thorough",
    *_TRACKER_KEYWORDS,
    *SOURCE_KEYWORDS,
    *OUTPUT_KEYWORDS,
)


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
    has_project = is_project(keywords.get("annotations"))
    keywords = _with_project_settings(keywords)

    def chosen(names: tuple[str, ...]) -> dict[str, Any]:
        return {name: keywords[name] for name in names if name in keywords}

    targets, files = gather_targets(**chosen(_TARGET_KEYWORDS))
    add_absences(targets, keywords.get("absent"))
    outputs = Outputs(**chosen(OUTPUT_KEYWORDS))
    if has_project:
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
    )


def _with_project_settings(keywords: dict[str, Any]) -> dict[str, Any]:
    """The keywords of `track`. Where `annotations` is a project, its settings fill in those not given."""
    if not is_project(path := keywords.get("annotations")):
        return keywords
    settings = load_project(path).settings
    asked = {key: value for key, value in keywords.items() if key in OUTPUT_KEYWORDS and key not in MEASURING}
    # A project is also good for outputs that hold no measurements, which would refuse these as idle.
    if (outputs := Outputs(**asked)).out and not outputs.shows_times():
        settings = {key: value for key, value in settings.items() if key not in MEASURING}
    return keywords | {key: value for key, value in settings.items() if not keywords.get(key)}
