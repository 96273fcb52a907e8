"""Follows a long, thin part that moves over a still background: a gauge's needle, a pendulum's arm.

Such a box is mostly background, which the other models would hold on to. But with a still camera the
annotated frame tells the two apart: the part is what changes, once it moves. Only those pixels are
matched, by direct search, since a plain needle has no texture to take a gradient of.
"""

import math

import cv2
import numpy as np

from tracker.following.pose import Pose
from tracker.following.sampling import sample
from tracker.jit import kernel
from tracker.picture import Picture

_LONGEST = 160.0
"""The box's diagonal in working pixels, at most."""
_MOST_POINTS = 300
_LEAST_CHANGE = 24.0
"""Grey levels by which a pixel must differ, in some channel, to count as changed."""


class Needle:
    def __init__(self, picture: Picture, box: Pose) -> None:
        self._box = box
        self._zoom = min(_LONGEST / math.hypot(box.width, box.height), 1.0)
        self._columns, self._rows = (max(round(side * self._zoom), 1) for side in (box.width, box.height))
        self._annotated = self._look(picture, box, 0).copy()
        self._ring = self._look(picture, box, 12)
        blue, green, red = self._ring.astype(np.int32) // 32
        bins = blue * 64 + green * 8 + red
        self._bins = bins[12:-12, 12:-12]
        around = np.bincount(bins.ravel(), minlength=512) - np.bincount(self._bins.ravel(), minlength=512)
        self._colours_around = around / around.sum()
        self._votes = np.zeros((self._rows, self._columns), np.float32)
        self._most_changed = self._misses = self._held = 0
        self._points: np.ndarray | None = None
        self._pose, self._step = box, np.zeros(3)
        self.is_ruled_out = self._rows * self._columns < 200

    @property
    def is_holding(self) -> bool:
        """Whether the part has been followed for long enough to be sure that there is one."""
        return self._held > 20

    def _look(self, picture: Picture, pose: Pose, margin: int) -> np.ndarray:
        window = np.empty((3, self._rows + 2 * margin, self._columns + 2 * margin), np.float32)
        return sample(picture, pose, (self._box.width * self._zoom, self._box.height * self._zoom), window)

    def follow(self, picture: Picture) -> Pose | None:
        """The box's pose if it holds such a part and the part is in view."""
        self._watch(picture)
        pose = None if self._points is None or self.is_ruled_out else self._match(picture, self._points)
        self._misses = 0 if pose or self._points is None else self._misses + 1
        self.is_ruled_out |= self._misses > (60 if self.is_holding else 5)
        has_turned = pose is not None and (abs(pose.angle) > 0.4 or self._held > 0)
        self._held += has_turned
        return pose if has_turned else None

    def resume(self, pose: Pose) -> None:
        """Carry on from where the part was found by other means."""
        self._pose = self._box._replace(x=pose.x, y=pose.y, angle=pose.angle)
        self._step = np.zeros(3)

    def _watch(self, picture: Picture) -> None:
        """Learn which of the annotated pixels are the part, from what changed where the box was drawn."""
        changed = _changed(self._look(picture, self._box, 12), self._ring)
        inside = changed[12:-12, 12:-12]
        count = int(np.count_nonzero(inside))
        around = (np.count_nonzero(changed) - count) / (changed.size - inside.size)
        if around > 0.3 or count > 0.75 * inside.size:  # the camera moved, or the whole box did
            self.is_ruled_out = not self.is_holding
            return
        self._most_changed = max(self._most_changed, count)
        if count < max(12, 0.6 * self._most_changed):
            return
        self._votes += 0.3 * (inside - self._votes)
        ys, xs = np.nonzero(self._whole_part(self._votes > 0.6 * self._votes.max()))
        places = np.stack([xs - (self._columns - 1) / 2, ys - (self._rows - 1) / 2])
        spreads, ways = np.linalg.eigh(np.cov(places, bias=True) + 0.1 * np.eye(2))
        length = math.sqrt(12 * spreads[1])
        middle = places.mean(1)
        # One edge of a wide target that creeps is thin too, but it does not run through the box's middle.
        is_central = abs(middle @ ways[:, 0]) < 0.3 * min(self._columns, self._rows)
        if (
            is_central
            and spreads[1] > 45 * spreads[0]
            and length > 0.45 * math.hypot(self._columns, self._rows)
        ):
            pick = np.argsort(np.arange(len(xs)) * 0.618034 % 1)[:_MOST_POINTS]  # an even scatter
            self._points = np.vstack([places[:, pick], self._annotated[:, ys[pick], xs[pick]]]).astype(
                np.float32
            )
            self._frame: Frame = (middle[0], middle[1], ways[0, 1], ways[1, 1], length / 2)
        elif not self.is_holding:
            self._points = None
            self.is_ruled_out = count > 0.3 * inside.size

    def _whole_part(self, changed: np.ndarray) -> np.ndarray:
        """A small move changes only the part's edges: fill in between, by the colours that it alone has."""
        own = np.bincount(self._bins[changed], minlength=512) / np.count_nonzero(changed)
        likelihood = (own / (own + self._colours_around + 1e-3))[self._bins]
        part = changed & (likelihood > 0.55)
        _, patches = cv2.connectedComponents((likelihood > 0.8).view(np.uint8))
        overlaps = np.bincount(patches[part], minlength=patches.max() + 1)
        overlaps[0] = 0
        part |= (overlaps > 0.2 * np.count_nonzero(part))[patches]
        return part if np.count_nonzero(part) >= 12 else changed

    def _match(self, picture: Picture, points: np.ndarray) -> Pose | None:
        last, margin = self._pose, 28
        guess = last.moved(self._step[0] / last.width, self._step[1] / last.height, turn=self._step[2])
        window = self._look(picture, guess, margin)
        frame = self._frame
        ends, cost, typical = _search(window, points, frame)
        if cost > 0.25 * typical:
            self._step = np.zeros(3)
            return None
        turn, right, down = _rigid(frame, *ends)
        pose = guess.moved(
            right / self._zoom / last.width, down / self._zoom / last.height, turn=-math.degrees(turn)
        )
        shift = last.offset(pose)
        self._step = np.array([shift[0] * last.width, shift[1] * last.height, pose.angle - last.angle])
        self._pose = pose
        return pose


