"""What a sink knows of a run before its first frame."""

from collections.abc import Sequence
from dataclasses import dataclass

from stream import Source
from tracker.errors import UsageError


@dataclass(frozen=True)
class Context:
    source: Source | None
    """None when a track is exported without its video."""
    names: Sequence[str]
    rate: float
    """Frames in a second of the results' time, which in slow motion is not the player's."""
    classes: Sequence[str] | None = None
    """Each target's class, if any target has one."""

    def video(self, output: str) -> Source:
        if self.source is None:
            raise UsageError(f"{output} needs the video: name it too, as in: export TRACK VIDEO")
        return self.source

    def class_numbers(self) -> tuple[list[str], list[int]]:
        """The different classes, and each target's place among them. A name stands in for a class."""
        each = self.classes or self.names
        different = list(dict.fromkeys(each))
        return different, [different.index(name) for name in each]

    def position(self, name: str, flag: str) -> int:
        if name not in self.names:
            known = ", ".join(map(repr, self.names))
            raise UsageError(f"{flag} names the target {name!r}, but there is none: choose from {known}")
        return self.names.index(name)
