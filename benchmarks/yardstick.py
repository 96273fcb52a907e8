"""Runs the tracker under the scorer that comes with the clips, and keeps what it said in each frame."""

import importlib.util
import itertools
import json
import time
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any
from unittest import mock

import numpy as np

from stream import open_source
from tracker import Tracker
from tracker.following.association import decision
from tracker.following.regression import network

SHARED = Path(__file__).parents[2] / "shared"
SHIPPED = (decision.WEIGHTS, network.WEIGHTS)
BASELINE = Path(__file__).with_name("baseline.csv")


def load_scorer(shared: Path = SHARED) -> Any:
    spec = importlib.util.spec_from_file_location("score", shared / "tools/score.py")
    assert spec and spec.loader
    scorer: ModuleType = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(scorer)
    return scorer


@dataclass
class Run:
    row: dict[str, Any] = field(default_factory=dict)
    """The scorer's own figures, timed by the thread's CPU clock so that other processes matter less."""
    verdicts: list[tuple[float, bool]] = field(default_factory=list)
    """For each frame reported as tracked: the score, and whether the box overlapped the truth by half."""
    light_steps: int = 0


def run_clip(
    shared: Path,
    clip: str,
    protocol: str,
    frames: int | None = None,
    weights: Sequence[Path] = SHIPPED,
    start: int = 0,
    as_frames: bool = False,
    **options: Any,
) -> Run:
    """The scorer's figures for one clip, or for its first `frames`, with `options` for the Tracker.

    `as_frames` gives it the frames as the command does, decoded by `stream` and with their times.
    """
    scorer, said, truths = load_scorer(shared), [], []
    run = Run()
    all_shots, (trees, layers) = scorer.shots, (json.loads(path.read_text()) for path in weights)
    decide, regress = decision.Decision(trees), network.Network(layers)

    def shots(path: Path, protocol: str) -> Any:
        with open_source(path) if as_frames else nullcontext(itertools.repeat(None)) as decoded:
            for (image, truth), frame in zip(
                itertools.islice(all_shots(path, protocol), frames), decoded, strict=False
            ):
                truths.append(truth)
                yield frame or image, truth

    class Watched:
        def __init__(self, image: np.ndarray, box: Any) -> None:
            self.tracker = Tracker(**options)
            with (
                mock.patch.object(decision, "fitted", lambda: decide),
                mock.patch.object(network, "fitted", lambda: regress),
            ):
                self.tracker.init(image, box)

        def update(self, image: np.ndarray) -> Any:
            result = self.tracker.update(image)
            self.score, upright = result.score, scorer.corners_of(result.box)
            run.light_steps += self.tracker._follower.is_light
            said.append((result, result.corners if protocol in ("spin", "away") else upright))
            return result.found, upright, result.corners

    scorer.shots, scorer.Project, scorer.time = shots, Watched, SimpleNamespace(perf_counter=time.thread_time)
    run.row = scorer.run(shared / f"data/tracking/{clip}.mp4", protocol, "project", None, start)
    run.verdicts = [
        (result.score, truth is not None and scorer.overlap(truth, shape) > 0.5)
        for (result, shape), truth in zip(said, truths[1:], strict=True)
        if result.found and (truth is None or np.isfinite(truth).all())
    ]
    return run
