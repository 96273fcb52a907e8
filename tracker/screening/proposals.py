"""From survivors to a short list of poses. `Screen`, `find` and the tracker all search through here."""

import math

import cv2
import numpy as np

from tracker.jit import kernel
from tracker.screening.alignment import ANGLE, SCALE, SCORE, X, Y, align
from tracker.screening.bank import rank
from tracker.screening.pattern import Pattern
from tracker.screening.pyramid import BORDER, Pyramid, shrink_of
from tracker.screening.sieve import every_position, sieve

Angles = tuple[float, float] | None


def propose(
    pyramid: Pyramid,
    pattern: Pattern,
    count: int,
    *,
    angles: Angles = None,
    screen: bool = True,
    share: float = 0.01,
) -> np.ndarray:
    """Up to `count` distinct poses, best first: rows of x, y, angle, scale and correlation."""
    if screen:
        survivors = sieve(pyramid, pattern, share, least=200)
    else:
        survivors = [every_position(pyramid, band) for band in pattern.bands]
    return distinct(shortlist(pyramid, pattern, survivors, 24 + 2 * count, angles), pattern, count)


def shortlist(
    pyramid: Pyramid, pattern: Pattern, survivors: list[np.ndarray], count: int, angles: Angles = None
) -> np.ndarray:
    """Rank the survivors, then align the best `count` that are apart. x and y place the anchor."""
    ranked = []
    for index, (band, positions) in enumerate(zip(pattern.bands, survivors, strict=True)):
        bank, shrink = band.sight.bank.within(angles), shrink_of(band.level)
        scores, poses = rank(pyramid.smooth(band.level), positions, bank)
        best = np.argpartition(-scores, 16 * count)[: 16 * count] if len(scores) > 16 * count else slice(None)
        poses = poses[best]
        rows = np.empty((len(poses), 6))
        rows[:, :2] = (positions[best] + (0.5 - BORDER, 1.0 - BORDER)) / shrink
        rows[:, ANGLE], rows[:, SCALE] = bank.angles[poses], bank.zooms[poses] / shrink
        rows[:, SCORE], rows[:, 5] = scores[best], index
        ranked.append(rows)
    rows = _best_apart(np.concatenate(ranked), 0.15 * pattern.shape.side, 25.0, 1.25, count)
    if angles is not None:
        middle = (angles[0] + angles[1]) / 2
        rows[:, ANGLE] = (rows[:, ANGLE] - middle + 180) % 360 - 180 + middle
    aligned = []
    for index, band in enumerate(pattern.bands):
        part = rows[rows[:, 5] == index, :5].copy()
        level = pyramid.smooth(band.level)
        align(level, shrink_of(band.level), BORDER, band.sight.probe, part, limits_of(pattern, angles), 4)
        aligned.append(part)
    return np.concatenate(aligned)


def limits_of(pattern: Pattern, angles: Angles) -> tuple[float, float, float, float]:
    return *(angles or (-math.inf, math.inf)), *pattern.scales


def distinct(poses: np.ndarray, pattern: Pattern, count: int) -> np.ndarray:
    """The best `count` poses that differ clearly in place, angle or size."""
    return _best_apart(poses, 0.25 * pattern.shape.side, 30.0, 1.35, count)


def _best_apart(poses: np.ndarray, gap: float, turn: float, ratio: float, count: int) -> np.ndarray:
    poses = poses[np.argsort(-poses[:, SCORE], kind="stable")]
    return poses[: _move_apart_to_front(poses, gap, turn, ratio, count)]


@kernel
def _move_apart_to_front(poses: np.ndarray, gap: float, turn: float, ratio: float, count: int) -> int:
    kept = 0
    for i in range(len(poses)):
        if kept == count:
            break
        alike = False
        for j in range(kept):
            dx, dy = poses[i, X] - poses[j, X], poses[i, Y] - poses[j, Y]
            if (
                dx * dx + dy * dy < (gap * poses[j, SCALE]) ** 2
                and abs((poses[i, ANGLE] - poses[j, ANGLE] + 180) % 360 - 180) < turn
                and 1 / ratio < poses[i, SCALE] / poses[j, SCALE] < ratio
            ):
                alike = True
                break
        if not alike:
            for column in range(poses.shape[1]):
                poses[kept, column] = poses[i, column]
            kept += 1
    return kept


def kept_area(pyramid: Pyramid, pattern: Pattern, *, share: float = 0.01) -> np.ndarray:
    """A bool mask of the image's size: the outer stars of the positions that `propose` would rank."""
    mask = np.zeros((pyramid.height, pyramid.width), np.uint8)
    for band, positions in zip(pattern.bands, sieve(pyramid, pattern, share, least=200), strict=True):
        marks = np.zeros_like(pyramid.smooth(band.level))
        marks[positions[:, 1], positions[:, 0]] = 1
        star = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * band.sight.tip + 1,) * 2)
        marks = cv2.dilate(marks, star)[BORDER:-BORDER, BORDER:-BORDER]
        mask |= cv2.resize(marks, mask.shape[::-1], interpolation=cv2.INTER_NEAREST)
    return mask.view(bool)
