"""Takes the camera's motion out of a measurement, by targets that stand still."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tracker.errors import InputError
from tracker.outputs.camera import CameraMotion, Similarity
from tracker.result import Result

Point = tuple[float, float]


class WholeTrack(NamedTuple):
    """A track that is known beyond the frames and targets that are written."""

    names: Sequence[str]
    frames: Sequence[int]
    center: Callable[[str, int], Point | None]
    """Of a target in a frame, if it is tracked there."""


class References:
    """Relates each frame to the first in which all references are tracked, in the `whole` if there is one."""

    def __init__(self, names: Sequence[str], whole: WholeTrack | None) -> None:
        self._names, self._whole, self._camera = names, whole, CameraMotion()
        self.origin: complex | None = None
        """Where the first reference is in that frame."""
        for frame in whole.frames if whole else ():
            if self.to_first_frame(frame):
                break

    def to_first_frame(self, frame: int, results: Sequence[Result] = ()) -> Similarity | None:
        """None while a reference is lost."""
        known = {each.target: each.center for each in results if each.found}
        centers = [
            self._whole.center(name, frame) if self._whole else known.get(name) for name in self._names
        ]
        if None in centers:
            return None
        seen = {name: np.array(center) for name, center in zip(self._names, centers, strict=True)}
        self.origin = complex(*seen[self._names[0]]) if self.origin is None else self.origin
        return self._camera.to_first_frame(seen)

    def of_picked_frame(self, frame: int | None, what: str) -> Similarity:
        """For points that were picked in this frame. None stands for the first."""
        camera = Similarity() if frame is None else self.to_first_frame(frame)
        if camera is None:
            raise InputError(
                f"{what} is picked in frame {frame}, in which {' or '.join(map(repr, self._names))} is not "
                "tracked: pick it in a frame that shows what it is measured against"
            )
        return camera
