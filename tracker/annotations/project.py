"""The project file: the boxes, absences and settings of one video, as a small JSON object."""

import json
import math
import os
import re
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from stream import Source
from tracker.annotations.boxes import Absence, Annotation, Target, UsageError, checked_box, checked_name
from tracker.annotations.track_files import read_track
from tracker.errors import InputError
from tracker.files.writing import replacing
from tracker.result import Result

FORMAT, VERSION = "sievetrack-project", 1
LARGEST_FILE = 8 << 20
_LAST_FRAME = 10**9
_BROKEN = "[\0\ud800-\udfff]"
MEASURING = ("calibrate", "origin", "relative_to", "smooth")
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


@dataclass
class Project:
    targets: list[ProjectTarget] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    """Keywords of `track`."""
    track: str | None = None
    """The track file that it corrects, relative to the project file."""
    size: tuple[int, int] | None = None
    """The video's width and height, by which a project for another video is noticed."""

    @staticmethod
    def from_json(data: Any, where: str) -> "Project":
        """Raises InputError, with `where` in the message, unless every field is usable."""
        try:
            return _project(data, where)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None

    def to_json(self) -> dict[str, Any]:
        targets = [
            _filled(
                {
                    "name": target.name,
                    "class": target.class_name,
                    "name_in_track": target.name_in_track,
                    "boxes": [
                        _filled(
                            {"frame": box.moment, "box": box.box, "angle": box.angle, "corners": box.corners}
                        )
                        for box in target.boxes
                    ],
                    "absent": [[absence.first, absence.last] for absence in target.absences],
                }
            )
            for target in self.targets
        ]
        head = {"format": FORMAT, "version": VERSION, "size": self.size, "track": self.track}
        return _filled(head | {"settings": self.settings, "targets": targets})

    def tracked_targets(self, folder: Path) -> list[Target]:
        """Those that have a box or a track. `folder` is the project file's."""
        targets = []
        for each in self.targets:
            target = Target(
                each.name, list(each.boxes), class_name=each.class_name, absences=list(each.absences)
            )
            if self.track and each.name_in_track:
                target.earlier = partial(rows_of, folder / self.track, each.name_in_track)
            if target.annotations or target.earlier:
                targets.append(target)
        return targets


def is_project(path: Any) -> bool:
    """By its content. False for a pipe, which a look would use up."""
    if not isinstance(path, str | os.PathLike) or not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as file:
            text = file.read(LARGEST_FILE)
    except OSError:
        return False
    return bool(re.search(rb'"format"\s*:\s*"%b"' % FORMAT.encode(), text))


def load_project(path: Any) -> Project:
    try:
        with open(path, "rb") as file:
            text = file.read(LARGEST_FILE + 1)
        if len(text) > LARGEST_FILE:
            raise InputError(f"{path} is over {LARGEST_FILE >> 20} MB: put so many boxes in a CSV instead")
        data = json.loads(text)
    except OSError as error:
        raise InputError(f"cannot read the project {path}: {error.strerror}. Check the path") from None
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"the project {path} is not valid JSON ({error}): correct it in an editor") from None
    return Project.from_json(data, os.fspath(path))


def save_project(path: Path, project: Project) -> None:
    """The file is the old project or the new one, whenever the process or the machine stops."""
    text = json.dumps(project.to_json(), indent=1, ensure_ascii=False)
    # A list of numbers stays on one line. JSON text holds no raw line break, so no name can match.
    text = re.sub(r"\[\n[-+\d\s.,enul]*\]", lambda found: json.dumps(json.loads(found[0])), text)
    with replacing(path) as file:
        file.write(f"{text}\n".encode())
        file.flush()
        os.fsync(file.fileno())


def project_targets(path: str | os.PathLike[str], every: int) -> tuple[list[Target], list[Path]]:
    """What `--annotations PROJECT` tracks, and the files that are read for it."""
    if every != 1:
        raise UsageError("--every thins a table of boxes, and a project's boxes all count: leave it out")
    project, folder = load_project(path), Path(path).parent
    if not (targets := project.tracked_targets(folder)):
        raise InputError(f"the project {path} holds no box: draw one with `sievetrack review`")
    return targets, [Path(path), *([folder / project.track] if project.track else [])]


def rows_of(path: Path, name: str, source: Source) -> list[Result]:
    rows = [row for row in read_track(path, source).results if row.target == name]
    if not rows:
        raise InputError(f"{path} has no target {name!r}, which the project corrects: restore that file")
    return rows


