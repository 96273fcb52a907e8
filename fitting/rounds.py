"""Record, fit and record again: the decision changes which frames follow, so it must meet its mistakes."""

import json
import math
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fitting.folds import folds_of
from fitting.record import Tables, record
from fitting.trees import fit
from tracker.following.association.cues import CandidateCues, LightCues, ProposalCues
from tracker.following.association.decision import Decision

Stored = dict[str, Any]


def record_round(data: Path, seed: int, by_fold: list[Stored], pool: Executor) -> dict[str, Tables]:
    """Each clip is run with a decision that has not seen it, as a user's clip will be."""
    folds = folds_of(data)
    decisions = [by_fold[fold] if by_fold else None for fold in folds.values()]
    return dict(zip(folds, pool.map(partial(_record, data, seed), folds, decisions), strict=True))


def save_round(path: Path, tables: dict[str, Tables]) -> None:
    named: dict[str, Any] = {
        f"{name}:{kind}": rows for name in tables for kind, rows in tables[name]._asdict().items()
    }
    np.savez(draft := path.with_suffix(".part.npz"), **named)
    draft.replace(path)


def fit_rounds(data: Path, paths: list[Path], without: int | None) -> Stored:
    """The decision for those rounds' rows, less one fold's."""
    names = [name for name, fold in folds_of(data).items() if fold != without]
    rounds = [np.load(path) for path in paths]
    rows = (
        np.concatenate([each[f"{name}:{kind}"] for each in rounds for name in names])
        for kind in Tables._fields
    )
    return fit(Tables(*rows))


def as_text(stored: Stored) -> str:
    return json.dumps(stored, separators=(",", ":")) + "\n"


def _record(data: Path, seed: int, name: str, stored: Stored | None) -> Tables:
    return record(name, data, seed, Decision(stored) if stored else FirstGuess())


class FirstGuess(Decision):
    """Good enough to record the first round with."""

    def __init__(self) -> None:
        self.is_enough, self.is_promising, self.is_target = _is_enough, _is_promising, _is_target
        self.box_is_right = lambda cue: _chance(2 - cue.turned / 30)


def _is_enough(cue: LightCues) -> float:
    return _chance(8 * (cue.likeness - 0.4) + 4 * (cue.score - 0.7) - 20 * cue.likeness_drop)


def _is_promising(cue: ProposalCues) -> float:
    odds = 8 * cue.alike_gain + 6 * cue.alike_lead + 5 * cue.resemblance_rise + 4 * cue.moving
    return _chance(odds - 3 - min(cue.from_nearest, 4) / 4 - min(cue.turned / 45, 1))


def _is_target(cue: CandidateCues) -> float:
    odds = (
        5 * cue.strength
        + 3 * cue.annotated
        + 2 * cue.trusted_peak
        + 2 * (cue.exact + cue.record)
        + min(cue.beside_gap + 1, 0)
    )
    return _chance(odds - 5 - min(cue.from_nearest, 4) / 2 - cue.firm_claim)


def _chance(odds: float) -> float:
    return 1 / (1 + math.exp(-odds))
