"""Machine parts and dialogs, drawn large and shrunk so that their poses are known to a part of a pixel."""

import cv2
import numpy as np

_FINER = 4
_BRACKET = np.array([[-38, -30], [34, -36], [38, -8], [2, -4], [10, 34], [-30, 38]], np.int32)
_HOLES = [(-18, -12, 8), (-10, 20, 5)]


def _shrunk(pixels, density=1):
    return cv2.resize(pixels, None, None, density / _FINER, density / _FINER, cv2.INTER_AREA)


def bracket(shape, center, angle=0.0, scale=1.0):
    """How much of each pixel a bracket with two holes covers."""
    upright = np.zeros((96 * _FINER, 96 * _FINER), np.float32)
    cv2.fillPoly(upright, [(_BRACKET + 48) * _FINER], 1)
    for x, y, radius in _HOLES:
        cv2.circle(upright, ((x + 48) * _FINER, (y + 48) * _FINER), radius * _FINER, 0, -1)
    cover = np.zeros((shape[0] * _FINER, shape[1] * _FINER), np.float32)
    warp = cv2.getRotationMatrix2D((48 * _FINER - 0.5,) * 2, angle, scale)
    warp[:, 2] += np.subtract(center, 48) * _FINER
    cv2.warpAffine(upright, warp, cover.shape[::-1], cover)
    return _shrunk(cover)


def with_brackets(ground, poses, level=50):
    image = np.float32(ground)
    for pose in poses:
        image += bracket(image.shape, *pose) * (level - image)
    return np.rint(image).astype(np.uint8)


BRACKET = with_brackets(np.full((96, 96), 200), [((48, 48),)])


def dialog(labels, greyed=(), density=1):
    """A column of buttons; number i is centred on (70, 30 + 50 i)."""
    image = np.full((_FINER * (10 + 50 * len(labels)), _FINER * 150, 3), 238, np.uint8)
    for index, label in enumerate(labels):
        face, ink = ((222,) * 3, (165,) * 3) if index in greyed else ((200, 240, 215), (20, 60, 25))
        x, y = _FINER * 70, _FINER * (30 + 50 * index)
        cv2.rectangle(image, (x - 190, y - 60, 380, 120), face, -1)
        cv2.rectangle(image, (x - 190, y - 60, 380, 120), ink, 4)
        width = cv2.getTextSize(label, cv2.FONT_HERSHEY_DUPLEX, 2, 4)[0][0]
        cv2.putText(image, label, (x - width // 2, y + 20), cv2.FONT_HERSHEY_DUPLEX, 2, ink, 4, cv2.LINE_AA)
    return _shrunk(image, density)


def button(label, density=1):
    return dialog([label], density=density)[12 * density : 48 * density, 19 * density : 121 * density]
