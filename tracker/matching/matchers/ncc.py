"""The default matcher: `matchTemplate` on the best survivors, then alignment to a fraction of a pixel."""

import cmath
import math
from collections.abc import Iterator

import cv2
import numpy as np

from tracker.matching.alignment import ANGLE, SCALE, SCORE, X, Y, align, make_probe
from tracker.matching.contract import Found, Search
from tracker.matching.coverage import corners_of
from tracker.matching.match import Claims
from tracker.matching.ranking.proposals import limits_of
from tracker.matching.template import Template
from tracker.screening.pyramid import Pyramid, shrink_of

_WIDEST = 72.0  # a window's geometric-mean side; more pixels cost time and add little precision
_MARGIN = 4
_BLUR = 0.8
_PATIENCE = 8  # candidates in a row that may fail before the rest, which rank lower, are given up


def match_ncc(search: Search) -> Iterator[Found]:
    template, pattern = search.template, search.template.pattern
    pyramid, found = search.pyramid, search.candidates
    poses = found.fitted[found.fitted[:, SCORE] >= search.min_score - 0.1]
    patience = _PATIENCE // 4 if found.clear_copies else _PATIENCE
    claims = Claims(template)
    scores: list[float] = []
    failures = 0
    for rank, (pose, corners) in enumerate(zip(poses, corners_of(poses, pattern.shape), strict=True)):
        # Near-equal poses in one place, as of a nearly symmetric template, all deserve the closer look.
        rival = rank < _PATIENCE and 1 - pose[SCORE] < 3 * (1 - poses[0, SCORE]) + 0.005
        if not rival and claims.taken(corners):
            continue
        steps_down = math.floor(2 * math.log2(min(pose[SCALE], 1, _WIDEST / pattern.shape.side)) + 0.5)
        pose = template.prepared(_Window, steps_down).refine(pyramid, pose)
        corners = corners_of(pose[None], pattern.shape)[0]
        needed = search.min_score
        if search.max_count and len(scores) >= search.max_count:
            needed = sorted(scores)[-search.max_count]
        if pose[SCORE] >= needed:
            failures = 0
            if not claims.taken(corners):
                claims.add(corners)
                scores.append(pose[SCORE])
            yield corners, pose[SCORE]
        elif (failures := failures + 1) >= (patience if scores else 4 * _PATIENCE):
            return


class _Window:
    """The template at one zoom, compared with the image turned and resized to match it."""

    def __init__(self, template: Template, steps_down: int) -> None:
        self._shape = shape = template.pattern.shape
        self._limits = limits_of(template.pattern, template.angles)
        self._zoom = zoom = 2 ** (steps_down / 2)
        view = shape.view(zoom, math.hypot(_BLUR, 0.45))
        self._probe = make_probe(shape, view, zoom, 1000, rim=2.5)
        # The rim is left out: in the image it is blurred with whatever lies around the target.
        width, height = (
            max(3, round(side * zoom - min(4, side * zoom / 8))) for side in (shape.width, shape.height)
        )
        x, y = np.meshgrid(*(np.arange(side, dtype=np.float32) - (side - 1) / 2 for side in (width, height)))
        x, y = x / zoom + shape.center[0], y / zoom + shape.center[1]
        self._pixels = view.at(x, y)
        self._size = (width + 2 * _MARGIN, height + 2 * _MARGIN)
        self._anchor = complex(*self._size) / 2 - complex(*shape.center) * zoom
        self._mask = None
        if shape.mask is not None:
            depth = shape.depth(x, y)
            self._mask = (depth >= min(1 / zoom, np.median(depth[depth > 0]))).astype(np.float32)
        self._detail = self._detail_of(self._pixels)

    def refine(self, pyramid: Pyramid, pose: np.ndarray) -> np.ndarray:
        window = self._cut(pyramid, pose)
        start = self._anchor + self._best_shift(window)
        fits = np.array([[at.real, at.imag, 0, self._zoom, 0] for at in {self._anchor, start}])
        low_angle, high_angle, low_scale, high_scale = self._limits
        relative = self._zoom / pose[SCALE]
        limits = (
            low_angle - pose[ANGLE],
            high_angle - pose[ANGLE],
            low_scale * relative,
            high_scale * relative,
        )
        align(window, 1.0, 0, self._probe, fits, limits, 8)
        fit = fits[fits[:, SCORE].argmax()]
        center = complex(pose[X], pose[Y]) + self._turn(pose) * (complex(fit[X], fit[Y]) - self._anchor)
        pose = np.array([center.real, center.imag, pose[ANGLE] + fit[ANGLE], fit[SCALE] / relative, 0])
        seen = self._cut(pyramid, pose)[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN].astype(np.float32)
        # Any two smooth patches correlate well at some angle and size; their fine detail does not.
        detail = float(np.vdot(self._detail, self._detail_of(seen)))
        pose[SCORE] = min(max(min(fit[SCORE], detail), 0.0), 1.0)
        return pose

    def _turn(self, pose: np.ndarray) -> complex:
        return cmath.rect(pose[SCALE] / self._zoom, -math.radians(pose[ANGLE]))

    def _cut(self, pyramid: Pyramid, pose: np.ndarray) -> np.ndarray:
        level = max(0, math.floor(2 * math.log2(pose[SCALE] / self._zoom) + 0.2))
        turn = self._turn(pose) * shrink_of(level)
        origin = (
            complex(pose[X], pose[Y]) * shrink_of(level) + turn * (0.5 + 0.5j - self._anchor) - (0.5 + 0.5j)
        )
        warp = np.array([[turn.real, -turn.imag, origin.real], [turn.imag, turn.real, origin.imag]])
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        window = cv2.warpAffine(pyramid.sharp(level), warp, self._size, None, flags, cv2.BORDER_REPLICATE)
        return cv2.GaussianBlur(window, (5, 5), _BLUR)

    def _best_shift(self, window: np.ndarray) -> complex:
        scores = cv2.matchTemplate(
            window.astype(np.float32), self._pixels, cv2.TM_CCOEFF_NORMED, None, self._mask
        )
        scores[~(abs(scores) <= 1.01)] = 0  # a masked, flat window divides by zero
        return complex(*cv2.minMaxLoc(scores)[3]) - complex(_MARGIN, _MARGIN)

    def _detail_of(self, pixels: np.ndarray) -> np.ndarray:
        """What a blur of a quarter of the target's side would remove, with a length of about 1."""
        box = (max(2, round(self._shape.side * self._zoom / 8)) * 2 + 1,) * 2
        if self._mask is None:
            detail = pixels - cv2.blur(pixels, box)
        else:
            around = cv2.blur(pixels * self._mask, box) / (cv2.blur(self._mask, box) + 1e-6)
            detail = (pixels - around) * self._mask
        return detail / math.sqrt(np.vdot(detail, detail) + 1e-3 * detail.size)
