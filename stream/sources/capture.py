"""A camera or network stream, read without pause and opened again when it fails."""

import threading
import time
from collections.abc import Callable
from contextlib import closing

from av.container import InputContainer

from stream.errors import StreamError
from stream.sources.base import Frames, Warn
from stream.sources.decoder import Decoder
from stream.sources.decoding import DecodingSource, place
from stream.sources.live import Newest, paced

_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 4.0
_SEGMENTED = {"hls", "dash"}  # seconds of video arrive at once
_STAMPLESS = {"mpjpeg", "mjpeg", "jpeg_pipe"}  # FFmpeg makes up 25 frames a second for these


class CaptureSource(DecodingSource):
    """`opener` connects or raises StreamError; `opened` is a connection that it has made already.

    It is called on the thread that reads and closes, which DirectShow needs.
    """

    live = True

    def __init__(
        self,
        name: str,
        opener: Callable[[], InputContainer],
        timeout: float,
        reconnect: float,
        on_warning: Warn | None,
        opened: InputContainer | None = None,
    ) -> None:
        super().__init__(name, on_warning)
        self._opened, self._opener, self._patience = [opened], opener, reconnect
        self._count, self._last_time, self._last_seen = 0, 0.0, 0.0
        self._finished = False
        self._newest = Newest(self._capture, self)
        try:
            # Connecting, probing and waiting for a key frame may each take the timeout.
            first = self._newest.take(3 * timeout)
            if first is None:
                raise StreamError(f"{name} sent no picture: check it in a player, or raise the timeout")
        except BaseException:
            self._newest.close()
            raise
        self.first = first

    def close(self) -> None:
        self._newest.close()
        super().close()

    def _read(self, start: int) -> Frames:
        with closing(self._newest):
            yield self.first
            yield from self._newest.frames()

    def _capture(self, stop: threading.Event) -> Frames:
        yield from self._connection(self._opened.pop() or self._opener(), stop)
        while self._count and not self._finished and not stop.is_set():
            lost = f"lost {self.name} after {place(self._count - 1, self._last_time)}"
            deadline, count = time.monotonic() + self._patience, self._count
            pause, why = _FIRST_PAUSE, "it sends no picture"
            self.reconnecting = True
            if self._patience:
                self._say(f"{lost}: reconnecting")
            while self._count == count:
                if time.monotonic() >= deadline:
                    raise StreamError(f"{lost}, and it was not back within {self._patience:g} s: {why}")
                if stop.wait(pause):
                    return
                pause = min(2 * pause, _LONGEST_PAUSE)
                try:
                    yield from self._connection(self._opener(), stop)
                except StreamError as error:
                    why = str(error)

    def _connection(self, container: InputContainer, stop: threading.Event) -> Frames:
        with closing(Decoder(container, self.name, prompt=True)) as decoder:
            decoder.read_attempts = 1
            self._listen(decoder)
            clock = decoder.clock()
            clock.spliced = True
            frames = self._frames_of(decoder, decoder.pictures(), clock, self._count)
            if decoder.format in _SEGMENTED:
                frames = paced(frames, stop)
            start, played = None, 0.0
            with closing(frames):
                for frame in frames:
                    now, played = time.monotonic(), frame.time
                    gap = max(now - self._last_seen, 1e-3) if self._count else 0.0
                    if start is None:  # an outage takes the time that it took
                        start = self._sound_delay = self._last_time + gap
                        self.reconnecting = False
                        if self._count:
                            self._say(f"{self.name} is back after {gap:.1f} s")
                    frame.time = self._last_time + gap if decoder.format in _STAMPLESS else start + played
                    self._count, self._last_time, self._last_seen = self._count + 1, frame.time, now
                    yield frame
            # A recording that is served as a stream states its length, and does end.
            # A fragmented MP4 states only that of its first fragments.
            length = (container.duration or 0) / 1e6
            self._finished = decoder.format != "mov" and length > 0 and played > length - 1
