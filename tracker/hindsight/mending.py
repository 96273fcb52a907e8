"""What a correction changes on one side of its box. All rows go outwards from the frame beside it.

`old` is the track as it was, and `fresh` what a tracker saw that started from the box.
"""

from typing import NamedTuple

import numpy as np

from tracker.hindsight.poses import blended
from tracker.result import in_perspective
from tracker.rows import ANGLE, BOX, CORNERS, FOUND, KNOWN, POSE, SCORE, overlap, runs

REJOIN_FRAMES = 30
EASING = 10
"""The frames on each side that follow a box on a frame that was already right."""
_SAME_BOX, _RIGHT, _SAME_TARGET = 0.9, 0.5, 0.2  # overlaps
_SAME_CORNERS, _SAME_PINS = 0.025, 0.005  # of the diagonal; pins are corners in perspective
_RIGHT_TURN = 5.0  # degrees
_HARMLESS = 0.049
"""One minus the overlap is a metric, so a box that moves by this much loses no more against any truth."""
_SURE, _CLEAR_LEAD, _MUCH_SURER = 0.5, 0.2, 0.3  # scores


class Side(NamedTuple):
    room: int
    """The frames from the box to the next on this side, or to the video's end."""
    ends_on_a_box: bool
    age: int | None
    """The frames from the box to the nearest that was there before."""
    meeting: int | None = None
    """The frames from the box to where the two are first in the same place."""
    rejoined: int | None = None
    """The frames from the box to where `fresh` ends because it only repeats `old`."""
    is_ground_truth: bool = False
    misses_the_box: bool = False
    """`fresh` arrives at the next box on something else."""


def is_same(old: np.ndarray, fresh: np.ndarray, by_corners: bool) -> np.ndarray:
    """For each frame, whether both have the target in all but the same place."""
    is_found = (old[:, FOUND] > 0) & (fresh[:, FOUND] > 0)
    if not by_corners:
        return is_found & (overlap(old, fresh) > _SAME_BOX)
    theirs, ours = (rows[:, CORNERS].reshape(-1, 4, 2) for rows in (old, fresh))
    share = np.where(in_perspective(ours), _SAME_PINS, _SAME_CORNERS)
    diagonal = np.linalg.norm(ours[:, 2] - ours[:, 0], axis=1)
    return is_found & (np.linalg.norm(ours - theirs, axis=2).max(axis=1) < share * diagonal)


def is_elsewhere(old: np.ndarray, fresh: np.ndarray) -> bool:
    """Of one frame."""
    return bool(old[FOUND] and fresh[FOUND] and overlap(old, fresh) < _SAME_TARGET)


def rejoins(same: np.ndarray) -> int | None:
    """The last frame of the first long stretch in which the two are the same."""
    ends = (first + REJOIN_FRAMES - 1 for first, last in runs(same) if last - first + 1 >= REJOIN_FRAMES)
    return next(ends, None)


