"""The file behind `--save-target`."""

import warnings
from collections.abc import Callable, Mapping
from pathlib import Path

from stream import Frame
from tracker.annotations.boxes import View
from tracker.annotations.saved_targets import save_targets
from tracker.outputs.sink import Sink
from tracker.tracks import Tracks


class SavedTargetSink(Sink):
    """Writes as soon as every target has been seen, so that the file does not depend on how the run ends."""

    def __init__(self, path: Path, views: Callable[[], Mapping[str, View | None]]) -> None:
        super().__init__()
        self._path, self._views = path, views
        self._saved = False

    def write(self, frame: Frame, tracks: Tracks) -> None:
        if not self._saved and len(seen := self._seen()) == len(self._views()):
            self._saved = True
            save_targets(self._path, seen)

    def _seen(self) -> dict[str, View]:
        return {name: view for name, view in self._views().items() if view}

    def finish(self) -> None:
        if self._saved:
            return
        if seen := self._seen():
            save_targets(self._path, seen)
        missing = ", ".join(repr(name) for name in self._views() if name not in seen)
        warnings.warn(f"not saved in {self._path}, for want of a usable box: {missing}", stacklevel=2)
