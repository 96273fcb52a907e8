"""Hands the newest frame to any number of viewers, and never waits for one."""

import json
import threading
import time
from collections import OrderedDict, deque
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import cv2

from stream import Frame
from tracker.outputs.drawing import Drawing, css_colour
from tracker.outputs.overlay import Trails
from tracker.tracks import KEY, Tracks

MOST_VIEWERS = 16
"""Streams at once, and pages whose last pictures are remembered."""
_QUALITY = 80
_PARTING_SECONDS = 0.5
_REST_SECONDS = 0.1


class Shot:
    """One frame as viewers get it. The first who asks does the work."""

    def __init__(self, number: int, frame: Frame, tracks: Tracks, drawing: Drawing) -> None:
        self.number, self.undrawn = number, tracks.undrawn or frame.without_data()
        self._drawn = frame if tracks.undrawn else frame.painted(partial(drawing.on, kept=tracks.kept))
        self._tracks, self._drawing = tracks, drawing
        self.is_late = tracks.is_hurried
        self._lock = threading.Lock()
        self._jpeg = b""

    def jpeg(self) -> bytes:
        with self._lock:
            if not self._jpeg:
                image = self._drawn.crop(0, 0, self._drawn.width, self._drawn.height)
                self._jpeg = cv2.imencode(".jpg", image, (cv2.IMWRITE_JPEG_QUALITY, _QUALITY))[1].tobytes()
            return self._jpeg

    def json(self) -> str:
        frame, classes = self.undrawn, self._tracks.classes
        tracks = [
            result.to_dict() | {"class": classes.get(result.target), "colour": css_colour(colour)}
            for result, colour, *_ in self._drawing.marks
        ]
        size = {"width": frame.width, "height": frame.height}
        return json.dumps({"frame": frame.index, "time": frame.time, **size, "tracks": tracks})


class Broadcast:
    def __init__(self) -> None:
        self.has_ended = False
        self._changed = threading.Condition()
        self._newest: Shot | None = None
        self._trails = Trails()
        self._listeners = 0
        self._shown: OrderedDict[str, deque[Shot]] = OrderedDict()

    def publish(self, frame: Frame) -> None:
        tracks = Tracks.of(frame) if KEY in frame.data else Tracks()
        number = self._newest.number + 1 if self._newest else 1
        shot = Shot(number, frame, tracks, self._trails.add(frame, tracks))
        with self._changed:
            self._newest = shot
            self._changed.notify_all()

    def after(self, number: int, seconds: float) -> Shot | None:
        """The newest, once that is later than `number`. None if there is none in time."""
        with self._changed:
            self._changed.wait_for(lambda: self._after(number) or self.has_ended, seconds)
            return self._after(number)

    def picture_after(self, number: int, seconds: float) -> Shot | None:
        """The same for one that is to be drawn and encoded. That work gives way to a run that is behind."""
        if self._newest and self._newest.is_late:
            time.sleep(_REST_SECONDS)
        return self.after(number, seconds)

    def _after(self, number: int) -> Shot | None:
        return self._newest if self._newest and self._newest.number > number else None

    def remember(self, viewer: str, shot: Shot) -> None:
        """A page stands still during a drag, so its box is on one of the last two pictures that it got."""
        with self._changed:
            self._shown.setdefault(viewer, deque(maxlen=2)).append(shot)
            self._shown.move_to_end(viewer)
            if len(self._shown) > MOST_VIEWERS:
                self._shown.popitem(last=False)

    def shown(self, viewer: object, number: object) -> Shot | None:
        with self._changed:
            shots = self._shown.get(viewer, ()) if isinstance(viewer, str) else ()
            return next((shot for shot in shots if shot.number == number), None)

    @contextmanager
    def listening(self) -> Iterator[bool]:
        """Says whether there is room for one more."""
        with self._changed:
            self._listeners += 1
            has_room = self._listeners <= MOST_VIEWERS
        try:
            yield has_room
        finally:
            with self._changed:
                self._listeners -= 1
                self._changed.notify_all()

    def end(self) -> None:
        """Gives the streams a moment to send the last frame."""
        with self._changed:
            self.has_ended = True
            self._changed.notify_all()
            self._changed.wait_for(lambda: not self._listeners, _PARTING_SECONDS)
