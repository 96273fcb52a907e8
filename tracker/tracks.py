"""The one record that stages hand each other, in `frame.data["tracks"]`."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tracker.errors import InputError
from tracker.result import Result

if TYPE_CHECKING:
    from stream import Frame

KEY = "tracks"
_LAST = "_tracks"  # the record once more, for when a user's processor replaces it


class Possibility(NamedTuple):
    """A place where the target may be in one frame."""

    result: Result
    """What would be reported if it were chosen."""
    chance: float
    """0..1: that it is the target."""

    @property
    def corners(self) -> np.ndarray:
        return self.result.corners


class Tracks(dict[str, Result]):
    """One frame's results by their targets' names, and what else the outputs may need to know of it."""

    def __init__(self, results: Iterable[Result] = ()) -> None:
        super().__init__((result.target, result) for result in results)
        self.classes: Mapping[str, str] = {}
        """Of the targets that have one."""
        self.detected: Collection[str] = ()
        """The targets that a detector started."""
        self.absent: Collection[str] = ()
        """The targets that the user says are not there."""
        self.untracked: Collection[str] = ()
        """The targets for which a stored track has no row in this frame. Their results only stand in."""
        self.is_listed = True
        """False for a frame in which a track that is being exported has no row."""
        self.is_hurried = False
        """Whether a live run took more light steps in this frame, to keep up."""
        self.candidates: Mapping[str, Sequence[Possibility]] = {}
        """Where else each target may be, likeliest first. Only for `--blur`."""
        self.kept: np.ndarray | None = None
        """What the screen left of the frame. Only for `--show-screen`."""
        self.zones: Sequence[tuple[str, np.ndarray]] = ()
        """The names and outlines of `--zone`."""
        self.undrawn: Frame | None = None
        """The frame as it was before an `Overlay` drew on it."""

    @staticmethod
    def of(frame: "Frame") -> "Tracks":
        """A user's processor may have put a plain dict in the record's place. The rest still holds."""
        found = frame.data.get(KEY)
        if isinstance(found, Tracks):
            return found
        if not isinstance(found, Mapping) or not all(isinstance(each, Result) for each in found.values()):
            raise InputError(
                f'frame.data["{KEY}"] holds no results: put a Tracker or a MultiTracker before this stage'
            )
        tracks = Tracks(replace(result, target=str(name)) for name, result in found.items())
        vars(tracks).update(vars(frame.data.get(_LAST, tracks)))
        return tracks

    def rows(self) -> list[Result]:
        """The results that a table lists."""
        return [result for name, result in self.items() if name not in self.untracked]

    def put_in(self, frame: Any) -> None:
        frame.data[KEY] = frame.data[_LAST] = self
