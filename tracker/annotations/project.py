"""A project: the boxes, absences and settings of one video, and the track that came of them."""

import re
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

from stream import Source
from tracker.annotations.boxes import Absence, Annotation, Target, checked_name
from tracker.annotations.footage import Footage
from tracker.annotations.layers import Layer, Mode, layers_for
from tracker.annotations.packed_rows import PackedRows
from tracker.annotations.project_fields import (
    BROKEN_TEXT,
    checked_absence,
    checked_annotation,
    checked_fields,
    checked_frame,
    checked_numbers,
)
from tracker.annotations.track_files import Track, read_track
from tracker.errors import InputError
from tracker.result import Result

FORMAT, VERSION = "sievetrack-project", 2
MEASURING = ("calibrate", "origin", "relative_to", "smooth")
_MODES = ("planar", "thorough")
_SETTINGS: dict[str, type | tuple[type, ...]] = {
    "thorough": bool,
    "planar": bool,
    "calibrate": list,
    "origin": str,
    "relative_to": (str, list),
    "smooth": str,
    "fps": (int, float),
}


@dataclass
class ProjectTarget:
    name: str
    class_name: str | None = None
    boxes: list[Annotation] = field(default_factory=list)
    """In the order in which they were drawn."""
    absences: list[Absence] = field(default_factory=list)
    name_in_track: str | None = None
    """For a target of the track file that the project corrects."""
    layers: list[Layer] = field(default_factory=list)

    def over(self, old: list[Layer], mode: Mode) -> "ProjectTarget":
        """With what is still valid of these layers, and empty ones for the rest."""
        old = [Layer(None), *old] if self.name_in_track and all(layer.box for layer in old) else old
        return replace(self, layers=layers_for(self.boxes, self.absences, mode, old))

    @property
    def is_finished(self) -> bool:
        return all(layer.is_finished for layer in self.layers)


@dataclass
class Project:
    targets: list[ProjectTarget] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    """Keywords of `track`."""
    track: str | None = None
    """The track file that it corrects, relative to the project file."""
    size: tuple[int, int] | None = None
    """The video's width and height."""
    footage: Footage | None = None
    classes: list[str] = field(default_factory=list)
    """Those that data sets have numbered, in that order."""
    track_digest: str | None = None
    """The track file's SHA-256 when its rows were taken."""

    @staticmethod
    def from_json(data: Any, where: str) -> "Project":
        """Raises InputError unless every field is usable. `where` is what its boxes give as their origin."""
        return _project(data, where)

    def to_json(self, whole: bool = False) -> dict[str, Any]:
        """What the user said. Only the `whole` has the track too."""
        head = {"format": FORMAT, "version": VERSION, "size": self.size, "track": self.track}
        head |= {"settings": self.settings, "targets": [_target_json(each, whole) for each in self.targets]}
        if whole:
            head |= {"classes": self.classes or None, "track_digest": self.track_digest}
            head |= {"video": self.footage and self.footage.to_json()}
        return _filled(head)

    @property
    def mode(self) -> Mode:
        return tuple(key for key in _MODES if self.settings.get(key))

    def tracked_targets(self, folder: Path) -> list[Target]:
        """Those that have a box or a track. `folder` is the project file's."""
        read = cache(lambda source: read_track(folder / str(self.track), source))

        def target_of(each: ProjectTarget) -> Target:
            target = Target(
                each.name, list(each.boxes), None, list(each.absences), None, each.class_name, each.layers
            )
            if any(not (layer.box or layer.is_finished) for layer in each.layers):
                target.earlier = lambda source: self._rows_of(read(source), each.name_in_track)
            return target

        return [target_of(each) for each in self.targets if each.layers]

    def require_video(self, source: Source, name: object) -> None:
        """`name` is the project's."""
        size, remedy = (source.width, source.height), "name its own video, or a new project file"
        if self.size and self.size != size:
            sizes = [f"{width} x {height}" for width, height in (self.size, size)]
            raise InputError(
                f"the project {name} is for a video of {sizes[0]}, and {source.name} is {sizes[1]}: {remedy}"
            )
        if difference := self.footage and self.footage.difference(source):
            raise InputError(
                f"the project {name} is for another video, since {source.name} {difference}: {remedy}. "
                'If it is the same footage, remove the field "video" from the project'
            )

    def _rows_of(self, track: Track, name: str | None) -> Track:
        rows: list[Result] = [row for row in track.results if row.target == name]
        if not rows:
            raise InputError(
                f"{self.track} has no target {name!r}, which the project corrects: restore that file"
            )
        return replace(track, results=rows)


