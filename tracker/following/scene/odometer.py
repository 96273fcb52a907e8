"""What the camera did since one target's last full step, and what its light steps took it to do."""

from tracker.following.scene.move import STILL, Move
from tracker.following.scene.scene import CameraStep, Scene


class Odometer:
    def __init__(self, scene: Scene) -> None:
        self._measured, self._assumed, self._latest = CameraStep(), STILL, scene.camera

    def listen(self, scene: Scene) -> None:
        """Call on every frame: a shared scene also measures where only another target takes a full step."""
        if scene.camera is not self._latest:
            self._measured, self._latest = self._measured.then(scene.camera), scene.camera

    def switch_to(self, scene: Scene) -> None:
        """What that scene has measured so far does not count."""
        self._latest = scene.camera

    def assume(self, move: Move) -> None:
        self._assumed = self._assumed.then(move)

    def reset(self) -> tuple[CameraStep, Move]:
        """Returns what was measured, and what was assumed."""
        reading = self._measured, self._assumed
        self._measured, self._assumed = CameraStep(), STILL
        return reading
