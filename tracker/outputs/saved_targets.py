"""The file behind `--save-target`."""

import warnings
from pathlib import Path

from stream import Frame
from tracker.annotations.saved_targets import save_targets
from tracker.outputs.sink import Sink
from tracker.result import Result


class SavedTargetSink(Sink):
    """Writes as soon as every target has been seen, so that the file does not depend on how the run ends."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        self._saved = False

    def write(self, frame: Frame, results: list[Result]) -> None:
        self._views = frame.data["views"]
        if not self._saved and all(self._views.values()):
            self._saved = True
            save_targets(self._path, self._views)

    def finish(self) -> None:
        if self._saved:
            return
        if seen := {name: view for name, view in self._views.items() if view}:
            save_targets(self._path, seen)
        missing = ", ".join(repr(name) for name in self._views if name not in seen)
        warnings.warn(f"not saved in {self._path}, for want of a usable box: {missing}", stacklevel=2)
