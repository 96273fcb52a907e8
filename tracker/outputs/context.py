"""What a sink knows of a run before its first frame, and of the targets that it meets later."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from stream import Source
from tracker.errors import UsageError
from tracker.outputs.measuring.references import WholeTrack
from tracker.tracks import Tracks

_UNCLASSED = "object"


@dataclass(frozen=True)
class Context:
    source: Source | None
    """None when a track is exported without its video."""
    names: Sequence[str]
    """Of the targets that are known from the start."""
    rate: float
    """Frames in a second of the results' time, which in slow motion is not the player's."""
    classes: Mapping[str | None, str] = field(default_factory=dict)
    """Of the targets that have one. None stands for all others."""
    whole: WholeTrack | None = None
    """None while tracking, when only the frames so far are known."""
    class_order: Sequence[str] = ()
    """Classes that have their numbers already."""

    def video(self, output: str) -> Source:
        if self.source is None:
            raise UsageError(f"{output} needs the video: name it too, as in: export TRACK VIDEO")
        return self.source

    def known(self, name: str, flag: str) -> str:
        if name not in self.names:
            known = "choose from " + ", ".join(map(repr, self.names)) if self.names else "add it with --bbox"
            raise UsageError(f"{flag} names the target {name!r}, but there is none: {known}")
        return name


class Roster:
    """Every target that one sink has met, in that order."""

    def __init__(self, context: Context) -> None:
        self.positions: dict[str, int] = {}
        self.class_of: dict[str, str] = {}
        """A name stands in for a class, except that all detected targets without one share theirs."""
        self.class_numbers = {label: number for number, label in enumerate(context.class_order)}
        self.has_classes = bool(context.classes)
        self._given = context.classes
        for name in context.names:
            self._enter(name, None)

    def meet(self, tracks: Tracks) -> None:
        for name in tracks:
            if name not in self.positions:
                self._enter(name, tracks.classes.get(name, _UNCLASSED if name in tracks.detected else None))

    def class_number(self, name: str) -> int:
        return self.class_numbers[self.class_of[name]]

    def _enter(self, name: str, stated: str | None) -> None:
        self.positions[name] = len(self.positions)
        self.class_of[name] = label = self._given.get(name) or self._given.get(None) or stated or name
        self.class_numbers.setdefault(label, len(self.class_numbers))
        self.has_classes |= stated is not None
