"""Thermal and microscope pictures fill a sliver of their 16 bits. This spreads that sliver over 8."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

import cv2
import numpy as np
from av import VideoFrame

from stream.pixels import hdr, yuv

_CODES = 1 << 16
_SLIVER = _CODES // 4  # 14 bits or less
_BULK = (0.005, 0.995)  # the quantiles between which a picture's values get the full contrast
_MARGIN = 0.15  # of the bulk, on either side, for what the sampled frames do not show
_RARE_SHARE = 2.0  # values outside the bulk, such as a bead or a flame, get at most this many times its greys
_COUNTED_PIXELS = 100_000
SAMPLES = 8
"""How many frames besides the first, up to the last, are looked at where a source can seek."""

Deep = VideoFrame | np.ndarray


class _Range(NamedTuple):
    least: int
    low: int
    high: int
    most: int


def deep_values(picture: Deep) -> np.ndarray | None:
    """A picture that may be a measurement, as uint16 grey or BGR over the full range; else None.

    Colour of 10 bits, colour in YUV, and HDR are made for the eye, however dark they are.
    """
    if isinstance(picture, np.ndarray):
        return (
            picture
            if picture.dtype.kind == "u" and picture.itemsize == 2 and picture.ndim in (2, 3)
            else None
        )
    name = picture.format.name
    if picture.color_trc in (hdr.PQ, hdr.HLG):
        return None
    if planar := re.fullmatch(r"(?:gray|yuva?4\d\dp(?=1[246]))(9|1\d)([lb])e", name):
        if picture.planes[0].line_size < 0:
            return None
        luma, *chroma = yuv.rows(picture, np.dtype("<u2" if planar[2] == "l" else ">u2"))[:3]
        shift = 16 - int(planar[1])
        for plane, values in zip(picture.planes[1:], chroma, strict=False):
            if np.ptp(values[::8, : plane.width : 8]) << shift >= 256:
                return None
        return luma[:, : picture.width].astype(np.uint16) << shift
    if re.fullmatch(r"((rgb|bgr)48|(rgb|bgr)a64|gbra?p1[246]|ya16)[lb]e", name):
        return yuv.reformatter().reformat(picture, format="rgb48le", threads=1).to_ndarray()[..., ::-1]
    return None


def fit(images: Iterable[np.ndarray]) -> np.ndarray | None:
    """A uint8 for each uint16, for all these images. None if most have enough in their upper 8 bits."""
    ranges = [found for found in map(_range, images) if found is not None]
    slivers = [found for found in ranges if found.high - found.low <= _SLIVER]
    if 2 * len(slivers) <= len(ranges):
        return None
    slope = np.zeros(_CODES)
    for found in slivers:
        margin = round(_MARGIN * (found.high - found.low)) + 1
        slope[max(found.low - margin, 0) : found.high + margin + 1] = 1
    span = slope[min(found.least for found in slivers) : max(found.most for found in slivers) + 1]
    rare = span == 0
    span[rare] = min(_RARE_SHARE * slope.sum() / max(rare.sum(), 1), 1)
    if slope.sum() > 2 * _SLIVER:
        return None
    rise = np.cumsum(slope)
    return np.rint(255 * (rise - rise[0]) / (rise[-1] - rise[0])).astype(np.uint8)


def _range(image: np.ndarray) -> _Range | None:
    """None for a flat picture, such as a closed shutter's, which says nothing of the others."""
    colours = image[..., :3] if image.ndim == 3 else image
    smooth = cv2.medianBlur(np.ascontiguousarray(colours, np.uint16), 3)  # without stuck pixels
    real = smooth[(smooth > 0) & (smooth < _CODES - 1)]  # without padding and burnt-in text
    if not real.size or real.min() == real.max():
        return None
    counted = real[:: max(real.size // _COUNTED_PIXELS, 1) | 1]
    if not (real % 257).any() or not (real % 256).any():  # 8 bits that were scaled up
        return _Range(0, 0, _CODES - 1, _CODES - 1)
    low, high = np.quantile(counted, _BULK)
    return _Range(int(real.min()), int(low), int(high), int(real.max()))


class Levels:
    """One source's table. Where `samples` gives pictures it is fitted once, so that seeking changes nothing.

    A source that is read once has no samples. It is fitted to its first picture that shows anything, and
    again only if the signal leaves the table, which is then told to `on_change`.
    """

    def __init__(self, samples: Callable[[], Iterable[Deep] | None], on_change: Callable[[], object]) -> None:
        self._samples, self._on_change = samples, on_change
        self._table: np.ndarray | None = None
        self._settled = False

    def table(self, picture: Deep) -> np.ndarray | None:
        """For the source's next picture."""
        if self._settled:
            return self._table
        if (values := deep_values(picture)) is None:
            self._settled = self._table is None
        elif (samples := self._samples()) is not None:
            deep = list(map(deep_values, samples))
            if all(each is not None for each in deep):  # or else only its start is without colour
                self._table = fit([values, *(each for each in deep if each is not None)])
            self._settled = True
        elif self._table is None:
            self._table = fit([values])
            self._settled = self._table is None and _range(values) is not None
        elif self._is_blind(values) and (table := fit([values])) is not None:
            self._table = table
            self._on_change()
        return self._table

    def _is_blind(self, values: np.ndarray) -> bool:
        """Whether most of what is neither padding nor saturated comes out black or white."""
        assert self._table is not None
        some = values[::16, ::16]
        greys = self._table[some[(some > 0) & (some < _CODES - 1)]]
        return 2 * np.count_nonzero((greys == 0) | (greys == 255)) > greys.size
