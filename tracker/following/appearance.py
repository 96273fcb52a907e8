"""What the target looks like: a correlation filter, colours and a shape, learnt together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tracker.following import correlation
from tracker.following.colours import Colours
from tracker.following.correlation import GRID, CorrelationFilter
from tracker.following.features import CELL, Describer
from tracker.following.memory import Memory
from tracker.following.search import KeyView
from tracker.following.pose import Pose
from tracker.following.sampling import sample
from tracker.following.shape import Shape
from tracker.picture import Picture

TARGET = 9.5
SQUASH = 0.5
COLOUR = 0.45
NEAR = 0.4
RATE = 0.035
COLOUR_RATE = 0.035
SHAPE_RATE = 0.045
STEPS = 2
WARM = 1.0
REHEARSE = 0.02
RECENTRE = 9.0
ALIGN = 2
W_LIKE = 0.8
W_COLOUR = 0.4
W_RES = 1.9
RES_CAP = 0.2
RELATIVE = 0.65
NORMAL = 1.2
USUAL = 0.05
EXCUSE = 0.5
RECALLED = 0.62


@dataclass
class Sighting:
    """A place where the target might be, and the evidence."""

    pose: Pose
    peak: float
    colour: float
    runner_up: float = 0.0
    likeness: float = 0.0
    first: float = 0.0
    resemblance: float = 0.0
    evidence: float = 0.0
    quality: float = 0.0
    usual: float = 0.0
    recovered: bool = False
    favour: float = 0.0
    typical: float = 0.0


class Appearance:
    def __init__(self, picture: Picture, pose: Pose) -> None:
        # A long box is partly squashed, so that the window leaves room on all of its sides.
        stretch = min(max((pose.width / pose.height) ** SQUASH, 0.7), 1 / 0.7)
        cells = (TARGET * stretch, TARGET / stretch)
        self._target = (cells[0] * CELL, cells[1] * CELL)
        self._describer = Describer(correlation.CELLS)
        self._filter = CorrelationFilter(cells)
        self.colours = Colours(self._target, correlation.CELLS * CELL)
        self.shape = Shape(cells, self.colours)
        shifts = (np.arange(GRID) - GRID // 2) / 2
        self._nearness = np.exp(-NEAR * (shifts[:, None] ** 2 + shifts**2) / TARGET**2).astype(np.float32)
        self._right, self._down = shifts / cells[0], shifts[:, None] / cells[1]
        self._learnt = self._seen = 0
        self._usual_evidence, self._usual_resemblance = 1.0, 0.85
        self.learn(picture, pose)
        self._filter.solve(40)
        self.memory = Memory(self.shape.signature(), KeyView(picture, pose))

    def _spectrum(self, picture: Picture, pose: Pose) -> np.ndarray:
        sample(picture, pose, self._target, self._describer.window)
        return self._filter.transform(self._describer.describe())

    def locate(self, picture: Picture, pose: Pose, avoid: Sequence[Pose] = ()) -> Sighting:
        """The best place for the box within about one and a half of its sides from `pose`.

        Places that are closer to one of `avoid` than to `pose` are left to that one.
        """
        edges = self._filter.respond(self._spectrum(picture, pose))
        colour = self.colours.respond(self._describer.window)
        both = allowed = (edges + COLOUR * colour) * self._nearness
        for other in avoid:
            right, down = pose.offset(other)
            is_ours = self._right * right + self._down * down <= (right**2 + down**2) / 2
            allowed = allowed * is_ours
        row, column = divmod(int(allowed.argmax()), GRID)
        row, column = min(max(row, 1), GRID - 2), min(max(column, 1), GRID - 2)
        right = column + _vertex(*both[row, column - 1 : column + 2].tolist()) - GRID // 2
        down = row + _vertex(*both[row - 1 : row + 2, column].tolist()) - GRID // 2
        found = pose.moved(right * CELL / 2 / self._target[0], down * CELL / 2 / self._target[1])
        return Sighting(found, float(edges[row, column]), float(colour[row, column]))

    def examine(self, picture: Picture, pose: Pose, avoid: Sequence[Pose] = ()) -> Sighting:
        """Locate, align and judge the target near `pose`."""
        seen = self.locate(picture, pose, avoid)
        if pose.distance(seen.pose) > RECENTRE and not avoid:
            seen = self.locate(picture, seen.pose)
        seen.pose = self.shape.align(picture, seen.pose, ALIGN)
        seen.likeness, seen.first = self.shape.likeness(), self.memory.recall(self.shape.signature())
        seen.resemblance = self.shape.resemblance()
        seen.evidence = seen.peak + W_LIKE * seen.likeness + W_COLOUR * seen.colour + self._off_colour(seen.resemblance)
        inside = seen.pose.share_inside(*picture.size)
        seen.typical = self._usual_evidence**RELATIVE * NORMAL ** (1 - RELATIVE)
        seen.quality = seen.evidence / seen.typical * min(inside / 0.4, 1.0)
        seen.usual = (seen.evidence - EXCUSE * self._off_colour(seen.resemblance)) / self._usual_evidence * min(inside / 0.4, 1.0)
        if seen.first > RECALLED:
            seen.quality, seen.usual = max(seen.quality, seen.first - 0.1), max(seen.usual, seen.first - 0.1)
        return seen

    def glance(self, picture: Picture, pose: Pose) -> float:
        """A cheap part of the evidence, for ranking many poses."""
        self.shape.look(picture, pose)
        lately = self.shape.likeness() + self._off_colour(self.shape.resemblance())
        return max(lately, self.memory.recall(self.shape.signature()))

    def has_colours(self, picture: Picture, pose: Pose) -> bool:
        """Whether the colours at a pose are roughly the target's, as they would be at a wrong angle."""
        self.shape.look(picture, pose)
        return self.shape.resemblance() > self._usual_resemblance - 0.3

    def as_annotated(self, picture: Picture, pose: Pose) -> float:
        """How well a pose matches the annotated look."""
        self.shape.look(picture, pose)
        return self.memory.recall_annotated(self.shape.signature())

    def _off_colour(self, resemblance: float) -> float:
        # Limited, because a change of light also changes every colour.
        return W_RES * min(max(resemblance - self._usual_resemblance, -RES_CAP), 0.02)

    def get_used_to(self, seen: Sighting) -> None:
        """Update what counts as normal for this target."""
        self._seen += 1
        share = max(USUAL, 1 / (self._seen + 2))
        self._usual_evidence += share * (max(seen.evidence, 0.3) - self._usual_evidence)
        self._usual_resemblance += 2 * share * (seen.resemblance - self._usual_resemblance)

    def learn(self, picture: Picture, pose: Pose, weight: float = 1.0) -> None:
        self._learnt += 1
        early = 1.0 if self._learnt == 1 else 1 / (self._learnt + WARM)
        spectrum = self._spectrum(picture, pose)
        if self._learnt == 1:
            self._annotated = spectrum.copy()
        elif self._learnt % 4 == 0 and REHEARSE:
            self._filter.learn(self._annotated, REHEARSE)
        self._filter.learn(spectrum, min(max(RATE * weight, early), 1.0))
        self._filter.solve(STEPS if self._learnt > 5 else 3 * STEPS)
        self.colours.learn(self._describer.window, max(COLOUR_RATE * weight, early))
        self.shape.learn(picture, pose, max(SHAPE_RATE * weight, early))

    def reject(self, picture: Picture, pose: Pose, share: float) -> None:
        """Learn that what is at `pose` is not the target."""
        self._filter.learn(self._spectrum(picture, pose), share, is_target=False)


def _vertex(before: float, at: float, after: float) -> float:
    bend = before - 2 * at + after
    return min(max(0.5 * (before - after) / bend, -1.0), 1.0) if bend < 0 and math.isfinite(bend) else 0.0
