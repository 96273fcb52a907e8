"""Where a target should be next: carried along by the camera, and by its own speed."""

import math

from tracker.following.camera import Move
from tracker.following.pose import Pose

SPEED_RATE = 0.5
SPIN_RATE = 0.3
FRICTION = 0.9
"""What is left of the speed after each frame unseen."""
SWAY = 0.55
"""Degrees a frame below which a spin is hardly carried on."""
SPRING = 0.17
"""How hard a target that bends is pulled back to its angle in the scene, so that it picks up no false one."""
SETTLE = 0.01
ZOOM_PRIOR = 0.7
ZOOM_FADE = 0.97


class Motion:
    def __init__(self, pose: Pose) -> None:
        self._zoom = 0.0
        self._zoom_sums = (0.0, 0.0)
        self.restart(pose)

    def restart(self, pose: Pose) -> None:
        self.seen = self.carried = self.expected = pose
        """Last seen; the same point of the scene now; and that plus the target's own motion."""
        self.missed = 0
        self._speed, self._spin, self._wobble = 0j, 0.0, 0.0
        self.steps = 0
        self._upright = pose.angle

    def advance(self, camera: Move) -> Pose:
        """Step to the next frame, and return where the target is expected in it."""
        now = self.expected
        self._speed *= camera.gain
        x, y = camera.point(now.x, now.y)
        # A zoom grows the target with the scene, but a camera that drives behind it does not: learn which.
        self._zoom = 0.0 if self.missed else math.log(abs(camera.gain))
        together, alone = self._zoom_sums
        zoom = math.exp(self._zoom * min(max((together + ZOOM_PRIOR * 2e-4) / (alone + 2e-4), 0), 1))
        angle = now.angle + camera.turn + self._expected_turn()
        if abs(camera.turn) > 0.7:  # less may be parallax, which would add up
            self._upright += camera.turn
        if abs(self._expected_turn()) < 1:
            angle += SPRING * min(max(self._upright - angle, -25), 25)
        self.expected = Pose(
            x + self._speed.real, y + self._speed.imag, now.width * zoom, now.height * zoom, angle
        )
        self.carried = self.expected.at(*camera.point(self.carried.x, self.carried.y))
        return self.expected

    def _expected_turn(self) -> float:
        """A fast, steady spin carries on; a sway to and fro does not."""
        return self._spin * abs(self._spin) / (self._wobble + SWAY)

    def follow(self, pose: Pose, *, keep_speed: bool = False, is_rigid: bool = False) -> None:
        is_turning = is_rigid or abs(self._expected_turn()) >= 1
        self._upright += (0.3 if is_turning else SETTLE) * (pose.angle - self._upright)
        if not keep_speed:
            self.steps += 1
            expected, frames = self.expected, 1 + self.missed
            self._speed += (
                max(SPEED_RATE, 1 / (self.steps + 0.5))
                * complex(pose.x - expected.x, pose.y - expected.y)
                / frames
            )
            turned = (pose.angle - expected.angle) / frames + self._expected_turn()
            self._spin += SPIN_RATE * (turned - self._spin)
            self._wobble += SPIN_RATE * (abs(turned) - self._wobble)
            together, alone = self._zoom_sums
            grown = math.log(pose.size / self.seen.size)
            self._zoom_sums = (ZOOM_FADE * together + self._zoom * grown, ZOOM_FADE * alone + self._zoom**2)
        self.seen = self.carried = self.expected = pose
        self.missed = 0

    def coast(self, *, keep_speed: bool = False) -> None:
        """The target was not seen in this frame."""
        self.missed += 1
        if not keep_speed:
            self._speed *= FRICTION
            self._spin *= FRICTION
