"""A long template's core: a short piece, by which it is ranked too.

Between two of the ranking's angles or sizes, a long template's ends move by more than its detail is wide.
"""

import cv2
import numpy as np

from tracker.matching.alignment import ANGLE, SCALE, X, Y
from tracker.matching.ranking.proposals import BAND, bands_of
from tracker.matching.template import DETAIL, Template
from tracker.screening.tolerant.pattern import Pattern

_LONG, _CORE = 3.5, 2.0  # lengths, over the width
_ZOOMS = np.exp([0, -0.03, 0.03, -0.06, 0.06])
"""A core tells the size only so well."""


class Core:
    def __init__(self, whole: Pattern) -> None:
        shape, self._whole = whole.shape, whole
        is_wide = shape.width > shape.height
        lying = shape.patch if is_wide else np.ascontiguousarray(shape.patch.T)
        length = round(_CORE * len(lying))
        corners = cv2.cornerMinEigenVal(cv2.GaussianBlur(lying, (0, 0), len(lying) / 12), 3).sum(axis=0)
        start = int(np.convolve(np.sqrt(np.abs(corners)), np.hanning(length + 2)[1:-1], "valid").argmax())
        piece = lying[:, start : start + length]
        self.pattern = Pattern(
            piece if is_wide else piece.T, None, whole.scales, detail=DETAIL, thorough=True
        )
        self._to_anchor = (lying.shape[1] / 2 - start - length / 2) * (1 if is_wide else 1j)

    def extended(self, fits: np.ndarray) -> np.ndarray:
        """Poses of the whole template that hold these of the core."""
        poses = np.repeat(fits, len(_ZOOMS), axis=0)
        poses[:, SCALE] *= np.tile(_ZOOMS, len(fits))
        shifts = self._to_anchor * poses[:, SCALE] * np.exp(-1j * np.radians(poses[:, ANGLE]))
        poses[:, X] += shifts.real
        poses[:, Y] += shifts.imag
        poses[:, BAND] = bands_of(self._whole, poses[:, SCALE])
        return poses


def core_of(template: Template) -> Core | None:
    shape = template.pattern.shape
    is_long = max(shape.width, shape.height) > _LONG * min(shape.width, shape.height)
    return Core(template.pattern) if is_long and shape.mask is None else None
