"""The tracker as the GOT-10k toolkit runs it."""

from collections.abc import Sequence
from typing import Any

import cv2
import numpy as np

from tracker.following.tracker import Tracker

try:
    from got10k.trackers import Tracker as _ToolkitTracker
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        f"Got10kTracker needs the GOT-10k toolkit ({error}): pip install got10k six"
    ) from None

__all__ = ["Got10kTracker"]


class Got10kTracker(_ToolkitTracker):
    """Pass one to an experiment's `run`. `name` labels its results; the options are `Tracker`'s."""

    def __init__(self, name: str = "sievetrack", *, search: str = "auto", screen: bool = True) -> None:
        super().__init__(name, is_deterministic=True)
        self._tracker = Tracker(search=search, screen=screen)

    def init(self, image: Any, box: Sequence[float]) -> None:
        self._tracker.init(_bgr(image), box)

    def update(self, image: Any) -> np.ndarray:
        """x, y, w, h. The toolkit wants a box for every frame, so a lost target keeps its last one."""
        return np.array(self._tracker.update(_bgr(image)).box, float)


def _bgr(image: Any) -> np.ndarray:
    """From a Pillow image, or from the file's name that the VOT experiment gives with `read_image=False`."""
    if isinstance(image, str):
        from PIL import Image

        with Image.open(image) as opened:
            return _bgr(opened)
    return cv2.cvtColor(np.asarray(image if image.mode == "RGB" else image.convert("RGB")), cv2.COLOR_RGB2BGR)
