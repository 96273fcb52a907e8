"""Where the target should be next: carried along by the camera, and by its own speed."""

import math

from tracker.following.clock import NOMINAL, has_passed, share
from tracker.following.pose import Pose
from tracker.following.scene.move import Move
from tracker.following.scene.scene import CameraStep
from tracker.following.settings import SETTINGS


class Motion:
    """Speeds are through the scene, in pixels or degrees a second."""

    def __init__(self, pose: Pose) -> None:
        self.surprise = SETTINGS.first_surprise
        """How fast the target usually leaves its prediction, in box sides a second."""
        self.elapsed = NOMINAL
        """The seconds of the present step."""
        self._zoom, self._zoom_sums = 0.0, (0.0, 0.0)
        self._is_stalled = False
        self._restart(pose)

    def _restart(self, pose: Pose) -> None:
        self.seen = self.carried = self.expected = pose
        """Last seen; the same point of the scene now; and that plus the target's own motion."""
        self.inertial = pose.center
        """Where its long-run speed leads. A passer-by that takes the box along leaves this behind."""
        self.missed = self.age = 0.0
        """The seconds for which it has been missed, and for which it has been followed without a jump."""
        self.is_cut = False
        """The view has changed to an unknown one since it was seen, so that the predictions mean little."""
        self.steadiness = 1.0
        """The least agreement between two frames since it was seen. Even a known view may have misled."""
        self.speed, self._steady_speed, self._spin, self._wobble = 0j, 0j, 0.0, 0.0
        self._upright = pose.angle

    def predict(self, camera: Move, seconds: float, *, has_leapt: bool = False) -> Pose:
        """Where the target will be after that time and that move of the camera."""
        now, turn, spin = self.expected, camera.turn, self._expected_spin()
        # A zoom grows the target with the scene, but a camera that drives behind it does not: learn which.
        together, alone = self._zoom_sums
        follows = (together + SETTINGS.zoom_prior * SETTINGS.zoom_noise) / (alone + SETTINGS.zoom_noise)
        zoom = abs(camera.gain) ** (
            1 if has_leapt else 0 if self.missed > SETTINGS.usual else min(max(follows, 0), 1)
        )
        angle = now.angle + turn + spin * seconds
        if abs(spin) < SETTINGS.least_spin:
            lean, reach = self._upright + _roll(turn, seconds) - angle, SETTINGS.jump_turn
            angle += share(seconds, SETTINGS.upright_spring) * min(max(lean, -reach), reach)
        center = camera(now.center) + self.speed * camera.gain * seconds
        return Pose(center.real, center.imag, now.width * zoom, now.height * zoom, angle)

    def advance(self, camera: CameraStep, seconds: float) -> Pose:
        """Step to the next frame, and return where the target is expected in it."""
        move = camera.move
        self.expected, self.elapsed = self.predict(move, seconds, has_leapt=camera.has_leapt), seconds
        self.is_cut = camera.is_cut or (self.is_cut and not camera.has_leapt)
        self._is_stalled, self.steadiness = camera.is_repeat, min(self.steadiness, camera.agreement)
        self.speed *= move.gain
        self._steady_speed *= move.gain
        self._zoom = 0.0 if camera.has_leapt else math.log(abs(move.gain))
        self._upright += _roll(move.turn, seconds)
        self.carried = self.expected.at(move(self.carried.center))
        self.inertial = move(self.inertial) + self._steady_speed * seconds
        return self.expected

    def revise(self, unforeseen: Move, seconds: float) -> None:
        """For that time the camera moved by this much more than was assumed, and it passed for own motion."""
        center = self.expected.center
        self.speed -= (unforeseen(center) - center) / seconds
        self._upright += _roll(unforeseen.turn, seconds)

    def is_break(self, pose: Pose) -> bool:
        """Whether a target at `pose` is picked up anew rather than followed there."""
        expected = self.expected
        is_resized = not 1 / SETTINGS.jump_zoom < pose.size / expected.size < SETTINGS.jump_zoom
        is_turned = abs(pose.angle - expected.angle) > 2 * SETTINGS.jump_turn
        return self.is_gone or is_resized or is_turned or min(self.strays(pose)[:2]) > SETTINGS.apart

    def is_out_of_reach(self, pose: Pose, frame: tuple[int, int]) -> bool:
        """The camera has just turned away from the target, which cannot have got to `pose` so soon."""
        is_known = not self.is_cut and not has_passed(self.missed, SETTINGS.longest_gap)
        is_out = is_known and not (self.expected.share_inside(*frame) or self.carried.share_inside(*frame))
        return is_out and min(self.strays(pose)[:3]) > SETTINGS.jump_distance

    @property
    def is_gone(self) -> bool:
        """It has been missed for longer than a flicker."""
        return has_passed(self.missed, 2 * NOMINAL)

    @property
    def spread(self) -> float:
        """In box sides: how far from its predictions it may well be by now."""
        return (self.surprise * self.elapsed + 0.05) * math.sqrt(1 + self.missed / self.elapsed)

    def strays(self, pose: Pose) -> tuple[float, float, float, float]:
        """In box sides: from the expected, inertial and carried places, and from its last on the screen."""
        expected, x, y = self.expected, pose.x, pose.y
        places = (expected.center, self.inertial, self.carried.center, self.seen.center)
        axis, here = complex(*expected.axes()), complex(x, y)
        gaps = [(here - place) * axis for place in places]
        a, b, c, d = [math.hypot(gap.real / expected.width, gap.imag / expected.height) for gap in gaps]
        return a, b, c, d

    def follow(self, pose: Pose, *, crowding: float, is_rigid: bool) -> None:
        """The target is at `pose`. While another object overlaps it, that says little of its speed."""
        has_turned = abs(pose.angle - self.expected.angle) > SETTINGS.jump_turn
        has_leapt = self.expected.distance(pose) > SETTINGS.jump_distance < self.strays(pose)[1]
        if self.is_cut or has_turned or has_leapt:
            self._jump(pose)
        else:
            self._carry_on(pose, crowding, is_rigid)

    def _jump(self, pose: Pose) -> None:
        """The old speed and spin no longer hold. It is expected to stay, and by its inertia to go on so."""
        leap = 0j if self.is_cut else (pose.center - self.carried.center) / (self.elapsed + self.missed)
        self._restart(pose)
        self._steady_speed, self.surprise = leap, max(self.surprise, SETTINGS.first_surprise)

    def _carry_on(self, pose: Pose, crowding: float, is_rigid: bool) -> None:
        expected, seconds, spin = self.expected, self.elapsed, self._expected_spin()
        quick, span = share(seconds, SETTINGS.quick), seconds + self.missed
        is_turning = is_rigid or abs(spin) >= SETTINGS.least_spin
        self._upright += (quick if is_turning else share(seconds, SETTINGS.lasting)) * (
            pose.angle - self._upright
        )
        self.age += seconds
        early = seconds / (self.age + seconds / 2)
        self.speed += max(share(seconds, SETTINGS.quick / 2), early) * (pose.center - expected.center) / span
        rate = max(share(seconds, SETTINGS.recent), early / 2)
        self.surprise += rate * (expected.distance(pose) / span - self.surprise)
        alone = max(1 - crowding / SETTINGS.full_crowding, 0.1)
        pull = max(share(seconds, 1.5 * SETTINGS.quick) * alone, min(2 * early, 1))
        if self._is_stalled:  # the picture is frozen, but the target may well be going on
            pull, self._steady_speed = 0.0, self._steady_speed * (1 - share(seconds, SETTINGS.lasting))
        self._steady_speed += pull * pull / (2 - pull) * (pose.center - self.inertial) / span
        self.inertial += pull * (pose.center - self.inertial)
        turning = (pose.angle - expected.angle) / span + spin
        self._spin += quick * (turning - self._spin)
        self._wobble += quick * (abs(turning) - self._wobble)
        if not self.missed:
            kept, (together, zoomed) = 1 - share(seconds, SETTINGS.usual), self._zoom_sums
            grown = math.log(pose.size / self.seen.size)
            self._zoom_sums = (kept * together + self._zoom * grown, kept * zoomed + self._zoom**2)
        self.seen = self.carried = self.expected = pose
        self.missed, self.is_cut, self.steadiness = 0.0, False, 1.0

    def correct_angle(self, turn: float) -> None:
        """The angle had drifted: the target has not turned, so this is no spin."""
        self._upright += turn
        self.expected = self.expected.moved(0, 0, turn=turn)

    def coast(self, seconds: float) -> None:
        """The target was not seen in this frame."""
        self.missed += seconds
        friction = 1 - share(seconds, SETTINGS.recent)
        self.speed *= friction
        self._spin *= friction
        self._steady_speed *= 1 - share(seconds, SETTINGS.usual)

    def _expected_spin(self) -> float:
        """A fast, steady spin carries on; a sway to and fro does not."""
        return self._spin * abs(self._spin) / (self._wobble + SETTINGS.sway)


def _roll(turn: float, seconds: float) -> float:
    """A slow turn of the scene may be parallax, which would add up."""
    return turn if abs(turn) > SETTINGS.sway * seconds else 0.0
