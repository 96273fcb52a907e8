"""The tracker behind the interface of OpenCV's CSRT. The names in camel case are OpenCV's."""

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, Self

import cv2
import numpy as np

from tracker.errors import InputError
from tracker.following.tracker import Tracker
from tracker.interop.csrt_params import DEFAULTS, Params
from tracker.result import Result


class _OpenCvError(InputError, cv2.error):
    """So that an `except cv2.error` written for CSRT still catches bad input."""


@contextlib.contextmanager
def _opencv_errors() -> Iterator[None]:
    try:
        yield
    except InputError as cause:
        error = _OpenCvError(str(cause))
        error.msg = error.err = str(cause)
        raise error from None


def _array(image: Any) -> Any:
    return image.get() if isinstance(image, cv2.UMat) else image


def _warn_of_parameters() -> None:
    warnings.warn("CSRT's parameters mean nothing to sievetrack and are ignored", stacklevel=3)


class _Adapter:
    Params = Params

    def __init__(self, parameters: object = None) -> None:
        if parameters is not None:
            _warn_of_parameters()
        self._tracker = Tracker()
        self.result: Result | None = None
        """The last frame's whole result, with the angle, the scale and the unrounded box."""

    @classmethod
    def create(cls, parameters: object = None) -> Self:
        return cls(parameters)

    def setInitialMask(self, mask: Any) -> None:
        warnings.warn("sievetrack learns the target's outline itself: the mask is ignored", stacklevel=2)

    def _init(self, image: Any, box: Sequence[float]) -> None:
        with _opencv_errors():
            self.result = self._tracker.init(_array(image), box)

    def _update(self, image: Any) -> Result:
        with _opencv_errors():
            self.result = self._tracker.update(_array(image))
        return self.result


class TrackerCSRT(_Adapter):
    """Stands in for `cv2.TrackerCSRT`."""

    def init(self, image: Any, boundingBox: Sequence[float]) -> None:
        self._init(image, boundingBox)

    def update(self, image: Any) -> tuple[bool, tuple[int, int, int, int]]:
        """`True` and x, y, w, h, which may reach outside the frame; or `False` and four zeros."""
        result = self._update(image)
        if not result.found:
            return False, (0, 0, 0, 0)
        x, y, w, h = map(float, result.box)
        # The size is rounded first, so that a target that only moves keeps it.
        width, height = max(round(w), 1), max(round(h), 1)
        return True, (round(x + (w - width) / 2), round(y + (h - height) / 2), width, height)

    def getTrackingScore(self) -> float:
        return float(self.result.score) if self.result else -1.0


class _Algorithm:
    """What the legacy classes inherit from `cv2.Algorithm`."""

    def clear(self) -> None:
        """Does nothing, as in OpenCV, where the target is still followed afterwards."""

    def empty(self) -> bool:
        return False

    def getDefaultName(self) -> str:
        return "my_object"


class LegacyTrackerCSRT(_Adapter, _Algorithm):
    """Stands in for `cv2.legacy.TrackerCSRT`, whose `init` returns True and whose boxes are floats."""

    def init(self, image: Any, boundingBox: Sequence[float]) -> bool:
        self._init(image, boundingBox)
        return True

    def update(self, image: Any) -> tuple[bool, tuple[float, ...]]:
        if self.result is None or not (result := self._update(image)).found:
            return False, (0.0, 0.0, 0.0, 0.0)
        return True, tuple(map(float, result.box))

    def read(self, fn: cv2.FileNode) -> None:
        _warn_of_parameters()

    def write(self, fs: cv2.FileStorage, name: str = "") -> None:
        """CSRT's defaults: scripts write them out to edit them and `read` them back."""
        if name:
            fs.startWriteStruct(name, cv2.FILE_NODE_MAP)
        for key, value in DEFAULTS.items():
            fs.write(key, int(value) if isinstance(value, bool) else value)
        if name:
            fs.endWriteStruct()

    def save(self, filename: str) -> None:
        storage = cv2.FileStorage(filename, cv2.FILE_STORAGE_WRITE)
        self.write(storage, self.getDefaultName())
        storage.release()


def upgradeTrackingAPI(legacy_tracker: Any) -> Any:
    """Stands in for the one in `cv2.legacy`, which takes only trackers that are written in C++."""
    if isinstance(legacy_tracker, LegacyTrackerCSRT):
        return TrackerCSRT()
    opencv: Any = cv2
    return opencv.legacy.upgradeTrackingAPI(legacy_tracker)


class LegacyMultiTracker(_Algorithm):
    """Stands in for `cv2.legacy.MultiTracker`, which takes only trackers that are written in C++."""

    def __init__(self) -> None:
        self._trackers: list[Any] = []
        self._boxes: list[Sequence[float]] = []

    @classmethod
    def create(cls) -> Self:
        return cls()

    def add(self, newTracker: Any, image: Any, boundingBox: Sequence[float]) -> bool:
        if newTracker.init(image, boundingBox) is False:
            return False
        self._trackers.append(newTracker)
        self._boxes.append(tuple(boundingBox))
        return True

    def update(self, image: Any) -> tuple[bool, np.ndarray]:
        """Whether every target was found, and N x 4 boxes. A lost target's is zeros."""
        answers = [tracker.update(image) for tracker in self._trackers]
        self._boxes = [box for _, box in answers]
        return all(ok for ok, _ in answers), self.getObjects()

    def getObjects(self) -> np.ndarray:
        return np.array(self._boxes, float).reshape(-1, 4)


def TrackerCSRT_create(parameters: object = None) -> TrackerCSRT:
    """Use in place of `cv2.TrackerCSRT_create()`: then `init(image, box)` and `ok, box = update(image)`."""
    return TrackerCSRT(parameters)
