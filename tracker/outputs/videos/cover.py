"""Decides what `--blur` covers in each frame: the less sure the track is, the more."""

import math
from collections import deque
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple, Protocol

import numpy as np

from tracker.result import Result

# Chosen with `benchmarks/results.py blur`, for the most frames covered at a bounded area.
_SURE = 0.5
"""The score from which a place is sure."""
_PLAUSIBLE = 0.02
"""The chance from which a candidate is covered."""
_LINGERING = 0.1
"""With this, it is covered in the doubtful frames nearby too: a search sees a place only in some frames."""
_BEST_GUESSES = 2
"""While the target is lost, this many candidates are covered whatever their chance."""
_MARGIN_FOR_DOUBT = 0.35
"""What a score of 0 adds to the margin."""
_MARGIN_FOR_WAY = 0.3
"""What is added halfway between two sure places, where the target may have strayed most."""
_MARGIN_FOR_TIME = 0.5
"""What a held place gains in a second, and at most: a lost target wanders, as the root of the time."""
_NEARBY_SECONDS = 0.2
"""A track goes wrong a little before its score falls, so doubt spreads this far both ways."""
_LONGEST_WAY_SECONDS = 4.0
_JUMP = 1.0
"""A step of this many sizes from one frame to the next may be a swap, whatever the score."""


class Weighed(Protocol):
    @property
    def result(self) -> Result: ...

    @property
    def chance(self) -> float: ...


class Patch(NamedTuple):
    """An upright box by its centre, and the margin around it as a share of its size."""

    x: float
    y: float
    width: float
    height: float
    margin: float

    @property
    def size(self) -> float:
        return math.sqrt(self.width * self.height)

    def widened(self, more: float) -> "Patch":
        return self._replace(margin=self.margin + more)

    def distance(self, other: "Patch") -> float:
        """Between the centres, in sizes."""
        return math.hypot(self.x - other.x, self.y - other.y) / max(self.size, 1)


class Cover(NamedTuple):
    patches: list[Patch]
    is_doubtful: bool


class _Sighting(NamedTuple):
    frame: int
    patch: Patch | None
    """None while the target is lost."""
    score: float
    candidates: list[tuple[Patch, float]]
    """Each with its chance."""
    is_absent: bool


class CoverPlanner:
    """For one target. `add` each frame as it is tracked; `next` is at its best `ahead` frames behind that."""

    def __init__(self, margin: float, hold: int, rate: float) -> None:
        self._margin, self._hold, self._rate = margin, hold, rate
        self._nearby = max(1, round(_NEARBY_SECONDS * rate))
        self._longest_way = round(_LONGEST_WAY_SECONDS * rate)
        self.ahead = max(self._longest_way, hold, self._nearby)
        self._past: deque[_Sighting] = deque(maxlen=self._nearby)
        self._future: deque[_Sighting] = deque()
        self._sure_ahead: deque[tuple[int, Patch]] = deque()
        self._sure_before: tuple[int, Patch] | None = None
        self._seen_before: tuple[int, Patch] | None = None
        self._latest: Patch | None = None

    def add(self, result: Result, candidates: Iterable[Weighed] = (), is_absent: bool = False) -> None:
        """`candidates` come likeliest first."""
        patch = self._patch(result) if result.found else None
        has_jumped = patch and self._latest and self._latest.distance(patch) > _JUMP
        score = result.score if patch and not has_jumped else 0.0
        others = [
            (self._patch(each.result), each.chance)
            for place, each in enumerate(candidates)
            if each.chance >= _PLAUSIBLE or (patch is None and place < _BEST_GUESSES)
        ]
        self._future.append(_Sighting(result.frame, patch, score, others, is_absent))
        self._latest = patch
        if patch and score >= _SURE:
            self._sure_ahead.append((result.frame, patch))

    @property
    def has_ended(self) -> bool:
        """Every frame that was added has been taken."""
        return not self._future

    def next(self) -> Cover:
        """For the earliest frame that has not been taken yet."""
        now = self._future.popleft()
        nearby = [
            each for each in (*self._past, now, *islice(self._future, self._nearby)) if not each.is_absent
        ]
        self._past.append(now)
        if now.is_absent:
            self._sure_before = self._seen_before = None
            return Cover([], False)
        doubt = 1 - (now.score + sum(each.score for each in nearby) / len(nearby)) / 2
        patches = [patch for patch, _ in now.candidates]
        if now.patch:
            patches.append(now.patch.widened(_MARGIN_FOR_DOUBT * doubt))
            self._seen_before = (now.frame, now.patch)
        if now.score >= _SURE:
            self._sure_before = self._sure_ahead.popleft()
            return Cover(patches, False)
        patches += [patch for each in nearby for patch, chance in each.candidates if chance >= _LINGERING]
        return Cover(patches + self._guesses(now.frame, 1 - now.score / _SURE), True)

    def _guesses(self, frame: int, doubt: float) -> list[Patch]:
        """The places that are held, and the one on the way between the two nearest that are sure."""
        before, after = self._sure_before, self._sure_ahead[0] if self._sure_ahead else None
        known = [each for each in (before, after, self._seen_before) if each]
        patches = [
            patch.widened(_MARGIN_FOR_TIME * doubt * math.sqrt(min(abs(frame - when) / self._rate, 1)))
            for when, patch in known
            if abs(frame - when) <= self._hold
        ]
        if before and after and after[0] - before[0] <= self._longest_way:
            share = (frame - before[0]) / (after[0] - before[0])
            between = Patch(*(a + share * (b - a) for a, b in zip(before[1], after[1], strict=True)))
            patches.append(between.widened(_MARGIN_FOR_WAY * 2 * math.sqrt(share * (1 - share))))
        return patches

    def _patch(self, result: Result) -> Patch:
        x, y, w, h = result.box
        points = np.vstack([result.corners, (x, y), (x + w, y + h)])
        low, high = points.min(axis=0), points.max(axis=0)
        (x, y), (w, h) = ((low + high) / 2).tolist(), (high - low).tolist()
        return Patch(x, y, w, h, self._margin)
