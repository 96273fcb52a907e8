"""Chooses between the light step and the full one."""

from typing import NamedTuple

from tracker.following.association.history import History
from tracker.following.clock import has_passed
from tracker.following.settings import SETTINGS
from tracker.following.steps.light import Placement


class Scheduler(NamedTuple):
    least_chance: float
    """Of the last full step's target, for a light step to be tried."""
    least_odds: float
    """That the light step is enough, for it to stand."""
    period: float
    """Seconds after which a full step is due whatever the odds: only that one learns, and looks around."""

    def may_try(self, history: History) -> bool:
        is_known = history.experience >= SETTINGS.early_updates
        return history.is_found and is_known and history.last_chance >= self.least_chance and not history.probation

    def accepts(self, placement: Placement) -> bool:
        return placement.odds >= self.least_odds and not has_passed(placement.cues.since_full, self.period)


ALWAYS_FULL = Scheduler(2.0, 2.0, 0.0)
