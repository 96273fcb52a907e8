"""What other threads have asked of a `MultiTracker`, until its next frame."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from tracker.errors import InputError
from tracker.following.many.carried import Carried
from tracker.following.many.names import Names
from tracker.following.many.recent import is_later
from tracker.following.many.targets import Target
from tracker.following.tracker import Tracker
from tracker.result import Box


class Edit(NamedTuple):
    box: Box
    time: float | None = None
    """Of the frame that it waits for. None for the next."""
    learnt: Tracker | Carried | None = None
    """What has followed it from an earlier frame."""
    is_new: bool = False


Change = Edit | Target | None
"""A box, a target to adopt, or a removal."""


class Edits:
    """The names change at once, so that a clash is refused to the caller that causes it."""

    def __init__(self, sign: int) -> None:
        self.names, self._sign = Names(), sign
        self._waiting: list[tuple[str, Change]] = []

    def add(self, given: object, edit: Edit) -> str:
        with self.names.lock:
            self._waiting.append((name := self.names.add(given), edit._replace(is_new=True)))
            return name

    def adopt(self, target: Target) -> None:
        with self.names.lock:
            self.names.adopt(target.name)
            self._waiting.append((target.name, target))

    def correct(self, given: object, edit: Edit) -> None:
        with self.names.lock:
            self._waiting.append((self.names.known(given), edit))

    def remove(self, given: object) -> None:
        with self.names.lock:
            self._withdraw(self.names.known(given))

    def known(self, given: object) -> str:
        with self.names.lock:
            return self.names.known(given)

    def note_detected(self, names: Collection[str]) -> None:
        with self.names.lock:
            removed = {name for name, edit in self._waiting if edit is None}
            self.names.detected = set(names) - removed - self.names.added

    def first_box(self, size: tuple[int, ...]) -> Box | None:
        """Of those that wait, if it is inside a frame of that size."""
        with self.names.lock:
            boxes = [edit.box for _, edit in self._waiting if isinstance(edit, Edit)]
        return next((box for box in boxes if 0 <= box[0] < size[0] and 0 <= box[1] < size[1]), None)

    def take(self, now: float, check: Callable[[Box], object]) -> list[tuple[str, Change]]:
        """Those that are due, in order. A box that `check` refuses is dropped, and the others wait on."""
        with self.names.lock:
            due, later, held = [], [], set()
            for name, edit in self._waiting:
                time = edit.time if isinstance(edit, Edit) else None
                if name in held or (time is not None and is_later(time, now, self._sign)):
                    later.append((name, edit))
                    held.add(name)
                    continue
                if isinstance(edit, Edit) and not edit.learnt:
                    self._check(name, edit, check)
                due.append((name, edit))
            self._waiting = later
            return due

    def _check(self, name: str, edit: Edit, check: Callable[[Box], object]) -> None:
        try:
            check(edit.box)
        except InputError as error:
            self._waiting = [each for each in self._waiting if each[1] is not edit]
            if edit.is_new:
                self._withdraw(name)
            raise InputError(f"target {name!r}: {error}") from None

    def _withdraw(self, name: str) -> None:
        self.names.drop(name)
        self._waiting = [*(each for each in self._waiting if each[0] != name), (name, None)]
