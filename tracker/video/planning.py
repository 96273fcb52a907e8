"""Checks a run's range, annotations and absences against its source, and turns times into frames."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

from stream import Source
from tracker.annotations.absences import spell
from tracker.annotations.boxes import Absence, Annotation, Moment, Seconds, Target, UsageError, spell_box
from tracker.annotations.moments import resolved
from tracker.hindsight.poses import box_of


class Plan:
    """Its moments are frame numbers, except that a time stays one where the source cannot seek."""

    def __init__(self, source: Source, targets: Sequence[Target], start: Moment, end: Moment | None) -> None:
        self._source = source
        self.start = resolved(source, start)
        self.end = None if end is None else resolved(source, end)
        if self.end is not None and self.position(self.end) < self.position(self.start):
            raise UsageError(f"the end, {end}, is before the start, {start}: swap them")
        self._frames_in_video: int | None = None
        self._require_frame(self.start, f"the start, {start},")
        self._check_inside([annotation for target in targets for annotation in target.annotations])
        targets = [replace(target, absences=list(map(self._checked, target.absences))) for target in targets]
        self.targets = [replace(target, annotations=self._annotations_of(target)) for target in targets]

    @property
    def frame_count(self) -> int | None:
        """An estimate of the frames in the range."""
        ends = [self._source.frame_count, None if self.end is None else self.position(self.end) + 1]
        known = [end for end in ends if end is not None]
        return max(1, round(min(known) - self.position(self.start))) if known else None

    def last_frame(self) -> int:
        """Of the range, exactly. Only for a source that can seek."""
        is_inside = self.end is not None and self._exists(self.end)
        return int(self.position(self.end)) if is_inside else self._count_frames() - 1

    def _count_frames(self) -> int:
        if self._frames_in_video is None:
            self._frames_in_video = self._source.index_at(1e12)
        return self._frames_in_video

    def _checked(self, absence: Absence) -> Absence:
        first, last = (end and resolved(self._source, end) for end in (absence.first, absence.last))
        if last is not None and self.position(last) < self.position(first):
            raise UsageError(f"the absence {spell(absence)} ends before it starts: swap its ends")
        self._require_frame(first, f"the absence {spell(absence)}")
        return Absence(first, last)

    def _absence_at(self, target: Target, moment: Moment) -> Absence | None:
        for absence in target.absences:
            last = math.inf if absence.last is None else self.position(absence.last)
            if self.position(absence.first) <= self.position(moment) <= last:
                return absence
        return None

    def position(self, moment: Moment | None) -> float:
        return moment.value * self._source.rate if isinstance(moment, Seconds) else moment or 0

    def _exists(self, moment: Moment | None) -> bool:
        return not moment or not self._source.seekable or self.position(moment) < self._count_frames()

    def _require_frame(self, moment: Moment | None, what: str) -> None:
        if not self._exists(moment):
            last = self._count_frames() - 1
            raise UsageError(f"{what} is past the end of {self._source.name}: its frames are 0 to {last}")

    def _annotations_of(self, target: Target) -> list[Annotation]:
        """Checked, in order, and only those that bear on the range."""
        by_moment: dict[Moment, Annotation] = {}
        surplus, hidden = None, 0
        for annotation in target.annotations:
            moment = self.start if annotation.moment is None else resolved(self._source, annotation.moment)
            if annotation.origin and by_moment and not self._exists(moment):
                surplus = surplus or annotation
                continue
            where = _where(annotation)
            self._require_frame(moment, f"{where}the annotation at {annotation.moment}")
            absence = self._absence_at(target, moment)
            hidden += bool(absence)
            if absence and not annotation.origin:  # an absence corrects a file
                raise UsageError(
                    f"target {target.name!r} has a box at {moment} and is absent in {spell(absence)}: "
                    "shorten the absence, or give a box on another frame (X,Y,W,H@FRAME)"
                )
            if moment in by_moment and by_moment[moment].box != annotation.box:
                earlier = by_moment[moment]
                if annotation.origin or not earlier.origin:  # a typed box may correct one from a file
                    raise UsageError(
                        f"{where}target {target.name!r} has two boxes at frame {moment}: name each target "
                        "(NAME=X,Y,W,H), or give a correction its frame (X,Y,W,H@FRAME)"
                    )
            by_moment[moment] = replace(annotation, moment=moment)
        if hidden and hidden >= len(by_moment) and not (target.view or target.layers):
            raise UsageError(f"every box of target {target.name!r} is in an absence: shorten the absence")
        if hidden:
            warnings.warn(
                f"target {target.name!r} is absent where its file has {hidden} box{'es' * (hidden > 1)}: "
                "it is reported lost there",
                stacklevel=2,
            )
        if surplus:
            warnings.warn(
                f"{surplus.origin} and later boxes are past the video's end: not used", stacklevel=2
            )
        ordered = [by_moment[moment] for moment in sorted(by_moment, key=self.position)]
        places = [self.position(annotation.moment) for annotation in ordered]
        before = sum(place <= self.position(self.start) for place in places)
        within = sum(self.end is None or place < self.position(self.end) for place in places)
        is_stored = target.layers and all(layer.is_finished for layer in target.layers)
        if ordered and not (before or self._source.seekable or target.view or is_stored):
            warnings.warn(
                f"{self._source.name} cannot be read backwards, so target {target.name!r} is lost until "
                f"its box at {ordered[0].moment}: track a file to follow it both ways",
                stacklevel=2,
            )
        return ordered[max(before - 1, 0) : within + 1]

    def _check_inside(self, annotations: list[Annotation]) -> None:
        """Ground truth may leave the frame now and then. A typed box, or a whole file, may not."""
        width, height = self._source.width, self._source.height
        outside = []
        for annotation in annotations:
            x, y, w, h = box_of(annotation)
            if x >= width or y >= height or x + w <= 0 or y + h <= 0:
                outside.append(annotation)
        for annotation in outside:
            if not annotation.origin or len(outside) == len(annotations):
                raise UsageError(
                    f"{_where(annotation)}the box {spell_box(box_of(annotation))} is outside the {width} x "
                    f"{height} frame: give X,Y,W,H in pixels from the top-left corner (see --rulers)"
                )


def _where(annotation: Annotation) -> str:
    return f"{annotation.origin}: " if annotation.origin else ""
