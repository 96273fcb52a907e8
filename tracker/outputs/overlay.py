"""`Overlay`: draws the tracks on the frames, as a pipeline's processor."""

from collections import deque
from functools import partial
from itertools import cycle

from stream import Frame
from tracker.outputs.drawing import COLOURS, Colour, Drawing, Mark
from tracker.tracks import Tracks

_TRAIL_FRAMES = 45


class Trails:
    """Gives each target a colour, and remembers its recent path for as long as it is there."""

    def __init__(self) -> None:
        self._colours = cycle(COLOURS)
        self._trails: dict[str, tuple[Colour, deque[tuple[float, float]]]] = {}

    def add(self, frame: Frame, tracks: Tracks) -> Drawing:
        self._trails = {
            name: self._trails.get(name) or (next(self._colours), deque(maxlen=_TRAIL_FRAMES))
            for name in tracks
        }
        marks = []
        for name, result in tracks.items():
            colour, trail = self._trails[name]
            if result.found:
                trail.append(result.center)
            else:
                trail.clear()
            marks.append(Mark(result, colour, list(trail), name in tracks.detected))
        # The results' time is the true one, where a clip plays in slow motion.
        time = next((result.time for result in tracks.values() if result.time is not None), frame.time)
        return Drawing(marks, f"frame {frame.index}  {time:.3f}s", tracks.zones)


class Overlay:
    """Draws `frame.data["tracks"]`: each turned box with its name, its trail and its state.

    Later stages get the drawn frame, and the first to read it does the drawing, on its own thread. A `Writer`
    still saves a data set's images without it.
    """

    def __init__(self) -> None:
        self._trails = Trails()

    def __call__(self, frame: Frame) -> Frame:
        tracks = Tracks.of(frame)
        tracks.undrawn = tracks.undrawn or frame.without_data()
        tracks.put_in(frame)
        return frame.painted(partial(self._trails.add(frame, tracks).on, kept=tracks.kept))
