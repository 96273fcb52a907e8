"""Which detection belongs to which target."""

from collections.abc import Sequence

import numpy as np

from tracker.following.many.carried import Carried
from tracker.following.many.settings import CROWD
from tracker.following.pose import Pose


def covers(these: Sequence[Pose], those: Sequence[Pose]) -> np.ndarray:
    """For upright boxes: the share of each of `these` that each of `those` covers."""
    a, b = np.reshape(these, (-1, 1, 5)), np.reshape(those, (1, -1, 5))
    low = np.maximum(a[..., :2] - a[..., 2:4] / 2, b[..., :2] - b[..., 2:4] / 2)
    high = np.minimum(a[..., :2] + a[..., 2:4] / 2, b[..., :2] + b[..., 2:4] / 2)
    return np.asarray(np.maximum(high - low, 0).prod(axis=2) / (a[..., 2] * a[..., 3]))


def same_boxes(these: Sequence[Pose], those: Sequence[Pose]) -> np.ndarray:
    """0..1 for each pair: the lesser of the shares by which they cover each other."""
    return np.minimum(covers(these, those), covers(those, these).T)


def log_odds(targets: Sequence[Carried], poses: Sequence[Pose], colours: Sequence[np.ndarray]) -> np.ndarray:
    """Targets x detections: that the two are one object, by place, size and colours.

    A target is where the pixels carried it, or else where its speed between the detections leads.
    """
    found, carried = np.array(poses)[None], np.array([each.pose for each in targets])[:, None]
    sides = np.sqrt(found[..., 2:4] * carried[..., 2:4])
    rows = [(*_xy(each.inertial), each.since_detected, each.unseen, each.hits) for each in targets]
    inertial, (since, unseen, hits) = np.array(rows)[:, None, :2], np.array(rows).T[2:, :, None]

    def nearness(centers: np.ndarray, doubt: np.ndarray) -> np.ndarray:
        # Student's heavy tails, since a target darts now and then.
        spread = np.hypot(CROWD.place, doubt)
        squared = (((found[..., :2] - centers) / sides) ** 2).sum(axis=2)
        return np.asarray(-2 * np.log1p(squared / spread**2) - 1.25 * np.log(spread / CROWD.place))

    by_pixels = nearness(carried[..., :2], np.hypot(CROWD.drift * since, CROWD.stray * unseen))
    by_speed = nearness(inertial, CROWD.swerve[0] * since * (1 + CROWD.swerve[1] / hits)) - np.log(2)
    resized = np.abs(np.log(found[..., 2:4] / carried[..., 2:4])) @ CROWD.resize
    alike = np.einsum("ik,jk->ij", np.sqrt([each.colours for each in targets]), np.sqrt(colours))
    return np.asarray(np.logaddexp(by_pixels, by_speed) - resized + CROWD.colour_gain * alike)


def best_pairs(worth: np.ndarray) -> dict[int, int]:
    """The row for each column that gets one: the worthiest pair first, and none that is worth nothing."""
    rows, columns = np.nonzero(worth > 0)
    order = np.argsort(-worth[rows, columns], kind="stable")
    pairs: dict[int, int] = {}
    taken = set()
    for row, column in zip(rows[order].tolist(), columns[order].tolist(), strict=True):
        if row not in taken and column not in pairs:
            pairs[column] = row
            taken.add(row)
    return pairs


def _xy(point: complex) -> tuple[float, float]:
    return point.real, point.imag
