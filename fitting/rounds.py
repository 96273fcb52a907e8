"""Record, fit and record again: the decision changes which frames follow, so it must meet its mistakes."""

import json
import math
from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fitting.folds import folds_of, held_out
from fitting.record import record
from fitting.trees import fit
from tracker.following.association.cues import NAMES
from tracker.following.association.decision import Decide, Decision


def record_round(data: Path, work: Path, seed: int, pool: Executor) -> None:
    """Each clip is run with a decision that has not seen it, as a user's clip will be."""
    folds = folds_of(data)
    tables = pool.map(partial(_record, data, work, seed), folds, folds.values())
    named: dict[str, Any] = dict(zip(folds, tables, strict=True))
    np.savez(work / f"round-{seed}.npz", **named)


def fit_rounds(data: Path, work: Path, seeds: Sequence[int], without: int | None) -> str:
    """The decision for those rounds' rows, as JSON."""
    folds = folds_of(data)
    rounds = [np.load(work / f"round-{seed}.npz") for seed in seeds]
    rows = np.concatenate([tables[name] for tables in rounds for name in tables if folds[name] != without])
    return json.dumps(fit(rows), separators=(",", ":")) + "\n"


def _record(data: Path, work: Path, seed: int, name: str, fold: int) -> np.ndarray:
    stored = held_out(work, fold)
    decide: Decide = Decision(json.loads(stored.read_text())) if stored.exists() else first_guess
    return record(name, data, seed, decide)


def first_guess(values: Sequence[float]) -> tuple[float, float]:
    """Good enough to record the first round with."""
    cue = dict(zip(NAMES, values, strict=True))
    odds = 5 * cue["strength"] + 4 * cue["recall"] + 2 * (cue["exact"] + cue["last_chance"] - cue["empty"])
    odds -= 4.8 + min(cue["from_nearest"], 4) / 2 + cue["claim"] / 2
    chance = 1 / (1 + math.exp(-odds))
    return chance, chance
