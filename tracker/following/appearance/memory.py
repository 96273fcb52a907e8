"""The long-term memory: looks that trace back to the annotated one.

The adapting models learn whatever is in the box, an occluder included. This memory takes a new look only
while it still recognises the target, so it can tell when the box has slipped and where the target went.
"""

import math

import numpy as np

from tracker.following.linear import products
from tracker.following.search.views import KeyView
from tracker.following.settings import SETTINGS


class Memory:
    def __init__(self, signature: np.ndarray, mirrored: np.ndarray, view: KeyView) -> None:
        self.annotated = self.recent = view
        self._views, self._uses = [view], [0.0]
        self._with_mirrored = np.zeros((1 + SETTINGS.most_views, signature.size), np.float32)
        self._with_mirrored[:2] = SETTINGS.mirrored_weight * mirrored, signature
        self._signatures = self._with_mirrored[1:]
        self._trusted, self._trusted_length = signature[None].copy(), 1.0

    def view(self, turn: int) -> KeyView:
        """Each remembered view in turn."""
        return self._views[turn % len(self._views)]

    def recall(self, signature: np.ndarray) -> tuple[float, float]:
        """The best correlation with a remembered look, and that with the annotated one."""
        turned_round, *matches = products(self._with_mirrored, 1 + len(self._views), signature).tolist()
        return max(turned_round, *matches), matches[0]

    def annotated_match(self, signature: np.ndarray) -> float:
        return float(products(self._signatures, 1, signature)[0])

    def trusted_match(self, signature: np.ndarray) -> float:
        """The correlation with the mean of the looks that were trusted."""
        return float(products(self._trusted, 1, signature)[0]) / self._trusted_length

    def trust(self, signature: np.ndarray, share: float) -> None:
        self._trusted += np.float32(share) * (signature - self._trusted)
        self._trusted_length = math.sqrt(products(self._trusted, 1, self._trusted[0])[0] + 1e-6)

    def consider(self, signature: np.ndarray) -> bool:
        """Count a sure look as a use of its nearest. True if it is recognised yet new, so worth keeping."""
        matches = products(self._signatures, len(self._views), signature)
        nearest = int(matches.argmax())
        if matches[nearest] < SETTINGS.known_look:
            return False
        self._uses = [SETTINGS.use_fade * uses + (index == nearest) for index, uses in enumerate(self._uses)]
        return bool(matches[nearest] < SETTINGS.novel_look)

    def keep(self, signature: np.ndarray, view: KeyView) -> None:
        """The least used look makes room."""
        is_full = len(self._views) == SETTINGS.most_views
        index = 1 + int(np.argmin(self._uses[1:])) if is_full else len(self._views)
        self._signatures[index] = signature
        self._views[index : index + 1], self._uses[index : index + 1] = [view], [2.0]
