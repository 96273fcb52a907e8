"""Bands of scales, each a factor of sqrt(2) wide and screened on a level of its own (the paper's section 5).

On that level the target has about the same size in every band. So the cost hardly depends on the template's
size, and bands share their stars and membership arrays.
"""

import math
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from tracker.screening.pyramid import Pyramid

STEP = math.sqrt(2)
_STRIP_PIXELS = 300_000  # tables take 32 bytes a pixel, so a large level is done in strips
Prepared = TypeVar("Prepared")


def scale_bands(
    low: float, high: float, wanted: float, prepare: Callable[[float, float], Prepared]
) -> list[tuple[int, Prepared]]:
    """Each band's level, on which its least zoom is `wanted` or a little more, and what is prepared for it.

    `prepare` takes that zoom, in the level's pixels for each of the template's, and the band's width.
    """
    first_level, span = math.floor(2 * math.log2(low / wanted) + 1e-6), min(STEP, high / low)
    count = max(1, math.ceil(2 * math.log2(high / low) - 0.1))
    levels = [max(first_level + band, 0) for band in range(count)]
    steps = [band - level for band, level in enumerate(levels)]
    prepared = {step: prepare(low * STEP**step, span) for step in set(steps)}
    return [(level, prepared[step]) for level, step in zip(levels, steps, strict=True)]


def positions_shape(pyramid: Pyramid, level: int, tip: int) -> tuple[int, int]:
    """The rows and columns on which a star fits, from the pixel (tip, tip) on."""
    height, width = pyramid.smooth(level).shape
    return max(height - 2 * tip, 0), max(width - 2 * tip, 0)


def strips(pyramid: Pyramid, level: int, tip: int) -> Iterator[tuple[slice, np.ndarray]]:
    """Some rows of those positions at a time, with their tables."""
    height, width = positions_shape(pyramid, level, tip)
    rows = max(_STRIP_PIXELS // max(width, 1), 8 * tip)
    for top in range(0, height if width else 0, rows):
        yield slice(top, top + rows), pyramid.tables(level, top, top + rows + 2 * tip)
