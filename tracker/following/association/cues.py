"""Everything that the fitted decision knows, by name. Distances are in box sides, and times in seconds.

A *gain* is a measure less its usual value on this target. A *rise* is against the lasting value, which a
slow takeover does not move.
"""

from collections import namedtuple
from typing import NamedTuple

from tracker.following.candidate import Similarity


class LightCues(NamedTuple):
    """Of a light step. A *drop* is against the last full step."""

    match: float
    rival: float
    rank: float
    rival_rank: float
    shift: float
    realigned: float
    resized: float
    exact: float
    exact_drop: float
    likeness: float
    likeness_drop: float
    trusted_drop: float
    resemblance_drop: float
    mark_drop: float
    since_full: float
    chance: float
    score: float
    strength: float
    crowding: float
    inside: float
    surprise: float
    pace: float


class ProposalCues(NamedTuple):
    """Of a place that could be examined."""

    match: float
    moving: float
    coloured: float
    alike: float
    alike_gain: float
    trusted_rise: float
    annotated: float
    resemblance: float
    resemblance_gain: float
    mark: float
    from_nearest: float
    from_held: float
    turned: float
    resized: float
    keeps_angle: float
    missed: float
    held_strength: float
    held_trust: float
    alike_lead: float
    own_chance: float
    movers: float
    last_chance: float


CandidateCues = namedtuple(
    "CandidateCues",
    [name + end for end in ("", "_gain", "_rise") for name in Similarity._fields]
    + """strength colour_kept lead recall_lead place_lead distinct exact contrast_gap from_expected from_inertial from_carried from_seen
    from_nearest surprise resized turned size_drift aspect_drift inside expected_inside support empty claim firm_claim claim_excess
    crowding look_alike missed is_cut agreement age last_chance mean_chance weakest_link trust mean_trust pace_kept own_chance
    own_mean_chance refusals rival_chance view_age probation experience since_full held_on""".split(),
)
