"""What the data sets share: which frames they keep, and what becomes of the images that are there already."""

import warnings
from collections.abc import Collection
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path

from stream import Frame, Source
from tracker.errors import InputError
from tracker.files.locking import locked
from tracker.outputs.context import Context
from tracker.outputs.labels.stems import Stem, unique_name, video_name
from tracker.outputs.sink import ListingSink
from tracker.tracks import Tracks


@dataclass(frozen=True)
class Selection:
    every: int
    min_score: float
    """A frame with a target that is lost or scores less is left out. 0 keeps every frame."""
    is_default: bool
    """Whether the user did not choose that score."""
    appends: bool
    split: float | None


class DataSetSink(ListingSink):
    def __init__(self, path: str, context: Context, selection: Selection, source: Source) -> None:
        super().__init__(context)
        self.shown_path, self.selection = path, selection
        self.own_name = video_name(source)
        self._video = ""
        self._frames: list[int] = []
        """The first and the latest that came."""
        self._written: set[Stem] = set()
        self._earlier: set[Stem] = set()
        self._seen = self._due = self._doubtful = self._unlabelled = 0

    def check_replacing(self, images: Collection[Stem]) -> None:
        """One forgotten flag must not cost the work of many runs."""
        if not self.selection.appends and (videos := len({image.video for image in images})) > 1:
            raise InputError(
                f"{self.shown_path} holds a data set of {videos} videos, which this run would erase: "
                "add --append, or delete it to start anew"
            )

    def meet_earlier(self, images: Collection[Stem], first_video: str | None) -> None:
        """Before the first frame. `first_video` is the one whose images do not bear its name."""
        if self.selection.appends:
            is_first = self.own_name is not None and self.own_name == first_video
            self._video = "" if is_first else self.own_name or unique_name()
            self._earlier = {image for image in images if image.video == self._video}
        elif images:
            warnings.warn(
                f"this run replaces the {len(images)} images of an earlier one in {self.shown_path}: "
                "to add to a data set, use --append",
                stacklevel=2,
            )

    def alone(self, lock: Path) -> AbstractContextManager[None]:
        """A batch appends several videos at once."""
        return locked(lock) if self.selection.appends else nullcontext()

    def write(self, frame: Frame, tracks: Tracks) -> None:
        self._frames = [*(self._frames[:1] or [frame.index]), frame.index]
        self._seen += 1
        if (self._seen - 1) % self.selection.every:
            return
        self._due += 1
        # A detected target that is lost is one that the detector does not see either.
        unseen = {
            *tracks.absent,
            *(name for name, each in tracks.items() if name in tracks.detected and not each.found),
        }
        present = [result for name, result in tracks.items() if name not in unseen]
        if any(result.score * result.found < self.selection.min_score for result in present):
            self._doubtful += 1
        else:
            self._unlabelled += not all(result.found for result in present)
            self.add(frame, tracks, stem := Stem(self._video, frame.index))
            self._written.add(stem)

    def add(self, frame: Frame, tracks: Tracks, stem: Stem) -> None:
        raise NotImplementedError

    def _replaced(self) -> set[Stem]:
        """What an earlier run made of the stretch of this video that this one has covered."""
        return {
            image
            for image in self._earlier
            if self._frames and self._frames[0] <= image.frame <= self._frames[1]
        }

    def finish(self) -> None:
        replaced, path = self._replaced(), self.shown_path
        self.complete(replaced - self._written)
        if replaced:
            warnings.warn(
                f"{len(replaced)} images of this video were in {path} already, and are replaced", stacklevel=2
            )
        if self._doubtful:
            warnings.warn(
                f"{self._doubtful} of {self._due} frames are left out of {path}, as a target is lost or "
                f"scores under {self.selection.min_score:g} there: correct it, mark it --absent, "
                "or lower --min-score",
                stacklevel=2,
            )
        if self._unlabelled and self.selection.is_default:
            warnings.warn(
                f"{self._unlabelled} of {self._due} images in {path} have no label for a target that is "
                "lost, so it would be learnt as background: correct it, mark it --absent, or leave them out "
                "with --min-score 0.5",
                stacklevel=2,
            )

    def complete(self, outdated: set[Stem]) -> None:
        raise NotImplementedError
