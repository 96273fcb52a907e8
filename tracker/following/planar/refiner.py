"""Follows a flat target's corners in perspective, by aligning its first view with each frame."""

import cmath
import math
from dataclasses import replace

import numpy as np

from tracker.following.clock import NOMINAL, Timer
from tracker.following.planar.alignment import Fit, PlanarTemplate, area_of
from tracker.following.planar.search import PlanarSearch
from tracker.following.pose import Pose
from tracker.picture import Picture
from tracker.result import Result

_CLEARLY_ALIGNED = 0.85
"""A correlation from which on no other start is tried."""
_AS_GOOD = 0.95
"""Nor is one where the correlation is this share of the last frame's, except now and then."""
_SUDDEN_DROP = 0.8
"""Under this share of the last frame's correlation, a fit may have settled on only a part of the target."""
_SEARCH_EVERY = 0.26
"""Seconds between tries of other starts, and between searches of the picture once a few have failed."""
_QUICK_SEARCHES = 3
_SLANTED = 0.08
"""How far the corners are from any turned box like the first, in its sizes, when the tracker may miss it."""
_TRUST_IF_CARRIED = 0.5
"""The share of the tracker's score that is left where the perspective is only a guess."""


class PlanarRefiner:
    """Every frame is compared with the annotated one, so the corners do not drift."""

    def __init__(self, picture: Picture, pose: Pose, elsewhere: bool) -> None:
        self._first = self._last = pose.corners()
        self._template = PlanarTemplate(picture, self._first)
        self._search = PlanarSearch(picture, self._first)
        self._velocity = np.zeros((4, 2))
        self._last_rough: np.ndarray | None = self._first
        self._misses, self._now, self._searching = int(elsewhere), 0.0, Timer(0.0)
        self._first_angle = self._angle = pose.angle
        self._correlation = 1.0

    def refined(self, picture: Picture | None, result: Result, seconds: float = NOMINAL) -> Result:
        """The tracker's result for the next frame, in perspective. There is no picture in an absence.

        Where the first view does not fit, the corners keep their last perspective and follow the tracker.
        """
        if picture is None:
            self._misses += 1
            return result
        rough = result.corners if result.found else None
        exact = self._exact(picture, rough, seconds)
        corners = self._carried(rough) if exact is None else exact
        shown = self._last if corners is None else corners
        (left, top), (width, height) = shown.min(axis=0).tolist(), np.ptp(shown, axis=0).tolist()
        turn = self._first_angle - math.degrees(cmath.phase(_similarity(self._first, shown)))
        self._angle += (turn - self._angle + 180) % 360 - 180
        return replace(
            result,
            found=corners is not None,
            box=(left, top, width, height),
            corners=shown.copy(),
            center=(left + width / 2, top + height / 2),
            angle=self._angle,
            scale=math.sqrt(abs(area_of(shown) / area_of(self._first))),
            score=result.score * _TRUST_IF_CARRIED if exact is None else max(result.score, self._correlation),
        )

    def _exact(self, picture: Picture, rough: np.ndarray | None, seconds: float) -> np.ndarray | None:
        """The exact corners in the next frame, if the first view fits. `rough` is None while lost."""
        self._now += seconds
        is_due = self._searching.is_due(self._now, _SEARCH_EVERY)
        enough = (
            _CLEARLY_ALIGNED
            if is_due or self._misses
            else min(_CLEARLY_ALIGNED, _AS_GOOD * self._correlation)
        )
        fit = self._best_fit(picture, self._starts(rough, seconds), enough)
        is_poor = fit is None or fit.correlation < _SUDDEN_DROP * self._correlation
        if is_poor and (self._misses < _QUICK_SEARCHES or is_due):
            found = [start for start in self._search.find(picture) if not self._may_be_a_twin(start, rough)]
            fit = self._best_fit(picture, [(start, False) for start in found], enough, fit)
        if fit is None:
            self._misses += 1
            return None
        self._velocity = (fit.corners - self._last) * (not self._misses) / seconds
        self._correlation, self._last = fit
        self._last_rough, self._misses = rough, 0
        return self._last

    def _may_be_a_twin(self, corners: np.ndarray, rough: np.ndarray | None) -> bool:
        """Far from the track, in a view that the tracker knows. It has passed that over, and knows best."""
        size = math.sqrt(area_of(corners))
        places = [each.mean(axis=0) for each in (self._last, rough) if each is not None]
        if any(math.dist(place, corners.mean(axis=0)) < size / 2 for place in places):
            return False
        return float(np.abs(_moved(self._first, self._first, corners) - corners).max()) < _SLANTED * size

    def _starts(self, rough: np.ndarray | None, seconds: float) -> list[tuple[np.ndarray | None, bool]]:
        """Where to start aligning, and whether that is likely to be near."""
        carried = self._carried(rough)
        if self._misses:
            return [(carried, True), (carried, False), (rough, False)]
        ahead = self._last + self._velocity * seconds
        return [(ahead, True), (carried, True), (ahead if carried is None else carried, False)]

    def _best_fit(
        self,
        picture: Picture,
        starts: list[tuple[np.ndarray | None, bool]],
        enough: float,
        best: Fit | None = None,
    ) -> Fit | None:
        for start, near in starts:
            fit = None if start is None else self._template.align(picture, start, near)
            if fit and (best is None or fit.correlation > best.correlation):
                best = fit
            if best and best.correlation >= enough:
                break
        return best

    def _carried(self, rough: np.ndarray | None) -> np.ndarray | None:
        """The last exact corners, moved, turned and scaled as the rough ones have been since."""
        if rough is None or self._last_rough is None:
            return rough
        return _moved(self._last, self._last_rough, rough)


def _moved(corners: np.ndarray, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """`corners`, moved, turned and scaled as best takes `before` to `after`."""
    points = (corners - before.mean(axis=0)) @ (1, 1j) * _similarity(before, after)
    return np.column_stack([points.real, points.imag]) + after.mean(axis=0)


def _similarity(before: np.ndarray, after: np.ndarray) -> complex:
    """The turn and the growth that best take one set of corners to the other, as a complex factor."""
    old, new = ((corners - corners.mean(axis=0)) @ (1, 1j) for corners in (before, after))
    return complex(np.vdot(old, new) / np.vdot(old, old))
