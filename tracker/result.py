"""What the tracker says about one target in one frame."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

Box = tuple[float, float, float, float]
_SKEW = 0.025  # pixels: more than four corners give that are rounded to two decimals


@dataclass(frozen=True, eq=False)
class Result:
    """One target in one frame. When `found` is False the pose is the last known one.

    Coordinates are pixels, with (0, 0) at the top-left corner of the top-left pixel.
    """

    found: bool
    box: Box
    """Upright x, y, w, h."""
    corners: np.ndarray
    """4 x 2: where the annotated box's top-left, top-right, bottom-right and bottom-left are now."""
    center: tuple[float, float]
    angle: float
    """Degrees counter-clockwise on screen; 0 at the annotation, counting on past 360."""
    scale: float
    """1 at the annotation."""
    score: float
    """0..1: how far the box can be trusted."""
    frame: int = 0
    """Counted from 0: in the video for `track`, since `init` for a `Tracker`."""
    time: float | None = None
    """Seconds: since the video's first frame for `track`, and for a `Tracker` the time that it was given."""
    target: str = "0"
    """The target's name."""
    velocity: tuple[float, float] = (0.0, 0.0)
    """Of `center`, in pixels a second in the picture, over about the last tenth of a second."""

    def to_dict(self) -> dict[str, Any]:
        """Every field by name, in plain numbers and lists, as `json.dumps` takes them."""
        return {field.name: _plain(getattr(self, field.name)) for field in fields(self)}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Result):
            return NotImplemented
        return self is other or self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.frame, self.target, *self.center))


def in_perspective(corners: np.ndarray) -> np.ndarray:
    """For each set of 4 x 2, whether it is no turned box, whose opposite sides are parallel."""
    skew = corners[..., 0, :] - corners[..., 1, :] + corners[..., 2, :] - corners[..., 3, :]
    return np.asarray(np.abs(skew).max(axis=-1) > _SKEW)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [_plain(part) for part in value] if isinstance(value, tuple | list) else value
