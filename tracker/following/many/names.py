"""Which names are in use, as all threads see them."""

import threading
from collections.abc import Iterable
from itertools import count

from tracker.errors import InputError
from tracker.following.many.detections import MOST_TARGETS
from tracker.names import DEFAULT_NAME, checked_name


class Names:
    """Hold `lock` to use it, but for `fresh`."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.added: set[str] = set()
        self.detected: set[str] = set()
        self._numbers = count(1)
        self._has_added = False

    def fresh(self) -> str:
        """A number that no target has, and that is never given out again."""
        with self.lock:
            return next(name for name in map(str, self._numbers) if name not in self.added)

    def add(self, given: object) -> str:
        if len(self.added) + len(self.detected) >= MOST_TARGETS:
            raise InputError(f"there are {MOST_TARGETS} targets already, which is the limit: remove some")
        name = _text(given) if given is not None else self.fresh() if self._has_added else DEFAULT_NAME
        if name in self.added or name in self.detected:
            raise InputError(
                f"a target is named {name!r} already: choose another name, or correct() that one"
            )
        self.added.add(name)
        self._has_added = True
        return name

    def adopt(self, name: str) -> None:
        self.added.add(name)
        self._has_added = True

    def known(self, given: object) -> str:
        if (name := _text(given)) not in self.added and name not in self.detected:
            raise InputError(f"no target is named {name!r}: {_choice([*self.added, *self.detected])}")
        return name

    def drop(self, name: str) -> None:
        self.added.discard(name)
        self.detected.discard(name)


def _text(name: object) -> str:
    if isinstance(name, bool) or not (isinstance(name, str) or hasattr(name, "__index__")):
        raise InputError(f"the name {name!r:.60} is neither text nor a whole number: pass one of those")
    return checked_name(str(name))


def _choice(names: Iterable[str]) -> str:
    listed = ", ".join(map(repr, sorted(names)))
    return f"choose from {listed:.200}" if listed else "add one first"
