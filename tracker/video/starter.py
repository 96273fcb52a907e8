"""Makes the trackers of a run, from boxes and from saved views."""

import warnings
from collections.abc import Callable

from tracker.annotations.boxes import Annotation, View, spell_box
from tracker.errors import InputError, UsageError
from tracker.following.tracker import Tracker
from tracker.hindsight.poses import turned_box
from tracker.picture import Picture


class Starter:
    """Says once for each target that a box from a file cannot be learnt."""

    def __init__(self, new_tracker: Callable[[], Tracker]) -> None:
        self._new_tracker = new_tracker
        self._warned: set[str] = set()

    def from_view(self, name: str, view: View) -> Tracker:
        tracker = self._new_tracker()
        try:
            tracker.init(view.picture, view.box, elsewhere=True)
        except InputError as error:
            raise InputError(f"the picture of target {name!r} cannot be used: {error}") from None
        return tracker

    def from_box(self, name: str, annotation: Annotation, picture: Picture) -> Tracker | None:
        """None for a box from a file that cannot be learnt: ground truth is often too small or cut off."""
        (box, angle), tracker = turned_box(annotation), self._new_tracker()
        try:
            tracker.init(picture, box, angle=angle)
        except InputError as error:
            if not annotation.origin:
                raise UsageError(f"cannot track the box {spell_box(box)}: {error}") from None
            if name not in self._warned:
                warnings.warn(f"{annotation.origin}: cannot track from this box: {error}", stacklevel=2)
            self._warned.add(name)
            return None
        return tracker
