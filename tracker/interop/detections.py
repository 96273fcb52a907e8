"""Results as `supervision.Detections`."""

import re
import zlib
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from tracker.errors import InputError
from tracker.result import Result
from tracker.tracks import Tracks

if TYPE_CHECKING:
    import supervision


def to_detections(results: Result | Iterable[Result] | Mapping[Any, Result]) -> "supervision.Detections":
    """One frame's results as detections. Lost targets are left out.

    `tracker_id` and `class_id` are each result's key in a mapping, or else its position. For a
    `MultiTracker`'s dict they come from the name. `confidence` is the score.
    `data` holds `class_name` (the target's name), `xyxyxyxy` (the turned box), `angle`, `scale`.
    """
    try:
        import supervision
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"to_detections needs supervision ({error}): pip install supervision"
        ) from None

    found = {number: result for number, result in _numbered(results).items() if result.found}
    boxes = np.array([result.box for result in found.values()], np.float32).reshape(-1, 4)
    boxes[:, 2:] += boxes[:, :2]
    return supervision.Detections(
        xyxy=boxes,
        confidence=np.array([result.score for result in found.values()], np.float32),
        # The annotators choose their colours by class, and refuse detections that have none.
        class_id=np.array(list(found), int),
        tracker_id=np.array(list(found), int),
        data={
            "class_name": np.array([result.target for result in found.values()], str),
            "xyxyxyxy": np.array([result.corners for result in found.values()], np.float32).reshape(-1, 4, 2),
            "angle": np.array([result.angle for result in found.values()], float),
            "scale": np.array([result.scale for result in found.values()], float),
        },
    )


def _numbered(results: Result | Iterable[Result] | Mapping[Any, Result]) -> dict[int, Result]:
    if isinstance(results, Tracks):
        numbered = {_number_of(name): result for name, result in results.items()}
    elif isinstance(results, Mapping):
        numbered = dict(results)
    else:
        numbered = dict(enumerate(results if isinstance(results, Iterable) else [results]))
    for number, result in numbered.items():
        if not isinstance(number, Integral):
            raise InputError(f"the key {number!r} cannot be a tracker_id: use whole numbers, or pass a list")
        if not isinstance(result, Result):
            raise InputError(
                f"a {type(result).__name__} is not a Result: pass what track() or Tracker.update() returns"
            )
    # A Tracker counts frames from its own start and gives no time, so only track()'s can be compared.
    if len({result.frame for result in numbered.values() if result.time is not None}) > 1:
        raise InputError("the results are from several frames: group them by `frame` and convert each group")
    return numbered


def _number_of(name: str) -> int:
    """The same in every frame, whichever other targets there are."""
    return (
        int(name) if re.fullmatch(r"0|[1-9][0-9]{0,8}", name) else 10**9 + zlib.crc32(name.encode()) % 10**9
    )
