"""Converts part of a YUV picture to BGR, at a cost that follows the part and not the picture."""

import re
import threading
from functools import cache
from typing import Any, NamedTuple

import cv2
import numpy as np
from av import VideoFrame
from av.video.reformatter import VideoReformatter

# The weights of red and blue in luma, by FFmpeg's number for the matrix. Untagged video (2) is BT.601,
# as in FFmpeg and OpenCV.
_BT601 = (0.299, 0.114)
_WEIGHTS = {1: (0.2126, 0.0722), 2: _BT601, 5: _BT601, 6: _BT601, 7: (0.212, 0.087), 9: (0.2627, 0.0593)}
_LIMITED, _FULL = 1, 2
_CHROMA_SHIFTS = {"420": (1, 1), "422": (1, 0), "444": (0, 0), "440": (0, 1), "411": (2, 0)}

_local = threading.local()


def reformatter() -> VideoReformatter:
    """This thread's own: a reformatter cannot be shared, and a new one for each call is slow."""
    if not hasattr(_local, "reformatter"):
        _local.reformatter = VideoReformatter()
    return _local.reformatter


class _Layout(NamedTuple):
    shift_x: int
    shift_y: int
    bits: int = 8


@cache
def _layout(name: str) -> _Layout | None:
    if planar := re.fullmatch(r"yuv[ja]?(420|422|444|440|411)p(?:(\d+)le)?", name):
        return _Layout(*_CHROMA_SHIFTS[planar[1]], int(planar[2] or 8))
    halved, paired = _Layout(1, 1), _Layout(1, 0)
    return {"nv12": halved, "nv21": halved, "yuyv422": paired, "uyvy422": paired}.get(name)


def is_supported(picture: VideoFrame) -> bool:
    known = _layout(picture.format.name) is not None and picture.colorspace in _WEIGHTS
    # A picture stored bottom row first has a negative stride, which a buffer cannot express.
    return known and picture.planes[0].line_size > 0


def copied(picture: VideoFrame) -> VideoFrame:
    copy = VideoFrame(picture.width, picture.height, picture.format.name)
    for tag in ("colorspace", "color_range", "color_trc", "color_primaries"):
        setattr(copy, tag, getattr(picture, tag))
    for old, new in zip(rows(picture, np.uint8), rows(copy, np.uint8), strict=True):
        width = min(old.shape[1], new.shape[1])
        new[:, :width] = old[:, :width]
    return copy


def rows(picture: VideoFrame, dtype: Any) -> list[np.ndarray]:
    """Each plane, with the padding at the end of its rows."""
    planes: Any = picture.planes
    return [np.frombuffer(plane, dtype).reshape(plane.height, -1) for plane in planes]


class YuvPlanes:
    """Views of a decoded picture. They are the decoder's reference, so nothing here writes to them."""

    def __init__(self, picture: VideoFrame) -> None:
        name = picture.format.name
        layout = _layout(name)
        assert layout is not None
        self._layout = layout
        self._matrix = picture.colorspace
        self._full_range = picture.color_range == _FULL or name.startswith("yuvj")
        dtype = np.uint8 if layout.bits == 8 else np.dtype("<u2")
        planes = rows(picture, dtype)[:3]
        if len(planes) == 2:
            first = int(name == "nv21")
            planes = [planes[0], planes[1][:, first::2], planes[1][:, 1 - first :: 2]]
        elif len(planes) == 1:
            first = int(name == "uyvy422")
            planes = [planes[0][:, first::2], planes[0][:, 1 - first :: 4], planes[0][:, 3 - first :: 4]]
        self._luma, *self._chroma = planes

    def bgr(self, xs: range, ys: range) -> np.ndarray:
        if xs.step == 1 and self._layout[:2] == (1, 1):
            return self._block(xs, ys)
        shift_x, shift_y, _ = self._layout
        parts = [_sample(self._luma, xs, ys, 0, 0)]
        parts += [_sample(plane, xs, ys, shift_x, shift_y) for plane in self._chroma]
        merged = cv2.merge([self._bytes(part) for part in parts])
        return cv2.transform(merged, _to_bgr(self._matrix, self._full_range))

    def _block(self, xs: range, ys: range) -> np.ndarray:
        """Copy a 4:2:0 rectangle into a small picture of its own, for swscale's vector code."""
        left, top, right, bottom = xs.start & ~1, ys.start & ~1, xs.stop, ys.stop
        # That code needs an even height and works on 16 columns at a time.
        width, height = (right - left + 15) & ~15, (bottom - top + 1) & ~1
        block = np.empty((height * 3 // 2, width), np.uint8)
        block[: bottom - top, : right - left] = self._bytes(self._luma[top:bottom, left:right])
        for half, plane in zip(block[height:].reshape(2, height // 2, -1), self._chroma, strict=True):
            part = plane[top // 2 : (bottom + 1) // 2, left // 2 : (right + 1) // 2]
            half[:, : part.shape[1]] = self._bytes(part)
        small = VideoFrame.from_numpy_buffer(block, "yuv420p")
        small.colorspace, small.color_range = self._matrix, _FULL if self._full_range else _LIMITED
        image = reformatter().reformat(small, format="bgr24", threads=1).to_ndarray()
        return image[ys.start - top : bottom - top, xs.start - left : right - left]

    def _bytes(self, part: np.ndarray) -> np.ndarray:
        bits = self._layout.bits
        return part if bits == 8 else cv2.convertScaleAbs(part, alpha=2.0 ** (8 - bits))


def _sample(plane: np.ndarray, xs: range, ys: range, shift_x: int, shift_y: int) -> np.ndarray:
    """The values at picture columns `xs` and rows `ys`, from a plane that is smaller by the shifts."""
    lines, columns = _positions(ys, shift_y), _positions(xs, shift_x)
    if isinstance(columns, slice):
        return np.ascontiguousarray(plane[:, columns][lines])
    return plane[:, columns[0] : columns[-1] + 1][lines].take(columns - columns[0], axis=1)


def _positions(places: range, shift: int) -> slice | np.ndarray:
    if places.step % (1 << shift):
        return np.arange(places.start, places.stop, places.step) >> shift
    return slice(places[0] >> shift, (places[-1] >> shift) + 1, places.step >> shift)


@cache
def _to_bgr(matrix: int, full_range: bool) -> np.ndarray:
    """3 x 4: from Y, U, V and 1 to B, G, R."""
    red, blue = _WEIGHTS[matrix]
    from_u, from_v, green = 2 * (1 - blue), 2 * (1 - red), 1 - red - blue
    gains = np.array([[1, from_u, 0], [1, -from_u * blue / green, -from_v * red / green], [1, 0, from_v]])
    if not full_range:
        gains *= [255 / 219, 255 / 224, 255 / 224]
    return np.column_stack([gains, -gains @ [0 if full_range else 16, 128, 128]]).astype(np.float32)
