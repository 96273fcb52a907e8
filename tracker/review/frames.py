"""Any frame of a video as a JPEG, quickly for steps either way, in bounded memory."""

import threading
from collections import OrderedDict, deque
from collections.abc import Generator
from contextlib import closing, suppress

import cv2

from stream import Frame, Source, StreamError, cancel
from stream.threads import new_thread

_CACHE_BYTES = 64 << 20
_JPEG = (cv2.IMWRITE_JPEG_QUALITY, 90)
_WORTH_A_SEEK = 60  # frames
_PASSED_PIXELS = 16 * 1920 * 1080
"""Frames that were decoded on the way to another are kept up to this, for the first steps back."""
_RESERVE = 40
"""Frames behind a user who steps back. A block before them is decoded while those last."""


class FrameCache:
    """Decoding goes forwards from a key frame, so frames behind the user are fetched early, in blocks."""

    def __init__(self, source: Source) -> None:
        self.idle = threading.Event()
        """Clear while somebody waits for a frame. Other work should then wait, too."""
        self.idle.set()
        self._source = source
        self._jpegs: OrderedDict[int, bytes] = OrderedDict()
        self._bytes = 0
        self._stored = threading.Condition()
        self._decoding = threading.Lock()
        self._ahead: Generator[Frame, None, None] | None = None
        self._passed: deque[Frame] = deque(
            maxlen=min(_PASSED_PIXELS // source.width // source.height + 1, 16)
        )
        self._last_asked = 0
        self._block = range(0)
        self._block_thread: threading.Thread | None = None
        self._block_unwanted = threading.Event()

    def jpeg(self, index: int) -> bytes:
        with self._decoding:
            step, self._last_asked = index - self._last_asked, index
            self.idle.clear()
            try:
                jpeg = self._from_block(index) or self._store(self._decode(index))
            finally:
                self.idle.set()
            is_just_past_a_key_frame = abs(step) >= _WORTH_A_SEEK and len(self._passed) != self._passed.maxlen
            if -_WORTH_A_SEEK < step < 0 or is_just_past_a_key_frame:
                self._prepare_steps_back(index)
            return jpeg

    def close(self) -> None:
        with self._decoding:
            self._stop_block()
            if self._ahead:
                self._ahead.close()

    def _from_block(self, index: int) -> bytes | None:
        """The cached frame, after waiting for it if it is on its way."""
        with self._stored:
            self._stored.wait_for(lambda: index in self._jpegs or not self._is_coming(index))
            if index in self._jpegs:
                self._jpegs.move_to_end(index)
            return self._jpegs.get(index)

    def _is_coming(self, index: int) -> bool:
        is_next = bool(self._block) and index == self._block.start - 1  # the block after this one has it
        return (index in self._block or is_next) and all(frame.index != index for frame in self._passed)

    def _decode(self, index: int) -> Frame:
        for frame in self._passed:
            if frame.index == index:
                return frame
        if not (self._ahead and self._passed and 0 < index - self._passed[-1].index < _WORTH_A_SEEK):
            self._stop_block()
            self._passed.clear()
            if self._ahead:
                self._ahead.close()
            self._ahead = self._source.frames(self._start_for(index))
        for frame in self._ahead:
            self._passed.append(frame)
            if frame.index >= index:
                return frame
        self._ahead = None
        raise StreamError(
            f"frame {index} of {self._source.name} cannot be decoded: the file is damaged there"
        )

    def _start_for(self, index: int) -> int:
        return max(index - (self._passed.maxlen or 1) + 1, self._source.key_frame_before(index))

    def _store(self, frame: Frame) -> bytes:
        jpeg = cv2.imencode(".jpg", frame.crop(0, 0, frame.width, frame.height), _JPEG)[1].tobytes()
        with self._stored:
            self._bytes += len(jpeg) - len(self._jpegs.pop(frame.index, b""))
            self._jpegs[frame.index] = jpeg
            while self._bytes > _CACHE_BYTES:
                self._bytes -= len(self._jpegs.popitem(last=False)[1])
            self._stored.notify_all()
        return jpeg

    def _prepare_steps_back(self, index: int) -> None:
        at_hand = {frame.index for frame in self._passed}
        if not self._block and (block := self._block_before(index, at_hand)):
            self._stop_block()
            self._block = block
            self._block_thread = new_thread("behind", lambda: self._decode_blocks(at_hand))
            self._block_thread.start()

    def _block_before(self, index: int, at_hand: set[int]) -> range:
        """The next frames before `index` that the reserve lacks, within one group of pictures."""
        reserve = min(_RESERVE, _CACHE_BYTES * len(self._jpegs) // (3 * self._bytes or 1))
        for missing in range(index - 1, max(self._last_asked - reserve, -1), -1):
            if missing not in self._jpegs and missing not in at_hand:
                return range(max(missing - reserve + 1, self._source.key_frame_before(missing)), missing + 1)
        return range(0)

    def _decode_blocks(self, at_hand: set[int]) -> None:
        cancel.watch(self._block_unwanted)
        try:
            # A fault is reported to whoever asks for the frame.
            with suppress(cancel.Cancelled, StreamError):
                while self._block and not self._block_unwanted.is_set():
                    with closing(self._source.frames(self._block.start, self._block.stop)) as frames:
                        for frame in frames:
                            self._store(frame)
                    with self._stored:
                        self._block = self._block_before(self._block.start, at_hand)
                        self._stored.notify_all()
        finally:
            with self._stored:
                self._block = range(0)
                self._stored.notify_all()

    def _stop_block(self) -> None:
        if self._block_thread:
            self._block_unwanted.set()
            self._block_thread.join()
            self._block_unwanted.clear()
            self._block_thread = None
