"""What all of the tracker's sinks have in common."""

from typing import Self

from stream import Frame
from tracker.outputs.context import Context, Roster
from tracker.outputs.measuring.motion import Measurer, Method
from tracker.result import Result
from tracker.tracks import Tracks


class Sink:
    """Gets each frame with its tracks, on a thread of its own. Touches no file before the first frame."""

    def __init__(self) -> None:
        self._begun = False

    def __enter__(self) -> Self:
        return self

    def __call__(self, frame: Frame) -> None:
        tracks = Tracks.of(frame)
        self.meet(tracks)
        if not self._begun:
            self.begin()
            self._begun = True
        self.write(tracks.undrawn or frame, tracks)

    def __exit__(self, *error: object) -> None:
        # Also after an error or an interrupt: the frames so far are the user's result.
        if self._begun:
            self.finish()

    def meet(self, tracks: Tracks) -> None:
        pass

    def begin(self) -> None:
        pass

    def write(self, frame: Frame, tracks: Tracks) -> None:
        raise NotImplementedError

    def finish(self) -> None:
        pass


class ListingSink(Sink):
    """Numbers its targets, or their classes."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self.roster = Roster(context)

    def meet(self, tracks: Tracks) -> None:
        self.roster.meet(tracks)


class RowSink(ListingSink):
    """Needs no pixels, so it can wait for the later frames that a measurement needs."""

    def __init__(self, context: Context, method: Method | None = None) -> None:
        super().__init__(context)
        self._measurer = Measurer(method) if method else None

    def write(self, frame: Frame, tracks: Tracks) -> None:
        if tracks.is_listed:
            results = tracks.rows()
            for ready in self._measurer.add(results) if self._measurer else [results]:
                self.write_row(ready)

    def finish(self) -> None:
        try:
            for ready in self._measurer.flush() if self._measurer else ():
                self.write_row(ready)
        finally:
            self.close()

    def write_row(self, results: list[Result]) -> None:
        raise NotImplementedError

    def close(self) -> None:
        pass
