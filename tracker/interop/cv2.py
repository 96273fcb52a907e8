"""OpenCV with its CSRT replaced: write `from tracker.interop import cv2` in place of `import cv2`.

Every other name is OpenCV's own. The real module is not changed, so other code keeps the real CSRT.
"""

from types import SimpleNamespace as _Namespace
from typing import Any as _Any

import cv2 as _opencv

from tracker.interop import csrt as _csrt

TrackerCSRT = _csrt.TrackerCSRT
TrackerCSRT_create = _csrt.TrackerCSRT_create
TrackerCSRT_Params = _csrt.TrackerCSRT.Params
legacy_TrackerCSRT = _csrt.LegacyTrackerCSRT
legacy_MultiTracker = _csrt.LegacyMultiTracker
MultiTracker_create = _csrt.LegacyMultiTracker.create  # where it was until OpenCV 4.5.0

# Only the contrib wheels have a `legacy` of their own.
legacy = _Namespace(**vars(getattr(_opencv, "legacy", _Namespace())))
legacy.TrackerCSRT = _csrt.LegacyTrackerCSRT
legacy.TrackerCSRT_create = _csrt.LegacyTrackerCSRT.create
legacy.MultiTracker = _csrt.LegacyMultiTracker
legacy.MultiTracker_create = _csrt.LegacyMultiTracker.create
legacy.upgradeTrackingAPI = _csrt.upgradeTrackingAPI


def __getattr__(name: str) -> _Any:
    if name == "__path__":  # with OpenCV's, this module would pass for its package
        raise AttributeError(name)
    return getattr(_opencv, name)


def __dir__() -> list[str]:
    return sorted({*dir(_opencv), *globals()})
