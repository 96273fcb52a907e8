"""What the target looks like: a correlation filter, colours and a shape, learnt together."""

import math
from dataclasses import dataclass

import numpy as np

from tracker.following import correlation
from tracker.following.colours import Colours
from tracker.following.correlation import GRID, CorrelationFilter
from tracker.following.features import CELL, Describer
from tracker.following.pose import Pose
from tracker.following.sampling import sample
from tracker.following.shape import Shape
from tracker.picture import Picture

TARGET = 9.0
SQUASH = 0.3
COLOUR = 0.3
NEAR = 0.25
RATE = 0.03
COLOUR_RATE = 0.05
SHAPE_RATE = 0.06
STEPS = 2
WARM = 2.0


@dataclass
class Sighting:
    """A place where the target might be, and the evidence."""

    pose: Pose
    peak: float
    colour: float
    runner_up: float = 0.0
    likeness: float = 0.0
    first: float = 0.0
    quality: float = 0.0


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
        self._learnt = 0
        self.learn(picture, pose)
        self._filter.solve(40)

    def _spectrum(self, picture: Picture, pose: Pose) -> np.ndarray:
        sample(picture, pose, self._target, self._describer.window)
        return self._filter.transform(self._describer.describe())

    def locate(self, picture: Picture, pose: Pose) -> Sighting:
        """The best place for the box within about one and a half of its sides from `pose`."""
        edges = self._filter.respond(self._spectrum(picture, pose))
        colour = self.colours.respond(self._describer.window)
        both = (edges + COLOUR * colour) * self._nearness
        row, column = divmod(int(both.argmax()), GRID)
        row, column = min(max(row, 1), GRID - 2), min(max(column, 1), GRID - 2)
        right = column + _vertex(*both[row, column - 1 : column + 2].tolist()) - GRID // 2
        down = row + _vertex(*both[row - 1 : row + 2, column].tolist()) - GRID // 2
        found = pose.moved(right * CELL / 2 / self._target[0], down * CELL / 2 / self._target[1])
        peak = float(edges[row, column])
        edges[max(row - 6, 0) : row + 7, max(column - 6, 0) : column + 7] = 0
        return Sighting(found, peak, float(colour[row, column]), float(edges.max()))

    def learn(self, picture: Picture, pose: Pose, weight: float = 1.0) -> None:
        self._learnt += 1
        early = 1.0 if self._learnt == 1 else 1 / (self._learnt + WARM)
        self._filter.learn(self._spectrum(picture, pose), max(RATE * weight, early * weight))
        self._filter.solve(STEPS if self._learnt > 5 else 3 * STEPS)
        self.colours.learn(self._describer.window, max(COLOUR_RATE, early) * weight)
        self.shape.learn(picture, pose, max(SHAPE_RATE, early) * weight)

    def reject(self, picture: Picture, pose: Pose, share: float) -> None:
        """Learn that what is at `pose` is not the target."""
        self._filter.learn(self._spectrum(picture, pose), share, is_target=False)


def _vertex(before: float, at: float, after: float) -> float:
    bend = before - 2 * at + after
    return min(max(0.5 * (before - after) / bend, -1.0), 1.0) if bend < 0 and math.isfinite(bend) else 0.0
