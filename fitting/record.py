"""Runs the tracker through episodes, and keeps every fitted question's cues with the truth about them."""

import itertools
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from fitting.episodes import FRAMES, Episode, episodes_of
from fitting.shots import Shot, corners_of, overlap, pose_of
from tracker.following.association.cues import CandidateCues, LightCues, ProposalCues
from tracker.following.association.decision import Decision
from tracker.following.association.history import Caution
from tracker.following.candidate import Candidate
from tracker.following.clock import Clock
from tracker.following.follower import Follower, Options
from tracker.following.pose import Pose
from tracker.following.steps.scheduler import ALWAYS_FULL, Scheduler
from tracker.picture import Picture

_NAMES = (LightCues._fields, ProposalCues._fields, CandidateCues._fields)
_ELSEWHERE = 0.06
_FALSE_TURN = 60.0  # degrees since it was last seen: hardly anything that is filmed turns so far by itself
OVERLAP, OTHER, CHANCE, WEIGHT = range(-4, 0)
"""The columns after the cues. `OVERLAP` is with the true box, but for a light step with the full one's.
`OTHER` is, for a light step, the full one's chance; for a proposal, the overlap that it has to beat; and for
a candidate, whether its turn is false. `CHANCE` is what the decision said."""


class Tables(NamedTuple):
    light: np.ndarray
    proposals: np.ndarray
    candidates: np.ndarray


def record(name: str, data: Path, seed: int, decision: Decision) -> Tables:
    """The rows of one clip's episodes, or of some rendered ones."""
    cv2.setNumThreads(1)
    random = np.random.default_rng([seed, zlib.crc32(name.encode())])
    recorded = [_rows(episode, random, decision) for episode in episodes_of(name, data, random)]
    return Tables(*map(np.concatenate, zip(*recorded, strict=True)))


def _rows(episode: Episode, random: Generator, decision: Decision) -> Tables:
    shots, times = iter(episode.shots), episode.times
    first = next(shots)
    follower, shots = _started(first, shots, random, Options(_any_scheduler(random), weights=decision))
    # So the fit meets what follows a bold pick-up and a late one, and does not depend on the tracker's own.
    follower.state.history.caution = Caution(*(np.add((0.35, 0.5, 0.7), random.uniform(-0.1, 0.1))).tolist())
    clock, judge, frames = Clock(next(times)), _Judge(follower), 0
    for shot, time in zip(shots, times, strict=False):
        frames += 1
        judge.note(shot, follower.update(Picture(shot.image), clock.tick(time)))
    weight = min((FRAMES / max(frames, 1)) ** 0.5, 2)  # long episodes repeat themselves
    return Tables(
        *(
            np.array([(*row, weight) for row in rows], np.float32).reshape(-1, len(names) + 4)
            for rows, names in zip(judge.rows, _NAMES, strict=True)
        )
    )


def _any_scheduler(random: Generator) -> Scheduler:
    """A light step is judged by the full one in its frame, so that must come after any number of them."""
    if random.random() < 0.1:
        return ALWAYS_FULL
    daring = random.random() ** 2
    period = (0.2 + 0.3 * daring) * random.uniform(0.2, 1.2)
    return Scheduler(0.8 - 0.5 * daring, 0.9 - 0.65 * daring, period, 0.04 + 0.3 * daring, 0.33)


def _started(
    first: Shot, shots: Iterator[Shot], random: Generator, options: Options
) -> tuple[Follower, Iterator[Shot]]:
    assert first.corners is not None
    sides = np.ptp(first.corners, axis=0)
    center, sides = first.corners.mean(axis=0) + random.normal(0, 0.01, 2) * sides, np.maximum(sides, 4)
    image, is_elsewhere = first.image, random.random() < _ELSEWHERE
    if is_elsewhere:  # a cut-out of the target is all that is known, and the video starts later
        size = np.ceil(sides * random.choice([1, random.uniform(1, 3)]))
        image, center = cv2.getRectSubPix(image, size.astype(int).tolist(), (center - 0.5).tolist()), size / 2
        shots = itertools.islice(shots, start := int(random.integers(20)), start + FRAMES // 2)
    pose = Pose(*center.tolist(), *sides.tolist())
    return Follower(Picture(image), pose, options, elsewhere=is_elsewhere), shots


class _Judge:
    """Sets what a follower weighed in each frame against the truth."""

    def __init__(self, follower: Follower) -> None:
        self._follower = follower
        self.rows: tuple[list[tuple[float, ...]], ...] = ([], [], [])
        self._lean = 0.0
        """The track's angle less the truth's, when it was last on the target."""

    def note(self, shot: Shot, target: Candidate | None) -> None:
        follower, (light, proposals, candidates) = self._follower, self.rows
        if not follower.is_light and (placed := follower.placed):
            is_there = shot.corners is not None and shot.is_clear  # one that is half hidden needs a full step
            is_there &= not follower.state.scene.camera.is_abrupt  # and so does a view that is slipping away
            agreement = overlap(placed.pose.corners(), target.pose.corners()) if target and is_there else 0.0
            light.append((*placed.cues, agreement, target.chance if target else 0.0, placed.odds))
        if not follower.is_light and shot.is_clear:
            held = follower.full.held
            to_beat = self._fit(shot, held.pose) if held else 0.0
            for pose, cues, promise, _ in follower.full.proposals:
                proposals.append((*cues, self._fit(shot, pose), to_beat, promise))
            for each in follower.candidates:
                is_false = self._is_false_turn(shot, each.pose)
                candidates.append((*each.cues, self._overlap(shot, each.pose), is_false, each.chance))
        if target and shot.corners is not None and target.pose.distance_to(*shot.corners.mean(axis=0)) < 0.5:
            self._lean = target.pose.angle - pose_of(shot.corners).angle

    def _overlap(self, shot: Shot, pose: Pose) -> float:
        if shot.corners is None:
            return 0.0
        is_upright = shot.corners[0, 1] == shot.corners[1, 1]
        box = self._follower.state.appearance.silhouette.upright(pose)
        return overlap(shot.corners, corners_of(*box) if is_upright else pose.corners())

    def _is_false_turn(self, shot: Shot, pose: Pose) -> bool:
        if shot.corners is None or not self._follower.state.appearance.silhouette.shows_turn:
            return False
        return abs((pose.angle - pose_of(shot.corners).angle - self._lean + 180) % 360 - 180) > _FALSE_TURN

    def _fit(self, shot: Shot, pose: Pose) -> float:
        """The overlap that examining a pose should lead to: that mends a shift, but no false turn."""
        if shot.corners is None:
            return 0.0
        x, y = shot.corners.mean(axis=0).tolist()
        reach = max(1 - pose.distance_to(x, y) ** 2, 0.0) * (0.4 if self._is_false_turn(shot, pose) else 1)
        return reach and reach * self._overlap(shot, pose.at(complex(x, y)))
