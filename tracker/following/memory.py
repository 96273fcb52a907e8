"""The target's long-term memory: looks that can be traced back, step by small step, to the annotated one.

The adapting models learn whatever is in the box, an occluder included. This memory takes a new look only
while it still recognises the target, so it can tell when the box has slipped and where the target went.
"""

import numpy as np

from tracker.following.linear import products
from tracker.following.views import KeyView

MOST = 12
MIRRORED = 0.95
"""The weight of the annotated look's mirror image: what has turned round looks much like that."""
KNOWN = 0.5
NOVEL = 0.85
"""A look is kept if its best correlation with the others lies between these two."""


class Memory:
    def __init__(self, signature: np.ndarray, view: KeyView, mirrored: np.ndarray) -> None:
        self._mirrored = mirrored
        self._signatures = np.zeros((MOST, signature.size), np.float32)
        self._signatures[0] = signature
        self.views = [view]
        """The annotated one first."""
        self._uses = [0.0]
        self.last_recalled = view

    def recall(self, signature: np.ndarray) -> float:
        """The best correlation with a remembered look."""
        turned = MIRRORED * float(self._mirrored @ signature)
        return max(turned, *products(self._signatures, len(self.views), signature).tolist())

    def recall_annotated(self, signature: np.ndarray) -> float:
        return float(self._signatures[0] @ signature)

    def consider(self, signature: np.ndarray, view: KeyView) -> None:
        """Keep a sure look if it is recognised yet new. The least used one makes room."""
        matches = products(self._signatures, len(self.views), signature)
        nearest = int(matches.argmax())
        if matches[nearest] < KNOWN:
            return
        self._uses = [0.995 * uses + (index == nearest) for index, uses in enumerate(self._uses)]
        self.last_recalled = view
        if matches[nearest] < NOVEL:
            index = len(self.views) if len(self.views) < MOST else 1 + int(np.argmin(self._uses[1:]))
            self._signatures[index] = signature
            self.views[index : index + 1], self._uses[index : index + 1] = [view], [2.0]
