"""Everything that the fitted decision knows, by name. Distances are in box sides, and times in seconds.

A *rise* is a measure less its lasting value on this target, which a slow takeover does not move.
"""

from typing import NamedTuple


class LightCues(NamedTuple):
    """Is a light step enough? A *drop* is against the last full step."""

    likeness: float
    likeness_drop: float
    trusted_drop: float
    resemblance_drop: float
    shift: float
    """From the prediction."""
    rival: float
    """The match at the screen's best survivor, if that is elsewhere, less the target's."""
    since_full: float
    score: float
    """These three are of the last full step."""
    strength: float
    crowding: float


class ProposalCues(NamedTuple):
    """Is a place worth examining?"""

    alike: float
    """The better of likeness and recall."""
    alike_rise: float
    resemblance_rise: float
    mark: float
    match: float
    moving: float
    movers: float
    """How many things move. The only one that does is likely the target."""
    from_nearest: float
    turned: float
    resized: float
    is_cut: float
    """The view is an unknown one, so that those three say little."""
    own_chance: float
    from_held: float
    """From what was found at the expected place; and that one's strength."""
    held_strength: float


class CandidateCues(NamedTuple):
    """Is a candidate the target, and is its box right?"""

    # How it looks. `Similarity` explains those without a word here.
    peak: float
    trusted_peak: float
    margin: float
    colour: float
    resemblance_rise: float
    mark: float
    mark_rise: float
    recall: float
    recall_rise: float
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
    edge: float
    colour_edge: float
    distractor: float
    distractor_rise: float
    firm_claim: float
    claim_excess: float
    """Its match, less that of the distractor which claims it. Much more, and it is not that one."""
    crowding: float
    look_alike: float
    """The match of the best look-alike that is known."""

    # What the scene says
    foreground: float
    standout: float
    change: float
    support: float
    """How settled the background under the box is."""
    empty: float
    """How surely the place looks as it did before the target came."""
    inside: float
    """The share of the box that is in the frame."""
    agreement: float
    """Between this frame and the last, once the camera's move is undone."""
    view_age: float

    # Where it is
    from_expected: float
    from_inertial: float
    from_seen: float
    """On the screen, where whoever films keeps it."""
    from_nearest: float
    """The least from any prediction, over how far the target usually strays in that time."""
    resized: float
    turned: float
    size_drift: float
    """Against the annotated box, as a logarithm; likewise for the proportions."""
    aspect_drift: float

    # How it and the track have fared
    own_chance: float
    """These three are its own record."""
    own_mean_chance: float
    refusals: float
    rival_chance: float
    """The best record elsewhere."""
    mean_chance: float
    """Of each full step's best candidate."""
    weakest_link: float
    """The least chance at which the track went on, slowly forgotten."""
    pace_kept: float
    """The track's speed through the scene, over its lasting one."""
    age: float
    """Since the track last jumped."""
    since_full: float
