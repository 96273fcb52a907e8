"""Numbered pictures: image files in natural order, or arrays."""

import glob
import math
import os
import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, suppress
from itertools import count
from pathlib import Path
from typing import Any

import av
import numpy as np

from stream.errors import StreamError, printable, reason
from stream.frame import Frame, Pixels
from stream.pixels.arrays import ArrayPixels, check_array
from stream.pixels.decoded import DecodedPixels, resized
from stream.pixels.levels import SAMPLES
from stream.pixels.orientation import Orientation
from stream.sources.base import DEFAULT_RATE, Frames, Source, Warn
from stream.sources.decoder import SIZE_LIMIT, Decoder
from stream.sources.decoding import no_frames
from stream.sources.files import open_file

_CODECS = {".jpg": "mjpeg", ".jpeg": "mjpeg", ".png": "png", ".bmp": "bmp", ".tif": "tiff", ".tiff": "tiff"}
_SUFFIXES = {*_CODECS, ".webp", ".pgm", ".ppm", ".pbm", ".pnm", ".jp2", ".tga", ".dpx", ".exr", ".avif"}


class _Numbered(Source):
    """Picture number n is frame n, at n / fps."""

    def __init__(self, name: str, length: int | None, fps: float | None, on_warning: Warn | None) -> None:
        super().__init__(name, on_warning)
        self.rate, self.frame_count = fps or DEFAULT_RATE, length
        self.seekable = length is not None
        self._size: tuple[int, int] | None = None

    def _pixels(self, index: int) -> Pixels | None:
        """None for a picture that has to be left out. May raise _PastTheEnd."""
        raise NotImplementedError

    def _time(self, index: int) -> float:
        """Of the picture that was last read."""
        return index / self.rate

    def _sampled_indices(self) -> list[int]:
        last = (self.frame_count or 1) - 1
        return sorted({round(last * sample / SAMPLES) for sample in range(1, SAMPLES + 1)} - {0})

    def _frames_at(self, indices: Iterable[int]) -> Frames:
        for index in indices:
            try:
                pixels = self._pixels(index)
            except _PastTheEnd:
                return
            if pixels is None:
                continue
            width, height = self._size = self._size or (pixels.width, pixels.height)
            if (pixels.width, pixels.height) != self._size:
                self._warn(f"{self.name} mixes sizes: frames are scaled to the first, {width} x {height}")
                image = np.ascontiguousarray(pixels.crop(0, 0, pixels.width, pixels.height, 1))
                pixels = ArrayPixels(resized(image, width, height))
            yield Frame._of(pixels, index, self._time(index), 1 / self.rate)

    def _read(self, start: int) -> Frames:
        if self.frame_count is None:
            yield self.first
            yield from self._frames_at(count(1))
        else:
            yield from self._frames_at(range(start, self.frame_count))

    def _read_backwards(self, start: int, stop: int) -> Frames:
        return self._frames_at(range(min(start, (self.frame_count or 0) - 1), stop, -1))

    def _index_at(self, seconds: float) -> int:
        return int(min(seconds * self.rate, self.frame_count or 0))


class _PastTheEnd(Exception):
    pass


class ArraySource(_Numbered):
    """Arrays, or Frames. Those keep their times, unless `fps` is given."""

    def __init__(self, arrays: Iterable[Any], fps: float | None, on_warning: Warn | None) -> None:
        if isinstance(arrays, np.ndarray) and (
            arrays.ndim < 3 or (arrays.ndim == 3 and arrays.shape[2] in (1, 3, 4))
        ):
            raise StreamError(f"an array of shape {arrays.shape} is one picture: pass a list of them")
        self._listed = arrays if isinstance(arrays, Sequence | np.ndarray) else None
        self._iterator = iter(arrays)
        length = None if self._listed is None else len(self._listed)
        super().__init__("the sequence of arrays", length, fps, on_warning)
        self._keeps_times = fps is None
        self._latest: float | None = None
        self._times: list[float] = []
        """Of listed Frames. Those of an iterator are not kept, since it may never end."""
        if self._keeps_times and self._listed is not None and length and isinstance(self._listed[0], Frame):
            self._times = [self._next_time(item, index) for index, item in enumerate(self._listed)]
            if length > 1:
                self.rate = round(1 / float(np.median(np.diff(self._times))), 6)
        first = next(self._frames_at([0]), None) if length != 0 else None
        if first is None:
            raise StreamError("the sequence of arrays is empty: pass at least one frame")
        self.first = first

    def _pixels(self, index: int) -> Pixels:
        try:
            item = next(self._iterator) if self._listed is None else self._listed[index]
        except StopIteration:
            raise _PastTheEnd from None
        if self._listed is None and self._keeps_times:
            self._next_time(item, index)
        if isinstance(item, Frame):
            return item._pixels
        if self._listed is None and isinstance(item, np.ndarray):
            item = item.copy()  # a generator may refill one buffer while its last frame is still queued
        check_array(item)
        return ArrayPixels(item, self._levels.table(item))

    def _next_time(self, item: Any, index: int) -> float:
        """A Frame's own, if that is later than the one before: one that was made without a time has 0."""
        before = self._latest
        if isinstance(item, Frame) and math.isfinite(item.time) and (before is None or item.time > before):
            self._latest = float(item.time)
        elif before is None or before == (index - 1) / self.rate:
            self._latest = index / self.rate
        else:
            self._latest = before + 1 / self.rate
        return self._latest

    def _time(self, index: int) -> float:
        if self._times:
            return self._times[index]
        return super()._time(index) if self._latest is None else self._latest

    def _time_of(self, index: int) -> float:
        return self._time(index)

    def _index_at(self, seconds: float) -> int:
        if not self._times or seconds >= self._times[-1] + 1 / self.rate:
            return len(self._times) or super()._index_at(seconds)
        return max(bisect_right(self._times, seconds) - 1, 0)

    def _samples(self) -> list[np.ndarray] | None:
        if self._listed is None:
            return None
        items = [self._listed[index] for index in self._sampled_indices()]
        return [item for item in items if isinstance(item, np.ndarray) and item.size]


