"""What every matcher is given and what it returns, in `find` and in tracking alike."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tracker.matching.alignment import ANGLE, SCALE
from tracker.matching.coverage import Coverage, corners_of
from tracker.matching.ranking.fitting import fitted
from tracker.matching.ranking.proposals import BAND, bands_of, poses_at, thinned
from tracker.matching.ranking.selection import (
    MOST_POSES,
    THOROUGH,
    Candidates,
    candidates,
    kept_of,
    screened_candidates,
)
from tracker.matching.screen import pyramid_of
from tracker.matching.template import Template, grey_of
from tracker.screening.kept import Kept
from tracker.screening.pyramid import Pyramid

_SLACK = 0.15  # of the template's side: how far a survivor's outline may be off


class Survivors(NamedTuple):
    """What a caller's own screen left."""

    centers: np.ndarray
    scales: np.ndarray
    angles: np.ndarray | None
    tested: int


@dataclass(frozen=True, eq=False)
class Search:
    """One image to search for one template."""

    image: np.ndarray
    """uint8; BGR if both the image and the template have colour, otherwise grey."""
    template: Template
    screened: bool
    min_score: float
    max_count: int | None
    survivors: Survivors | None = None
    """Set if the caller has done the screening."""

    @cached_property
    def pixels(self) -> np.ndarray:
        """The template's pixels, in the same form as `image`."""
        return self.template.pixels if self.image.ndim == 3 else grey_of(self.template.pixels)

    @cached_property
    def kept(self) -> Kept | None:
        """What the screen left; None with `screen=False`."""
        if self.survivors is None:
            return kept_of(self.candidates, self.image, self.template) if self.screened else None
        centers, scales, angles, tested = self.survivors
        shape, coverage = self.template.pattern.shape, Coverage(self.image.shape[0], self.image.shape[1], 1)
        # With no angle known, a survivor keeps all that the template could reach.
        for turn in np.arange(0, 180, 15)[:, None] if angles is None else [angles]:
            coverage.add(corners_of(self._poses(self.survivors, turn), shape, _SLACK * shape.side))
        return Kept(centers, scales, coverage.mask(), max(tested, len(centers)))

    @cached_property
    def pyramid(self) -> Pyramid:
        """For the named matchers: valid until this thread searches another image."""
        return pyramid_of(self.image)

    @cached_property
    def candidates(self) -> Candidates:
        """For the named matchers: the poses that ranked best, among the survivors or among all positions."""
        if self.survivors is not None or not self.screened:
            return self.thorough_candidates
        return screened_candidates(self.pyramid, self.template)

    @cached_property
    def thorough_candidates(self) -> Candidates:
        """The same from more survivors, for a matcher that can afford them."""
        pyramid, pattern, angles = self.pyramid, self.template.pattern, self.template.angles
        if self.survivors is None:
            return candidates(pyramid, self.template, self.screened, THOROUGH)
        if self.survivors.angles is None:
            poses = poses_at(pyramid, pattern, self.survivors.centers, self.survivors.scales, angles)
            poses = thinned(poses, pattern, MOST_POSES)
        else:
            poses = self._poses(self.survivors, self.survivors.angles)
        return Candidates(poses, fitted(pyramid, pattern, poses, angles))

    def _poses(self, survivors: Survivors, angles: np.ndarray) -> np.ndarray:
        pattern = self.template.pattern
        middle = sum(self.template.angles or (0, 0)) / 2
        poses = np.zeros((len(survivors.centers), BAND + 1))
        poses[:, ANGLE], poses[:, SCALE] = (angles - middle + 180) % 360 - 180 + middle, survivors.scales
        poses[:, :2] = survivors.centers - corners_of(poses, pattern.shape).mean(axis=1)
        poses[:, BAND] = bands_of(pattern, survivors.scales)
        return poses


Found = tuple[np.ndarray, float]
"""Corners, in the order of `Match.corners`, and a score."""
Matcher = Callable[[Search], Iterable[Found]]