def _filled(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


def _project(data: Any, where: str) -> Project:
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise InputError("this is not a project: make one with `sievetrack review`")
    if data.get("version") != VERSION:
        raise InputError(
            f"the project's version is {data.get('version')!r:.20}, and this release reads {VERSION}: "
            "upgrade sievetrack"
        )
    _fields(data, format=str, version=int, size=list, track=str, settings=dict, targets=list)
    targets = [_target(entry, where) for entry in data.get("targets") or ()]
    if len({target.name for target in targets}) < len(targets):
        raise InputError("two targets have the same name: rename one")
    settings = _filled(_fields(data.get("settings") or {}, **_SETTINGS))
    if "fps" in settings and not _numbers([settings["fps"]], 1)[0] > 0:
        raise InputError("fps is not above 0: give the rate at which the video was filmed")
    for key in ("calibrate", "relative_to"):
        if not all(isinstance(text, str) and not re.search(_BROKEN, text) for text in settings.get(key, ())):
            raise InputError(f"{key} is not a list of texts: write each as the flag takes it")
    size = data.get("size") and tuple(map(int, _numbers(data["size"], 2)))
    return Project(targets, settings, data.get("track"), size or None)


def _target(entry: Any, where: str) -> ProjectTarget:
    _fields(entry, name=str, name_in_track=str, boxes=list, absent=list, **{"class": str})
    name = checked_name(entry.get("name") or "")
    origin = f"{where}, target {name!r}"
    boxes = [_annotation(box, rank, origin) for rank, box in enumerate(entry.get("boxes") or ())]
    if len({box.moment for box in boxes}) < len(boxes):
        raise InputError(f"target {name!r} has two boxes on one frame: remove one")
    label = checked_name(label) if (label := (entry.get("class") or "").strip()) else None
    absences = list(map(_absence, entry.get("absent") or ()))
    return ProjectTarget(name, label, boxes, absences, entry.get("name_in_track"))


def _annotation(entry: Any, rank: int, origin: str) -> Annotation:
    _fields(entry, frame=int, box=list, angle=(int, float), corners=list)
    angle = None if entry.get("angle") is None else _numbers([entry["angle"]], 1)[0]
    corners = None
    if entry.get("corners") is not None:
        corners = tuple((x, y) for x, y in (_numbers(point, 2) for point in entry["corners"]))
        if len(corners) != 4 or not _is_convex([complex(*point) for point in corners]):
            raise InputError(
                "a box's corners are not four points, clockwise, around a convex shape: move them"
            )
    box = checked_box(_numbers(entry.get("box"), 4))
    return Annotation(box, _frame(entry.get("frame")), angle, origin=origin, corners=corners, rank=rank)


def _is_convex(points: list[complex]) -> bool:
    sides = [points[i] - points[i - 1] for i in range(4)]
    return all((sides[i - 1].conjugate() * sides[i]).imag > 0 for i in range(4))


def _absence(ends: Any) -> Absence:
    if not isinstance(ends, list) or len(ends) != 2:
        raise InputError(
            f"the absence {ends!r:.60} is not a range: write [FIRST, LAST], with null for an open end"
        )
    first, last = (None if end is None else _frame(end) for end in ends)
    if first is not None and last is not None and last < first:
        raise InputError(f"the absence {ends} ends before it starts: swap its ends")
    return Absence(first, last)


def _frame(value: Any) -> int:
    if type(value) is not int or not 0 <= value < _LAST_FRAME:
        raise InputError(f"{value!r:.60} is not a frame: give a whole number from 0")
    return value


def _numbers(values: Any, count: int) -> list[float]:
    is_list = isinstance(values, list) and len(values) == count
    if not is_list or not all(type(v) in (int, float) and abs(v) < 1e9 and math.isfinite(v) for v in values):
        raise InputError(f"{values!r:.60} should be {count} ordinary number{'s' * (count > 1)}: correct it")
    return [float(value) for value in values]


def _fields(entry: Any, /, **kinds: type | tuple[type, ...]) -> dict[str, Any]:
    """`entry`, if it is an object with only these fields, each of its kind or null."""
    if not isinstance(entry, dict):
        raise InputError(f"{entry!r:.60} should be an object with the fields {', '.join(kinds)}")
    for key, value in entry.items():
        if key not in kinds:
            raise InputError(f"the field {key!r:.60} is unknown: choose from {', '.join(kinds)}")
        is_broken_text = isinstance(value, str) and re.search(_BROKEN, value)
        if is_broken_text or not (value is None or isinstance(value, kinds[key])):
            raise InputError(f"the field {key!r} cannot be {value!r:.60}: correct it")
    return entry
