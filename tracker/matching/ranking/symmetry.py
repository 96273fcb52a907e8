"""The ranking gives a place one angle, but a button or a gear looks the same to it at several."""

import math

import numpy as np

from tracker.matching.alignment import ANGLE, SCALE
from tracker.matching.template import Template
from tracker.screening.shape import turned

_SYMMETRIC = 0.7
_STEP = 5.0
_GRID = 12


def symmetric_poses(poses: np.ndarray, template: Template) -> np.ndarray:
    """The poses at each other angle that the template could be mistaken for, within its range."""
    turns, center = template.prepared(_symmetric_turns), complex(*template.pattern.shape.center)
    if not len(turns):
        return poses[:0]
    others = np.repeat(poses, len(turns), axis=0)
    before = others[:, SCALE] * center * np.exp(-1j * np.radians(others[:, ANGLE]))
    shifts = before * (1 - np.exp(-1j * np.radians(np.tile(turns, len(poses)))))
    others[:, :2] += np.column_stack([shifts.real, shifts.imag])
    middle, reach = (sum(template.angles) / 2, np.ptp(template.angles) / 2) if template.angles else (0, 180)
    off_middle = (others[:, ANGLE] + np.tile(turns, len(poses)) - middle + 180) % 360 - 180
    others[:, ANGLE] = off_middle + middle
    return others[abs(off_middle) <= reach + _STEP]


def _symmetric_turns(template: Template) -> np.ndarray:
    """The angles by which the template can turn about its centre and look much the same on a coarse level."""
    shape, sight = template.pattern.shape, template.pattern.bands[0].sight
    angles = np.arange(0, 360, _STEP)
    x, y = ((np.indices((_GRID, _GRID)).reshape(2, -1) + 0.5) / _GRID - 0.5) * np.array(
        [[shape.width], [shape.height]]
    )
    x, y = turned(x, y, angles, np.ones(len(angles)))
    x, y = x + shape.center[0], y + shape.center[1]
    inside, values = shape.depth(x, y) > 0, sight.view.at(x, y)
    both = inside & inside[0]
    counts = both.sum(axis=1, keepdims=True, dtype=np.float32) + 1e-6
    ours, theirs = (
        (each - (each * both).sum(axis=1, keepdims=True) / counts) * both for each in (values[:1], values)
    )
    scores = (ours * theirs).sum(axis=1) / np.sqrt((ours**2).sum(axis=1) * (theirs**2).sum(axis=1) + 1e-6)
    scores[counts[:, 0] < 0.7 * counts[0, 0]] = 0
    turns = [0.0]
    for index in np.argsort(-scores)[: np.count_nonzero(scores >= _SYMMETRIC)]:
        is_apart = all(abs(math.remainder(angles[index] - turn, 360)) >= 27 for turn in turns)
        if is_apart and scores[index] >= min(max(scores[index - 1], scores[(index + 1) % len(scores)]), 0.9):
            turns.append(angles[index])
    return np.array(turns[1:])
