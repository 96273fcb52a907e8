"""Stretches of clips to track through: as filmed, with frames left out, and with staged mishaps."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from fitting import mishaps, rendered, screens
from fitting.folds import CROWDS, RENDERED
from fitting.shots import Shot, any_of, read_clip, read_crowd

FRAMES = 80
"""In a staged episode."""
_FILMED_FRAMES, _CROWD_TRACKS = 300, 10
_MISHAPS = (
    mishaps.covered,
    mishaps.leaving,
    mishaps.cutting,
    mishaps.rolling,
    mishaps.twinned,
    mishaps.stalling,
    mishaps.entering,
    mishaps.defocused,
)
_MISHAP_SHARES = (0.36, 0.13, 0.27, 0.06, 0.07, 0.04, 0.03, 0.04)
_RELIT = 0.15
_BOX_STRETCHES, _BOX_STRIDES, _BOX_STAGED, _REBOXED = 26, (1, 2, 2, 3, 5, 10), 0.15, 0.35


class Episode(NamedTuple):
    shots: Iterable[Shot]
    times: Iterator[float | None]


def episodes_of(name: str, data: Path, random: Generator) -> Iterator[Episode]:
    """`name` is a clip's path in `data`, without its suffix, or that of a rendering."""
    photos = _photos(data, random)
    if name.startswith(RENDERED):
        for scene in (
            rendered.darting,
            any_of([rendered.darting, rendered.sticker], random),
            *[rendered.rigid] * 2,
            *[rendered.crossing] * 2,
            rendered.replaced,
            screens.scrolling,
            screens.buttons,
        ):
            yield Episode(scene(random, photos, FRAMES * 3 // 4), itertools.repeat(None))
        yield Episode(screens.spots(random, FRAMES * 3 // 4), itertools.repeat(None))
        card = list(rendered.drifting(random, photos, FRAMES))
        yield Episode(mishaps.covered(card, random, photos), itertools.repeat(None))
        card = list(mishaps.relit(card, random)) if random.random() < 0.5 else card
        yield Episode(mishaps.cutting(card, random, photos), itertools.repeat(None))
    elif name.startswith(CROWDS):
        tracks = read_crowd(data / f"{name}.mp4")
        for index in random.permutation(len(tracks))[:_CROWD_TRACKS]:
            yield from _of_clip(tracks[index], random, photos, filmed=_FILMED_FRAMES // 2, sparse=1, staged=1)
    else:
        shots = read_clip(data / f"{name}.mp4", 1000)
        staged = 5 if len(shots) > 100 else 3
        yield from _of_clip(shots, random, photos, filmed=_FILMED_FRAMES, sparse=3, staged=staged)


def box_episodes_of(name: str, data: Path, random: Generator) -> Iterator[Episode]:
    """For fitting a box's edges: many starts, few mishaps, and boxes as other hands would draw them."""
    photos = _photos(data, random)
    if name.startswith(RENDERED):
        for scene in (rendered.darting, rendered.sticker):
            yield Episode(scene(random, photos, FRAMES // 2), itertools.repeat(None))
        return
    path = data / f"{name}.mp4"
    tracks = read_crowd(path) if name.startswith(CROWDS) else [read_clip(path, 1000)]
    for _ in range(_BOX_STRETCHES):
        track = any_of(tracks, random)
        stride = min(any_of(_BOX_STRIDES, random), 1 + len(track) // 15)
        shots, times = _stretch(track, random, int(random.uniform(0.5, 1.5) * FRAMES), stride)
        episode = Episode(mishaps.reboxed(shots, random) if random.random() < _REBOXED else shots, times)
        yield from _staged(episode, random, photos) if random.random() < _BOX_STAGED else [episode]


def _of_clip(
    shots: list[Shot],
    random: Generator,
    photos: Sequence[np.ndarray],
    *,
    filmed: int,
    sparse: int,
    staged: int,
) -> Iterator[Episode]:
    stretch = partial(_stretch, shots, random)
    yield stretch(
        filmed // 2 * int(random.integers(1, 3)),
        int(random.choice([1, 1, 2])),
        float(random.choice([0, 0, 0.4])),
    )
    for _ in range(sparse):
        yield stretch(FRAMES // 3, int(random.integers(4, 15)))
    for _ in range(staged):
        yield from _staged(stretch(FRAMES, int(random.choice([1, 1, 2]))), random, photos)


def _staged(episode: Episode, random: Generator, photos: Sequence[np.ndarray]) -> Iterator[Episode]:
    """The episode with a mishap, if it is long enough for one."""
    if len(shots := list(episode.shots)) > 20:
        shots = list(mishaps.relit(shots, random)) if random.random() < _RELIT else shots
        mishap = _MISHAPS[random.choice(len(_MISHAPS), p=_MISHAP_SHARES)]
        yield Episode(mishap(shots, random, photos), episode.times)


def _stretch(shots: list[Shot], random: Generator, count: int, stride: int, dropped: float = 0.0) -> Episode:
    """From anywhere, forwards or backwards. Half are told their times, at one of the usual rates."""
    ordered = shots[:: random.choice([1, 1, -1])]
    latest = max(len(shots) - count * stride, len(shots) // 8)
    starts = [index for index, shot in enumerate(ordered) if shot.corners is not None and shot.is_clear]
    start = random.choice([index for index in starts if index <= latest] or starts)
    picks = [at for at in range(start, len(shots), stride) if at == start or random.random() >= dropped]
    rate = random.choice([0, 0, 0, 0, 25, 25, 30, 60])
    return Episode([ordered[at] for at in picks[:count]], (at / rate if rate else None for at in picks))


def _photos(data: Path, random: Generator) -> list[np.ndarray]:
    paths = sorted(map(str, (data / "photos").glob("*.jpg")))
    return [np.asarray(cv2.imread(path)) for path in random.choice(paths, 12)]
