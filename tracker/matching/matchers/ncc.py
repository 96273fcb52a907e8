"""The default matcher: `matchTemplate` on the survivors, sub-pixel alignment, and a strict score."""

from collections.abc import Iterator

import cv2
import numpy as np

from tracker.matching.alignment import ANGLE, SCALE, SCORE, X, Y, align, make_probe
from tracker.matching.contract import Found, Search
from tracker.matching.coverage import corners_of
from tracker.matching.match import Claims
from tracker.matching.matchers.likeness import Likeness, Look, exposed_scores
from tracker.matching.matchers.windows import steps_down, window_of
from tracker.matching.ranking.fitting import CLOSE, fitted, slack_limits
from tracker.matching.ranking.proposals import apart
from tracker.matching.ranking.selection import MOST_POSES
from tracker.matching.ranking.symmetry import symmetric_poses
from tracker.matching.template import Template
from tracker.screening.pyramid import Pyramid
from tracker.screening.shape import Shape
from tracker.screening.tolerant.pattern import Pattern

# A window's geometric-mean side. More pixels add little precision, but small print needs them to be read.
_WIDEST_TO_ALIGN, _WIDEST_TO_SCORE = 64.0, 128.0
_MARGIN = 3
_GAIN = 0.08  # the most that a score is expected to exceed that of the rough fit
_RIVALRY = 0.01  # rough fits that are this close may change places
_ONE_PLACE = 0.2  # of the template's side
_MOST_RIVALS = 12
_FEW = 4  # poses that cost less to match than to sift


def match_ncc(search: Search) -> Iterator[Found]:
    template, pattern, pyramid = search.template, search.template.pattern, search.pyramid
    poses = _shortlist(search)
    claims = Claims(template)
    found: list[np.ndarray] = []
    looks: list[Look] = []
    needed, sure_scores = search.min_score, []
    for rough, rivals in _by_place(poses, pattern.shape):
        if rivals[0, SCORE] < needed - _GAIN or len(found) == MOST_POSES:
            break
        if looks and rivals[0, SCORE] < poses[0, SCORE] - _RIVALRY and claims.taken(rough):
            continue
        best = _best_of(search, rivals, needed)
        if best is not None:
            corners, look = best
            found.append(corners)
            looks.append(look)
            if claims.claim(corners):
                sure_scores.append(look.sure_score)
                if search.max_count and len(sure_scores) >= search.max_count:
                    needed = max(needed, sorted(sure_scores)[-search.max_count])
    if looks:
        yield from zip(found, exposed_scores(looks, template, pyramid.sharp(0)), strict=True)


def _shortlist(search: Search) -> np.ndarray:
    """The fits that could reach the least score, best first."""
    template, pattern, least = search.template, search.template.pattern, search.min_score - _GAIN
    poses = search.thorough_candidates.fitted
    poses = poses[poses[:, SCORE] >= least]
    poses = np.concatenate([poses, symmetric_poses(apart(poses, pattern), template)])
    if len(poses) > _FEW:
        poses = fitted(search.pyramid, pattern, poses, template.angles, CLOSE)
    return poses[np.argsort(-poses[:, SCORE], kind="stable")]


def _by_place(poses: np.ndarray, shape: Shape) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each place's corners, and its best pose with any nearly as good, as of a symmetric template."""
    corners = corners_of(poses, shape)
    centers = corners.mean(axis=1) @ (1, 1j)
    free = np.ones(len(poses), bool)
    for index in range(len(poses)):
        if free[index]:
            near = free & (abs(centers - centers[index]) < _ONE_PLACE * shape.side * poses[index, SCALE])
            free &= ~near
            misfits = 1 - poses[near, SCORE]
            yield corners[index], poses[near][misfits < 2 * misfits[0] + _RIVALRY][:_MOST_RIVALS]


def _best_of(search: Search, rivals: np.ndarray, needed: float) -> tuple[np.ndarray, Look] | None:
    template, pattern, best = search.template, search.template.pattern, None
    for pose in rivals:
        if best is not None and 1 - pose[SCORE] > 2 * (1 - needed) + _RIVALRY:
            break
        steps = [
            steps_down(pattern.shape, pose[SCALE], side) for side in (_WIDEST_TO_ALIGN, _WIDEST_TO_SCORE)
        ]
        pose = template.prepared(_Aligner, steps[0]).refine(search.pyramid, pose)
        if pose[SCORE] >= needed:
            likeness = template.prepared(Likeness, *steps)
            look = likeness.look(search.image, search.pyramid, pose, needed)
            if look.score >= needed:
                pose[SCALE] = min(max(pose[SCALE], pattern.scales[0]), pattern.scales[1])
                best, needed = (_corners(pose, pattern), look), look.score
    return best


def _corners(pose: np.ndarray, pattern: Pattern) -> np.ndarray:
    return corners_of(pose[None], pattern.shape)[0]


class _Aligner:
    """The template at one zoom, compared with the image turned and resized to match it."""

    def __init__(self, template: Template, steps: int) -> None:
        shape, self._limits = template.pattern.shape, slack_limits(template.pattern, template.angles)
        self._window = template.prepared(window_of, steps)
        self._probe = make_probe(shape, self._window.view, self._window.zoom, 1000, rim=2.5)

    def refine(self, pyramid: Pyramid, pose: np.ndarray) -> np.ndarray:
        """The best pose nearby, with its plain correlation."""
        window, zoom = self._window.grey(pyramid, pose, _MARGIN), self._window.zoom
        anchor = self._window.anchor + complex(_MARGIN, _MARGIN)
        fits = np.array(
            [[at.real, at.imag, 0, zoom, 0] for at in {anchor, anchor + self._best_shift(window)}]
        )
        angle, relative = pose[ANGLE], zoom / pose[SCALE]
        least, most, low, high = self._limits
        align(
            window,
            1.0,
            0,
            self._probe,
            fits,
            (least - angle, most - angle, low * relative, high * relative),
            8,
        )
        fit = fits[fits[:, SCORE].argmax()]
        center = complex(pose[X], pose[Y]) + self._window.turn(pose) * (complex(fit[X], fit[Y]) - anchor)
        return np.array([center.real, center.imag, angle + fit[ANGLE], fit[SCALE] / relative, fit[SCORE]])

    def _best_shift(self, window: np.ndarray) -> complex:
        pixels, mask = self._window.pixels, self._window.mask
        scores = cv2.matchTemplate(window.astype(np.float32), pixels, cv2.TM_CCOEFF_NORMED, None, mask)
        scores[~(abs(scores) <= 1.01)] = 0  # a masked, flat window divides by zero
        return complex(*cv2.minMaxLoc(scores)[3]) - complex(_MARGIN, _MARGIN)
