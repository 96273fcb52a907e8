"""HDR video (PQ and HLG) for an ordinary screen, with the formulas of ITU-R BT.2100."""

from functools import cache

import cv2
import numpy as np

PQ, HLG = 16, 18  # FFmpeg's numbers for the transfer functions
BT2020 = 9  # and for the primaries

_WHITE_NITS = 203.0  # diffuse white, in BT.2408
_KNEE = 0.5  # light above this share of white is compressed, so that highlights keep their texture
_GAMMA = 2.2
_BAND_PIXELS = 50_000  # so that the floats stay in the cache, and take no memory to speak of
_BT2020_TO_BT709_BGR = np.array(
    [[1.1187, -0.1006, -0.0182], [-0.0083, 1.1329, -0.1246], [-0.0728, -0.5876, 1.6605]], np.float32
)
_ROOT_TO_GAMMA = np.rint(255 * np.linspace(0, 1, 256) ** (2 / _GAMMA)).astype(np.uint8)


def tone_map(image: np.ndarray, transfer: int, primaries: int) -> np.ndarray:
    """HDR-coded uint8 BGR as SDR. One fixed curve for each pixel, so a crop matches the whole frame."""
    rows = max(_BAND_PIXELS // image.shape[1], 1)
    bands = (image[top : top + rows] for top in range(0, len(image), rows))
    return np.concatenate([_map_band(band, transfer, primaries) for band in bands])


def _map_band(image: np.ndarray, transfer: int, primaries: int) -> np.ndarray:
    light = cv2.LUT(image, _display_light(transfer))
    if primaries == BT2020:
        light = cv2.transform(light, _BT2020_TO_BT709_BGR)
        np.maximum(light, 0, out=light)
    # The square root is quick, and spreads the shadows enough for an 8-bit table to finish the curve.
    return cv2.LUT(cv2.convertScaleAbs(cv2.sqrt(light, light), alpha=255), _ROOT_TO_GAMMA)


@cache
def _display_light(transfer: int) -> np.ndarray:
    """Linear light, 0..1, for each 8-bit code."""
    code = np.linspace(0, 1, 256)
    if transfer == PQ:
        power = code ** (1 / 78.84375)
        nits = 10000 * (np.maximum(power - 0.8359375, 0) / (18.8515625 - 18.6875 * power)) ** (16384 / 2610)
    else:
        bright = (np.exp((code - 0.55991073) / 0.17883277) + 0.28466892) / 12
        nits = 1000 * np.where(code <= 0.5, code**2 / 3, bright) ** 1.2
    light = nits / _WHITE_NITS
    excess = np.maximum(light - _KNEE, 0)
    return (np.minimum(light, _KNEE) + (1 - _KNEE) * excess / (excess + 1 - _KNEE)).astype(np.float32)
