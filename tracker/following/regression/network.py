"""The network, with the weights that `python -m fitting.boxes` writes to `network.json`.

Each patch of a window votes for where the box's four edges are, and says how far its vote counts. A gate then
shortens the move as far as the tracker's own box deserves trust.
"""

import json
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tracker.following.appearance.features import CHANNELS

WEIGHTS = Path(__file__).with_name("network.json")
CELLS, BOX_CELLS = 16, 8
"""The sides of a window, and of the box in its middle."""
PATCHES = CELLS // 2
MAPS = CHANNELS + 5
"""The features; the colours' likelihood as learnt, and as annotated; the foreground and the change; and the
likelihood in the annotated window, which shows how tightly the box was drawn."""
MIDDLE = slice(PATCHES // 4, -PATCHES // 4)
"""The patches in the box."""

_DOWN, _ACROSS = (np.mgrid[:PATCHES, :PATCHES].reshape(2, -1) - (PATCHES - 1) / 2) * 2 / BOX_CELLS
BEYOND = np.array([-_ACROSS, -_DOWN, _ACROSS, _DOWN], np.float32) - 0.5
"""In box sides: how far each patch lies beyond the left, top, right and bottom edge."""
_ROWS, _COLUMNS = np.mgrid[:PATCHES, :PATCHES].reshape(2, -1, 1)
_NEIGHBOURS = (_ROWS + np.arange(9) // 3) * (PATCHES + 2) + _COLUMNS + np.arange(9) % 3


class BoxCues(NamedTuple):
    """What the network knows besides the maps. Sizes and proportions are logarithms."""

    age: float
    """The root of the seconds since the annotation, up to a limit."""
    annotated: float
    likeness: float
    size: float
    aspect: float
    growth: float
    """These two are against the annotated box."""
    stretch: float
    shaken: float = 0.0
    """How far the fit moved the box at random, to have more examples. The tracker's own box has 0."""


class Network:
    def __init__(self, stored: dict[str, Any]) -> None:
        self._layers = {
            name: tuple(np.array(each, np.float32) for each in layer)
            for name, layer in stored["layers"].items()
        }

    def __call__(self, maps: np.ndarray, cues: BoxCues) -> np.ndarray:
        """By how many box sides the left, top, right and bottom edge lie further out."""
        cells = np.maximum(self._dense("cells", maps.reshape(MAPS, -1).T), 0)
        fours = cells.reshape(PATCHES, 2, PATCHES, -1).swapaxes(1, 2).reshape(PATCHES**2, -1)
        patches = np.maximum(self._dense("patches", fours), 0)
        patches += np.maximum(self._convolved("near", patches), 0)
        inside = patches.reshape(PATCHES, PATCHES, -1)[MIDDLE, MIDDLE].mean(axis=(0, 1))
        whole = np.concatenate([inside, cues], dtype=np.float32)
        patches += self._dense("whole", whole)
        patches += np.maximum(self._convolved("far", patches), 0)
        odds, shifts = self._convolved("votes", patches).T.reshape(2, 4, -1)
        weights = np.exp(odds - odds.max(axis=1, keepdims=True))
        edges = (weights * (BEYOND + shifts)).sum(axis=1) / weights.sum(axis=1)
        return edges * (1 + np.tanh(self._dense("gate", whole)))

    def _dense(self, name: str, values: np.ndarray) -> np.ndarray:
        """A layer's bias may differ from place to place."""
        weights, bias = self._layers[name]
        return values @ weights + bias

    def _convolved(self, name: str, patches: np.ndarray) -> np.ndarray:
        padded = np.zeros((PATCHES + 2, PATCHES + 2, patches.shape[1]), np.float32)
        padded[1:-1, 1:-1] = patches.reshape(PATCHES, PATCHES, -1)
        around = padded.reshape(-1, patches.shape[1]).take(_NEIGHBOURS, axis=0)
        return self._dense(name, around.reshape(len(patches), -1))


@cache
def fitted() -> Network:
    return Network(json.loads(WEIGHTS.read_text()))
