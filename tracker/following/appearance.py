"""What the target looks like: a correlation filter, colours, a shape and a memory, learnt together."""

import math
from collections.abc import Sequence

import numpy as np

from tracker.following import correlation
from tracker.following.colours import Colours
from tracker.following.correlation import GRID, CorrelationFilter
from tracker.following.features import CELL, Describer
from tracker.following.memory import Memory
from tracker.following.pose import Pose
from tracker.following.sampling import sample
from tracker.following.shape import Shape
from tracker.following.sighting import Sighting
from tracker.following.stirring import Stirring
from tracker.following.views import KeyView
from tracker.picture import Picture

TARGET_CELLS = 9.5
"""The box's geometric-mean side in a window."""
COLOUR_SHARE = 0.8
"""The colours' weight beside the filter when locating."""
STIR_SHARE = 0.45
STIR_EVIDENCE = 0.5
"""Motion's weights when locating and in the evidence, for a target that always stirs."""
STIR_GAIN = 2.5
"""Brings the contrast of a plainly moving target to about 1."""
AGAIN = 0.35
"""After a shift of more box sides than this, the window's taper has biased it, so it is located again."""
FILTER_RATE = 0.04
COLOUR_RATE = 0.04
SHAPE_RATE = 0.042
STANDARD_EVIDENCE = 1.2
RESIZE_TRUST = (0.25, 0.45)
"""A match with the annotated look says nothing of size below the first, and counts fully at the second."""
RESIZE_STEP = 0.13
"""Between the logarithms of the sizes that are tried, up to two steps to either side."""
RESIZE_SHARPNESS = 20
RESIZE_SHARE = 0.3
"""How strongly the best size outvotes the others, and how much of the way to it is taken."""
_SHIFTS = (np.arange(GRID) - GRID // 2) / 2
_PREFER_NEAR = np.exp(-0.4 * (_SHIFTS[:, None] ** 2 + _SHIFTS**2) / TARGET_CELLS**2).astype(np.float32)


class Appearance:
    def __init__(self, picture: Picture, pose: Pose) -> None:
        # A long box is squashed to 2:1 at most, so that the window leaves room on all of its sides.
        stretch = min(max((pose.width / pose.height) ** 0.5, 0.7), 1 / 0.7)
        self._cells = cells = (TARGET_CELLS * stretch, TARGET_CELLS / stretch)
        self._target = (cells[0] * CELL, cells[1] * CELL)
        self._describer = Describer(correlation.CELLS)
        self._filter = CorrelationFilter(cells)
        self.colours = Colours(self._target, correlation.CELLS * CELL)
        self.shape = Shape(cells, self.colours)
        self.stirring = Stirring(self._target)
        self._usual_stir, self._stirs = 0.0, 0
        self._learnt = self._seen = 0
        self._usual_evidence, self._usual_resemblance = 1.0, 0.85
        self._annotated = self._spectrum(picture, pose).copy()
        self.learn(picture, pose)
        self._filter.solve(40)
        self.fills_corners = self.colours.reach_corners(self._describer.window)
        self.memory = Memory(
            self.shape.signature(), KeyView(picture, pose), self.shape.mirrored(picture, pose)
        )

    def examine(self, picture: Picture, pose: Pose, avoid: Sequence[Pose] = ()) -> Sighting:
        """Locate, align and weigh the target within about one and a half box sides of `pose`.

        Places that are closer to one of `avoid` than to `pose` are left to that one.
        """
        if not pose.share_inside(*picture.size):
            return Sighting(pose)
        seen, shape = self._locate(picture, pose, avoid), self.shape
        if pose.distance(seen.pose) > AGAIN:
            seen = self._locate(picture, seen.pose, avoid)
        pose = seen.pose = shape.align(picture, seen.pose)
        seen.likeness, seen.resemblance = shape.likeness(), shape.resemblance()
        seen.recall = self.memory.recall(shape.signature())
        off_colour = self._off_colour(seen.resemblance)
        seen.evidence += 0.8 * seen.likeness + off_colour
        in_view = min(pose.share_inside(*picture.size) / 0.4, 1.0)
        seen.usual = in_view * (seen.evidence - off_colour / 2) / self._usual_evidence
        seen.quality = in_view * seen.evidence / (self._usual_evidence**0.65 * STANDARD_EVIDENCE**0.35)
        if seen.recall > 0.62:
            seen.quality, seen.usual = (
                max(seen.quality, seen.recall - 0.1),
                max(seen.usual, seen.recall - 0.1),
            )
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

    def resized(self, picture: Picture, pose: Pose) -> Pose:
        """A step towards the size that best matches the annotated look, against the recent models' drift."""

        def match(step: int) -> float:
            zoom = math.exp(RESIZE_STEP * step)
            return self.as_annotated(picture, pose.moved(0, 0, zoom, zoom))

        tried = {0: match(0)}
        if tried[0] < RESIZE_TRUST[0] - 0.05:  # no nearby size would be trusted either
            return pose
        tried |= {-1: match(-1), 1: match(1)}
        if best := max(tried, key=tried.__getitem__):
            tried[2 * best] = match(2 * best)
        steps, matches = RESIZE_STEP * np.array(list(tried)), np.array(list(tried.values()))
        trust = min(max((matches.max() - RESIZE_TRUST[0]) / (RESIZE_TRUST[1] - RESIZE_TRUST[0]), 0), 1)
        weights = np.exp(RESIZE_SHARPNESS * (matches - matches.max()))
        zoom = float(np.exp(trust * RESIZE_SHARE * (weights @ steps) / weights.sum()))
        return pose.moved(0, 0, zoom, zoom)

    def get_used_to(self, seen: Sighting) -> None:
        """Update what counts as usual for this target."""
        self._seen += 1
        if seen.stir is not None:
            self._stirs += 1
            self._usual_stir += max(0.1, 1 / (self._stirs + 1)) * (
                min(max(seen.stir, 0), 1) - self._usual_stir
            )
        share = max(0.05, 1 / (self._seen + 2))
        self._usual_evidence += share * (max(seen.evidence, 0.3) - self._usual_evidence)
        self._usual_resemblance += 2 * share * (seen.resemblance - self._usual_resemblance)

    def learn(self, picture: Picture, pose: Pose, weight: float = 1.0) -> None:
        self._learnt += 1
        early = 1.0 if self._learnt == 1 else 1 / (self._learnt + 1)
        if self._learnt % 4 == 0:  # the annotation is the one window known to be right
            self._filter.learn(self._annotated, 0.02)
        self._filter.learn(self._spectrum(picture, pose), max(FILTER_RATE * weight, early))
        self._filter.solve(2 if self._learnt > 5 else 6)
        self.colours.learn(self._describer.window, max(COLOUR_RATE * weight, early))
        self.shape.learn(picture, pose, max(SHAPE_RATE * weight, early))

    def reject(self, picture: Picture, pose: Pose) -> None:
        """Learn that what is at `pose` is not the target."""
        self._filter.learn(self._spectrum(picture, pose), 0.02, is_target=False)

    def _spectrum(self, picture: Picture, pose: Pose) -> np.ndarray:
        sample(picture, pose, self._target, self._describer.window)
        return self._filter.transform(self._describer.describe())

    def _locate(self, picture: Picture, pose: Pose, avoid: Sequence[Pose]) -> Sighting:
        """The best shift of `pose`, with the evidence of the filter, the colours and motion there."""
        edges = self._filter.respond(self._spectrum(picture, pose))
        colour = self.colours.respond(self._describer.window)
        glimpse = self.stirring.glimpse(self._describer.window, pose)
        both, stir = edges + COLOUR_SHARE * colour, self.stirring.measure(glimpse)
        if stir is not None:
            stir = STIR_GAIN * self.colours.contrast(stir)
            both += STIR_SHARE * self._usual_stir * stir
        both = allowed = both * _PREFER_NEAR
        for other in avoid:
            right, down = pose.offset(other)
            towards = _SHIFTS * (right / self._cells[0]) + _SHIFTS[:, None] * (down / self._cells[1])
            allowed = allowed * (towards <= (right**2 + down**2) / 2)
        row, column = (min(max(index, 1), GRID - 2) for index in divmod(int(allowed.argmax()), GRID))
        right = column + _vertex(*both[row, column - 1 : column + 2].tolist()) - GRID // 2
        down = row + _vertex(*both[row - 1 : row + 2, column].tolist()) - GRID // 2
        found = pose.moved(right / 2 / self._cells[0], down / 2 / self._cells[1])
        seen = Sighting(
            found, evidence=float(edges[row, column] + 0.4 * colour[row, column]), glimpse=glimpse
        )
        if stir is not None:
            seen.stir = float(stir[row, column])
            seen.evidence += STIR_EVIDENCE * self._usual_stir * (seen.stir - self._usual_stir)
        return seen

    def _off_colour(self, resemblance: float) -> float:
        # Limited, because a change of light also changes every colour.
        return 1.9 * min(max(resemblance - self._usual_resemblance, -0.2), 0.02)


def _vertex(before: float, at: float, after: float) -> float:
    bend = before - 2 * at + after
    return min(max(0.5 * (before - after) / bend, -1.0), 1.0) if bend < 0 else 0.0
