"""From survivors to a short list of poses. `Screen`, `find` and the tracker all search through here."""

import math
from collections.abc import Iterable

import numpy as np

from tracker.jit import kernel
from tracker.matching.alignment import ANGLE, SCALE, SCORE, X, Y, align, probe_of
from tracker.matching.ranking.bank import bank_of, rank
from tracker.screening.pyramid import BORDER, Pyramid, image_points, level_points, shrink_of
from tracker.screening.tolerant.pattern import Pattern
from tracker.screening.tolerant.sieve import Sieve, area_around, unscreened

Angles = tuple[float, float] | None


DISTANCE, BAND = 5, 6
"""Further columns of a pose: its distance in the membership arrays, and its band's index."""
_STRIPES = 256


def propose(
    pyramid: Pyramid,
    pattern: Pattern,
    count: int,
    *,
    angles: Angles = None,
    screen: bool = True,
    share: float = 0.005,
) -> np.ndarray:
    """Up to `count` distinct poses, best first: rows of x, y, angle, scale and correlation."""
    survivors = _budgeted(pyramid, pattern, share) if screen else unscreened(pyramid, pattern)
    longlist = 24 + 2 * count
    poses = thinned(ranked(pyramid, pattern, survivors, 16 * longlist, angles), pattern, longlist)
    return distinct(aligned(pyramid, pattern, poses, angles), pattern, count)[:, :DISTANCE]


def _budgeted(pyramid: Pyramid, pattern: Pattern, share: float) -> list[np.ndarray]:
    sieve = Sieve(pyramid, pattern)
    return sieve.survivors(sieve.tolerance_for(share, least=200))


def ranked(
    pyramid: Pyramid, pattern: Pattern, survivors: Iterable[np.ndarray], most: int, angles: Angles
) -> np.ndarray:
    """The `most` best survivors of each band as poses, in no order. x and y place the anchor."""
    parts = []
    for index, (band, positions) in enumerate(zip(pattern.bands, survivors, strict=True)):
        bank, shrink = bank_of(band.sight).within(angles), shrink_of(band.level)
        scores, turns = rank(pyramid.smooth(band.level), positions, bank)
        if len(scores) > most:
            best = np.argpartition(-scores, most)[:most]
            positions, scores, turns = positions[best], scores[best], turns[best]
        poses = np.empty((len(scores), BAND + 1))
        poses[:, :2] = image_points(positions, band.level)
        poses[:, ANGLE], poses[:, SCALE] = bank.angles[turns], bank.zooms[turns] / shrink
        poses[:, SCORE], poses[:, DISTANCE], poses[:, BAND] = scores, positions[:, 2], index
        parts.append(poses)
    poses = np.concatenate(parts)
    if angles is not None:
        middle = (angles[0] + angles[1]) / 2
        poses[:, ANGLE] = (poses[:, ANGLE] - middle + 180) % 360 - 180 + middle
    return poses


def poses_at(
    pyramid: Pyramid, pattern: Pattern, centers: np.ndarray, scales: np.ndarray, angles: Angles
) -> np.ndarray:
    """Survivors that are known by their centres and scales in the image, as ranked poses."""
    bands, survivors = bands_of(pattern, scales), []
    offset = complex(*pattern.shape.center)
    # A masked template's anchor circles its centre as it turns.
    circle = offset * np.exp(np.linspace(0, 2j * math.pi, 24, endpoint=False)) if offset else np.zeros(1)
    for index, band in enumerate(pattern.bands):
        chosen = bands == index
        anchors = ((centers[chosen] @ (1, 1j))[:, None] - scales[chosen, None] * circle).ravel()
        points = level_points(np.column_stack([anchors.real, anchors.imag]), band.level)
        positions = np.zeros((len(points), 3), np.int32)
        positions[:, :2] = np.clip(np.rint(points), 0, np.array(pyramid.smooth(band.level).shape[::-1]) - 1)
        survivors.append(positions)
    return ranked(pyramid, pattern, survivors, len(centers) * len(circle), angles)


