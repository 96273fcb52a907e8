"""Where a target should be next, and how the camera moved."""

import cv2
import numpy as np

from tracker.following.pose import Pose
from tracker.following.sampling import sample
from tracker.picture import Picture

VEL = 0.4
TURN = 0.3
TURN_TRUST = 0.8
COAST = 0.9
_THUMBNAIL = 64
_TAPER = cv2.createHanningWindow((_THUMBNAIL, _THUMBNAIL), cv2.CV_32F) ** 0.5


class Motion:
    """The last seen pose, its speed, and how long ago that was."""

    def __init__(self, pose: Pose) -> None:
        self.restart(pose)

    def restart(self, pose: Pose) -> None:
        self.seen = self._now = pose
        self.missed = 0
        self._speed_x = self._speed_y = self._spin = 0.0
        self._steps = 0

    def expected(self) -> Pose:
        now = self._now
        return Pose(
            now.x + self._speed_x, now.y + self._speed_y, *now[2:4], now.angle + TURN_TRUST * self._spin
        )

    def follow(self, pose: Pose, *, keep_speed: bool = False) -> None:
        if not keep_speed:
            self._steps += 1
            share = max(VEL, 1 / (self._steps + 0.5)) / (1 + self.missed)
            self._speed_x += share * (pose.x - self._now.x - self._speed_x)
            self._speed_y += share * (pose.y - self._now.y - self._speed_y)
            self._spin += TURN * (pose.angle - self._now.angle - self._spin) / (1 + self.missed)
        self.seen = self._now = pose
        self.missed = 0

    def coast(self, *, keep_speed: bool = False) -> None:
        """Carry on unseen for a frame."""
        self._now = self.expected()
        self.missed += 1
        if not keep_speed:
            self._speed_x, self._speed_y = COAST * self._speed_x, COAST * self._speed_y
            self._spin *= COAST


def thumbnail(picture: Picture) -> np.ndarray:
    if "thumbnail" not in picture.shared:
        whole = Pose(picture.width / 2, picture.height / 2, picture.width, picture.height)
        window = np.empty((3, _THUMBNAIL, _THUMBNAIL), np.float32)
        picture.shared["thumbnail"] = sample(picture, whole, (_THUMBNAIL, _THUMBNAIL), window).sum(0)
    return picture.shared["thumbnail"]


def camera_shift(before: np.ndarray, picture: Picture) -> tuple[float, float, float]:
    """How far the scene moved since the thumbnail `before`, and how well that explains it (-1..1)."""
    after = thumbnail(picture)
    (right, down), _ = cv2.phaseCorrelate(before - before.mean(), after - after.mean(), _TAPER)
    best = (0.0, 0.0, _agreement(before, after, 0, 0))
    if max(abs(right), abs(down)) < _THUMBNAIL / 3:
        agreement = _agreement(before, after, round(right), round(down))
        if agreement >= best[2]:
            best = (right * picture.width / _THUMBNAIL, down * picture.height / _THUMBNAIL, agreement)
    return best


def _agreement(before: np.ndarray, after: np.ndarray, right: int, down: int) -> float:
    rows, columns = _THUMBNAIL - abs(down), _THUMBNAIL - abs(right)
    a = before[max(-down, 0) :, max(-right, 0) :][:rows, :columns]
    b = after[max(down, 0) :, max(right, 0) :][:rows, :columns]
    a, b = (a - a.mean()).ravel(), (b - b.mean()).ravel()
    noise = 9.0 * a.size  # two blank pictures agree
    return float((a @ b + noise) / np.sqrt((a @ a + noise) * (b @ b + noise)))
