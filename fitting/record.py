"""Runs the tracker through episodes, and keeps each candidate's cues with the truth about it."""

import itertools
import zlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator

from fitting import mishaps, rendered
from fitting.folds import RENDERED
from fitting.shots import Shot, corners_of, overlap, read_clip
from tracker.following.association.cues import NAMES
from tracker.following.association.decision import Decide
from tracker.following.follower import Follower, Options
from tracker.following.pose import Pose
from tracker.picture import Picture

FRAMES = 80
"""In a staged episode."""
FILMED_FRAMES = 300
_MISHAPS = (mishaps.covered, mishaps.leaving, mishaps.cutting, mishaps.rolling, mishaps.twinned)
_MISHAP_SHARES = (0.3, 0.17, 0.35, 0.07, 0.11)
_ELSEWHERE, _RELIT = 0.05, 0.15
OVERLAP, CHANCE, WEIGHT = range(-3, 0)
"""The columns after the cues."""


def record(name: str, data: Path, seed: int, decide: Decide) -> np.ndarray:
    """A row for each candidate of one clip's episodes, or of some rendered ones."""
    cv2.setNumThreads(1)
    random = np.random.default_rng([seed, zlib.crc32(name.encode())])
    paths = sorted(map(str, (data / "photos").glob("*.jpg")))
    photos = [np.asarray(cv2.imread(path)) for path in random.choice(paths, 12)]
    if name.startswith(RENDERED):
        scenes = (rendered.darting, *[rendered.rigid] * 3)
        episodes: Iterable[Iterable[Shot]] = (scene(random, photos, FRAMES) for scene in scenes)
    else:
        episodes = _episodes(read_clip(data / f"tracking/{name}.mp4", 1000), random, photos)
    return np.concatenate([_rows(iter(episode), random, decide) for episode in episodes])


def _episodes(shots: list[Shot], random: Generator, photos: Sequence[np.ndarray]) -> Iterator[Iterable[Shot]]:
    def stretch(count: int, stride: int) -> list[Shot]:
        """From anywhere, forwards or backwards."""
        ordered = shots[:: random.choice([1, 1, -1])]
        latest = max(len(shots) - count * stride, len(shots) // 8)
        starts = [index for index, shot in enumerate(ordered) if shot.corners is not None]
        start = random.choice([index for index in starts if index <= latest] or starts)
        return ordered[start::stride][:count]

    yield stretch(FILMED_FRAMES // 2 * int(random.integers(1, 3)), int(random.integers(1, 3)))
    for _ in range(3):
        yield stretch(FRAMES // 3, int(random.integers(4, 15)))
    for index in random.choice(len(_MISHAPS), 6, p=_MISHAP_SHARES):
        if len(part := stretch(FRAMES, int(random.choice([1, 1, 2])))) > 20:
            is_relit = random.random() < _RELIT
            yield _MISHAPS[index](list(mishaps.relit(part, random)) if is_relit else part, random, photos)


def _rows(shots: Iterator[Shot], random: Generator, decide: Decide) -> np.ndarray:
    first = next(shots)
    assert first.corners is not None
    sides = np.ptp(first.corners, axis=0)
    center, sides = first.corners.mean(axis=0) + random.normal(0, 0.01, 2) * sides, np.maximum(sides, 4)
    image, is_elsewhere = first.image, random.random() < _ELSEWHERE
    if is_elsewhere:  # a cut-out of the target is all that is known, and the video starts later
        size = np.ceil(sides * random.choice([1, random.uniform(1, 3)]))
        image, center = cv2.getRectSubPix(image, size.astype(int).tolist(), (center - 0.5).tolist()), size / 2
        shots = itertools.islice(shots, start := int(random.integers(20)), start + FRAMES // 2)
    pose = Pose(*center.tolist(), *sides.tolist())
    follower = Follower(Picture(image), pose, Options(decide=decide), elsewhere=is_elsewhere)
    rows, frames = [], 0
    for shot in shots:
        frames += 1
        follower.update(Picture(shot.image), ())
        for candidate in follower.candidates if shot.is_clear else ():
            common = 0.0
            if shot.corners is not None:
                is_upright = shot.corners[0, 1] == shot.corners[1, 1]
                box = corners_of(*follower.appearance.outline.upright(candidate.pose))
                common = overlap(shot.corners, box if is_upright else candidate.pose.corners())
            rows.append((*candidate.cues, common, candidate.chance, 0.0))
    table = np.array(rows, np.float32).reshape(len(rows), len(NAMES) + 3)
    table[:, WEIGHT] = min((FRAMES / max(frames, 1)) ** 0.5, 2)  # long episodes repeat themselves
    return table
