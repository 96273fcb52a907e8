"""Where the target should be next: carried along by the camera, and by its own speed."""

import math

from tracker.following.pose import Pose
from tracker.following.scene.scene import Scene
from tracker.following.settings import SETTINGS


class Motion:
    def __init__(self, pose: Pose) -> None:
        self.surprise = SETTINGS.first_surprise
        """How far from its prediction the target usually is, in box sides."""
        self._zoom, self._zoom_sums = 0.0, (0.0, 0.0)
        self._level, self._most_tilt = pose.angle, 0.0
        self.restart(pose)

    def restart(self, pose: Pose) -> None:
        self.seen = self.carried = self.expected = pose
        """Last seen; the same point of the scene now; and that plus the target's own motion."""
        self.inertial = pose.center
        """Where its long-run speed leads. A passer-by that takes the box along leaves this behind."""
        self.missed = self.steps = 0
        self.is_cut = False
        """The view has changed to an unknown one since it was seen, so that the predictions mean little."""
        self.speed, self._steady_speed, self._spin, self._wobble = 0j, 0j, 0.0, 0.0
        self._upright = pose.angle

    def advance(self, scene: Scene) -> Pose:
        """Step to the next frame, and return where the target is expected in it."""
        now, camera = self.expected, scene.move
        self.is_cut = scene.is_cut or (self.is_cut and not scene.has_leapt)
        self.speed *= camera.gain
        self._steady_speed *= camera.gain
        # A zoom grows the target with the scene, but a camera that drives behind it does not: learn which.
        self._zoom = math.log(abs(camera.gain))
        together, alone = self._zoom_sums
        share = (together + SETTINGS.zoom_prior * SETTINGS.zoom_noise) / (alone + SETTINGS.zoom_noise)
        if scene.has_leapt:
            zoom, self._zoom = abs(camera.gain), 0.0
        else:
            zoom = 1.0 if self.missed else math.exp(self._zoom * min(max(share, 0), 1))
        angle = now.angle + camera.turn + self._expected_turn()
        if abs(camera.turn) > SETTINGS.least_roll:
            self._upright += camera.turn
            self._level += camera.turn
        if abs(self._expected_turn()) < SETTINGS.least_spin:
            reach = SETTINGS.upright_reach
            angle += SETTINGS.upright_spring * min(max(self._upright - angle, -reach), reach)
        center = camera(now.center) + self.speed
        self.expected = Pose(center.real, center.imag, now.width * zoom, now.height * zoom, angle)
        self.carried = self.expected.at(camera(self.carried.center))
        self.inertial = camera(self.inertial) + self._steady_speed
        return self.expected

    def is_jump(self, pose: Pose) -> bool:
        """Whether the old speed and spin say nothing of a target at `pose`."""
        has_turned = abs(pose.angle - self.expected.angle) > SETTINGS.jump_turn
        return self.is_cut or has_turned or self.expected.distance(pose) > SETTINGS.jump_distance

    def is_break(self, pose: Pose) -> bool:
        """Whether a target at `pose` is picked up anew rather than followed there."""
        return self.missed >= SETTINGS.least_gap or self.expected.distance(pose) > SETTINGS.apart

    @property
    def pace(self) -> float:
        """Its own speed through the scene, in box sides a frame."""
        return abs(self.speed) / self.expected.size

    @property
    def keeps_angle(self) -> bool:
        """The scene's angle is known, and the target has not been seen to turn in it."""
        return not self.is_cut and self._most_tilt < SETTINGS.jump_turn

    def follow(self, pose: Pose, *, crowding: float, is_rigid: bool) -> None:
        """The target is at `pose`. While another object overlaps it, that says little of its speed."""
        is_turning = is_rigid or abs(self._expected_turn()) >= SETTINGS.least_spin
        settle = SETTINGS.turning_settle if is_turning else SETTINGS.upright_settle
        self._upright += settle * (pose.angle - self._upright)
        self._most_tilt = max(self._most_tilt, abs(pose.angle - self._level))
        self.steps += 1
        expected, frames, early = self.expected, 1 + self.missed, 1 / (self.steps + 0.5)
        self.speed += max(SETTINGS.speed_rate, early) * (pose.center - expected.center) / frames
        self.surprise += max(SETTINGS.surprise_rate, early / 2) * (
            expected.distance(pose) / frames - self.surprise
        )
        pull = max(
            SETTINGS.inertial_rate * max(1 - crowding / SETTINGS.full_crowding, 0.1), min(2 * early, 1)
        )
        self._steady_speed += pull * pull / (2 - pull) * (pose.center - self.inertial) / frames
        self.inertial += pull * (pose.center - self.inertial)
        turned = (pose.angle - expected.angle) / frames + self._expected_turn()
        self._spin += SETTINGS.spin_rate * (turned - self._spin)
        self._wobble += SETTINGS.spin_rate * (abs(turned) - self._wobble)
        if not self.missed:
            together, alone = (SETTINGS.zoom_fade * total for total in self._zoom_sums)
            grown = math.log(pose.size / self.seen.size)
            self._zoom_sums = (together + self._zoom * grown, alone + self._zoom**2)
        self.seen = self.carried = self.expected = pose
        self.missed, self.is_cut = 0, False

    def correct_angle(self, turn: float) -> None:
        """The angle had drifted: the target has not turned, so this is no spin."""
        self._upright += turn
        self.expected = self.expected.moved(0, 0, turn=turn)

    def coast(self) -> None:
        """The target was not seen in this frame."""
        self.missed += 1
        self.speed *= SETTINGS.friction
        self._spin *= SETTINGS.friction
        self._steady_speed *= SETTINGS.inertial_friction

    def _expected_turn(self) -> float:
        """A fast, steady spin carries on; a sway to and fro does not."""
        return self._spin * abs(self._spin) / (self._wobble + SETTINGS.sway)
