"""`Screen`: the paper's pre-processor, for use in front of any matcher."""

import threading
from numbers import Real

import numpy as np

from tracker.errors import InputError
from tracker.matching.ranking.selection import kept_of, screened_candidates
from tracker.matching.template import Range, Template, as_template, grey_of
from tracker.screening.kept import Kept
from tracker.screening.pure import PureScreen
from tracker.screening.pyramid import Pyramid, image_points, shrink_of
from tracker.screening.tolerant.sieve import LOOSEST, Sieve, area_around

_REUSED_PIXELS = 4_000_000  # buffers for a larger image are not held on to
_thread = threading.local()


def pyramid_of(image: np.ndarray) -> Pyramid:
    """A pyramid on this thread's buffers, valid until the thread's next call."""
    grey = grey_of(image)
    if grey.size > _REUSED_PIXELS:
        return Pyramid(grey)
    if not hasattr(_thread, "pyramid"):
        _thread.pyramid = Pyramid()
    return _thread.pyramid.load(grey)


class Screen:
    """Rules out where a template cannot be, at any angle and scale: `kept = Screen(template)(image)`.

    `template`, `scales`, `angles` and `mask` are as for `Template`. Threads may share a screen.

    The tolerance adapts: it is tight where the image holds a near copy of the template, and loose where
    it does not. A `tolerance` from 0 to 255 fixes it instead, and keeps every patch whose star features
    are within it: about 20 suits copies, and 40 or more real video.

    `pure=True` is the paper's screen: features in grey levels and no ranking. It is for copies alone.
    """

    def __init__(
        self,
        template: np.ndarray | Template,
        scales: Range | None = None,
        *,
        angles: Range | None = None,
        mask: np.ndarray | None = None,
        tolerance: float | None = None,
        pure: bool = False,
    ) -> None:
        if pure and (tolerance is not None or angles is not None):
            name = "angles" if tolerance is None else "tolerance"
            raise InputError(f"the pure screen says yes or no, at any angle: leave out {name} or pure")
        if tolerance is not None and not (isinstance(tolerance, Real) and 0 <= tolerance <= LOOSEST):
            raise InputError(
                f"tolerance is {tolerance!r}: pass 0 to {LOOSEST}, or leave it out to let it adapt"
            )
        self._template = as_template(template, scales=scales, angles=angles, mask=mask)
        self._tolerance, pattern = tolerance, self._template.pattern
        self._pure = PureScreen(pattern.shape, pattern.scales) if pure else None

    def __call__(self, image: np.ndarray) -> Kept:
        template, pattern = self._template, self._template.pattern
        image = template.readable(image)
        template.check_fits(image)
        pyramid = pyramid_of(image)
        if self._pure is not None:
            return self._pure(pyramid)
        if self._tolerance is not None:
            return self._within_tolerance(pyramid, Sieve(pyramid, pattern), int(self._tolerance))
        return kept_of(screened_candidates(pyramid, template), image, template)

    def _within_tolerance(self, pyramid: Pyramid, sieve: Sieve, tolerance: int) -> Kept:
        pattern = self._template.pattern
        survivors = sieve.survivors(tolerance)
        centers, scales = [], []
        for band, positions in zip(pattern.bands, survivors, strict=True):
            centers.append(image_points(positions, band.level))
            scales.append(np.full(len(positions), band.sight.middle / shrink_of(band.level)))
        # The angle is not known, so each survivor keeps all that the template could reach.
        mask = area_around(pyramid, pattern, survivors, pattern.shape.reach)
        return Kept(np.concatenate(centers), np.concatenate(scales), mask, sieve.positions)
