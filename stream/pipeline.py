"""Runs a source, processors and sinks side by side."""

import atexit
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, suppress
from itertools import repeat
from queue import Empty, SimpleQueue
from typing import Any

from stream import cancel
from stream.frame import Frame
from stream.threads import STUCK_SECONDS, new_thread

Processor = Callable[[Frame], Frame | None]
Sink = Callable[[Frame], object]

_QUEUE_PIXELS = 12_000_000  # six frames of 1080p


class Pipeline:
    """Passes every frame through the processors in order, and then to all the sinks.

    Frames are read ahead on one thread, each sink has a thread of its own, and the processors run in
    the caller's. A file waits while a queue is full. A live source is asked for a frame only when
    every stage has room, so it is the source that drops, and all sinks see the same frames.

    A processor returns a new frame, or None to keep the one it got, or raises StopIteration to end the
    run. A sink is a callable. Those of either that are context managers are entered and exited.
    A processor's `warm_up()`, if it has one, is called before a live source is read.
    However the run ends, the sinks finish what they were given, every thread stops, `frames` is
    closed, and the first error reaches the caller. A pipeline runs once.
    """

    def __init__(self, frames: Iterable[Frame], *processors: Processor, sinks: Iterable[Sink] = ()) -> None:
        self._frames, self._processors, self._sinks = frames, processors, list(sinks)
        self._stages = ExitStack()
        self._stop = threading.Event()
        self._errors: list[BaseException] = []
        self._reader: _Reader | None = None
        self._writers: list[_Writer] = []
        self._started = self._closed = self._in_with = False
        self._unreported: BaseException | None = None

    def run(self) -> int:
        """Run to the end, and return the number of frames."""
        return sum(1 for _ in self)

    def __iter__(self) -> Iterator[Frame]:
        """Yield each frame once the sinks have been handed it."""
        if self._started or self._closed:
            raise RuntimeError("a pipeline runs once: make a new one")
        self._started = True
        atexit.register(self.close)  # an iterator that is merely abandoned must still finish its files
        try:
            yield from self._flow()
        except GeneratorExit:
            try:
                self._finish(None)
            except BaseException as error:
                if not self._in_with:
                    raise
                self._unreported = error  # after `break`, Python would only print it
        except BaseException as error:
            self._finish(error)
            raise
        else:
            self._finish(None)

    def close(self) -> None:
        """Stop early. Leaving a `with` block does this."""
        self._finish(None)

    def __enter__(self) -> "Pipeline":
        self._in_with = True
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self._finish(error)
        if error is None and self._unreported is not None:
            raise self._unreported

    def _flow(self) -> Iterator[Frame]:
        if getattr(self._frames, "live", False):
            for processor in self._processors:
                if callable(warm_up := getattr(processor, "warm_up", None)):
                    warm_up()
        frames = iter(self._frames)
        self._stages.callback(_close, frames)
        frame = next(frames, None)  # before any sink is opened: a source that fails leaves no trace
        for stage in (*self._processors, *self._sinks):
            if isinstance(stage, AbstractContextManager):
                self._stages.enter_context(stage)
        if frame is None:
            return
        if not isinstance(frame, Frame):
            raise TypeError(f"the source gave a {type(frame).__name__}: wrap it in open_source()")
        # Two is the least that lets a sink and the processors overlap; more would only delay a live frame.
        depth = 2 if frame.live else min(max(_QUEUE_PIXELS // (frame.width * frame.height), 2), 16)
        if not frame.live:
            self._reader = _Reader(frames, depth, self._stop)
            self._reader.start()
        for sink in self._sinks:
            self._writers.append(_Writer(sink, depth, self._errors))
            self._writers[-1].start()
        inboxes = [writer.inbox for writer in self._writers]

        while frame is not None:
            try:
                frame = self._process(frame)
            except StopIteration:
                return
            # One call into C, so that Ctrl-C cannot fall between two sinks.
            deque(map(SimpleQueue.put, inboxes, repeat(frame)), maxlen=0)
            yield frame
            if self._closed:
                return
            for writer in self._writers:
                writer.room.get()
            if self._errors:
                return
            frame = self._reader.take(self._errors) if self._reader else next(frames, None)

    def _process(self, frame: Frame) -> Frame:
        for processor in self._processors:
            result = processor(frame)
            if isinstance(result, Frame):
                frame = result
            elif result is not None:
                raise TypeError(
                    f"a processor returned a {type(result).__name__}: return None or frame.with_pixels(image)"
                )
        return frame

    def _finish(self, cause: BaseException | None) -> None:
        """Stop and close everything. Raises the first error, unless `cause` is already on its way."""
        if self._closed:
            return
        self._closed = True
        atexit.unregister(self.close)
        self._stop.set()
        try:
            self._join()
        except BaseException as interrupt:  # Ctrl-C while the sinks catch up: let them, unless it comes again
            self._errors.append(interrupt)
            self._join()
        error = cause or next(iter(self._errors), None)
        try:
            try:
                if error is None:
                    self._stages.close()
                else:
                    self._stages.__exit__(type(error), error, error.__traceback__)
            finally:
                _close(self._frames)
        except Exception:
            if error is None:
                raise
        if error is not None and cause is None:
            raise error

    def _join(self) -> None:
        for writer in self._writers:
            writer.inbox.put(None)
        if self._reader is not None:
            self._reader.room.put(None)
        for writer in self._writers:
            writer.wait()
        if self._reader is not None:
            self._reader.wait(STUCK_SECONDS)  # only the caller's own generator can block for this long


class _Worker:
    """A thread behind a queue that `room` bounds. SimpleQueue stays whole when Ctrl-C hits a call to it."""

    def __init__(self, role: str, room: int) -> None:
        self._thread = new_thread(role, self._run)
        self.start = self._thread.start
        self.room: SimpleQueue[None] = SimpleQueue()
        self._done = threading.Event()
        for _ in range(room):
            self.room.put(None)

    def _run(self) -> None:
        try:
            self.work()
        finally:
            self._done.set()

    def work(self) -> None:
        raise NotImplementedError

    def wait(self, seconds: float | None = None) -> None:
        # Not join() alone: once interrupted, it takes the thread for finished.
        if self._thread.ident is not None and self._done.wait(seconds):
            self._thread.join()


class _Reader(_Worker):
    def __init__(self, frames: Iterator[Frame], depth: int, stop: threading.Event) -> None:
        super().__init__("read", depth)
        self._frames, self._stopping = frames, stop
        self._ready: SimpleQueue[Frame | BaseException | None] = SimpleQueue()

    def work(self) -> None:
        cancel.watch(self._stopping)
        try:
            for frame in self._frames:
                self._ready.put(frame)
                self.room.get()
                cancel.check()
            self._ready.put(None)
        except cancel.Cancelled:
            self._ready.put(None)
        except BaseException as error:
            self._ready.put(error)  # behind the frames that came before it

    def take(self, errors: list[BaseException]) -> Frame | None:
        while not errors:
            try:
                item = self._ready.get(timeout=0.25)
            except Empty:
                continue
            if isinstance(item, BaseException):
                raise item
            self.room.put(None)
            return item
        return None


class _Writer(_Worker):
    def __init__(self, sink: Sink, depth: int, errors: list[BaseException]) -> None:
        super().__init__("sink", depth - 1)
        self._sink, self._errors = sink, errors
        self.inbox: SimpleQueue[Frame | None] = SimpleQueue()

    def work(self) -> None:
        try:
            while (frame := self.inbox.get()) is not None:
                self._sink(frame)
                self.room.put(None)
        except BaseException as error:
            self._errors.append(error)
            self.room.put(None)


def _close(frames: Any) -> None:
    with suppress(ValueError):  # a generator that is still running in a stuck thread
        getattr(frames, "close", lambda: None)()
