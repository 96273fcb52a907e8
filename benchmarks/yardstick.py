"""Runs the tracker under the scorer in ../shared, and keeps what it said in each frame."""

import importlib.util
import itertools
import time
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from tracker import Tracker

SHARED = Path(__file__).parents[2] / "shared"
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
    """The scorer's own figures."""
    seconds: list[float] = field(default_factory=list)
    verdicts: list[tuple[float, bool]] = field(default_factory=list)
    """For each frame reported as tracked: the score, and whether the box overlapped the truth by half."""


def run_clip(shared: Path, clip: str, protocol: str, frames: int | None = None, **options: Any) -> Run:
    """The scorer's figures for one clip, or for its first `frames`, with `options` for the Tracker."""
    scorer, run, truths = load_scorer(shared), Run(), []
    all_shots = scorer.shots

    def shots(path: Path, protocol: str) -> Any:
        for image, truth in itertools.islice(all_shots(path, protocol), frames):
            truths.append(truth)
            yield image, truth

    class Watched:
        def __init__(self, image: np.ndarray, box: Any) -> None:
            self.tracker = Tracker(**options)
            self.tracker.init(image, box)

        def update(self, image: np.ndarray) -> Any:
            start = time.perf_counter()
            result = self.tracker.update(image)
            run.seconds.append(time.perf_counter() - start)
            upright, truth = scorer.corners_of(result.box), truths[-1]
            if result.found and (truth is None or np.isfinite(truth).all()):
                shape = result.corners if protocol in ("spin", "away") else upright
                run.verdicts.append((result.score, truth is not None and scorer.overlap(truth, shape) > 0.5))
            return result.found, upright, result.corners

    scorer.shots, scorer.Project = shots, Watched
    run.row = scorer.run(shared / f"data/tracking/{clip}.mp4", protocol, "project", None)
    return run
