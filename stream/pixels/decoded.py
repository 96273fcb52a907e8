"""Pixels that are still in the decoder's format."""

import threading

import cv2
import numpy as np
from av import FFmpegError, VideoFrame
from av.video.reformatter import Colorspace

from stream.errors import StreamError
from stream.pixels import hdr, levels, yuv
from stream.pixels.arrays import ArrayPixels
from stream.pixels.orientation import Orientation


class DecodedPixels:
    """YUV is converted piece by piece and nothing is kept. Any other format is converted whole, once.

    `size` is the width and height to show; a picture of another size is scaled to it. `table` is one that
    `levels` has fitted.
    """

    def __init__(
        self,
        picture: VideoFrame,
        orientation: Orientation,
        size: tuple[int, int] | None = None,
        table: np.ndarray | None = None,
    ) -> None:
        self._picture, self._orientation, self._table = picture, orientation, table
        own = (picture.height, picture.width) if orientation.transpose else (picture.width, picture.height)
        self.width, self.height = size or own
        self._own_size = own
        self._planes: yuv.YuvPlanes | None = None
        self._whole: ArrayPixels | None = None
        self._lock = threading.Lock()

    def crop(self, left: int, top: int, right: int, bottom: int, step: int) -> np.ndarray:
        with self._lock:
            if self._planes is None and self._whole is None:
                self._prepare()
        if self._whole is not None:
            return self._whole.crop(left, top, right, bottom, step)
        return self._part(range(left, right, step), range(top, bottom, step))

    def detach(self) -> None:
        """Leave the decoder's pool of buffers, none of which is freed while one of them is in use."""
        with self._lock:
            if self._planes is None and yuv.is_supported(self._picture):
                self._picture = yuv.copied(self._picture)

    def _prepare(self) -> None:
        width, height = self._own_size
        if self._table is not None and (values := levels.deep_values(self._picture)) is not None:
            image = self._orientation.shown(self._table.take(values))
        elif yuv.is_supported(self._picture):
            self._planes = yuv.YuvPlanes(self._picture)
            if (width, height) == (self.width, self.height):
                return
            image = self._part(range(width), range(height))
        else:
            image = self._finish(_convert(self._picture))
        self._whole = ArrayPixels(resized(image, self.width, self.height))

    def _part(self, xs: range, ys: range) -> np.ndarray:
        assert self._planes is not None
        return self._finish(self._planes.bgr(*self._orientation.stored(xs, ys, *self._own_size)))

    def _finish(self, image: np.ndarray) -> np.ndarray:
        if self._picture.color_trc in (hdr.PQ, hdr.HLG):
            image = hdr.tone_map(image, self._picture.color_trc, self._picture.color_primaries)
        return self._orientation.shown(image)


def resized(image: np.ndarray, width: int, height: int) -> np.ndarray:
    if image.shape[:2] == (height, width):
        return image
    shrinks = image.shape[1] > width
    return cv2.resize(image, (width, height), interpolation=cv2.INTER_AREA if shrinks else cv2.INTER_LINEAR)


def _convert(picture: VideoFrame) -> np.ndarray:
    # swscale refuses some matrices, and the nonsense in a damaged header.
    for matrix in (None, Colorspace.ITU601):
        try:
            converted = yuv.reformatter().reformat(picture, format="bgr24", src_colorspace=matrix, threads=1)
            return converted.to_ndarray()
        except FFmpegError:
            continue
    raise StreamError(f"the pixel format {picture.format.name} cannot be converted: re-encode the video")
