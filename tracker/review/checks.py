"""Which changes the page may make. Only what is new is checked, so that one fault blocks nothing else."""

from stream import Source
from tracker.annotations.layers import frame_of, spans_of
from tracker.annotations.project import Project, ProjectTarget
from tracker.errors import InputError
from tracker.following.tracker import checked_box
from tracker.hindsight.poses import turned_box
from tracker.outputs.choice import Outputs
from tracker.outputs.parsing import parse_span
from tracker.rows import clipped


def check_change(old: Project, new: Project, source: Source, frame_count: int) -> None:
    known = {target.name_in_track for target in old.targets} | {None}
    drawn = {(box.moment, box.box) for target in old.targets for box in target.boxes}
    for target in new.targets:
        if target.name_in_track not in known:
            raise InputError("a target names rows that the track file does not have: reload the page")
        check_frames(target, frame_count)
        absent = spans_of(target.absences)
        for box in target.boxes:
            if (box.moment, box.box) not in drawn:
                checked_box(turned_box(box)[0], (source.width, source.height))
            if absent and clipped(absent, frame_of(box), frame_of(box)):
                raise InputError(
                    f"target {target.name!r} has a box at frame {box.moment} and is absent there: "
                    "shorten the absence, or remove the box"
                )
    _check_settings(old, new)


def check_frames(target: ProjectTarget, frame_count: int, where: str = "") -> None:
    frames = [*map(frame_of, target.boxes), *(first for first, _ in spans_of(target.absences))]
    frames += [layer.span[1] for layer in target.layers]
    if (last := max(frames, default=0)) >= frame_count:
        raise InputError(
            f"{where}frame {last} of target {target.name!r} is past the end of the video, whose frames are "
            f"0 to {frame_count - 1}: is it the right one?"
        )


def _check_settings(old: Project, new: Project) -> None:
    changed = {key: value for key, value in new.settings.items() if value != old.settings.get(key)}
    if "smooth" in changed:
        parse_span(changed["smooth"], "--smooth")
    if points := {key: changed[key] for key in ("calibrate", "origin") if key in changed}:
        Outputs(**points)
    references = changed.get("relative_to") or []
    for name in [references] if isinstance(references, str) else references:
        if all(target.name != name for target in new.targets):
            raise InputError(f"--relative-to names {name!r}, which is no target: choose another")
