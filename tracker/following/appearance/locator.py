"""Finds the target's shift within a window, by a correlation filter, its colours and what moves."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from tracker.following.appearance.colours import Colours
from tracker.following.appearance.correlation import CELLS, GRID, CorrelationFilter
from tracker.following.appearance.features import CELL, Describer
from tracker.following.candidate import Similarity, Window
from tracker.following.linear import vertex
from tracker.following.pose import Pose
from tracker.following.sampling import sample, sample_map
from tracker.following.scene.scene import Scene
from tracker.following.settings import SETTINGS
from tracker.picture import Picture

_SHIFTS = (np.arange(GRID) - GRID // 2) / 2 / SETTINGS.target_cells
_SQUARED_SHIFTS = (_SHIFTS[:, None] ** 2 + _SHIFTS**2).astype(np.float32)
_NEARNESS = np.exp(-SETTINGS.prefer_near * _SQUARED_SHIFTS)


class Located(NamedTuple):
    pose: Pose
    window: Window
    cell: tuple[int, int]
    """The peak's column and row in the response."""
    peak: float
    margin: float
    colour: float


class Stir(NamedTuple):
    """How far a target usually stands out from the background, and from the last frame."""

    standout: float
    change: float


class Locator:
    def __init__(self, picture: Picture, pose: Pose) -> None:
        limit = math.sqrt(SETTINGS.longest_aspect)
        stretch = min(max(math.sqrt(pose.width / pose.height), 1 / limit), limit)
        self.cells = (SETTINGS.target_cells * stretch, SETTINGS.target_cells / stretch)
        """The box's width and height in a window."""
        self._target = (self.cells[0] * CELL, self.cells[1] * CELL)
        self._half_target = (self._target[0] / 2, self._target[1] / 2)
        self._describer = Describer(CELLS)
        self.filter = CorrelationFilter(self.cells)
        self.filter.learn(self._spectrum(picture, pose), 1.0)
        self.filter.solve(SETTINGS.first_solver_steps)
        self.filter.trust(1.0)
        self.colours = Colours(self._target, CELLS * CELL)
        self.colours.learn(self._describer.window, 1.0)
        # The histograms fit their own window better than they will any other.
        self.first_colour = 0.75 * self.colours.respond(self._describer.window).item(GRID // 2, GRID // 2)

    def _spectrum(self, picture: Picture, pose: Pose) -> np.ndarray:
        sample(picture, pose, self._target, self._describer.window)
        return self.filter.transform(self._describer.describe())

    def window(self, picture: Picture, pose: Pose) -> Window:
        """To learn from, where the target is known to be at `pose`."""
        return Window(self._spectrum(picture, pose), (0.0, 0.0))

    def learn(self, picture: Picture, pose: Pose, window: Window, share: float, is_early: bool) -> None:
        self.filter.learn(window.spectrum, share, window.shift)
        self.filter.solve(SETTINGS.solver_steps * (3 if is_early else 1))
        self.colours.learn_at(picture, pose, share)

    def locate(
        self,
        picture: Picture,
        scene: Scene,
        pose: Pose,
        usual: Similarity | Stir,
        is_pinned: bool,
        tether: float,
    ) -> Located:
        """The best shift of `pose`, or none if it `is_pinned`. Motion counts as far as it usually tells.

        `tether` is how much more than usual a long shift is discounted.
        """
        spectrum = self._spectrum(picture, pose)
        edges = self.filter.respond(spectrum)
        colour = self.colours.respond(self._describer.window)
        maps, step = scene.maps, scene.view.step
        moving = cv2.addWeighted(
            sample_map(maps.foreground_map, step, pose, self._half_target, GRID),
            SETTINGS.foreground_share * max(usual.standout, 0) / 255,
            sample_map(maps.change_map, step, pose, self._half_target, GRID),
            SETTINGS.change_share * max(usual.change, 0) / 255,
            0,
            dtype=cv2.CV_32F,
        )
        both = cv2.scaleAdd(colour, SETTINGS.colour_share, edges) + self.colours.contrast(moving)
        both *= np.exp(-(SETTINGS.prefer_near + tether) * _SQUARED_SHIFTS) if tether else _NEARNESS
        column, row = (GRID // 2,) * 2 if is_pinned else _highest(both)
        height, shift = both.item(row, column), (0.0, 0.0) if is_pinned else _summit(both, column, row)
        cv2.ellipse(both, (column, row), (round(self.cells[0]), round(self.cells[1])), 0, 0, 360, (0,), -1)
        cues = edges.item(row, column), height - cv2.minMaxLoc(both)[1], colour.item(row, column)
        found = pose.moved(shift[0] / self.cells[0], shift[1] / self.cells[1])
        return Located(found, Window(spectrum, shift), (column, row), *cues)


def _highest(response: np.ndarray) -> tuple[int, int]:
    column, row = cv2.minMaxLoc(response)[3]
    return min(max(column, 1), GRID - 2), min(max(row, 1), GRID - 2)


def _summit(response: np.ndarray, column: int, row: int) -> tuple[float, float]:
    """The shift, in cells, of the top of a parabola through a peak."""
    right = column + vertex(*response[row, column - 1 : column + 2].tolist()) - GRID // 2
    down = row + vertex(*response[row - 1 : row + 2, column].tolist()) - GRID // 2
    return right / 2, down / 2
