"""The screen's adaptive tolerance: how much to keep follows from how well the best survivor fits."""

from collections.abc import Iterable
from dataclasses import dataclass

import cv2
import numpy as np

from tracker.screening.alignment import SCALE, SCORE
from tracker.screening.coverage import Coverage, corners_of
from tracker.screening.pattern import Pattern
from tracker.screening.proposals import DISTANCE, Angles, aligned, ranked, thinned
from tracker.screening.pyramid import Pyramid
from tracker.screening.sieve import Sieve

MOST_POSES = 2000
_COPY_SCORE, _COPY_DISTANCE = 0.96, 24
"""A survivor that correlates this well, this near in the membership arrays, is a copy of the template."""
_TIGHT_SHARE, _LOOSE_SHARE = 0.004, 0.06
_TIGHT_AREA, _LOOSE_AREA = 0.08, 0.36


@dataclass(frozen=True)
class Candidates:
    survivors: np.ndarray
    """Ranked poses, in no order."""
    fitted: np.ndarray
    """The most promising of them, aligned, best first."""
    has_copy: bool


def screened_candidates(pyramid: Pyramid, pattern: Pattern, angles: Angles, sieve: Sieve) -> Candidates:
    """Try a tight tolerance, and a loose one if that finds no copy of the template."""
    loose = sieve.tolerance_for(_LOOSE_SHARE, least=500)
    # A flat or repeating image ties many positions at a small distance; none of those may be dropped.
    tight = max(sieve.tolerance_for(_TIGHT_SHARE, least=200), min(_COPY_DISTANCE, loose), 6)
    found = candidates(pyramid, pattern, angles, sieve.survivors(tight))
    if found.has_copy or loose <= tight:
        return found
    return candidates(pyramid, pattern, angles, sieve.survivors(loose))


def candidates(
    pyramid: Pyramid, pattern: Pattern, angles: Angles, positions: Iterable[np.ndarray]
) -> Candidates:
    survivors = ranked(pyramid, pattern, positions, 4 * MOST_POSES, angles)
    scores = survivors[:, SCORE]
    if not len(scores):
        return Candidates(survivors, survivors, False)
    # Every survivor about as good as the best may be another instance.
    good = min(0.85, np.sort(scores)[-min(len(scores), 160)])
    fitted = aligned(pyramid, pattern, thinned(survivors[scores >= good], pattern, MOST_POSES), angles)
    fitted = thinned(fitted, pattern, MOST_POSES)
    copies = (fitted[:, SCORE] >= _COPY_SCORE) & (fitted[:, DISTANCE] <= _COPY_DISTANCE)
    return Candidates(survivors, fitted, bool(copies.any()))


def keep(
    found: Candidates, pattern: Pattern, image: np.ndarray, template: np.ndarray, coverage: Coverage
) -> np.ndarray:
    """Choose the poses to hand on, most likely first, and add their area to `coverage`."""
    shape, fitted = pattern.shape, found.fitted
    if not len(fitted):
        return fitted
    outlines = corners_of(fitted, shape, 0.06 * shape.side + 1.5)
    count = max(int((fitted[:, SCORE] >= min(_COPY_SCORE + 0.02, fitted[0, SCORE])).sum()), 1)
    coverage.add(outlines[:count])
    plausible = int((fitted[:, SCORE] >= 0.75).sum())
    count += coverage.add(outlines[count:plausible], until=_TIGHT_AREA)
    if found.has_copy:
        return fitted[:count]

    # The target has changed, so its correlation says less, and its colour says more.
    poses = found.survivors
    merit = poses[:, SCORE] - 0.005 * poses[:, DISTANCE] - _colour_cost(poses, pattern, image, template)
    poses = poses[np.argsort(-merit)]
    generous = poses.copy()  # a poor fit tends to be a part of the target, so too small
    usual = min(max(1.0, pattern.scales[0]), pattern.scales[1])
    generous[:, SCALE] *= np.maximum(usual / poses[:, SCALE], 1) ** 0.7
    area = min(_LOOSE_AREA + 2 * (usual * shape.side) ** 2 / (image.shape[0] * image.shape[1]), 0.7)
    more = coverage.add(corners_of(generous, shape, 0.15 * shape.side), until=area)
    return np.concatenate([fitted[:count], poses[:more]])


def _colour_cost(poses: np.ndarray, pattern: Pattern, image: np.ndarray, template: np.ndarray) -> np.ndarray:
    """How far the mean colour around each pose is from that of the template's middle."""
    if image.ndim == 2 and template.ndim == 3:
        template = pattern.shape.patch
    side = max(2, int(1.4 * pattern.shape.star_radius))
    step = max(1, side // 8)
    means = cv2.blur(image[::step, ::step], (side // step, side // step))
    columns, rows = np.clip(poses[:, :2] / step, 0, np.array(means.shape[1::-1]) - 1).astype(int).T
    x, y = pattern.shape.anchor
    gaps = means[rows, columns] - cv2.blur(template, (side, side))[int(y), int(x)].astype(float)
    if image.ndim == 2:
        return 0.08 * np.log1p((gaps / 12) ** 2)
    luma = gaps @ (0.114, 0.587, 0.299)
    chroma = np.hypot(0.564 * (gaps[:, 0] - luma), 0.713 * (gaps[:, 2] - luma))
    return 0.08 * np.log1p((luma / 12) ** 2) + 0.2 * np.log1p((chroma / 4) ** 2)
