"""A user's template and images, checked and brought to 8 bits."""

import math
from typing import Any

import cv2
import numpy as np

from tracker.errors import InputError, check_pixels
from tracker.screening.pieces.outline import Outline
from tracker.screening.preparing import Preparing
from tracker.screening.tolerant.pattern import SMALLEST_TARGET, Pattern

Range = tuple[float, float]

_SMALLEST_SIDE = 8
DETAIL = 11.0


class Template(Preparing):
    """A pattern to look for, prepared once for any number of images. Threads may share it.

    `pixels` are uint8 or uint16, in grey, BGR or BGRA. `scales` (0.5 to 2 if left out) and `angles`
    (degrees counter-clockwise; any if left out) are the least and the most at which it may appear.
    `mask` is non-zero on the pixels that belong to the pattern; without it an alpha channel does the job.
    """

    def __init__(
        self,
        pixels: np.ndarray,
        *,
        scales: Range | None = None,
        angles: Range | None = None,
        mask: np.ndarray | None = None,
    ) -> None:
        super().__init__()
        pixels = _checked(pixels, "template")
        height, width = pixels.shape[:2]
        if min(height, width) < _SMALLEST_SIDE:
            raise InputError(
                f"the template is too small, {width} x {height}: "
                f"each side needs {_SMALLEST_SIDE} pixels or more"
            )
        self.scales = (0.5, 2.0) if scales is None else _range(scales, "scales", "(0.5, 2)")
        if not 0.01 <= self.scales[0] <= self.scales[1] <= 100:
            raise InputError(f"scales is {scales!r}: both must be between 0.01 and 100, such as (0.5, 2)")
        self.angles = None if angles is None else _range(angles, "angles", "(-10, 10)")
        if self.angles is not None and self.angles[1] - self.angles[0] >= 360:
            self.angles = None
        self.mask = _mask_of(pixels, mask)
        pixels = _without_alpha(pixels)
        self._window = _window_of(pixels, self.mask) if pixels.dtype == np.uint16 else None
        self.pixels = self._to_8_bits(pixels).copy()
        self.pattern = Pattern(
            grey_of(self.pixels), None, self.scales, mask=self.mask, detail=DETAIL, thorough=True
        )
        if self.pattern.shape.contrast < 0.5:
            raise InputError(
                "the template is flat (one brightness all over), so it would match anywhere: "
                "cut one that has an edge or some texture"
            )
        if self.pattern.shape.side * self.scales[1] < SMALLEST_TARGET:
            raise InputError(
                f"the template is too small at scale {self.scales[1]:g}, under {SMALLEST_TARGET:g} pixels: "
                "allow larger scales or enlarge the image"
            )

    def readable(self, image: np.ndarray) -> np.ndarray:
        """An image to search, as contiguous uint8: BGR if both it and the template are, otherwise grey."""
        image = self._to_8_bits(_without_alpha(_checked(image, "image")))
        return np.require(image if self.pixels.ndim == 3 else grey_of(image), requirements=["C", "W"])

    def check_fits(self, image: np.ndarray) -> None:
        """Refuse an image in which the template has no room."""
        sides, scale = self.pixels.shape[:2], min(self.scales[1], max(self.scales[0], 1))
        if min(sides) * scale > min(image.shape[:2]) or max(sides) * scale > max(image.shape[:2]):
            at_scale = f" at scale {self.scales[0]:g}" if self.scales[0] > 1 else ""
            raise InputError(
                f"the template ({sides[1]} x {sides[0]}{at_scale}) is larger than the image "
                f"({image.shape[1]} x {image.shape[0]}): pass the image first, or scales at which it fits"
            )

    def _to_8_bits(self, pixels: np.ndarray) -> np.ndarray:
        if pixels.dtype == np.uint8:
            return pixels
        low, width = self._window or (0, 2 ** max(int(pixels.max()).bit_length(), 8) - 1)
        pixels = np.ascontiguousarray(pixels)
        return cv2.addWeighted(pixels, 255 / width, pixels, 0, -low * 255 / width, dtype=cv2.CV_8U)


def as_template(template: np.ndarray | Template, **options: Any) -> Template:
    if not isinstance(template, Template):
        return Template(template, **options)
    for name, value in options.items():
        if value is not None:
            raise InputError(f"the template is already prepared: give {name} to Template() instead")
    return template


def outline_of(template: Template) -> Outline:
    return Outline(template.pattern.shape)


def grey_of(pixels: np.ndarray) -> np.ndarray:
    return pixels if pixels.ndim == 2 else cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY)


def _checked(pixels: Any, name: str) -> np.ndarray:
    if not isinstance(pixels, np.ndarray):
        what = "None" if pixels is None else f"a {type(pixels).__name__}"
        raise InputError(
            f"the {name} is {what}: pass a NumPy array, and check that cv2.imread found the file"
        )
    if pixels.size == 0:
        raise InputError(f"the {name} is empty (shape {pixels.shape}): check the slice that cut it")
    if pixels.dtype.kind != "u" or pixels.dtype.itemsize > 2:
        raise InputError(f"the {name}'s dtype is {pixels.dtype}: scale it and convert it to uint8 or uint16")
    if pixels.ndim not in (2, 3) or (pixels.ndim == 3 and pixels.shape[2] not in (1, 3, 4)):
        raise InputError(f"the {name}'s shape is {pixels.shape}: pass H x W grey, H x W x 3 BGR or BGRA")
    check_pixels(f"the {name}", pixels.shape[1], pixels.shape[0])
    return np.asarray(pixels, pixels.dtype.newbyteorder("="))


def _without_alpha(pixels: np.ndarray) -> np.ndarray:
    if pixels.ndim == 2 or pixels.shape[2] == 3:
        return pixels
    return pixels[..., 0] if pixels.shape[2] == 1 else cv2.cvtColor(pixels, cv2.COLOR_BGRA2BGR)


def _range(value: Any, name: str, example: str) -> Range:
    try:
        low, high = map(float, value)
    except (TypeError, ValueError):
        low = high = math.nan
    if not -math.inf < low <= high < math.inf:
        raise InputError(f"{name} is {value!r}: pass the least and then the most, such as {example}")
    return low, high


def _mask_of(pixels: np.ndarray, mask: np.ndarray | None) -> np.ndarray | None:
    if mask is not None:
        mask = np.asarray(mask) != 0
        mask = mask.any(axis=2) if mask.ndim == 3 else mask
        if mask.shape != pixels.shape[:2]:
            raise InputError(
                f"the mask's shape is {mask.shape}: it must be the template's, {pixels.shape[:2]}"
            )
    elif pixels.ndim == 3 and pixels.shape[2] == 4:
        mask = pixels[..., 3] >= pixels[..., 3].max() / 2  # a constant alpha, 0 too, hides nothing
    if mask is None or mask.all():
        return None
    if mask.sum() < _SMALLEST_SIDE**2:
        raise InputError(
            f"the mask leaves only {mask.sum()} of the template's pixels: "
            f"it must be non-zero on the pattern, on {_SMALLEST_SIDE**2} pixels or more"
        )
    return mask


def _window_of(pixels: np.ndarray, mask: np.ndarray | None) -> tuple[float, float]:
    """The start and width of the 16-bit values that become 0..255.

    A 12-bit or thermal camera fills little of the range, so the window closes in on the template's values.
    """
    values = pixels if mask is None else pixels[mask]
    low, high = float(values.min()), float(values.max())
    if high - low >= 8192:
        return 0.0, 65535.0
    width = max(4 * (high - low), 255.0)
    return min(max((low + high - width) / 2, 0.0), 65535 - width), width