@kernel
def _changed(now: np.ndarray, before: np.ndarray) -> np.ndarray:
    changed = np.zeros(now.shape[1:], np.bool_)
    for channel in range(3):
        for y in range(now.shape[1]):
            for x in range(now.shape[2]):
                changed[y, x] |= abs(now[channel, y, x] - before[channel, y, x]) > _LEAST_CHANGE
    return changed


Frame = tuple[float, float, float, float, float]
"""The part's middle (x, y), its direction (x, y) and half its length."""


@kernel
def _rigid(frame: Frame, head: float, tail: float, slide: float) -> tuple[float, float, float]:
    """The turn and shift that move the part's two ends sideways by `head` and `tail`, and it along itself."""
    middle_x, middle_y, along_x, along_y, half = frame
    turn, side = math.atan2(head - tail, 2 * half), (head + tail) / 2
    cos, sin = math.cos(turn), math.sin(turn)
    x, y = middle_x + slide * along_x - side * along_y, middle_y + slide * along_y + side * along_x
    return turn, x - cos * middle_x + sin * middle_y, y - sin * middle_x - cos * middle_y


@kernel
def _cost(window: np.ndarray, points: np.ndarray, most: int, frame: Frame, ends: np.ndarray) -> float:
    """The mean colour difference of the points, each limited so that a few strays do not matter."""
    turn, right, down = _rigid(frame, ends[0], ends[1], ends[2])
    cos, sin = math.cos(turn), math.sin(turn)
    rows, columns = window.shape[1:]
    total, count = 0.0, 0
    for i in range(min(most, points.shape[1])):
        x = min(
            max(cos * points[0, i] - sin * points[1, i] + right + (columns - 1) / 2, 0.0), columns - 1.001
        )
        y = min(max(sin * points[0, i] + cos * points[1, i] + down + (rows - 1) / 2, 0.0), rows - 1.001)
        left, top, error = int(x), int(y), 0.0
        for c in range(3):
            upper = window[c, top, left] + (x - left) * (window[c, top, left + 1] - window[c, top, left])
            lower = window[c, top + 1, left] + (x - left) * (
                window[c, top + 1, left + 1] - window[c, top + 1, left]
            )
            error += (upper + (y - top) * (lower - upper) - points[2 + c, i]) ** 2
        total, count = total + error / (error + 3 * 80**2), count + 1
    return total / count


@kernel
def _search(window: np.ndarray, points: np.ndarray, frame: Frame) -> tuple[np.ndarray, float, float]:
    """The best (head, tail, slide) from a grid and a shrinking pattern, its cost, and the grid's mean."""
    best, trial = np.zeros(3), np.zeros(3)
    least, typical = np.inf, 0.0
    for head in range(-10, 11):
        for tail in range(-10, 11):
            trial[0], trial[1] = 2 * head, 2 * tail
            cost = _cost(window, points, 40, frame, trial)
            typical += cost / 441
            cost += 1e-4 * (head * head + tail * tail)
            if cost < least:
                least, best[0], best[1] = cost, trial[0], trial[1]
    least, step = _cost(window, points, _MOST_POINTS, frame, best), 2.0
    for _ in range(40):
        moved = False
        for move in range(6):
            for axis in range(3):
                trial[axis] = best[axis]
            trial[move // 2] += step if move % 2 else -step
            cost = _cost(window, points, _MOST_POINTS, frame, trial)
            if cost < least - (2e-3 * step if move >= 4 else 0):  # a plain part hardly shows a slide
                least, moved, best[move // 2] = cost, True, trial[move // 2]
        step *= 1.0 if moved else 0.5
        if step < 0.05:
            break
    return best, least, typical
