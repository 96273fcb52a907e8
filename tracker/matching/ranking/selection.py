"""The screen's adaptive tolerance: how much to keep follows from how well the best survivor fits."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from tracker.matching.alignment import ANGLE, SCALE, SCORE
from tracker.matching.coverage import Coverage, corners_of
from tracker.matching.ranking.core import core_of
from tracker.matching.ranking.fitting import fitted
from tracker.matching.ranking.proposals import BAND, DISTANCE, Angles, apart, ranked, thinned
from tracker.matching.template import Template, grey_of, outline_of
from tracker.screening.kept import Kept
from tracker.screening.pyramid import Pyramid
from tracker.screening.tolerant.pattern import Pattern
from tracker.screening.tolerant.sieve import Sieve, unscreened

MOST_POSES = 2000
_COPY_SCORE, _CHANGED_SCORE = 0.96, 0.88
"""Between these, the best fit may be a copy of the template or a look-alike."""
_COPY_DISTANCE, _WORN_DISTANCE = 6, 18
"""How far from the template's features a copy may be, and an instance that is worn and dimmer."""
_LIKELY = 0.88
"""A fit that is kept whatever else the image holds."""
_PLACES_EACH = 24
_LEAD = 5.0
"""A fit stands out if it leads that of any other place by so many times its own misfit."""
_PLAUSIBLE = 0.6
_TIGHT_AREA = 0.055
_WITHOUT_COLOUR = 0.3
"""The further share of the image that is kept of a changed target when there is no colour to go by."""


class Effort(NamedTuple):
    least_share: float
    most_share: float
    """Of all positions, how many survive. Between the two, all do that could be a worn instance."""
    aligned: int
    """How many of the best survivors are aligned at first,"""
    unsure: int = 0
    """and how many if none of those stands out: along a plain edge, look-alikes fill the first ranks."""


QUICK, THOROUGH, LOOSE = Effort(0.003, 0.015, 48, 480), Effort(0.01, 0.03, 320), Effort(0.06, 0.06, 160)


@dataclass(frozen=True)
class Candidates:
    survivors: np.ndarray
    """Ranked poses, in no order."""
    fitted: np.ndarray
    """The most promising of them, aligned, best first."""
    tested: int = 0
    """How many positions the screen looked at."""

    @cached_property
    def doubt(self) -> float:
        """0 if the image holds a copy of the template, up to 1 if the target is changed or absent."""
        best = self.fitted[self.fitted[:, DISTANCE] <= _WORN_DISTANCE, SCORE].max(initial=0)
        return float(np.clip((_COPY_SCORE - best) / (_COPY_SCORE - _CHANGED_SCORE), 0, 1))


def screened_candidates(pyramid: Pyramid, template: Template) -> Candidates:
    """For a `Kept`: a quick look, and a loose one if that finds nothing much like the template."""
    return candidates(pyramid, template, True, QUICK, LOOSE)


def candidates(pyramid: Pyramid, template: Template, is_screened: bool, *efforts: Effort) -> Candidates:
    """With each effort in turn, until something is much like the template."""
    pattern, angles, known = template.pattern, template.angles, np.empty((0, BAND + 1))
    if core := template.prepared(core_of):
        sieve = Sieve(pyramid, core.pattern) if is_screened else None
        pieces = _searched(pyramid, core.pattern, angles, sieve, THOROUGH, known).fitted
        known = fitted(pyramid, pattern, core.extended(pieces[pieces[:, SCORE] > _PLAUSIBLE]), angles)
    sieve = Sieve(pyramid, pattern) if is_screened else None
    for effort in efforts:
        if (found := _searched(pyramid, pattern, angles, sieve, effort, known)).doubt < 1:
            break
    return found


