"""How a project knows its video: by the frames' times, and by a few thumbnails, which outlast re-encoding."""

from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from stream import Frame, Source, StreamError
from tracker.annotations.project_fields import checked_fields, checked_frame
from tracker.errors import InputError
from tracker.files.packing import pack, unpack

_THUMBNAILS = 5
_CELLS = 32
_SMALLEST_CELL = 8  # pixels, over which compression's noise averages out
_SAME_CELL = 12  # grey levels
_MOST_FRAMES = 20_000_000


@dataclass(frozen=True, eq=False)
class Footage:
    times: np.ndarray
    """Of every frame, so that a project is exported without its video too."""
    thumbnails: dict[int, np.ndarray]

    @staticmethod
    def of(source: Source) -> "Footage":
        count = source.index_at(1e12)
        spread = np.linspace(0, count - 1, _THUMBNAILS).round().astype(int).tolist()
        frames = filter(None, (_frame(source, index) for index in dict.fromkeys(spread)))
        times = np.array([source.time_of(index) for index in range(count)], "<f8")
        return Footage(times, {frame.index: _thumbnail(frame) for frame in frames})

    @staticmethod
    def from_json(entry: Any, size: tuple[int, int]) -> "Footage":
        checked_fields(entry, frames=int, times=str, thumbnails=list)
        count, cells = checked_frame(entry.get("frames")), _cells(*size)
        try:
            times = unpack(entry["times"], min(count, _MOST_FRAMES), 1)[:, 0].view("<f8")
            thumbnails = {
                checked_frame(frame): unpack(text, *cells[::-1]) for frame, text in entry["thumbnails"]
            }
            if len(times) == count and (np.abs(times) < 1e12).all() and max(thumbnails, default=0) < count:
                return Footage(times, thumbnails)
        except (ValueError, TypeError, KeyError, ZeroDivisionError):
            pass
        raise InputError('the field "video" is damaged: remove it in an editor, and open the project again')

    def to_json(self) -> dict[str, Any]:
        thumbnails = [[frame, pack(each)] for frame, each in self.thumbnails.items()]
        return {
            "frames": len(self.times),
            "times": pack(self.times.view("<i8")[:, None]),
            "thumbnails": thumbnails,
        }

    def difference(self, source: Source) -> str | None:
        """What shows that this is another video of the same size. Of a stream, only the start is seen."""
        if source.seekable and (count := source.index_at(1e12)) != len(self.times):
            return f"has {count} frames, not {len(self.times)}"
        for index, thumbnail in self.thumbnails.items():
            frame = _frame(source, index)
            if frame and np.abs(_thumbnail(frame) - thumbnail).max() > _SAME_CELL:
                return f"shows something else in frame {index}"
        return None


def _frame(source: Source, index: int) -> Frame | None:
    if index == source.first.index or not source.seekable:
        return source.first if index == source.first.index else None
    # A damaged frame is reported to whoever needs it.
    with suppress(StreamError), closing(source.frames(index, index + 1)) as frames:
        return next(frames, None)
    return None


def _cells(width: int, height: int) -> tuple[int, int]:
    across, down = (min(max(side // _SMALLEST_CELL, 1), _CELLS) for side in (width, height))
    return across, down


def _thumbnail(frame: Frame) -> np.ndarray:
    return cv2.resize(frame.grey(), _cells(frame.width, frame.height), interpolation=cv2.INTER_AREA).astype(
        int
    )
