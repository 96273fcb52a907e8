"""What every source offers."""

import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, suppress
from fractions import Fraction
from pathlib import Path
from typing import Self
from weakref import WeakSet, ref

from stream.errors import StreamError
from stream.frame import Frame
from stream.pixels.levels import Deep, Levels
from stream.pixels.orientation import Orientation
from stream.sources.sound import Sound

Frames = Generator[Frame, None, None]
Warn = Callable[[str], object]

DEFAULT_RATE = 30.0
_MOST_WARNINGS = 10


class Source:
    """Frames from somewhere. Make one with `open_source`, and close it or use it in a `with` block."""

    name: str
    """For messages: it holds no password."""
    first: Frame
    """Frame 0. Looking at it does not use it up."""
    paths: tuple[Path, ...] = ()
    """The files that are read."""
    live = False
    """Whether frames that are not taken in time are dropped."""
    seekable = False
    """Whether it can be read more than once, from any frame, in either direction."""
    frame_count: int | None = None
    """An estimate, for a progress bar."""
    rate: float = DEFAULT_RATE
    """Frames a second, on average."""
    orientation = Orientation()
    """What the video's tag says, and its frames have been turned by."""
    sample_aspect = Fraction(1)
    """How wide a player shows a pixel, over how tall."""
    dropped = 0
    reconnecting = False
    """True from when a camera or stream is lost until its next frame."""
    on_waiting: Callable[[], object] | None = None
    """Called on the reader's thread, 20 times a second, while a live source has no frame. It may close it."""

    def __init__(self, name: str, on_warning: Warn | None) -> None:
        self.name = name
        self._on_warning = on_warning
        self._warned: set[str] = set()
        self._passes: WeakSet[Frames] = WeakSet()
        self._used = self._closed = False
        self._levels = Levels(self._samples, self._warn_of_levels)

    @property
    def width(self) -> int:
        return self.first.width

    @property
    def height(self) -> int:
        return self.first.height

    def frames(self, start: int = 0, stop: int | None = None) -> Frames:
        """The frames from index `start` up to, but without, `stop`."""
        if start < 0:
            raise ValueError(f"start is {start}: frames count from 0")
        if self._used and not self.seekable:
            raise StreamError(f"{self.name} can be read only once: save it to a file to read it again")
        self._used = True
        return self._register(_between(self._read(start), start, stop))

    def backwards(self, start: int, stop: int = -1) -> Frames:
        """The frames of `range(start, stop, -1)` that exist, in bounded memory."""
        self._require_seekable()
        return self._register(self._read_backwards(start, max(stop, -1)))

    def index_at(self, seconds: float) -> int:
        """The frame that is on screen at that time, or the number of frames if that is past the end."""
        self._require_seekable()
        # Half a millisecond, so that a time that was printed with three decimals names its own frame.
        return self._index_at(max(seconds, 0.0) + 0.0005)

    def time_of(self, index: int) -> float:
        """The time of a frame that exists, without decoding it where the file allows."""
        self._require_seekable()
        return self._time_of(index)

    def key_frame_before(self, index: int) -> int:
        """Where decoding starts for this frame. Starting any earlier costs a whole group of frames more."""
        return index

    def close(self) -> None:
        self._closed = True
        for frames in list(self._passes):
            with suppress(ValueError):  # it is running in another thread, and ends at its next frame
                frames.close()

    def __iter__(self) -> Iterator[Frame]:
        return self.frames()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _read(self, start: int) -> Frames:
        """Frames to the end, from `start` or from any earlier one."""
        raise NotImplementedError

    def _read_backwards(self, start: int, stop: int) -> Frames:
        raise NotImplementedError

    def _index_at(self, seconds: float) -> int:
        raise NotImplementedError

    def _samples(self) -> Iterable[Deep] | None:
        """A few pictures from all over the source, or None if it cannot seek."""
        return None

    def _warn_of_levels(self) -> None:
        self._warn(
            f"the 16-bit signal of {self.name} has drifted out of its window, so the brightness jumps: "
            "save it to a file to get one window for all of it"
        )

    def _time_of(self, index: int) -> float:
        return index / self.rate

    def has_sound(self) -> bool:
        sound = self._open_sound(0)
        if sound is not None and self.seekable:  # a live source has only one, which others may be reading
            sound.close()
        return sound is not None

    def _open_sound(self, start: float) -> Sound | None:
        """The sound from about `start` seconds, if there is any."""
        return None

    def _warn(self, message: str) -> None:
        """Say each thing once, however many passes meet it."""
        if message in self._warned or len(self._warned) > _MOST_WARNINGS:
            return
        self._warned.add(message)
        if len(self._warned) > _MOST_WARNINGS:
            message = f"{self.name} has more faults, which are not listed"
        self._say(message)

    def _say(self, message: str) -> None:
        if self._on_warning is None:
            warnings.warn(message, stacklevel=2)
        else:
            self._on_warning(message)

    def _require_seekable(self) -> None:
        if not self.seekable:
            raise StreamError(f"{self.name} can only be read forwards: save it to a file first")

    def _register(self, frames: Frames) -> Frames:
        if self._closed:
            raise StreamError(f"{self.name} is closed: open it again")
        guarded = self._until_closed(frames)
        self._passes.add(guarded)
        return guarded

    def _until_closed(self, frames: Frames) -> Frames:
        with closing(frames):
            for frame in frames:
                if self._closed:
                    return
                frame._source = ref(self)
                yield frame


def _between(frames: Frames, start: int, stop: int | None) -> Frames:
    with closing(frames):
        if stop is not None and stop <= start:
            return
        for frame in frames:
            if frame.index >= start and (stop is None or frame.index < stop):
                yield frame
            if stop is not None and frame.index + 1 >= stop:
                return
