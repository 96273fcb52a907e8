"""What the tracker says about one target in one frame."""

from dataclasses import dataclass

import numpy as np

Box = tuple[float, float, float, float]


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
    """Seconds since the video's first frame; None from a `Tracker`, which sees no timestamps."""
    target: str = "0"
    """The target's name."""
