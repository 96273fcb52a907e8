"""Several cards that glide over a backdrop, and a detector that knows where they are."""

import functools
import time

import numpy as np
from stage import Sensor, backdrop, box_of, card, place

from stream import Frame

RATE = 30
SPRITES = [card(seed, 40, 52) for seed in (2, 3, 4)]
_PATHS = [(50 + 60j, 3 + 0.5j), (350 + 150j, -2.5 + 0.2j), (80 + 245j, 2 - 0.2j)]


def center(which, index):
    start, speed = _PATHS[which]
    point = start + speed * index + 10j * np.sin(index / 6 + which)
    return point.real, point.imag


def box(which, index):
    return box_of(SPRITES[which], *center(which, index))


def picture(index, shown=(0, 1, 2)):
    return _picture(index, shown)


@functools.cache
def _picture(index, shown):
    image = _backdrop()
    for which in shown:
        image = place(image, SPRITES[which], *center(which, index))
    return _SENSOR(image, index)


def detections(index, shown=(0, 1, 2), confidence=0.9):
    return np.array([(*box(which, index), confidence) for which in shown]).reshape(-1, 5)


def live_frame(index, late=0.0):
    """As from a camera, which had it ready that many seconds ago."""
    frame = Frame(picture(index), index=index, time=index / RATE)
    frame.arrived = time.monotonic() - late
    return frame


def error(result, which, index):
    return float(np.hypot(*np.subtract(result.center, center(which, index)))) if result.found else np.inf


_backdrop, _SENSOR = functools.cache(backdrop), Sensor()