def _searched(
    pyramid: Pyramid, pattern: Pattern, angles: Angles, sieve: Sieve | None, effort: Effort, known: np.ndarray
) -> Candidates:
    """With no sieve, every position survives. A good instance can prolong the search, never cut it short."""
    positions = unscreened(pyramid, pattern) if sieve is None else sieve.survivors(_tolerance(sieve, effort))
    survivors = ranked(pyramid, pattern, positions, 8 * MOST_POSES, angles)
    order = np.argsort(-survivors[:, SCORE])
    poses, done, wanted = known, 0, effort.aligned
    while done < min(wanted, len(order)):
        fresh = thinned(survivors[order[:wanted]], pattern, wanted)
        fresh = fresh[fresh[:, SCORE] <= survivors[order[done], SCORE]]
        poses = thinned(np.concatenate([poses, fitted(pyramid, pattern, fresh, angles)]), pattern, wanted)
        # Each instance takes up several places in the ranking, so the list grows with their number.
        scores = np.append(apart(poses, pattern)[:, SCORE], 0)
        likely = int((scores >= _LIKELY).sum())
        done, wanted = wanted, 2 * _PLACES_EACH * likely if _PLACES_EACH * likely > wanted else 0
        if scores[0] - scores[1] < _LEAD * (1.002 - scores[0]):
            wanted = max(wanted, effort.unsure)
    return Candidates(survivors, poses, sieve.positions if sieve else 0)


def _tolerance(sieve: Sieve, effort: Effort) -> int:
    worn = min(_WORN_DISTANCE, sieve.tolerance_for(effort.most_share))
    # A flat or repeating image ties many positions at a small distance; none of those may be dropped.
    return max(sieve.tolerance_for(effort.least_share, least=200), worn, _COPY_DISTANCE)


def kept_of(found: Candidates, image: np.ndarray, template: Template) -> Kept:
    pattern = template.pattern
    coverage = Coverage(
        image.shape[0], image.shape[1], min(max(1, int(pattern.shape.side * pattern.scales[0] / 14)), 16)
    )
    poses = _keep(found, image, template, coverage)
    centers = corners_of(poses, pattern.shape).mean(axis=1)
    return Kept(centers, poses[:, SCALE].copy(), coverage.mask(), found.tested)


def _keep(found: Candidates, image: np.ndarray, prepared: Template, coverage: Coverage) -> np.ndarray:
    """Choose the poses to hand on, most likely first, and add their area to `coverage`."""
    pattern, template = prepared.pattern, prepared.pixels
    shape, fits = pattern.shape, found.fitted
    if not len(fits):
        return fits
    outlines = corners_of(fits, shape, 0.06 * shape.side + 1.5)
    count = max(int((fits[:, SCORE] >= _LIKELY).sum()), 1)
    coverage.add(outlines[:count])
    plausible = int((fits[:, SCORE] >= _PLAUSIBLE).sum())
    count += coverage.add(outlines[count:plausible], until=_TIGHT_AREA)
    # A template whose edges are all in one corner, or on one line, fits as well some way off.
    looseness = shape.side - prepared.prepared(outline_of).side
    coverage.add(corners_of(fits[:1], shape, 0.06 * shape.side + 0.25 * looseness))
    if not found.doubt:
        return fits[:count]

    # The target has changed, so its correlation says less, and its colour and contrast say more.
    poses = found.survivors
    merits = poses[:, SCORE] - 0.005 * poses[:, DISTANCE] - _appearance_cost(poses, pattern, image, template)
    merits += 0.08 * np.cos(np.radians(poses[:, ANGLE]))  # among poor fits, upright is the better guess
    poses = poses[np.argsort(-merits)]
    generous = poses.copy()  # a poor fit tends to be a part of the target
    usual = min(max(1.0, pattern.scales[0]), pattern.scales[1])
    generous[:, SCALE] *= np.maximum(usual / poses[:, SCALE], 1) ** 0.7
    area = 0.86 - 0.7 * merits.max()  # the poorer the best, the less its place says
    if image.ndim == 2 or np.ptp(template, axis=2).mean() < 2:
        area += _WITHOUT_COLOUR
    area = found.doubt * min(max(area, 0.27), 0.84)
    more = coverage.add(corners_of(generous, shape, 0.08 * shape.side), until=area)
    return np.concatenate([fits[:count], poses[:more]])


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
