"""Makes the trackers of a run, from boxes and from saved views."""

import warnings
from typing import Any

from tracker.annotations.boxes import Annotation, View, spell_box
from tracker.errors import InputError, UsageError
from tracker.following.tracker import Tracker
from tracker.hindsight.poses import turned_box
from tracker.hindsight.recording import Pass
from tracker.picture import Picture


class Starter:
    """Says once for each target that a box from a file cannot be learnt. `options` are `Tracker`'s."""

    def __init__(self, options: dict[str, Any]) -> None:
        self._options = options
        self._warned: set[str] = set()

    def from_view(self, name: str, view: View, is_thorough: bool = False) -> Tracker:
        tracker = self._new_tracker(is_thorough)
        try:
            tracker.init(view.picture, view.box, elsewhere=True)
        except InputError as error:
            raise InputError(f"the picture of target {name!r} cannot be used: {error}") from None
        return tracker

    def from_box(
        self, name: str, annotation: Annotation, picture: Picture, is_thorough: bool = False
    ) -> Tracker | None:
        """None for a box from a file that cannot be learnt: ground truth is often too small or cut off."""
        (box, angle), tracker = turned_box(annotation), self._new_tracker(is_thorough)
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

    def for_pass(self, name: str, each: Pass, picture: Picture) -> Tracker | None:
        origin = each.origin
        if each.zoom == 1 and isinstance(origin, View):
            return self.from_view(name, origin, each.is_thorough)
        if each.zoom == 1 and isinstance(origin, Annotation):
            return self.from_box(name, origin, picture, each.is_thorough)
        (x, y, w, h), angle = (origin.box, 0.0) if isinstance(origin, View) else turned_box(origin)
        box = (x + w * (1 - each.zoom) / 2, y + h * (1 - each.zoom) / 2, w * each.zoom, h * each.zoom)
        tracker = self._new_tracker(each.is_thorough)
        try:
            if isinstance(origin, View):
                tracker.init(origin.picture, box, elsewhere=True)
            else:
                tracker.init(picture, box, angle=angle)
        except InputError:  # the others vote without it
            return None
        return tracker

    def _new_tracker(self, is_thorough: bool) -> Tracker:
        return Tracker(**dict(self._options, search="full") if is_thorough else self._options)
