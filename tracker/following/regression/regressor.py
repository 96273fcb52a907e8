"""Moves the edges of the reported box to where the network sees the target end.

Models that learn from their own boxes follow a bending target well, but slowly lose its size and its middle.
The move is only reported: the models never learn from it, so a wrong one cannot lose the target.
"""

import math

import cv2
import numpy as np

from tracker.following.appearance.features import CELL, CHANNELS, Describer
from tracker.following.candidate import Candidate, Similarity
from tracker.following.clock import Timer, share
from tracker.following.pose import Pose
from tracker.following.regression import network
from tracker.following.regression.network import BOX_CELLS, CELLS, MAPS, BoxCues
from tracker.following.sampling import sample, sample_map
from tracker.following.settings import SETTINGS
from tracker.following.state import TrackState
from tracker.picture import Picture

_BOX, _HALF_BOX = ((BOX_CELLS * CELL / step,) * 2 for step in (1, 2))
_OLDEST = 6.0  # seconds; the fit's tracks are seldom older
_SMALLEST = 0.2  # of the box's sides: edges must not cross


class BoxRegressor:
    def __init__(self, picture: Picture, state: TrackState) -> None:
        self._state, self._network, self._looking = state, network.fitted(), Timer(0.0)
        self._maps = np.zeros((MAPS, CELLS, CELLS), np.float32)
        self._describer = Describer(CELLS, self._maps[:CHANNELS])
        self._maps[-1] = self.maps(picture, state.history.annotated)[CHANNELS]
        self._seen, self._edges = np.zeros(4), np.zeros(4)
        """The network's last answer, and the moves that ease towards it."""

    def update(
        self, picture: Picture, target: Candidate, expected: Pose, seconds: float, *, is_full: bool
    ) -> None:
        """Easing hides the network's noise. A box that has left its prediction is new, and needs none."""
        newness = min(expected.distance(target.pose) / SETTINGS.new_box, 1.0)
        state = self._state
        exact_for = min(state.history.followed - state.since_exact, SETTINGS.lasting)
        if state.since_exact <= exact_for:  # it is rigid, and has had no time to drift
            self._seen = np.zeros(4)
        elif is_full and self._looking.is_due(state.now, SETTINGS.upkeep * (1 - newness)):
            maps, cues = self.maps(picture, target.pose), self.cues(target.pose, target.similarity)
            self._seen = SETTINGS.regression_trust * self._network(maps, cues)
        rate = 1.0 if target.exact else max(share(seconds, SETTINGS.quick), newness)
        self._edges += rate * (self._seen - self._edges)

    def moved(self, pose: Pose) -> Pose:
        left, top, right, bottom = self._edges.tolist()
        wider, taller = max(1 + left + right, _SMALLEST), max(1 + top + bottom, _SMALLEST)
        return pose.moved((right - left) / 2, (bottom - top) / 2, wider, taller)

    def maps(self, picture: Picture, pose: Pose) -> np.ndarray:
        """What the network sees of a pose, valid until the next call."""
        colours, scene = self._state.appearance.colours, self._state.scene
        bins = colours.bins(sample(picture, pose, _BOX, self._describer.window))
        self._describer.describe()
        fine = [colours.likelihood(bins), colours.annotated_likelihood(bins)]
        for each in (scene.maps.foreground_map, scene.maps.change_map):
            fine.append(sample_map(each, scene.view.step, pose, _HALF_BOX, 2 * CELLS) * np.float32(1 / 255))
        out = self._maps[CHANNELS:-1].reshape(-1, CELLS)
        cv2.resize(np.concatenate(fine), out.shape[::-1], out, interpolation=cv2.INTER_AREA)
        return self._maps

    def cues(self, pose: Pose, seen: Similarity) -> BoxCues:
        first, aspect = self._state.history.annotated, math.log(pose.width / pose.height)
        return BoxCues(
            age=math.sqrt(min(self._state.now, _OLDEST)),
            annotated=seen.annotated,
            likeness=seen.likeness,
            size=math.log(pose.size / _BOX[0]),
            aspect=aspect,
            growth=math.log(pose.size / first.size),
            stretch=aspect - math.log(first.width / first.height),
        )
