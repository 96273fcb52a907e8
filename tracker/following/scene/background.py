"""What each place looks like when nothing is on it, and how the present frame differs from that."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy import float32, uint8

from tracker.following.clock import share
from tracker.following.pose import Pose
from tracker.following.scene.move import Move
from tracker.following.scene.thumbnail import Thumbnail
from tracker.following.settings import SETTINGS
from tracker.jit import kernel

FOREGROUND, CHANGE = range(2)
"""The maps, each 0..255: unlike the background, and unlike the last frame."""
_BLUE, _GREEN, _RED, _VOTES = range(4)
_CORNERS = ((-1, -1), (1, -1), (1, 1), (-1, 1))
_HELD = 1.1  # times a box's sides, since it seldom fits
_SPARSE = 23
_DARK, _GREYISH = 60, 0.03  # a sum of the channels, and a tint, that noise reaches
_BARE = 0.3  # of the deviation
_UNSEEN = -1e4
"""The votes of a place that has just come into view. They stay negative when a warp blends them."""


class Background:
    """A colour and its votes for each pixel: a frame that agrees adds its seconds, any other takes them."""

    def __init__(self, view: Thumbnail) -> None:
        shape = view.size[::-1]
        self._model = np.full((4, *shape), _UNSEEN, np.float32)
        self._spare = np.empty_like(self._model)
        self._noise = np.array([SETTINGS.least_difference / 4, 1.0])
        self.maps = np.zeros((2, *shape), np.uint8)
        self._view = view
        self.compare(view)

    def follow(self, move: Move) -> None:
        """Move with the camera."""
        matrix, size = move.matrix(self._view.step), self._view.size
        for old, new in zip(self._model, self._spare, strict=True):
            cv2.warpAffine(old, matrix, size, new, borderValue=(_UNSEEN,))
        self._model, self._spare = self._spare, self._model

    def is_relit(self, view: Thumbnail) -> bool:
        """Whether a new frame shows most of it in another light."""
        return _relit_share(view.colour, self._model) > SETTINGS.relit_share

    def is_ghost(self, pose: Pose) -> bool:
        """Whether a place differs only because something has left it: it is bare, and used not to be."""
        left, top, right, bottom = (max(round(each / self._view.step), 1) for each in pose.bounds())
        place = np.s_[_GREEN, top - 1 : bottom + 1, left - 1 : right + 1]
        now, before = self._view.colour[place], self._model[place]
        return now.size > 0 and cv2.meanStdDev(now)[1].item() < _BARE * cv2.meanStdDev(before)[1].item()

    def compare(self, view: Thumbnail, move: Move | None = None) -> None:
        """Fill the maps for a new frame. `move` led to it, if the camera moved."""
        before = self._view.colour[_GREEN]
        if move is not None:
            last, before = before, view.colour[_GREEN].copy()
            cv2.warpAffine(last, move.matrix(view.step), view.size, before, borderMode=cv2.BORDER_TRANSPARENT)
        limit = SETTINGS.least_difference + SETTINGS.noise_margin * self._noise[0]
        _compare(view.colour, before, self._model, limit, self._noise, self.maps)
        self._view = view

    def learn(self, objects: Sequence[Pose], seconds: float) -> None:
        """Learn from the frame that was last compared, as for `seconds`, but for what lies under `objects`.

        Where nothing is known of that, it stays unknown and holds the last frame: a guess would make an
        empty place look taken for as long as a track stayed on it.
        """
        held, rate = _mask(self._view, objects), share(seconds, SETTINGS.recent)
        _learn(self._view.colour, self.maps[FOREGROUND], held, rate, seconds, SETTINGS.usual, self._model)


def _mask(view: Thumbnail, poses: Sequence[Pose]) -> np.ndarray:
    mask = np.zeros(view.size[::-1], np.uint8)
    for pose in poses:
        center, axis = pose.center / view.step, complex(*pose.axes()).conjugate()
        across, down = (_HELD * side / view.step / 2 + 1 for side in (pose.width, pose.height))
        if abs(center) < 1e6:
            corners = [center + axis * complex(x * across, y * down) for x, y in _CORNERS]
            cv2.fillConvexPoly(mask, np.array([(each.real, each.imag) for each in corners], np.int32), (1,))
    return mask


@kernel
def _relit_share(planes: np.ndarray, model: np.ndarray) -> float:
    """Of a sample of the known pixels: those whose brightness or whose tint has changed by half."""
    now, known = planes.reshape(3, -1), model.reshape(4, -1)
    count, changed = 1, 0
    for i in range(0, now.shape[1], _SPARSE):
        if known[_VOTES, i] >= 0:
            light = now[0, i] + now[1, i] + now[2, i] + _DARK
            before = known[0, i] + known[1, i] + known[2, i] + _DARK
            gap = tint = 0.0
            for channel in range(3):
                new = (3 * now[channel, i] + _DARK) / light - 1
                old = (3 * known[channel, i] + _DARK) / before - 1
                gap, tint = gap + abs(new - old), tint + abs(new) + abs(old)
            count += 1
            changed += gap > tint / 2 + _GREYISH or max(light, before) > 1.5 * min(light, before)
    return changed / count


@kernel
def _compare(
    planes: np.ndarray,
    before: np.ndarray,
    model: np.ndarray,
    limit: float,
    noise: np.ndarray,
    maps: np.ndarray,
) -> None:
    """A difference of `limit` maps to a half. `noise` gets the typical difference and change."""
    now, last, known, out = (
        planes.reshape(3, -1),
        before.reshape(-1),
        model.reshape(4, -1),
        maps.reshape(2, -1),
    )
    half, full, total = float32(limit), float32(255), float32(0)
    for i in range(last.size):
        blue, green = abs(float32(now[0, i]) - known[0, i]), abs(float32(now[1, i]) - known[1, i])
        gap = max(blue, green, abs(float32(now[2, i]) - known[2, i]))
        gap = gap if known[_VOTES, i] >= 0 else float32(0)
        total += min(gap, half)
        out[FOREGROUND, i] = uint8(full * gap * gap / (gap * gap + half * half))
    noise[0] = total / last.size
    half, total = float32(2 * noise[1] + 2), float32(0)
    for i in range(last.size):
        gap = abs(float32(now[1, i]) - float32(last[i]))
        total += gap
        out[CHANGE, i] = uint8(full * gap / (gap + half))
    noise[1] = total / last.size


@kernel
def _learn(
    planes: np.ndarray,
    foreground: np.ndarray,
    held: np.ndarray,
    rate: float,
    seconds: float,
    most: float,
    model: np.ndarray,
) -> None:
    now, known = planes.reshape(3, -1), model.reshape(4, -1)
    differs, is_held = foreground.reshape(-1), held.reshape(-1)
    shares = np.empty(differs.size, np.float32)
    zero, one, vote = float32(0), float32(1), float32(seconds)
    for i in range(differs.size):
        votes = known[_VOTES, i]
        agrees, is_unsettled = differs[i] < 128, float32(votes < float32(0.5) * vote)
        pull = max(float32(rate), vote / (votes + vote + vote)) if agrees else is_unsettled
        counted = min(votes + vote, float32(most)) if agrees else max(votes - vote, zero)
        shares[i] = one if votes < zero else is_unsettled if is_held[i] else pull
        known[_VOTES, i] = zero if votes < zero else votes if is_held[i] else counted
    for channel in range(3):
        for i in range(differs.size):
            known[channel, i] += shares[i] * (float32(now[channel, i]) - known[channel, i])
