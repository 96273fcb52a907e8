"""What lay around the target in the last frames in which it was held.

Whatever covers the target, or is taken for it, was mostly in view beside it a moment ago. So each candidate
is sought in those frames: anything but the target is found there beside the target.
"""

import math
from collections import deque

import numpy as np
from numpy import int32, uint64

from tracker.following.linear import moments
from tracker.following.pose import Pose
from tracker.following.sampling import sample, smoothed
from tracker.following.scene.move import Move
from tracker.jit import kernel
from tracker.picture import Picture

_VIEWS = 3
_BOX, _SIDE, _PATCH = 10, 88, 9
"""The sides of the box, of a view and of the patch that is sought in it, in a view's pixels."""
_PLACES = _SIDE - _PATCH + 1
_CONTEXT = 24
_RING = np.pad(np.zeros((_BOX + 2, _BOX + 2), bool), (_CONTEXT - _BOX) // 2 - 1, constant_values=True)
_NOWHERE = int32(2**31 - 1)
_LOOSEST = 1.3
_NOISE = 3.0  # grey levels


class Surroundings:
    def __init__(self, picture: Picture, target: Pose) -> None:
        self._views: deque[np.ndarray] = deque(maxlen=_VIEWS)
        self._boxes: deque[Pose] = deque(maxlen=_VIEWS)
        """Each view's box, turned and zoomed with the camera since."""
        self.keep(picture, target)

    def keep(self, picture: Picture, target: Pose) -> None:
        self._views.append(_look(picture, target, _SIDE))
        self._boxes.append(target)

    def follow(self, camera: Move) -> None:
        self._boxes = deque(map(camera.carry, self._boxes), _VIEWS)

    def gap(self, picture: Picture, candidate: Pose) -> float:
        """How far a candidate's pixels are from the nearest that lay beside the target.

        It is the logarithm of a mean squared difference, over the pixels' own variance.
        """
        least = math.inf
        for view, box in zip(self._views, self._boxes, strict=True):
            # At the view's scale, unless that would take in more of the background than of the candidate.
            zoom = min(_LOOSEST * candidate.size / box.size, 1.0)
            patch = _look(picture, box.at(candidate.center).moved(0, 0, zoom, zoom), _PATCH)
            least = min(least, _least_difference(view, patch))
        return math.log(least)

    def context(self, picture: Picture, candidate: Pose) -> float:
        """The correlation of what lies around a candidate with what last lay around the target."""
        inner = slice((_SIDE - _CONTEXT) // 2, (_SIDE + _CONTEXT) // 2)
        then, now = self._views[-1][1, inner, inner][_RING], _look(picture, candidate, _CONTEXT)[1][_RING]
        _, _, before, after, together = moments(then, now)
        return together / math.sqrt((before + _NOISE**2) * (after + _NOISE**2))


def _look(picture: Picture, pose: Pose, side: int) -> np.ndarray:
    return smoothed(sample(picture, pose, (_BOX, _BOX), np.empty((3, side + 2, side + 2), np.float32)))


@kernel
def _least_difference(view: np.ndarray, patch: np.ndarray) -> float:
    """Beyond half a box from the view's centre. It compares 5 x 5 of the blurred pixels."""
    flat, sums, variance = view.reshape(-1), np.zeros(_PLACES * _SIDE - _PATCH + 1, np.float32), 0.0
    for channel in range(3):
        total, squares = 0.0, 0.0
        for y in range(0, _PATCH, 2):
            start, row = uint64((channel * _SIDE + y) * _SIDE), patch[channel, y]
            a, b, c, d, e = row[0], row[2], row[4], row[6], row[8]
            total, squares = total + a + b + c + d + e, squares + a * a + b * b + c * c + d * d + e * e
            for i in range(uint64(sums.size)):
                at = start + i
                first = (
                    (flat[at] - a) ** 2 + (flat[at + uint64(2)] - b) ** 2 + (flat[at + uint64(4)] - c) ** 2
                )
                sums[i] += first + (flat[at + uint64(6)] - d) ** 2 + (flat[at + uint64(8)] - e) ** 2
        variance += squares - total * total / 25
    # A sum's bits order as it does, and leave room for its column: so a row's least is one vector loop.
    bits, least, best = sums.view(np.int32), _NOWHERE, 0
    for y in range(1, _PLACES - 1):
        key, own = _NOWHERE, _BOX if abs(2 * y + 1 - _PLACES) <= _BOX else 0
        for x in range(1, _PLACES - 1):
            here = int32(bits[uint64(y * _SIDE + x)] & -128 | x)
            key = min(key, here if abs(2 * x + 1 - _PLACES) > own else _NOWHERE)
        least, best = min(least, key), y * _SIDE + int(key & 127) if key < least else best
    dip = _dip(sums[best - 1], sums[best], sums[best + 1])
    dip += _dip(sums[best - _SIDE], sums[best], sums[best + _SIDE])
    floor = 75 * _NOISE**2 + variance / 100
    return (max(sums[best] - dip, 0.0) + floor) / (variance + floor)


@kernel
def _dip(before: float, at: float, after: float) -> float:
    """How much lower a parabola through three values gets within half a step of the middle one."""
    slope, bend = abs(after - before) / 2, max(before - 2 * at + after, 1e-9)
    step = min(slope / bend, 0.5)
    return slope * step - bend * step * step / 2
