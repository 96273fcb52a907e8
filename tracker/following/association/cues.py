"""Everything that the fitted decision knows, by name. Distances are in box sides, and times in seconds.

A *rise* is a measure less its lasting value on this target, which a slow takeover does not move.
"""

from typing import NamedTuple


class LightCues(NamedTuple):
    """Is a light step enough? A *drop* is against the last full step."""

    match: float
    """The matcher's, with the frame before."""
    likeness: float
    likeness_drop: float
    trusted_rise: float
    resemblance_drop: float
    shift: float
    """From the prediction."""
    travel: float
    """Through the picture since the last full step, over the picture's width."""
    rival: float
    """The rank of the screen's best survivor elsewhere, less that of its best on the target."""
    since_full: float
    chance: float
    """These three are of the last full step."""
    score: float
    probation: float


class ProposalCues(NamedTuple):
    """Is a place worth examining?"""

    alike: float
    """The better of likeness and recall."""
    alike_rise: float
    alike_lead: float
    """Over the best of the other proposals."""
    match: float
    resemblance_rise: float
    mark: float
    moving: float
    movers: float
    """How many things move. The only one that does is likely the target."""
    from_nearest: float
    turned: float
    is_cut: float
    """The view is an unknown one, so that those two say little."""
    record: float
    from_held: float
    """From what was found at the expected place; and that one's strength."""
    held_strength: float


class CandidateCues(NamedTuple):
    """Is a candidate the target, and is its box right?"""

    # How it looks. `Similarity` explains those without a word here.
    peak: float
    trusted_peak: float
    margin: float
    resemblance_rise: float
    mark: float
    mark_rise: float
    recall: float
    annotated: float
    exact: float
    strength: float
    """Over the usual one."""
    trust: float
    """Over the lasting one."""
    contrast_rise: float
    brightness_rise: float

    # How it compares with other things
    lead: float
    """Its strength, less the best of the unclaimed candidates elsewhere."""
    place_lead: float
    """How much nearer the prediction it is than any candidate about as strong: it tells twins apart."""
    beside_gap: float
    """How unlike it is to everything that lay beside the target a moment ago."""
    beside_lead: float
    """That, less how unlike it is to what lay on the target."""
    firm_claim: float
    claim_excess: float
    """Its match, less that of the distractor which claims it. Much more, and it is not that one."""
    crowding: float

    # What the scene says
    foreground: float
    standout: float
    change: float
    inside: float
    """The share of the box that is in the frame."""
    agreement: float
    """Between this frame and the last, once the camera's move is undone."""
    steadiness: float
    """The least of that since the target was seen."""

    # Where it is
    from_expected: float
    from_inertial: float
    from_seen: float
    """On the screen, where whoever films keeps it."""
    from_nearest: float
    """The least from any prediction, over `spread`."""
    resized: float
    turned: float
    spread: float
    """How far the target usually strays in the time since it was seen."""
    expected_inside: float
    """The share of the expected box that is in the frame, or -1 in an unknown view."""
    size_drift: float
    """Against the annotated box, as a logarithm."""

    # How it and the track have fared
    record: float
    """Its own mean chance in the steps before."""
    rival_record: float
    """The best record elsewhere."""
    mean_chance: float
    """Of each full step's best candidate."""
    weakest_link: float
    """The least chance at which the track went on, slowly forgotten."""
    usual_strength: float
    """Low on a target that never looks the same twice."""
    missed: float
    probation: float
