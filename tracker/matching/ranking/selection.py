"""The screen's adaptive tolerance: how much to keep follows from how well the best survivor fits."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from tracker.matching.alignment import ANGLE, SCALE, SCORE
from tracker.matching.coverage import Coverage, corners_of
from tracker.matching.ranking.proposals import DISTANCE, Angles, aligned, ranked, thinned
from tracker.matching.template import Template, grey_of
from tracker.screening.kept import Kept
from tracker.screening.pattern import Pattern
from tracker.screening.pyramid import Pyramid
from tracker.screening.sieve import Sieve, unscreened

MOST_POSES = 2000
_TIGHT_SHARE, _LOOSE_SHARE = 0.004, 0.06
"""Of all positions, how many survive."""
_COPY_SCORE, _CHANGED_SCORE = 0.985, 0.96
"""Between these, the best fit may be a copy of the template or a look-alike."""
_COPY_DISTANCE = 24
_CROWD = 5
_TIGHT_AREA = 0.08
_WITHOUT_COLOUR = 0.3
"""The further share of the image that is kept of a changed target when there is no colour to go by."""


@dataclass(frozen=True)
class Candidates:
    survivors: np.ndarray
    """Ranked poses, in no order."""
    fitted: np.ndarray
    """The most promising of them, aligned, best first."""
    tested: int = 0
    """How many positions the screen looked at."""

    @cached_property
    def clear_copies(self) -> int:
        """How many of the best poses fit well, and several times better than all the others."""
        misfits = np.append(np.maximum(1 - self.fitted[:, SCORE], 0.004), 0.4)
        gaps = np.flatnonzero((misfits[:-1] < 0.08) & (misfits[1:] > 3 * misfits[:-1]))
        return int(gaps[-1]) + 1 if len(gaps) else 0

    @cached_property
    def doubt(self) -> float:
        """0 if the image holds a copy of the template, up to 1 if the target is changed or absent."""
        if self.clear_copies:
            return 0.0
        best = self.fitted[self.fitted[:, DISTANCE] <= _COPY_DISTANCE, SCORE].max(initial=0)
        return float(np.clip((_COPY_SCORE - best) / (_COPY_SCORE - _CHANGED_SCORE), 0, 1))


def screened_candidates(pyramid: Pyramid, pattern: Pattern, angles: Angles, sieve: Sieve) -> Candidates:
    """Try a tight tolerance, and a loose one if that finds no copy of the template, or a crowd of them."""
    loose = sieve.tolerance_for(_LOOSE_SHARE, least=500)
    # A flat or repeating image ties many positions at a small distance; none of those may be dropped.
    tight = max(sieve.tolerance_for(_TIGHT_SHARE, least=200), min(_COPY_DISTANCE, loose), 6)
    found = _candidates(pyramid, pattern, angles, sieve.survivors(tight), sieve.positions)
    if loose <= tight or (found.doubt < 1 and found.clear_copies < _CROWD):
        return found
    return _candidates(pyramid, pattern, angles, sieve.survivors(loose), sieve.positions)


def unscreened_candidates(pyramid: Pyramid, pattern: Pattern, angles: Angles) -> Candidates:
    return _candidates(pyramid, pattern, angles, unscreened(pyramid, pattern), 0)


def _candidates(
    pyramid: Pyramid, pattern: Pattern, angles: Angles, positions: Iterable[np.ndarray], tested: int
) -> Candidates:
    survivors = ranked(pyramid, pattern, positions, 4 * MOST_POSES, angles)
    order = np.argsort(-survivors[:, SCORE])
    wanted = max(160, int((survivors[:, SCORE] >= 0.85).sum()))
    while True:
        fitted = aligned(pyramid, pattern, thinned(survivors[order[:wanted]], pattern, MOST_POSES), angles)
        found = Candidates(survivors, thinned(fitted, pattern, MOST_POSES), tested)
        # Each instance takes up several places in the ranking, so the list grows with their number.
        if wanted >= min(20 * found.clear_copies, len(order)):
            return found
        wanted = 40 * found.clear_copies


def kept_of(found: Candidates, image: np.ndarray, template: Template) -> Kept:
    pattern = template.pattern
    coverage = Coverage(
        image.shape[0], image.shape[1], max(1, int(pattern.shape.side * pattern.scales[0] / 14))
    )
    poses = _keep(found, image, template, coverage)
    centers = corners_of(poses, pattern.shape).mean(axis=1)
    return Kept(centers, poses[:, SCALE].copy(), coverage.mask(), found.tested)


def _keep(found: Candidates, image: np.ndarray, prepared: Template, coverage: Coverage) -> np.ndarray:
    """Choose the poses to hand on, most likely first, and add their area to `coverage`."""
    pattern, template = prepared.pattern, prepared.pixels
    shape, fitted = pattern.shape, found.fitted
    if not len(fitted):
        return fitted
    outlines = corners_of(fitted, shape, 0.06 * shape.side + 1.5)
    count = max(int((fitted[:, SCORE] >= min(0.98, fitted[0, SCORE])).sum()), found.clear_copies)
    coverage.add(outlines[:count])
    plausible = int((fitted[:, SCORE] >= 0.75).sum())
    count += coverage.add(outlines[count:plausible], until=_TIGHT_AREA)
    if not found.doubt:
        return fitted[:count]

    # The target has changed, so its correlation says less, and its colour and contrast say more.
    poses = found.survivors
    merits = poses[:, SCORE] - 0.003 * poses[:, DISTANCE] - _appearance_cost(poses, pattern, image, template)
    merits += 0.08 * np.cos(np.radians(poses[:, ANGLE]))  # among poor fits, upright is the better guess
    poses = poses[np.argsort(-merits)]
    generous = poses.copy()  # a poor fit tends to be a part of the target
    usual = min(max(1.0, pattern.scales[0]), pattern.scales[1])
    generous[:, SCALE] *= np.maximum(usual / poses[:, SCALE], 1) ** 0.7
    area = 0.83 - 0.7 * merits.max()  # the poorer the best, the less its place says
    if image.ndim == 2 or np.ptp(template, axis=2).mean() < 2:
        area += _WITHOUT_COLOUR
    area = found.doubt * min(max(area, 0.27), 0.8)
    more = coverage.add(corners_of(generous, shape, 0.15 * shape.side), until=area)
    return np.concatenate([fitted[:count], poses[:more]])


def _appearance_cost(
    poses: np.ndarray, pattern: Pattern, image: np.ndarray, template: np.ndarray
) -> np.ndarray:
    """How far the mean colour and the contrast around each pose are from the template's."""
    shape = pattern.shape
    template = template if image.ndim == 3 else shape.patch
    step = max(1, int(shape.star_radius / 5))
    small = np.ascontiguousarray(image[::step, ::step])
    columns, rows = np.clip(poses[:, :2] / step, 0, np.array(small.shape[1::-1]) - 1).astype(int).T

    grey, box = grey_of(small), (max(2, round(0.8 * shape.side / step)),) * 2
    variances = cv2.sqrBoxFilter(grey, cv2.CV_32F, box)[rows, columns]
    variances -= cv2.boxFilter(grey, cv2.CV_32F, box)[rows, columns] ** 2
    costs = 0.4 * abs(np.log((np.sqrt(np.maximum(variances, 0)) + 3) / (shape.contrast + 3)))

    side = max(2, int(1.4 * shape.star_radius))
    middle = cv2.blur(template, (side, side))[int(shape.anchor[1]), int(shape.anchor[0])].astype(float)
    gaps = cv2.blur(small, (side // step, side // step))[rows, columns] - middle
    if image.ndim == 2:
        return costs + 0.08 * np.log1p((gaps / 12) ** 2)
    luma = gaps @ (0.114, 0.587, 0.299)
    chroma = np.hypot(0.564 * (gaps[:, 0] - luma), 0.713 * (gaps[:, 2] - luma))
    return costs + 0.08 * np.log1p((luma / 12) ** 2) + 0.2 * np.log1p((chroma / 4) ** 2)
