"""A detector's boxes in MOTChallenge's `det.txt`."""

import os
import warnings
from collections import defaultdict

import numpy as np

from tracker.annotations.reading.entries import box_or_none, frame_number
from tracker.annotations.reading.ground_truth import Numbers, numbers_in
from tracker.errors import InputError
from tracker.files.delimited import read_text
from tracker.following.many.detections import MOST_TARGETS

_FORM = "write lines of frame, id, x, y, w, h, confidence, as in MOTChallenge's det.txt, with no header"


def read_detections(path: str | os.PathLike[str]) -> dict[int, np.ndarray]:
    """For each frame that has a row, counted from 0: x, y, w, h, confidence, and any class."""
    lines = [(where, values) for where, values in numbers_in(read_text(path), path) if values]
    if not lines:
        raise InputError(f"{path} holds no detection: {_FORM}")
    count = len(lines[0][1])
    # In ten columns, the last three are a place in the world. In eight or nine, the eighth is a class.
    has_class = count in (8, 9) and all(_is_class(values[7:8]) for _, values in lines)
    frames: dict[int, list[list[float]]] = defaultdict(list)
    for where, values in lines:
        if not 6 <= count <= 10 or len(values) != count:
            others = "" if len(values) == count else f" where the first has {count}"
            raise InputError(f"{where} has {len(values)} numbers{others}: {_FORM}")
        rows = frames[frame_number(values[0], 1, where)]
        if box := box_or_none(values[2:6], where):
            confidence = values[6] if count > 6 else -1
            if confidence is None:
                raise InputError(f"{where} has no confidence: give one from 0 to 1")
            # MOT counts pixels from 1, and writes -1 for no confidence.
            rows.append([box[0] - 1, box[1] - 1, *box[2:], 1 if confidence == -1 else confidence])
            rows[-1] += [values[7] or 0] if has_class else []
        if len(rows) > MOST_TARGETS:
            raise InputError(f"{where}: this frame has more than {MOST_TARGETS} detections: keep the surest")
    tables = {frame: np.reshape(rows, (-1, 5 + has_class)) for frame, rows in frames.items()}
    _clip_confidences(list(tables.values()), path)
    return tables


def _is_class(values: Numbers) -> bool:
    return bool(values) and values[0] is not None and values[0] >= 0 and values[0].is_integer()


def _clip_confidences(tables: list[np.ndarray], path: object) -> None:
    all_of_them = np.concatenate([table[:, 4] for table in tables])
    if np.any(np.abs(all_of_them - 0.5) > 0.5):
        warnings.warn(
            f"the confidences in {path} run from {all_of_them.min():g} to {all_of_them.max():g}, and are "
            "cut off at 0 and 1: scale them to that range",
            stacklevel=2,
        )
        for table in tables:
            table[:, 4] = table[:, 4].clip(0, 1)
