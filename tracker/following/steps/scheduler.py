"""Chooses between the light step and the full one."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from tracker.following.association.history import History
from tracker.following.association.motion import Motion
from tracker.following.clock import has_passed
from tracker.following.settings import SETTINGS
from tracker.following.steps.light import Placement


class Scheduler(NamedTuple):
    least_chance: float
    """Of the last full step's target, for a light step to be tried."""
    least_odds: float
    """That all light steps since the last full one were enough, for another to stand."""
    period: float
    """Seconds after which a full step is due whatever the odds: only that one learns, and looks around."""
    delay: float
    """For a target that is gone: the share of its absence after which a full step is due."""
    crowd_cost: float
    """The share of the last chance that a distractor on the target takes: light steps do not watch one."""
    align_every: float = 0.0
    """Seconds for which the matcher alone may place a box that it is sure of."""

    def may_try(self, history: History, motion: Motion, crowding: float) -> bool:
        """Not before the models and the speed are known. A target on probation is no more than likely."""
        is_known = history.experience >= SETTINGS.early_updates and motion.age > 0
        chance = min(history.last_chance, SETTINGS.learn_chance) if history.probation else history.last_chance
        return is_known and chance * (1 - self.crowd_cost * crowding) >= self.least_chance

    def accepts(self, placement: Placement, since_full: float) -> bool:
        return placement.all_odds >= self.least_odds and not has_passed(since_full, self.period)

    def may_wait(self, motion: Motion, since_full: float) -> bool:
        return motion.is_gone and not has_passed(since_full, min(self.delay * motion.missed, self.period / 2))


ALWAYS_FULL = Scheduler(2.0, 2.0, 0.0, 0.0, 0.0)


class Urgency(IntEnum):
    NONE = 0
    """A file, whose results must not depend on the clock."""
    LIVE = 1
    BEHIND = 2


def patience(waits: Sequence[float], urgency: Urgency) -> list[int]:
    """For one frame, by how long each target has gone without its costly step: a factor on its period.

    Steps that fall due together would make a live frame late, so only those that have waited longest do.
    """
    first = sorted(range(len(waits)), key=lambda index: -waits[index])[: 1 + len(waits) // 6]
    return [2 if urgency and index not in first else 1 for index in range(len(waits))]


def paced(targets: Sequence[tuple[Scheduler, float]], urgency: Urgency) -> list[Scheduler]:
    """For one frame, given each target's own scheduler and the seconds since its last full step."""
    chosen = [Scheduler(*SETTINGS.hurried) if urgency is Urgency.BEHIND else own for own, _ in targets]
    if not urgency:
        return chosen
    factors = patience([wait for _, wait in targets], urgency)
    return [each._replace(period=factor * each.period) for each, factor in zip(chosen, factors, strict=True)]
