"""Adds position, velocity, acceleration and spin to results, a few frames behind the tracker."""

import cmath
import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from itertools import pairwise
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from tracker.outputs.camera import Similarity
from tracker.outputs.measuring.calibration import Calibration
from tracker.outputs.measuring.references import References, WholeTrack
from tracker.result import Result

QUANTITIES = ("pos_x", "pos_y", "vel_x", "vel_y", "acc_x", "acc_y", "spin")
GAP = 2.5
"""Rows this many times further apart than usual have a stretch missing between them."""


@dataclass(frozen=True, eq=False)
class Measured(Result):
    """A result in real units and seconds, y upwards. What cannot be told is None."""

    pos_x: float | None = None
    pos_y: float | None = None
    vel_x: float | None = None
    vel_y: float | None = None
    acc_x: float | None = None
    acc_y: float | None = None
    spin: float | None = None
    """Degrees a second, counter-clockwise."""
    unit: str = "px"


@dataclass(frozen=True)
class Method:
    """How a run measures."""

    calibration: Calibration
    origin: complex | None
    references: Sequence[str]
    """The targets that the others are measured against."""
    half_window: int
    pixel_aspect: float
    whole: WholeTrack | None = None
    calibration_frame: int | None = None
    origin_frame: int | None = None
    """With references, the frames in which the points were picked."""


class _Row(NamedTuple):
    results: list[Result]
    samples: dict[str, tuple[float, float, float] | None]
    """Each target's real x, y and angle."""


class Measurer:
    """Give it each frame's results with `add`, then call `flush`. Both return the frames that are ready."""

    def __init__(self, method: Method, wanted: range | None = None) -> None:
        """Frames that are not `wanted` only help to smooth the others, and come back as they were."""
        self._method, self._wanted = method, wanted
        self._references: References | None = None
        self._window = 2 * method.half_window + 1
        self._rows: deque[_Row] = deque(maxlen=2 * self._window - 1)
        self._waiting = 0
        self._origin, self._calibration = method.origin, method.calibration

    def add(self, results: list[Result]) -> list[list[Result]]:
        if not results:  # the frames' numbers show the gap
            return []
        self._rows.append(_Row(results, self._samples(results)))
        self._waiting += 1
        # The first frame of a stretch needs a whole window ahead of it.
        return [self._next()] if self._waiting == self._window else []

    def flush(self) -> list[list[Result]]:
        return [self._next() for _ in range(self._waiting)]

    def _samples(self, results: list[Result]) -> dict[str, tuple[float, float, float] | None]:
        camera: Similarity | None = Similarity()
        if self._method.references:
            # Not sooner: a run has no whole track before its first frame.
            references = self._references = self._references or self._anchored()
            camera = references.to_first_frame(results[0].frame, results)
            self._origin = references.origin if self._origin is None else self._origin
        return {
            each.target: self._sample(each, camera) if camera and each.found else None for each in results
        }

    def _anchored(self) -> References:
        """Moves the origin and the calibration into the references' first frame."""
        method = self._method
        references = References(method.references, method.whole)
        if method.origin is not None:
            self._origin = references.of_picked_frame(method.origin_frame, "the origin")(method.origin)
        camera = references.of_picked_frame(method.calibration_frame, "the calibration")
        self._calibration = method.calibration.moved(camera)
        return references

    def _sample(self, result: Result, camera: Similarity) -> tuple[float, float, float] | None:
        calibration, aspect = self._calibration, self._method.pixel_aspect
        center, heading = complex(*result.center), cmath.rect(1, math.radians(result.angle))
        here, ahead = (calibration.place(camera(center + step), aspect) for step in (0, heading.conjugate()))
        origin = 0 if self._origin is None else calibration.place(self._origin, aspect)
        if here is None or ahead is None or origin is None:
            return None
        # The turn is not counted here, as a plane's axes may be mirrored: `_measured` does that.
        return (here - origin).real, (here - origin).imag, cmath.phase(ahead - here)

    def _next(self) -> list[Result]:
        now = len(self._rows) - self._waiting
        self._waiting -= 1
        if self._wanted is not None and self._rows[now].results[0].frame not in self._wanted:
            return self._rows[now].results
        rows = list(self._rows)
        steps = [after.results[0].frame - before.results[0].frame for before, after in pairwise(rows)]
        longest = GAP * median(steps or [1])
        joined = [step <= longest for step in steps]
        return [self._measured(rows, joined, now, result) for result in rows[now].results]

    def _measured(self, rows: list[_Row], joined: list[bool], now: int, result: Result) -> Measured:
        sample = rows[now].samples[name := result.target]
        values: dict[str, Any] = {}
        if sample:
            low = high = now
            while low > 0 and joined[low - 1] and rows[low - 1].samples.get(name):
                low -= 1
            while high + 1 < len(rows) and joined[high] and rows[high + 1].samples.get(name):
                high += 1
            # Near an end of the stretch, the window keeps its length and moves inwards.
            first = max(low, min(now - self._method.half_window, high + 1 - self._window))
            window = rows[first : min(first + self._window, high + 1)]
            times = np.array([row.results[0].time or 0.0 for row in window]) - (result.time or 0.0)
            samples = np.array([row.samples[name] for row in window])
            samples[:, 2] = np.degrees(np.unwrap(samples[:, 2]))
            rates = derivatives(times, samples, centred=2 * (now - first) + 1 == len(window))
            values = {"pos_x": sample[0], "pos_y": sample[1]}
            for names, numbers in zip((("vel_x", "vel_y", "spin"), ("acc_x", "acc_y")), rates, strict=False):
                values.update(zip(names, numbers.tolist(), strict=False))
        known = {field.name: getattr(result, field.name) for field in fields(Result)}
        return Measured(**known, **values, unit=self._method.calibration.unit)


def derivatives(times: np.ndarray, samples: np.ndarray, centred: bool) -> list[np.ndarray]:
    """The first and second at time 0, as far as there are samples for them, by least squares.

    A cubic does not flatten a swing's peak speed, as a parabola would. Off centre it is too noisy.
    """
    degree = min(3 if centred else 2, len(set(times.tolist())) - 1)
    if degree < 1:
        return []
    reach = np.abs(times).max()
    terms = np.linalg.lstsq(np.vander(times / reach, degree + 1, increasing=True), samples, rcond=None)[0]
    return [terms[order] * order / reach**order for order in (1, 2)[:degree]]


def measured(
    frames: Iterable[list[Result]], method: Method | None, wanted: range | None = None
) -> Iterator[list[Result]]:
    """Each frame's results, with their measurements if there is a method."""
    if method is None:
        yield from frames
        return
    measurer = Measurer(method, wanted)
    for results in frames:
        yield from measurer.add(results)
    yield from measurer.flush()
