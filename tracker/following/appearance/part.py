"""Follows a rigid part that moves within a box of still background: a needle, a wheel, a loose box.

The other models would hold on to the background. But with a still camera the annotated frame tells the two
apart: the part is what changes, once it moves. Only those pixels are matched, by direct search, since a
plain needle has no texture to take a gradient of.
"""

import math

import cv2
import numpy as np

from tracker.following.appearance.points import fit_points
from tracker.following.pose import Pose
from tracker.following.sampling import sample
from tracker.following.settings import SETTINGS
from tracker.picture import Picture

_COST_RISE = 1.15  # over the least since the last wide search: the part may have slipped
_RING = 10
_MARGIN = 24
"""Working pixels around the box: in which the background is watched, and in which the part is sought."""


class MovingPart:
    def __init__(self, picture: Picture, box: Pose, shows_turn: bool) -> None:
        self._box = self._pose = box
        self._shows_turn = shows_turn
        self._zoom = min(SETTINGS.part_diagonal / math.hypot(box.width, box.height), 1.0)
        self._columns, self._rows = (max(round(side * self._zoom), 1) for side in (box.width, box.height))
        self._first = self._look(picture, box, _RING)
        self._annotated = self._first[:, _RING:-_RING, _RING:-_RING]
        blue, green, red = self._first.astype(np.int32) // 32
        bins = blue * 64 + green * 8 + red
        self._bins = bins[_RING:-_RING, _RING:-_RING]
        around = np.bincount(bins.ravel(), minlength=512) - np.bincount(self._bins.ravel(), minlength=512)
        self._colours_around = around / around.sum()
        self._votes = np.zeros((self._rows, self._columns), np.float32)
        self._most_changed = self._misses = self._held = self._watched = 0
        self._points: np.ndarray | None = None
        self._step, self._is_held = (0.0, 0.0, 0.0), False
        self._answered = self._usual_cost = 0.0
        self._answer: tuple[Pose, float] | None = None
        self.is_ruled_out = self._rows * self._columns < SETTINGS.least_part_box

    def follow(self, picture: Picture, expected: Pose, now: float) -> tuple[Pose, float] | None:
        """The box's pose and how well the part matches there (0..1), if there is such a part in view.

        `expected` must allow for the camera's move. A second step on one frame gets the first one's answer.
        """
        if now != self._answered:
            self._answered, self._answer = now, None if self.is_ruled_out else self._follow(picture, expected)
        return self._answer

    def _follow(self, picture: Picture, expected: Pose) -> tuple[Pose, float] | None:
        is_learning, was_held = self._watched < SETTINGS.part_settled, self._is_held
        if is_learning and not was_held:
            self._watch(picture, expected, is_matched=False)
        if self._points is None or self.is_ruled_out:
            return None
        found = self._match(picture, self._points)
        self._is_held = bool(found)
        self._held, self._misses = self._held + bool(found), 0 if found else self._misses + 1
        self.is_ruled_out = self._misses > SETTINGS.part_patience + min(self._held, SETTINGS.part_settled)
        if is_learning and was_held and found:
            self._watch(picture, found[0], is_matched=True)
        return found

    def resume(self, pose: Pose) -> None:
        """Carry on from where the target was found by other means."""
        if not self._is_held:
            self._pose, self._step = pose, (0.0, 0.0, 0.0)

    def _look(self, picture: Picture, pose: Pose, margin: int) -> np.ndarray:
        window = np.empty((3, self._rows + 2 * margin, self._columns + 2 * margin), np.float32)
        return sample(picture, pose, (self._box.width * self._zoom, self._box.height * self._zoom), window)

    def _changed(self, picture: Picture, pose: Pose) -> np.ndarray:
        """Which of the annotated pixels, and of the ring around them, look different at a pose."""
        difference = self._look(picture, pose, _RING) - self._first
        smooth = cv2.GaussianBlur(difference.reshape(-1, difference.shape[2]), (3, 3), 0)
        is_more_than_noise = np.abs(smooth).reshape(difference.shape).max(axis=0) > SETTINGS.part_change * 0.6
        return is_more_than_noise & (np.abs(difference).max(axis=0) > SETTINGS.part_change)

    def _watch(self, picture: Picture, pose: Pose, *, is_matched: bool) -> None:
        """Learn which of the annotated pixels are the part, from what changed where the box was drawn.

        If the part `is_matched` at `pose`, what looks different there too is only what it passes over.
        """
        changed = self._changed(picture, self._box)
        inside = changed[_RING:-_RING, _RING:-_RING]
        count = int(np.count_nonzero(inside))
        around = (np.count_nonzero(changed) - count) / (changed.size - inside.size)
        if around > SETTINGS.part_ring_change or count > SETTINGS.largest_part * inside.size:
            # The camera moved, or the whole box did.
            self.is_ruled_out = self._held < SETTINGS.part_settled / 2
            return
        self._most_changed = max(self._most_changed, count)
        if count < max(SETTINGS.least_part, SETTINGS.part_uncovered * self._most_changed):
            return
        self._watched += 1
        goes_along = np.ones_like(inside)
        if is_matched or self._points is None:
            left = self._changed(picture, pose)[_RING:-_RING, _RING:-_RING]
            if is_matched:
                # Not slivers: without its edges, a part would fit at any nearby pose.
                goes_along = cv2.morphologyEx(left.astype(np.uint8), cv2.MORPH_OPEN, np.ones((3, 3))) == 0
            elif np.count_nonzero(left) < SETTINGS.part_explained * count:
                return
        self._votes += SETTINGS.part_vote_rate * ((inside & goes_along) - self._votes)
        voted = self._votes > SETTINGS.part_votes * self._votes.max()
        ys, xs = np.nonzero(self._whole_part(voted) & goes_along)
        if len(xs) < SETTINGS.least_part:
            return
        places = np.stack([xs - (self._columns - 1) / 2, ys - (self._rows - 1) / 2])
        # A mouth, a hand or one edge of a wide target moves too, but is small or off the box's middle.
        middle, spread = places.mean(axis=1), places.std(axis=1) / (self._columns, self._rows)
        is_central = np.abs(middle / (self._columns, self._rows)).max() < SETTINGS.part_off_centre
        self._points = None
        if is_central and spread.max() > SETTINGS.least_part_spread:
            pick = np.argsort(np.arange(len(xs)) * 0.618034 % 1)[: SETTINGS.part_points]  # an even scatter
            points = np.vstack([places[:, pick], self._annotated[:, ys[pick], xs[pick]]])
            self._points = np.ascontiguousarray(points, np.float32)

    def _whole_part(self, changed: np.ndarray) -> np.ndarray:
        """A small move changes only the part's edges: fill in between, by the colours that it alone has."""
        own = np.bincount(self._bins[changed], minlength=512) / max(int(np.count_nonzero(changed)), 1)
        likelihood = (own / (own + self._colours_around + 1e-3))[self._bins]
        likely, certain = SETTINGS.part_colour
        part = changed & (likelihood > likely)
        _, patches = cv2.connectedComponents((likelihood > certain).view(np.uint8))
        overlaps = np.bincount(patches[part], minlength=patches.max() + 1)
        overlaps[0] = 0
        part |= (overlaps > SETTINGS.part_patch * np.count_nonzero(part))[patches]
        return part if np.count_nonzero(part) >= SETTINGS.least_part else changed

    def _match(self, picture: Picture, points: np.ndarray) -> tuple[Pose, float] | None:
        last, (right, down, turn) = self._pose, self._step
        guess = last.moved(right, down, turn=turn)
        window, usual = self._look(picture, guess, _MARGIN), self._usual_cost * self._is_held
        fit = fit_points(window, points, can_turn=self._shows_turn, usual_cost=usual)
        self._usual_cost = min(_COST_RISE * fit.cost, usual if fit.cost < usual else math.inf)
        if fit.cost > SETTINGS.part_cost[self._is_held] * fit.chance_cost:
            self._step = (0.0, 0.0, 0.0)
            return None
        right, down = fit.right / self._zoom / self._box.width, fit.down / self._zoom / self._box.height
        self._pose = guess.moved(right, down, fit.zoom, fit.zoom, fit.turn)
        self._step = (*last.offset(self._pose), self._pose.angle - last.angle)
        return self._pose, 1 - fit.cost