class ImageSource(_Numbered):
    def __init__(self, name: str, paths: list[Path], fps: float | None, on_warning: Warn | None) -> None:
        super().__init__(name, len(paths), fps, on_warning)
        self.paths = tuple(path.absolute() for path in paths)
        self._faults: list[tuple[int, StreamError]] = []
        """Those before the first readable picture, which are an error if there is none."""
        if not (first := next(self._frames_at(range(len(paths))), None)):
            raise self._faults[0][1]
        self.first = first
        for fault in self._faults:
            self._leave_out(*fault)

    def _leave_out(self, index: int, error: StreamError) -> None:
        if self._size is None:
            self._faults.append((index, error))
        else:
            self._warn(f"frame {index} is left out: {error}")

    def _pixels(self, index: int) -> Pixels | None:
        try:
            picture = _decode(self.paths[index])
        except StreamError as error:
            self._leave_out(index, error)
            return None
        return DecodedPixels(picture, Orientation.of(picture), table=self._levels.table(picture))

    def _samples(self) -> Iterator[av.VideoFrame]:
        for index in self._sampled_indices():
            with suppress(StreamError):  # it is reported when its turn comes
                yield _decode(self.paths[index])


def _decode(path: Path) -> av.VideoFrame:
    name = printable(path.name)
    codec = _CODECS.get(path.suffix.lower())
    if codec is not None:  # opening it as a container would decode it twice
        with suppress(av.FFmpegError, OSError, IndexError):
            context: Any = av.CodecContext.create(codec, "r")
            context.options, context.thread_count = dict(SIZE_LIMIT), 1
            return context.decode(av.Packet(path.read_bytes()))[0]
    with closing(Decoder(open_file(path, name), name, prompt=True)) as decoder:
        for picture in decoder.pictures():
            return picture.image
    raise no_frames(name)


def images_in(folder: Path) -> list[Path]:
    name = printable(folder)
    try:
        paths = _images_among(folder.iterdir())
        inner = [] if paths else [p for p in sorted(folder.iterdir()) if p.is_dir() and _has_images(p)]
    except OSError as error:
        raise StreamError(f"cannot read the folder {name}: {reason(error)}; check its permissions") from None
    if not paths:
        remedy = f"try {printable(inner[0])}" if inner else "pass a video, or a folder of JPEG or PNG files"
        raise StreamError(f"the folder {name} holds no images: {remedy}")
    return paths


def images_matching(pattern: str) -> list[Path] | None:
    """The files that `img_%04d.png` or `*.jpg` names; None if `pattern` is neither kind."""
    folder, name = os.path.split(pattern)
    if number := re.search(r"%0?(\d*)d", name):
        before, after = name[: number.start()], name[number.end() :]
        exact = re.compile(rf"{re.escape(before)}\d{{{number[1] or 1},}}{re.escape(after)}")
        found = glob.glob(os.path.join(glob.escape(folder), f"{glob.escape(before)}*"))
        return _images_among(path for path in map(Path, found) if exact.fullmatch(path.name))
    if "*" in pattern or "?" in pattern or ("[" in name and Path(name).suffix.lower() in _SUFFIXES):
        within = os.path.join(glob.escape(folder), name) if os.path.isdir(folder) else pattern
        return _images_among(map(Path, glob.glob(within)))
    return None


def _has_images(folder: Path) -> bool:
    return os.access(folder, os.R_OK) and any(p.suffix.lower() in _SUFFIXES for p in folder.iterdir())


def _images_among(paths: Iterable[Path]) -> list[Path]:
    # Names that start with a dot include the "._" companions that macOS leaves beside each file.
    images = (p for p in paths if p.suffix.lower() in _SUFFIXES and p.name[0] != "." and p.is_file())
    return sorted(images, key=_natural)


def _natural(path: Path) -> tuple[list[int | str], str]:
    parts = re.split(r"(\d+)", str(path).casefold())
    return [int(part) if position % 2 else part for position, part in enumerate(parts)], str(path)
