"""What lay around the target in the last frames in which it was held.

Whatever covers the target, or is taken for it, was mostly in view beside it a moment ago. So each candidate
is sought in those frames: the target is found where the target was, and anything else is found elsewhere.
"""

import math
from collections import deque

import numpy as np
from numpy import uint64

from tracker.following.pose import Pose
from tracker.following.sampling import sample, smoothed
from tracker.following.scene.move import Move
from tracker.jit import kernel
from tracker.picture import Picture

_VIEWS = 3
_BOX, _SIDE, _PATCH = 10, 88, 9
"""The sides of the box, of a view and of the patch that is sought in it, in a view's pixels."""
_PLACES = _SIDE - _PATCH + 1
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

    def gaps(self, picture: Picture, candidate: Pose) -> tuple[float, float]:
        """How far a candidate's pixels are from the nearest on the target, and from the nearest beside it.

        Each is the logarithm of a mean squared difference, over the pixels' own variance.
        """
        on = beside = math.inf
        for view, box in zip(self._views, self._boxes, strict=True):
            # At the view's scale, unless that would take in more of the background than of the candidate.
            zoom = min(_LOOSEST * candidate.size / box.size, 1.0)
            patch = _look(picture, box.at(candidate.center).moved(0, 0, zoom, zoom), _PATCH)
            least = _least_differences(view, patch)
            on, beside = min(on, least[0]), min(beside, least[1])
        return math.log(on), math.log(beside)


def _look(picture: Picture, pose: Pose, side: int) -> np.ndarray:
    return smoothed(sample(picture, pose, (_BOX, _BOX), np.empty((3, side + 2, side + 2), np.float32)))


@kernel
def _least_differences(view: np.ndarray, patch: np.ndarray) -> tuple[float, float]:
    """Within half a box of the view's centre, and beyond. It compares 5 x 5 of the blurred pixels."""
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
    least, places = np.empty(2), np.zeros(2, np.int64)
    least[0] = least[1] = np.inf
    for y in range(1, _PLACES - 1):
        for x in range(1, _PLACES - 1):
            kind = uint64(max(abs(2 * x + 1 - _PLACES), abs(2 * y + 1 - _PLACES)) > _BOX)
            if sums[uint64(y * _SIDE + x)] < least[kind]:
                least[kind], places[kind] = sums[uint64(y * _SIDE + x)], y * _SIDE + x
    floor = 75 * _NOISE**2 + variance / 100
    for zone in range(2):
        at = places[zone]
        dip = _dip(sums[at - 1], sums[at], sums[at + 1]) + _dip(sums[at - _SIDE], sums[at], sums[at + _SIDE])
        least[zone] = (max(least[zone] - dip, 0.0) + floor) / (variance + floor)
    return least[0], least[1]


@kernel
def _dip(before: float, at: float, after: float) -> float:
    """How much lower a parabola through three values gets within half a step of the middle one."""
    slope, bend = abs(after - before) / 2, max(before - 2 * at + after, 1e-9)
    step = min(slope / bend, 0.5)
    return slope * step - bend * step * step / 2
