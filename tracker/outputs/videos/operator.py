"""Moves a window along one axis as a camera operator would. Lengths are in windows, spans in frames.

Each stage looks only a little ahead, so a path can be planned while its targets are tracked.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, islice
from typing import NamedTuple, TypeVar

import numpy as np

T = TypeVar("T")

_DEAD_ZONE = 0.25
"""How far the aim may be from the middle of a window at rest."""
_NEAREST_EDGE = 0.45
"""How far a target's centre may ever be."""
_SECONDS = (2.0, 0.6, 0.25)
"""To foresee, and on each side of a frame to ease and to catch up."""


class Sight(NamedTuple):
    """Where the window's middle should be in one frame, and where it must be."""

    aim: float
    least: float
    most: float


class Cue(NamedTuple):
    shot: int
    sight: Sight | None
    """None while the targets are lost."""


def sight_of(targets: Sequence[tuple[float, float]]) -> Sight | None:
    """From their centres and lengths. A target that does not fit beside those before it is left out."""
    least, most, kept = -np.inf, np.inf, []
    for center, length in targets:
        whole = min(max((1 - length) / 2, _DEAD_ZONE), _NEAREST_EDGE)
        for reach in (whole, _NEAREST_EDGE):
            if center - reach <= most and least <= center + reach:
                least, most = max(least, center - reach), min(most, center + reach)
                kept.append(center)
                break
    return Sight((min(kept) + max(kept)) / 2, least, most) if kept else None


class Operator:
    def __init__(self, picture: float, rate: float, most_ahead: int) -> None:
        """`picture` is its length along the axis."""
        self._ends = (0.5, max(picture - 0.5, 0.5))
        rate = min(rate, most_ahead / (sum(_SECONDS) + _SECONDS[-1]))
        self._foresight, self._ease, self._catch_up = (int(seconds * rate) for seconds in _SECONDS)
        self.ahead = self._foresight + self._ease + 2 * self._catch_up
        """How many more cues `path` takes before it gives a frame's place."""
        self._place = picture / 2

    def path(self, cues: Iterable[Cue]) -> Iterator[float]:
        """The window's middle in each frame. Nothing is eased across a cut."""
        for _, shot in groupby(cues, lambda cue: cue.shot):
            for place in self._catching_up(self._easing(self._following(cue.sight for cue in shot))):
                yield self._inside(place)

    def _inside(self, place: float) -> float:
        return min(max(place, self._ends[0]), self._ends[1])

    def _following(self, sights: Iterable[Sight | None]) -> Iterator[tuple[float, Sight | None]]:
        """Rests until the aim leaves the dead zone, and then follows it until it settles."""
        is_moving = False
        for number, coming in enumerate(_windows(sights, 0, self._foresight)):
            now, aims = coming[0], [self._inside(each.aim) for each in coming if each]
            if aims and (now or not number):
                low, high = min(aims), max(aims)
                is_moving = is_moving or not number or abs(aims[0] - self._place) > _DEAD_ZONE
                is_under_way = abs(aims[-1] - aims[0]) > max(0.8 * (high - low), 0.2 * _DEAD_ZONE)
                # A shot begins at rest if it can: only a longer look tells a slow sway from a walk.
                if is_moving and high - low <= 1.8 * _DEAD_ZONE and not (is_under_way and number):
                    self._place, is_moving = (low + high) / 2, False
                elif is_moving:
                    self._place, is_moving = aims[0], bool(number)
            yield self._place, now

    def _easing(self, frames: Iterable[tuple[float, Sight | None]]) -> Iterator[tuple[float, Sight | None]]:
        weights = _bell(self._ease)
        for near in _windows(frames, self._ease, self._ease):
            place, sight = near[self._ease]
            yield place + float(weights @ [each - place for each, _ in near]), sight

    def _catching_up(self, frames: Iterable[tuple[float, Sight | None]]) -> Iterator[float]:
        """Where easing lags so far that a target would leave, a brief push makes up for it."""
        span, weights = self._catch_up, _bell(self._catch_up)
        lags = ((place, _within(place, sight) - place, sight) for place, sight in frames)
        pushes = (
            (
                near[span][0],
                max(0, *(each[1] for each in near)) + min(0, *(each[1] for each in near)),
                near[span][2],
            )
            for near in _windows(lags, span, span)
        )
        for near in _windows(pushes, span, span):
            place, _, sight = near[span]
            yield _within(place + float(weights @ [each[1] for each in near]), sight)


def _within(place: float, sight: Sight | None) -> float:
    return min(max(place, sight.least), sight.most) if sight else place


def _bell(half: int) -> np.ndarray:
    weights = np.hanning(2 * half + 3)[1:-1]
    return weights / weights.sum()


def _windows(items: Iterable[T], before: int, after: int) -> Iterator[deque[T]]:
    """Each item with its neighbours. The first and the last stand in for those beyond the ends."""
    items = iter(items)
    if not (start := list(islice(items, after + 1))):
        return
    window = deque([start[0]] * before + start + [start[-1]] * (after + 1 - len(start)), before + after + 1)
    yield window
    for item in items:
        window.append(item)
        yield window
    for _ in start[1:]:
        window.append(window[-1])
        yield window
