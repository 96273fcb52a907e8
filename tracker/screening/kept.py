"""What a screen hands to a matcher."""

from functools import cached_property

import numpy as np


class Kept:
    """What the screen left of one image."""

    def __init__(self, centers: np.ndarray, scales: np.ndarray, mask: np.ndarray, tested: int) -> None:
        self.centers = centers
        """N x 2, x and y: where the template's centre may be."""
        self.scales = scales
        """N: its rough scale at each centre."""
        self.patches_pruned = max(0.0, 1 - len(centers) / max(tested, 1))
        """0..1: the share of the patches tested, over all scale bands, that was ruled out."""
        self.mask = mask
        """bool, the image's size: the area left to search."""

    @cached_property
    def region_pruned(self) -> float:
        """0..1: the share of the image outside `mask`."""
        return 1 - np.count_nonzero(self.mask) / self.mask.size

    def __repr__(self) -> str:
        return (
            f"<Kept: {len(self.centers)} centres; {self.patches_pruned:.2%} of patches "
            f"and {self.region_pruned:.1%} of the area pruned>"
        )
