"""What all of the tracker's sinks have in common."""

from typing import Self

from stream import Frame
from tracker.result import Result


class Sink:
    """Gets each frame with its results, on a thread of its own. Touches no file before the first frame."""

    def __init__(self) -> None:
        self._begun = False

    def __enter__(self) -> Self:
        return self

    def __call__(self, frame: Frame) -> None:
        if not self._begun:
            self.begin()
            self._begun = True
        self.write(frame, frame.data["results"])

    def __exit__(self, *error: object) -> None:
        # Also after an error or an interrupt: the frames so far are the user's result.
        if self._begun:
            self.finish()

    def begin(self) -> None:
        pass

    def write(self, frame: Frame, results: list[Result]) -> None:
        raise NotImplementedError

    def finish(self) -> None:
        pass
