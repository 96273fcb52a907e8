"""Finds the frame that a frame number or a time stands for."""

from stream import Frame, Source
from tracker.annotations.boxes import Absence, Moment, Seconds, UsageError


def reached(frame: Frame, moment: Moment | None) -> bool:
    """Whether `moment` is on screen at this frame, or was before it."""
    if isinstance(moment, Seconds):
        return frame.time + frame.duration > moment.value + 0.0005  # as `Source.index_at` rounds
    return frame.index >= (moment or 0)


def is_absent(frame: Frame, absence: Absence) -> bool:
    if isinstance(last := absence.last, Seconds):
        return reached(frame, absence.first) and frame.time <= last.value + 0.0005
    return reached(frame, absence.first) and (last is None or frame.index <= last)


def resolved(source: Source, moment: Moment) -> Moment:
    """A frame number where the source can seek. Elsewhere a time stays one until its frame arrives."""
    return source.index_at(moment.value) if isinstance(moment, Seconds) and source.seekable else moment


def frame_at(source: Source, moment: Moment) -> Frame:
    """Uses up the one pass of a source that cannot seek, unless the moment is its first frame."""
    wanted = resolved(source, moment)
    if wanted == 0:
        return source.first
    for frame in source.frames(wanted if isinstance(wanted, int) else 0):
        if reached(frame, wanted):
            return frame
    raise UsageError(f"{moment} is past the end of {source.name}: choose an earlier frame or time")
