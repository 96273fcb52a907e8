"""Runs the tracker through episodes, and keeps what the network would see with where the true edges are."""

import math
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from fitting.episodes import Episode, box_episodes_of
from fitting.rounds import FirstGuess
from fitting.shots import pose_of
from tracker.following.appearance.silhouette import Silhouette
from tracker.following.clock import Clock, Timer
from tracker.following.follower import Follower, Options
from tracker.following.pose import Pose
from tracker.following.regression.network import CELLS, MAPS, BoxCues
from tracker.following.settings import SETTINGS
from tracker.following.steps.scheduler import Scheduler
from tracker.picture import Picture

_SHAKES, _MOST_SHAKE = 4, 1.5
_SHAKE = 0.15  # of the box's sides, for a `shaken` of 1
_LEAST_OVERLAP = 0.2  # a box with less is on something else


class Examples(NamedTuple):
    maps: np.ndarray
    cues: np.ndarray
    edges: np.ndarray
    """As the network should answer."""


def record(data: Path, name: str) -> Examples:
    """The decision hardly changes a box that is on its target, so this fit need not wait for that one."""
    cv2.setNumThreads(1)
    random = np.random.default_rng(zlib.crc32(name.encode()))
    rows = [row for episode in box_episodes_of(name, data, random) for row in _rows(episode, random)]
    return Examples(
        np.array([row[0] for row in rows], np.float16).reshape(-1, MAPS, CELLS, CELLS),
        np.array([row[1] for row in rows], np.float32).reshape(-1, len(BoxCues._fields)),
        np.array([row[2] for row in rows], np.float32).reshape(-1, 4),
    )


def true_edges(pose: Pose, truth: Pose, silhouette: Silhouette) -> np.ndarray:
    """A label only bounds a target that has turned in it, so the sides are compared as bounds."""
    lean = pose._replace(angle=pose.angle - truth.angle)
    _, _, width, height = silhouette.upright(lean)
    growths, along = np.log([truth.width / width, truth.height / height]), lean.axes()[0] ** 2
    margins = (np.exp(along * growths + (1 - along) * growths[::-1]) - 1) / 2
    return np.r_[margins - pose.offset(truth), margins + pose.offset(truth)]


def _rows(episode: Episode, random: Generator) -> Iterator[tuple[np.ndarray, BoxCues, np.ndarray]]:
    shots, times = iter(episode.shots), episode.times
    first = next(shots)
    assert first.corners is not None
    options = Options(Scheduler(*SETTINGS.careful), weights=FirstGuess())
    follower = Follower(Picture(first.image), pose_of(first.corners), options)
    clock, timer, regressor, state = Clock(next(times)), Timer(0.0), follower.regressor, follower.state
    for shot, time in zip(shots, times, strict=False):
        target = follower.update(picture := Picture(shot.image), clock.tick(time))
        if not target or target.exact or follower.is_light or shot.corners is None or not shot.is_clear:
            continue
        truth, silhouette = pose_of(shot.corners), state.appearance.silhouette
        is_on_it = _overlap(true_edges(target.pose, truth, silhouette)) > _LEAST_OVERLAP
        if is_on_it and timer.is_due(state.now, SETTINGS.quick):
            for shaken in (0.0, *random.uniform(0, _MOST_SHAKE, _SHAKES).tolist()):
                right, down, zoom, wider, taller = random.normal(0, shaken * _SHAKE, 5) * (
                    0.8,
                    0.8,
                    1,
                    0.7,
                    0.7,
                )
                pose = target.pose.moved(right, down, math.exp(zoom + wider), math.exp(zoom + taller))
                cues = regressor.cues(pose, target.similarity)._replace(shaken=shaken)
                yield (
                    regressor.maps(picture, pose).astype(np.float16),
                    cues,
                    true_edges(pose, truth, silhouette),
                )


def _overlap(edges: np.ndarray) -> float:
    common = np.maximum(1 + np.minimum(edges, 0).reshape(2, 2).sum(axis=0), 0).prod()
    return common / (1 + (1 + edges[:2] + edges[2:]).prod() - common)
