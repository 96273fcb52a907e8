"""The lost rows that MOT and CVAT leave out, for the outputs that list them."""

from dataclasses import replace
from operator import attrgetter

from tracker.annotations.track_files import Track
from tracker.result import Result

MOST_ROWS = 100_000
_MOST_FOR_A_FRAME = 10


def is_mostly_lost(track: Track, frames: range, has_video: bool) -> bool:
    """Whether a row for each frame and target would cost far more than reading the track and its video."""
    boxes = sum(row.frame in frames for row in track.results)
    lost = len(track.names) * len(frames) - boxes
    return lost > max(MOST_ROWS, boxes, _MOST_FOR_A_FRAME * len(frames) * has_video)


def with_lost_rows(track: Track, frames: range, brief: bool) -> Track:
    """`brief` lists only the first frame of each gap, and the last frame of all."""

    def lost(pose: Result, start: int, stop: int) -> list[Result]:
        gap = range(max(start, frames.start), min(stop, frames.stop))
        # CVAT ends a stretch with a lost row of its own.
        listed = sorted({frames[0], start if pose.found else frames[0], frames[-1]}) if brief else gap
        return [replace(pose, found=False, score=0.0, frame=frame) for frame in listed if frame in gap]

    by_name: dict[str, list[Result]] = {name: [] for name in track.names}
    for row in track.results:
        by_name[row.target].append(row)
    rows: list[Result] = []
    for own in by_name.values():
        pose, due = own[0], frames.start
        for row in own:
            if row.frame > due:
                rows += lost(pose, due, row.frame)
            rows.append(row)
            pose, due = row, row.frame + 1
        rows += lost(pose, due, frames.stop)
    return replace(track, results=sorted(rows, key=attrgetter("frame")), omits_lost=False)
