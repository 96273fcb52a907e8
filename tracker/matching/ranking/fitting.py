"""Align ranked poses on a level finer than the screen's, and score them there by their details."""

from typing import NamedTuple

import numpy as np

from tracker.matching.alignment import SCORE, align, make_probe, projections
from tracker.matching.ranking.proposals import BAND, Angles, limits_of, thinned
from tracker.screening.pyramid import BLUR, BORDER, Pyramid, shrink_of
from tracker.screening.tolerant.pattern import Pattern, Sight

SCALE_SLACK = 1.03
"""Real parts vary this much about their stated size, so a fit may go as far beyond the range of scales."""


class Closeness(NamedTuple):
    levels: int
    """How far below the screen's level."""
    points: int
    shading: tuple[float, ...]
    """For polynomials of each degree, the share that is left out: it is all that most look-alikes have in
    common. With all of it left out, a very smooth template would be just noise."""


ROUGH = Closeness(1, 160, (1, 0.8, 0.8, 0.8))
CLOSE = Closeness(3, 400, (1, 0.93, 0.88, 0.8, 0.7, 0.55))


def slack_limits(pattern: Pattern, angles: Angles) -> tuple[float, float, float, float]:
    least, most, low, high = limits_of(pattern, angles)
    return least, most, low / SCALE_SLACK, high * SCALE_SLACK


def fitted(
    pyramid: Pyramid, pattern: Pattern, poses: np.ndarray, angles: Angles, closeness: Closeness = ROUGH
) -> np.ndarray:
    """The distinct fits, best first."""
    parts, limits = [poses[:0]], slack_limits(pattern, angles)
    for index, band in enumerate(pattern.bands):
        part, level = poses[poses[:, BAND] == index], max(band.level - closeness.levels, 0)
        if len(part):
            detail = band.sight.prepared(_Detail, band.level - level, closeness)
            pixels, shrink = pyramid.smooth(level), shrink_of(level)
            align(pixels, shrink, BORDER, detail.probe, part, limits, 4)
            part[:, SCORE] = np.minimum(part[:, SCORE], detail.scores(pixels, shrink, part))
            parts.append(part)
    return thinned(np.concatenate(parts), pattern, len(poses))


class _Detail:
    """The template as it shows `finer` levels below a sight's."""

    def __init__(self, sight: Sight, finer: int, closeness: Closeness) -> None:
        shape, zoom = sight.shape, sight.middle / shrink_of(finer)
        # Sampling between a level's pixels blurs it further.
        self.probe = make_probe(
            shape, shape.view(zoom, 1.25 * BLUR), zoom, closeness.points, rim=1.1 + finer / 4
        )
        x, y = self.probe.points.astype(float) / shape.reach
        degrees = min(len(closeness.shading), int(np.sqrt(len(x)) / 2))
        total, of_x = np.tril_indices(degrees)
        terms = np.vander(x, degrees, True)[:, of_x] * np.vander(y, degrees, True)[:, total - of_x]
        basis, removed = np.linalg.qr(terms)[0].T, np.array(closeness.shading)[total]
        # The image's shading is never taken out of its samples: products with the basis give the same.
        self._lost = np.append(removed * (2 - removed), 0)
        values = self.probe.weights[4]
        ours = values - (self._lost[:-1] * (basis @ values)) @ basis
        self._rows = np.vstack([basis, ours / np.sqrt(abs(ours @ values) + 1e-12)]).astype(
            np.float32, order="C"
        )

    def scores(self, level: np.ndarray, shrink: float, poses: np.ndarray) -> np.ndarray:
        products = projections(level, shrink, BORDER, self.probe.points, poses, self._rows)
        return products[:, -2] / np.sqrt(products[:, -1] - products[:, :-1] ** 2 @ self._lost)
