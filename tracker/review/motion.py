"""The numbers behind the page's curves, which are those of an export."""

from dataclasses import replace
from typing import Any

from stream import Source
from tracker.annotations.project import MEASURING, Project, ProjectTarget
from tracker.annotations.project_rows import results_of
from tracker.outputs.building import context_of, method_of
from tracker.outputs.choice import Outputs
from tracker.outputs.measuring.motion import QUANTITIES, measured
from tracker.video.stored import whole_track


def motion_of(project: Project, target: ProjectTarget, source: Source, frames: range) -> dict[str, Any]:
    """The unit, and for each frame its time, position, velocity and acceleration, with None for no value."""
    settings: dict[str, Any] = {key: project.settings.get(key) for key in MEASURING}
    fps = project.settings.get("fps")
    if not (settings["calibrate"] or settings["origin"] or settings["relative_to"]):
        settings["origin"] = (0, source.height)  # pixels from the bottom left
    outputs = Outputs(**settings)
    context = context_of(outputs, source, [target.name], fps or source.rate, {})
    method = method_of(outputs, replace(context, whole=whole_track(project)))
    assert method and project.footage
    times = project.footage.times
    margin = 2 * method.half_window
    results = results_of(
        target, max(frames.start - margin, 0), min(frames.stop + margin, len(times)) - 1, times
    )
    timed = ([replace(each, time=each.frame / fps) if fps else each] for each in results)
    by_frame = {result.frame: result for (result,) in measured(timed, method, frames)}
    rows = [
        [
            frame / fps if fps else float(times[frame]),
            *(getattr(by_frame.get(frame), name, None) for name in QUANTITIES[:6]),
        ]
        for frame in frames
    ]
    return {"unit": outputs.calibration.unit, "rows": rows}
