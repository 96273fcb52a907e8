"""What the target looks like: a correlation filter, colours, a shape and a memory, learnt together."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from tracker.following.appearance import correlation
from tracker.following.appearance.colours import Colours
from tracker.following.appearance.correlation import GRID, CorrelationFilter
from tracker.following.appearance.deformable import DeformableTemplate
from tracker.following.appearance.features import CELL, Describer
from tracker.following.appearance.memory import Memory
from tracker.following.appearance.rigid import RigidTemplate
from tracker.following.appearance.silhouette import Silhouette
from tracker.following.candidate import Candidate, Coarse, Similarity, Window
from tracker.following.clock import share
from tracker.following.linear import vertex
from tracker.following.pose import Pose
from tracker.following.sampling import sample, sample_map
from tracker.following.scene.scene import Scene
from tracker.following.search.views import KeyView
from tracker.following.settings import SETTINGS
from tracker.picture import Picture

_SHIFTS = (np.arange(GRID) - GRID // 2) / 2 / SETTINGS.target_cells
_PREFER_NEAR = np.exp(-SETTINGS.prefer_near * (_SHIFTS[:, None] ** 2 + _SHIFTS**2)).astype(np.float32)


class _Located(NamedTuple):
    pose: Pose
    runner_up: Pose | None
    window: Window
    cell: tuple[int, int]
    peak: float
    margin: float
    colour: float


class Appearance:
    def __init__(self, picture: Picture, pose: Pose) -> None:
        limit = math.sqrt(SETTINGS.longest_aspect)
        stretch = min(max(math.sqrt(pose.width / pose.height), 1 / limit), limit)
        self._cells = cells = (SETTINGS.target_cells * stretch, SETTINGS.target_cells / stretch)
        self._target = (cells[0] * CELL, cells[1] * CELL)
        self._describer = Describer(correlation.CELLS)
        self._filter = CorrelationFilter(cells)
        self._annotated = self._spectrum(picture, pose)
        self._filter.learn(self._annotated, 1.0)
        self._filter.solve(SETTINGS.first_solver_steps)
        self._filter.trust(1.0)
        self.colours = Colours(self._target, correlation.CELLS * CELL)
        self.colours.learn(self._describer.window, 1.0)
        colour = float(self.colours.respond(self._describer.window)[GRID // 2, GRID // 2])
        self.silhouette = Silhouette.of(picture, pose, self.colours)
        self._shape = shape = DeformableTemplate(cells, self.colours, self.silhouette.shows_turn)
        self._rigid = RigidTemplate(picture, pose, self.silhouette.shows_turn)
        shape.learn(picture, pose, 1.0)
        contrast, brightness = shape.exposure()
        self.first_look = Similarity(
            **dict(SETTINGS.first_look), colour=colour, contrast=contrast, brightness=brightness
        )
        self.memory = Memory(shape.signature(), shape.mirrored(picture, pose), KeyView(picture, pose))
        self._updates, self._rivalry = 0, SETTINGS.first_rivalry

    def coarse(self, picture: Picture, pose: Pose) -> Coarse:
        self._shape.look(picture, pose)
        return self._coarse()

    def align(self, picture: Picture, pose: Pose, *, is_rigid: bool) -> tuple[Pose, float, Coarse]:
        """The best pose near `pose`; how well the annotated pixels match there, or 0; and its coarse score."""
        if is_rigid:
            pose, exact = self._rigid.align(picture, pose)
            if exact:
                return pose, exact, self.coarse(picture, pose)
        return self._shape.align(picture, pose), 0.0, self._coarse()

    def examine(
        self, picture: Picture, scene: Scene, pose: Pose, usual: Similarity, *, is_rigid: bool, pinned: float = 0.0
    ) -> Candidate:
        """Locate, align and measure whatever is most like the target within a box side or so of `pose`.

        `is_rigid` if the annotated pixels are likely to match. A pose that is `pinned` by such a match stays.
        """
        located = self._locate(picture, scene, pose, usual, bool(pinned))
        runner_up = located.runner_up
        if pose.distance(located.pose) > SETTINGS.locate_again:
            located = self._locate(picture, scene, located.pose, usual, False)
        if pinned:
            found, exact, seen = pose, pinned, self.coarse(picture, pose)
        else:
            found, exact, seen = self.align(picture, located.pose, is_rigid=is_rigid)
        if not exact and seen.annotated > (SETTINGS.resize_trust[0] if is_rigid else SETTINGS.try_rigid):
            found, exact = self._rigid.align_any_size(picture, found) if is_rigid else self._rigid.align(picture, found)
            seen = self.coarse(picture, found) if exact else seen
        foreground, around = scene.maps.foreground.means(found)
        change, change_around = scene.maps.change.means(found)
        similarity = Similarity(
            located.peak,
            self._filter.trusted_response(located.window.spectrum, *located.cell),
            located.margin,
            located.colour,
            seen.resemblance,
            seen.mark,
            seen.likeness,
            seen.recall,
            seen.annotated,
            seen.trusted,
            self.memory.recent.match(picture, found)[1],
            max(seen.likeness, seen.recall) - self._rivalry[0],
            seen.resemblance - self._rivalry[1],
            foreground,
            foreground - around,
            change - change_around,
            self.memory.distractor(self._shape.signature()),
            *self._shape.exposure(),
        )
        return Candidate(found, similarity, located.window, exact, runner_up)

    def resized(self, picture: Picture, pose: Pose, annotated: float) -> Pose:
        """A step towards the size that best matches the annotated look, which `pose` does by `annotated`."""

        def match(step: int) -> float:
            zoom = math.exp(SETTINGS.resize_step * step)
            self._shape.look(picture, pose.moved(0, 0, zoom, zoom))
            return self.memory.annotated_match(self._shape.signature())

        tried = {-1: match(-1), 0: annotated, 1: match(1)}
        if best := max(tried, key=tried.__getitem__):
            tried[2 * best] = match(2 * best)
        (none, full), top = SETTINGS.resize_trust, max(tried.values())
        weights = {step: math.exp(SETTINGS.resize_sharpness * (value - top)) for step, value in tried.items()}
        steps = sum(step * weight for step, weight in weights.items()) / sum(weights.values())
        trust = min(max((top - none) / (full - none), 0), 1)
        zoom = math.exp(trust * SETTINGS.resize_share * SETTINGS.resize_step * steps)
        return pose.moved(0, 0, zoom, zoom)

    def turn_back(self, picture: Picture, pose: Pose, annotated: float, home: float) -> float:
        """Degrees towards the angle `home`, if the annotated look matches better than `annotated` there."""
        away = (pose.angle - home + 180) % 360 - 180
        if abs(away) < SETTINGS.turn_back_step / 2:
            return 0.0
        turn = -math.copysign(min(abs(away), SETTINGS.turn_back_step), away)
        self._shape.look(picture, pose.moved(0, 0, turn=turn))
        gain = self.memory.annotated_match(self._shape.signature()) - annotated
        return turn * min(max(gain / SETTINGS.turn_back_gain, 0), 1) * SETTINGS.turn_back_share

    def learn(self, picture: Picture, target: Candidate, seconds: float, weight: float, trust: float) -> None:
        """An update as for `seconds`: with `weight` for the models that adapt, and `trust` for the trusted."""
        self._updates += 1
        early, pose = 1 / (self._updates + 2), target.pose
        rate = weight * max(share(seconds, SETTINGS.lasting), early)
        if self._updates % 4 == 0:  # the annotation is the one window known to be right
            self._filter.learn(self._annotated, SETTINGS.relearn_share)
        self._filter.learn(target.window.spectrum, rate, target.window.shift)
        self._filter.solve(SETTINGS.solver_steps * (1 if self._updates > SETTINGS.early_updates else 3))
        self.colours.learn_at(picture, pose, rate)
        self._shape.learn(picture, pose, rate)
        rate = trust * max(share(seconds, SETTINGS.usual * 1.25), 2 * early)
        self._filter.trust(rate)
        self.memory.trust(self._shape.signature(), rate)

    def remember(self, picture: Picture, pose: Pose, *, as_recent: bool) -> None:
        """Offer the look that was last learnt to the long-term memory."""
        signature = self._shape.signature()
        is_novel = self.memory.consider(signature)
        if is_novel or as_recent:
            view = KeyView(picture, pose)
            self.memory.recent = view if as_recent else self.memory.recent
            if is_novel:
                self.memory.keep(signature, view)

    def learn_distractor(self, picture: Picture, pose: Pose) -> None:
        seen = self.coarse(picture, pose)
        alike = max(seen.likeness, seen.recall)
        self._rivalry = _peak_held(self._rivalry[0], alike), _peak_held(self._rivalry[1], seen.resemblance)
        self.memory.note_distractor(self._shape.signature())

    def _coarse(self) -> Coarse:
        """Of the last look."""
        shape, signature = self._shape, self._shape.signature()
        recalled = self.memory.recall(signature)
        return Coarse(shape.likeness(), *recalled, self.memory.trusted_match(signature), *shape.resemblance())

    def _spectrum(self, picture: Picture, pose: Pose) -> np.ndarray:
        sample(picture, pose, self._target, self._describer.window)
        return self._filter.transform(self._describer.describe())

    def _locate(
        self, picture: Picture, scene: Scene, pose: Pose, usual: Similarity, is_pinned: bool
    ) -> _Located:
        spectrum = self._spectrum(picture, pose)
        edges = self._filter.respond(spectrum)
        colour = self.colours.respond(self._describer.window)
        both = edges + SETTINGS.colour_share * colour
        half = (self._target[0] / 2, self._target[1] / 2)
        foreground, change = (
            sample_map(values, scene.view.step, pose, half, GRID)
            for values in (scene.maps.foreground_map, scene.maps.change_map)
        )
        shares = (
            SETTINGS.foreground_share * max(usual.standout, 0),
            SETTINGS.change_share * max(usual.change, 0),
        )
        moving = cv2.addWeighted(foreground, shares[0] / 255, change, shares[1] / 255, 0, dtype=cv2.CV_32F)
        both = (both + self.colours.contrast(moving)) * _PREFER_NEAR
        column, row = (GRID // 2,) * 2 if is_pinned else _highest(both)
        height, shift = float(both[row, column]), (0.0, 0.0) if is_pinned else _summit(both, column, row)
        cv2.ellipse(both, (column, row), (round(self._cells[0]), round(self._cells[1])), 0, 0, 360, (0,), -1)
        next_column, next_row = _highest(both)
        second, runner_up = float(both[next_row, next_column]), None
        if second > SETTINGS.runner_up * height:
            runner_up = self._shifted(pose, ((next_column - GRID // 2) / 2, (next_row - GRID // 2) / 2))
        cues = edges.item(row, column), height - second, colour.item(row, column)
        return _Located(self._shifted(pose, shift), runner_up, Window(spectrum, shift), (column, row), *cues)

    def _shifted(self, pose: Pose, cells: tuple[float, float]) -> Pose:
        return pose.moved(cells[0] / self._cells[0], cells[1] / self._cells[1])


def _peak_held(old: float, new: float) -> float:
    return max(new, old + SETTINGS.rivalry_fade * (new - old))


def _highest(response: np.ndarray) -> tuple[int, int]:
    row, column = divmod(int(response.argmax()), GRID)
    return min(max(column, 1), GRID - 2), min(max(row, 1), GRID - 2)


def _summit(response: np.ndarray, column: int, row: int) -> tuple[float, float]:
    """The shift, in cells, of the top of a parabola through a peak."""
    right = column + vertex(*response[row, column - 1 : column + 2].tolist()) - GRID // 2
    down = row + vertex(*response[row - 1 : row + 2, column].tolist()) - GRID // 2
    return right / 2, down / 2
