"""Tracks written down from their truth, so that outputs are tested without a tracker."""

import numpy as np

from tracker import Result
from tracker.annotations.reading.turned_boxes import corners_of


def row(frame, x, y, angle=0.0, scale=1.0, *, size=(64, 48), rate=20, corners=None, **fields):
    if corners is None:
        corners = corners_of((x, y), size[0] * scale, size[1] * scale, angle)
    corners = np.array(corners, float)
    box = (*corners.min(axis=0).tolist(), *np.ptp(corners, axis=0).tolist())
    fields = {"found": True, "score": 1.0, "time": frame / rate} | fields
    return Result(box=box, corners=corners, center=(x, y), angle=angle, scale=scale, frame=frame, **fields)


def card(frames=range(40), lost=(), **fields):
    """The card of `turning_clip`."""
    return [
        row(
            i,
            60 + 4 * i,
            80 + i,
            2 * i,
            1 + i / 100,
            **({"found": False, "score": 0} if i in lost else {}),
            **fields,
        )
        for i in frames
    ]
