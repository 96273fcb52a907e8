"""Key views of the target, and the screen and the matcher for one of them."""

import math
from typing import NamedTuple

import numpy as np

from tracker.following.pose import Pose
from tracker.following.sampling import grey_of, sample
from tracker.following.search.regions import Region, Tint
from tracker.following.search.template import GreyTemplate
from tracker.following.settings import SETTINGS
from tracker.jit import kernel
from tracker.matching.ranking.bank import bank_of, rank
from tracker.picture import Picture
from tracker.screening.pyramid import Pyramid, image_points
from tracker.screening.tolerant.pattern import Pattern
from tracker.screening.tolerant.sieve import Sieve, unscreened

BAND = math.sqrt(2)
"""The ratio of the sizes that one screen covers."""
_SIDE = 32.0
"""The target's geometric-mean side in a key view. The matcher sees it at half of that."""
_ORIGIN_X, _ORIGIN_Y = image_points(np.zeros((1, 2)), 0)[0].tolist()
_NEIGHBOURS = np.array([(x, y, 0) for x in (-1, 0, 1) for y in (-1, 0, 1) if x or y], np.int32)
_APART = SETTINGS.screen_detail / 2


class Survivors(NamedTuple):
    """What the screen left of one region."""

    region: Region
    positions: np.ndarray
    """Rows that start with x and y, in the region's smoothed pixels."""
    tested: int
    best: list[tuple[float, Pose]]
    """The few that rank best, each with its correlation and at its best angle."""

    @property
    def centers(self) -> np.ndarray:
        """N x 2, in the frame's pixels."""
        return image_points(self.positions, 0) * self.region.spacing + self.region[:2]


class KeyView:
    """The target in one frame, upright, with a little of its surroundings: a plain one needs them."""

    def __init__(self, picture: Picture, pose: Pose) -> None:
        self.pose = pose
        self._size = (pose.width * _SIDE / pose.size, pose.height * _SIDE / pose.size)
        columns, rows = (4 * math.ceil(max(side, _SIDE) / 4) + 8 for side in self._size)
        self._window = sample(picture, pose, self._size, np.empty((3, rows, columns), np.float32))
        self._patterns: dict[Tint | None, Pattern] = {}
        self.match = GreyTemplate(picture, pose, _SIDE / 2, slack=3).match

    def screen(self, pyramid: Pyramid, region: Region, tint: Tint | None, is_screened: bool) -> Survivors:
        """Screen a region, whose pixels are loaded in `pyramid`, and rank what is left."""
        pattern = self._pattern(tint)
        if is_screened:
            sieve = Sieve(pyramid, pattern)
            tolerance = sieve.tolerance_for(SETTINGS.survivor_share, SETTINGS.least_survivors)
            # On a blank picture every position is as near as any other.
            most = 4 * max(round(SETTINGS.survivor_share * sieve.positions), SETTINGS.least_survivors)
            positions, tested = sieve.survivors(tolerance)[0], sieve.positions
            if len(positions) > most:
                positions = positions[np.argsort(positions[:, 2], kind="stable")[:most]]
        else:
            positions = next(unscreened(pyramid, pattern))
            tested = len(positions)
        bank = bank_of(pattern.bands[0].sight)
        scores, turns = rank(pyramid.smooth(0), positions, bank)
        left = positions
        if is_screened and len(positions) > 2 * SETTINGS.least_survivors:
            # Of each 2 x 2 block one position survives, and the next may match much better.
            count = SETTINGS.widened_survivors
            seeds = np.concatenate(
                [np.argsort(key, kind="stable")[:count] for key in (-scores, positions[:, 2])]
            )
            around = (positions[seeds, None] + _NEIGHBOURS).reshape(-1, 3)
            more, more_turns = rank(pyramid.smooth(0), around, bank)
            positions, scores = np.concatenate([positions, around]), np.concatenate([scores, more])
            turns = np.concatenate([turns, more_turns])
        best, spacing = [], region.spacing
        for index in _best_apart(positions, scores, SETTINGS.least_rank, SETTINGS.matches_a_region).tolist():
            x, y, _ = positions[index].tolist()
            x, y = region.left + (x + _ORIGIN_X) * spacing, region.top + (y + _ORIGIN_Y) * spacing
            zoom, angle = bank.zooms.item(turns[index]) * spacing, bank.angles.item(turns[index])
            best.append((scores.item(index), Pose(x, y, self._size[0] * zoom, self._size[1] * zoom, angle)))
        return Survivors(region, left, tested, best)

    def _pattern(self, tint: Tint | None) -> Pattern:
        if tint not in self._patterns:
            patch = ((tint or grey_of)(self._window) + 0.5).astype(np.uint8)
            least = SETTINGS.screen_detail / math.sqrt(BAND)
            scales = (least / _SIDE, least * BAND / _SIDE)
            self._patterns[tint] = Pattern(patch, self._size, scales, detail=least)
        return self._patterns[tint]


@kernel
def _best_apart(positions: np.ndarray, scores: np.ndarray, least: float, most: int) -> np.ndarray:
    """The indices of the best positions that are each half a target from any better one."""
    chosen, is_free = np.empty(most, np.int64), np.empty(len(scores), np.bool_)
    for i in range(len(scores)):
        is_free[i] = True
    for count in range(most):
        best, top = -1, least
        for i in range(len(scores)):
            if is_free[i] and scores[i] > top:
                best, top = i, scores[i]
        if best < 0:
            return chosen[:count]
        chosen[count] = best
        for i in range(len(scores)):
            dx, dy = positions[i, 0] - positions[best, 0], positions[i, 1] - positions[best, 1]
            is_free[i] &= dx * dx + dy * dy > _APART * _APART
    return chosen
