"""Work that is done once for a template, by whichever later step needs it."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Prepared = TypeVar("Prepared")


class Preparing:
    """Two threads may both do a piece of work; they get equal results."""

    def __init__(self) -> None:
        self._results: dict[Hashable, Any] = {}

    def prepared(self, make: Callable[..., Prepared], *arguments: Hashable) -> Prepared:
        """`make(self, *arguments)`, worked out once."""
        key = (make, *arguments)
        if key not in self._results:
            self._results[key] = make(self, *arguments)
        return self._results[key]