def bands_of(pattern: Pattern, scales: np.ndarray) -> np.ndarray:
    """The index of the band that holds each scale, or is nearest to it."""
    return np.searchsorted([band.largest_scale for band in pattern.bands[:-1]], scales)


def aligned(pyramid: Pyramid, pattern: Pattern, poses: np.ndarray, angles: Angles) -> np.ndarray:
    """The poses, each moved to its best fit on its band's level and scored there."""
    poses = poses.copy()
    for index, band in enumerate(pattern.bands):
        chosen = poses[:, BAND] == index
        part, level = poses[chosen], pyramid.smooth(band.level)
        align(level, shrink_of(band.level), BORDER, probe_of(band.sight), part, limits_of(pattern, angles), 4)
        poses[chosen] = part
    return poses


def thinned(poses: np.ndarray, pattern: Pattern, count: int) -> np.ndarray:
    """The best `count` poses, without those that would align to the same place as a better one."""
    return best_apart(poses, 0.15 * pattern.shape.side, 25.0, 1.25, count)


def limits_of(pattern: Pattern, angles: Angles) -> tuple[float, float, float, float]:
    return *(angles or (-math.inf, math.inf)), *pattern.scales


def distinct(poses: np.ndarray, pattern: Pattern, count: int) -> np.ndarray:
    """The best `count` poses that differ clearly in place, angle or size."""
    return best_apart(poses, 0.25 * pattern.shape.side, 30.0, 1.35, count)


def apart(poses: np.ndarray, pattern: Pattern) -> np.ndarray:
    """The best pose in each place, whatever its angle and size."""
    return best_apart(poses, 0.5 * min(pattern.shape.width, pattern.shape.height), 360.0, 100.0, len(poses))


def best_apart(poses: np.ndarray, gap: float, turn: float, ratio: float, count: int) -> np.ndarray:
    poses = poses[np.argsort(-poses[:, SCORE], kind="stable")]
    return poses[: _move_apart_to_front(poses, gap, turn, ratio, count)]


@kernel
def _move_apart_to_front(poses: np.ndarray, gap: float, turn: float, ratio: float, count: int) -> int:
    # Kept poses are chained by upright stripe of the image, so that each meets only its neighbours.
    width = 1.0
    for i in range(len(poses)):
        width = max(width, gap * poses[i, SCALE])
    last_in, before = np.empty(_STRIPES, np.int64), np.empty(len(poses), np.int64)
    for stripe in range(_STRIPES):
        last_in[stripe] = -1
    kept = 0
    for i in range(len(poses)):
        if kept == count:
            break
        own, alike = math.floor(poses[i, X] / width), False
        for stripe in range(own - 1, own + 2):
            j = last_in[stripe % _STRIPES]
            while j >= 0 and not alike:
                dx, dy = poses[i, X] - poses[j, X], poses[i, Y] - poses[j, Y]
                alike = (
                    dx * dx + dy * dy < (gap * poses[j, SCALE]) ** 2
                    and abs((poses[i, ANGLE] - poses[j, ANGLE] + 180) % 360 - 180) < turn
                    and 1 / ratio < poses[i, SCALE] / poses[j, SCALE] < ratio
                )
                j = before[j]
        if not alike:
            for column in range(poses.shape[1]):
                poses[kept, column] = poses[i, column]
            before[kept] = last_in[own % _STRIPES]
            last_in[own % _STRIPES] = kept
            kept += 1
    return kept


def kept_area(pyramid: Pyramid, pattern: Pattern, *, share: float = 0.005) -> np.ndarray:
    """A bool mask of the image's size: a dot on each centre that `propose` would rank."""
    return area_around(pyramid, pattern, _budgeted(pyramid, pattern, share), 0.1 * pattern.shape.side)
