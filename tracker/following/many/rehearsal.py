"""Runs every kernel once on a made-up scene, so that none has to load while live frames count."""

import numpy as np

from tracker.following.appearance.points import fit_points
from tracker.following.many.crowd import Crowd
from tracker.following.many.detections import Detections
from tracker.following.tracker import Tracker
from tracker.picture import Picture

_BOX = (40, 60, 48, 48)


def rehearse(tracker: Tracker) -> None:
    """Follow a target, lose it and find it again."""
    blocks = np.random.default_rng(0).integers(0, 256, (24, 32, 3), np.uint8)
    scene = blocks.repeat(8, axis=0).repeat(8, axis=1)
    blank, moved = np.zeros_like(scene), np.roll(scene, 120, axis=1)
    tracker.init(scene, _BOX)
    crowd = Crowd(lambda: "", 0.5, is_fast=False)
    seen = Detections(np.array([[*_BOX, 1.0]]), [None])
    for index, image in enumerate((*[scene] * 8, blank, blank, moved, moved)):
        tracker.update(image)
        crowd.update(Picture(image), index / 30, None if index % 6 else seen)
    # This scene has no part that moves within the box.
    fit_points(np.zeros((3, 64, 64), np.float32), np.zeros((5, 8), np.float32), can_turn=False)
