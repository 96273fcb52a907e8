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
    travel: float
    """Through the picture since the last full step, over the picture's width."""
    rival: float
    """The rank of the screen's best survivor elsewhere, less that of its best on the target."""
    score: float
    """These two are of the last full step."""
    probation: float


class ProposalCues(NamedTuple):
    """Is a place worth examining?"""

    alike: float
    """The better of likeness and recall."""
    alike_rise: float
    alike_lead: float
    """Over the best of the other proposals."""
    alike_gain: float
    """Over what was found at the expected place."""
    match: float
    resemblance_rise: float
    mark: float
    moving: float
    from_nearest: float
    turned: float
    is_cut: float
    """The view is an unknown one, so that those two say little."""
    record: float


class CandidateCues(NamedTuple):
    """Is a candidate the target, and is its box right?"""

    # How it looks. `Similarity` explains those without a word here.
    strength: float
    """Over the usual one."""
    trusted_peak: float
    margin: float
    annotated: float
    exact: float
    mark: float
    misfit_rise: float
    """How much worse the annotated pixels match than they usually do."""
    likeness_rise: float
    resemblance_rise: float
    mark_rise: float
    contrast_rise: float

    # What kind of target it is
    misfit: float
    """Low on one whose pixels repeat exactly."""
    lasting_colour: float
    lasting_trust: float
    """Low on one that never looks the same twice."""
    clutter: float
    """The most trust that anything else had of late, while the target was surely in view."""

    # How it compares with other things
    lead: float
    """Its strength, less the best of the unclaimed candidates elsewhere."""
    place_lead: float
    """How much nearer the prediction it is than any candidate about as strong: it tells twins apart."""
    beside_gap: float
    """How unlike it is to everything that lay beside the target a moment ago."""
    exact_lead: float
    """The least misfit of the candidates elsewhere, less its own."""
    mark_lead: float
    firm_claim: float
    claim_excess: float
    """Its match, less that of the distractor which claims it. Much more, and it is not that one."""

    # What the scene says
    change: float
    standout: float
    novelty: float
    """How unlike it is to what stood in its place while the target was last sure to be elsewhere."""
    context: float
    """How alike what lies around it is to what last lay around the target."""
    inside: float
    """The share of the box that is in the frame."""
    steadiness: float
    """The least agreement between two frames since the target was seen, once the camera's move is undone."""

    # Where it is
    from_inertial: float
    from_seen: float
    """On the screen, where whoever films keeps it."""
    from_nearest: float
    """The least from any prediction, over how far the target usually strays in the time since it was seen."""
    resized: float
    turned: float
    size_drift: float
    """Against the annotated box, as a logarithm."""
    is_break: float
    """Taking it would be a pick-up: the track would not simply go on."""

    # How it and the track have fared
    record: float
    """Its own mean chance in the steps before."""
    rival_record: float
    """The best record elsewhere."""
    weakest_link: float
    """The least chance at which the track went on, slowly forgotten."""
    missed: float
    probation: float
