"""The records that one frame's steps hand to each other."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from tracker.following.pose import Pose


class Doubt(IntEnum):
    """What the look at the expected place leaves open, which says how hard to search."""

    NONE = 0
    UNSURE = 1
    """Something there looks as usual, but may not be the target."""
    MISSING = 2


class Detection(NamedTuple):
    """Something in the frame that could be the target, or could be taken for it. Strengths are 0..1."""

    pose: Pose
    match: float = 0.0
    """The matcher's score."""
    moving: float = 0.0
    """How it stands out from the background."""
    coloured: float = 0.0
    """How it stands out by having the target's colours."""


class Similarity(NamedTuple):
    """How much a place looks like the target. Higher is more alike, up to `change`."""

    peak: float
    """The correlation filter's response."""
    trusted_peak: float
    """That of the filter as it was while the track was beyond doubt. A wrong track cannot teach that one."""
    margin: float
    """By how much that place beats the next best in its window."""
    colour: float
    """The colours' likelihood in the box, less that around it."""
    resemblance: float
    """How alike the box's colours are to the target's."""
    mark: float
    """How much is left of the annotated hues that the surroundings lack, such as a sticker's."""
    likeness: float
    """Correlation with the recent look."""
    recall: float
    """Correlation with the best of the remembered looks."""
    annotated: float
    """Correlation with the annotated look."""
    trusted: float
    """Correlation with the mean look of those frames."""
    match: float
    """`matchTemplate` with the recent key view."""
    standout: float
    """The share of the box that is unlike the background, less the share around the box."""
    change: float
    """The same for what differs from the last frame."""
    contrast: float
    """The logarithm of the box's standard deviation."""

    @property
    def strength(self) -> float:
        """A rough sum, about 1.2 on a target and 0.4 on background, for choosing where to spend time."""
        return self.peak + 0.4 * self.colour + 0.8 * self.likeness

    @property
    def trust(self) -> float:
        """The same by the trusted models."""
        return self.trusted_peak + 0.8 * self.trusted


class Glance(NamedTuple):
    """The part of a `Similarity` that one small window gives, with no search, no scene and no memory."""

    likeness: float
    trusted: float
    resemblance: float
    mark: float


class Window(NamedTuple):
    """What the filter saw around a candidate, kept so that learning need not look again."""

    spectrum: np.ndarray
    shift: tuple[float, float]
    """Of the candidate from the window's centre, in cells."""


class Claim(NamedTuple):
    """Another object's, to a candidate."""

    odds: float
    """The log-odds that the other objects lose if the candidate is the target."""
    firm: float
    """That, times how well the object's track is established."""
    match: float
    """How much the object looked like the target while it was seen beside it."""


UNCLAIMED = Claim(0.0, 0.0, 0.0)


@dataclass(slots=True)
class Candidate:
    """A place that was examined closely."""

    pose: Pose
    similarity: Similarity
    window: Window
    exact: float = 0.0
    """How well the annotated pixels match, if the pose was aligned with them; else 0."""
    claim: Claim = UNCLAIMED
    cues: tuple[float, ...] = ()
    chance: float = 0.0
    """That it is the target."""
    score: float = 0.0
    """That its box overlaps the true one by half."""