def _filled(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


def _target_json(target: ProjectTarget, whole: bool) -> dict[str, Any]:
    return _filled(
        {
            "name": target.name,
            "class": target.class_name,
            "name_in_track": target.name_in_track,
            "boxes": list(map(_box_json, target.boxes)),
            "absent": [[absence.first, absence.last] for absence in target.absences],
            "layers": list(map(_layer_json, target.layers)) if whole else None,
        }
    )


def _box_json(box: Annotation) -> dict[str, Any]:
    return _filled({"frame": box.moment, "box": box.box, "angle": box.angle, "corners": box.corners})


def _layer_json(layer: Layer) -> dict[str, Any]:
    is_finished, rows = layer.is_finished, layer.rows  # in this order, since another thread fills it
    fields: dict[str, Any] = {"from": layer.box and _box_json(layer.box), "mode": layer.mode or None}
    fields |= {"orphan": layer.is_orphan or None, "finished": is_finished}
    if isinstance(rows, PackedRows):
        fields |= {"frames": rows.span, "rows": rows.texts}
    return _filled(fields)


def _project(data: Any, where: str) -> Project:
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise InputError("this is not a project: make one with `sievetrack review`")
    _check_version(data.get("version"))
    texts = dict.fromkeys(("format", "track", "track_digest"), str)
    checked_fields(
        data, **texts, version=int, size=list, settings=dict, targets=list, classes=list, video=dict
    )
    settings = _filled(checked_fields(data.get("settings") or {}, **_SETTINGS))
    if "fps" in settings and not checked_numbers([settings["fps"]], 1)[0] > 0:
        raise InputError("fps is not above 0: give the rate at which the video was filmed")
    for key, holder in (("calibrate", settings), ("relative_to", settings), ("classes", data)):
        if not all(
            isinstance(text, str) and not re.search(BROKEN_TEXT, text) for text in holder.get(key) or ()
        ):
            raise InputError(f"{key} is not a list of texts: put each in quotes")
    project = Project([], settings, data.get("track"), track_digest=data.get("track_digest"))
    project.classes = list(dict.fromkeys(map(checked_name, data.get("classes") or ())))
    if data.get("size"):
        width, height = map(int, checked_numbers(data["size"], 2))
        project.size = width, height
        project.footage = Footage.from_json(data["video"], project.size) if data.get("video") else None
    project.targets = [_target(entry, where, project) for entry in data.get("targets") or ()]
    if len({target.name for target in project.targets}) < len(project.targets):
        raise InputError("two targets have the same name: rename one")
    return project


def _check_version(version: object) -> None:
    if type(version) is not int or version < 1:
        raise InputError(
            f'the field "version" is {version!r:.20}, which is no version: write a plain number without '
            f"quotes, 1 or {VERSION}"
        )
    if version > VERSION:
        raise InputError(
            f"the project's version is {version!r:.20}, and this release reads up to {VERSION}: "
            "upgrade sievetrack"
        )


def _target(entry: Any, where: str, project: Project) -> ProjectTarget:
    checked_fields(entry, name=str, name_in_track=str, boxes=list, absent=list, layers=list, **{"class": str})
    if not (entry.get("name") or "").strip():
        raise InputError("a target's name is empty: give it one")
    name = checked_name(entry["name"])
    origin = f"{where}, target {name!r}"
    boxes = [checked_annotation(box, rank, origin) for rank, box in enumerate(entry.get("boxes") or ())]
    if len({box.moment for box in boxes}) < len(boxes):
        raise InputError(f"target {name!r} has two boxes on one frame: remove one")
    label = checked_name(label) if (label := (entry.get("class") or "").strip()) else None
    absences = list(map(checked_absence, entry.get("absent") or ()))
    try:
        layers = [_layer(each, origin, project.footage) for each in entry.get("layers") or ()]
    except (ValueError, TypeError) as error:
        raise InputError(
            f"the rows of target {name!r} are damaged ({str(error).partition(':')[0]}): restore the file "
            'from a copy, or remove that target\'s "layers" to track it again'
        ) from None
    name_in_track = entry.get("name_in_track") if project.track else None
    return ProjectTarget(name, label, boxes, absences, name_in_track).over(layers, project.mode)


def _layer(entry: Any, origin: str, footage: Footage | None) -> Layer:
    checked_fields(entry, mode=list, orphan=bool, finished=bool, frames=list, rows=list, **{"from": dict})
    box = checked_annotation(entry["from"], 0, origin) if entry.get("from") else None
    layer = Layer(box, tuple(entry.get("mode") or ()), is_orphan=bool(entry.get("orphan")))
    if entry.get("frames") is not None:
        first, last = map(checked_frame, entry["frames"])
        layer.rows = rows = PackedRows((first, last), entry.get("rows") or ())
        if not len(rows.marks) or (footage and last >= len(footage.times)):
            raise ValueError("their frames are not in the video")
        layer.is_finished = bool(entry.get("finished"))
    return layer