def eased(old: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """The track, bent towards a box that confirms it. `shift` is the box's row less the track's."""
    rows, fade = old.copy(), np.linspace(1, 0, len(old) + 1)[1:] * np.minimum.accumulate(old[:, FOUND])
    rows[:, POSE] += shift[POSE] * fade[:, None]
    return rows


class Mender:
    """Call it with one stretch of rows after another. `there` is the track's row in the frame of `box`."""

    def __init__(self, there: np.ndarray, box: np.ndarray, has_corners: bool, side: Side) -> None:
        self._side, self._done = side, 1
        closeness = there[FOUND] * overlap(there, box)
        is_turned = there[FOUND] and abs(_turn(there, box)) > _RIGHT_TURN
        self._is_reshaped = has_corners and bool(is_turned or in_perspective(box[CORNERS].reshape(4, 2)))
        """Its corners say more than that the target is there, and what they say carries on."""
        overrules = self._is_reshaped or side.is_ground_truth
        self._was_right = closeness >= _RIGHT and not overrules
        self._may_have_flickered = not (there[FOUND] or overrules)
        self._wrong_score = 1 if overrules else max(there[SCORE], _SURE)
        """The score with which the track was wrong. Where it is much surer than that, it is believed."""
        until = side.meeting or (side.room / 2 if side.ends_on_a_box else np.inf)
        self._astray_for = until if there[FOUND] and closeness < _SAME_TARGET else 0
        """The frames in which `old` is on something else. At its own box it is not."""
        self._unbroken = np.ones((2, 1), bool)
        """Whether `old` and `fresh` have not lost their targets since the box."""

    def __call__(self, old: np.ndarray, fresh: np.ndarray) -> np.ndarray:
        distance = self._done + np.arange(len(old))
        has_old, has_fresh = old[:, FOUND] > 0, fresh[:, FOUND] > 0
        closeness = overlap(old, fresh) * has_old * has_fresh
        if self._may_have_flickered and self._done == 1:  # lost at the box, but perhaps right next to it
            self._was_right = closeness[0] >= _RIGHT
        is_astray = distance < self._astray_for
        unbroken = self._unbroken & np.logical_and.accumulate([has_old, has_fresh], axis=1)
        self._done, self._unbroken = distance[-1] + 1, unbroken[:, -1:]

        nearness, lead = self._nearness(distance), fresh[:, SCORE] - old[:, SCORE]
        mix = np.clip(nearness + 4 * nearness * (1 - nearness) * lead, 0, 1)
        wins = is_astray | (lead > _CLEAR_LEAD)
        granted = np.maximum(_harmless_share(old, fresh), 1 - distance / EASING)
        if self._was_right:
            mix, wins = np.minimum(mix, granted), wins & (old[:, SCORE] < _SURE)
        else:
            mix = np.minimum(mix, np.maximum(granted, 1 - (old[:, SCORE] - self._wrong_score) / _MUCH_SURER))
        if (rejoined := self._side.rejoined) is not None:
            mix *= np.minimum((rejoined - distance) / (REJOIN_FRAMES - 1), 1)
        has_strayed = has_fresh & self._side.misses_the_box & (distance > self._side.room / 2)
        share = np.select(
            [old[:, KNOWN] == 0, closeness > _SAME_TARGET, has_strayed, has_old & has_fresh, has_fresh],
            [1, mix, 0, wins, unbroken[1] | (fresh[:, SCORE] > _SURE)],
            default=is_astray & unbroken[0],
        )
        weights = np.stack([1 - share, share]) * (share % 1 > 0)
        # An upright box says nothing of the angle, so a pass from it may be turned all along.
        base = np.where(share[:, None] > 0.5, fresh, old)
        return blended(np.stack([old, fresh]), weights, base, power=1 if self._is_reshaped else 2)

    def _nearness(self, distance: np.ndarray) -> np.ndarray:
        """Errors grow along a pass, so each counts by the other's distance from its box."""
        room, ends_on_a_box, age, *_ = self._side
        if ends_on_a_box:
            return 1 - distance / room
        if age is None or self._is_reshaped:
            return np.ones(len(distance))
        return (distance + age) / (2 * distance + age)


def _harmless_share(old: np.ndarray, fresh: np.ndarray) -> np.ndarray:
    """Of the way to `fresh`: the box's edges sweep `_HARMLESS` of its area, or it turns that many radians."""
    move, growth = np.hsplit((fresh - old)[:, BOX] / np.maximum(np.tile(old[:, BOX][:, 2:], 2), 1e-9), 2)
    swept = (np.abs(move) + np.abs(move + growth)).sum(axis=1)
    return _HARMLESS / np.maximum(swept, np.radians(np.abs(_turn(old, fresh)))).clip(1e-9)


def _turn(old: np.ndarray, fresh: np.ndarray) -> np.ndarray:
    return (fresh[..., ANGLE] - old[..., ANGLE] + 180) % 360 - 180
