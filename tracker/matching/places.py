"""Where on a grid of positions a matcher still has to look."""

import cv2
import numpy as np


def near(centers: np.ndarray, shape: tuple[int, int], radius: float) -> np.ndarray:
    """A bool grid, True within `radius` of any of the N x 2 `centers`; both are in cells of the grid."""
    marks = np.ones(shape, np.uint8)
    columns, rows = np.clip(np.rint(centers), 0, np.array(shape[::-1]) - 1).astype(int).T
    marks[rows, columns] = 0
    return cv2.distanceTransform(marks, cv2.DIST_L2, 3) <= radius
