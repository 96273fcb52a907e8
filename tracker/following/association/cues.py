"""Everything that the decision knows about a candidate, by name."""

import math
import operator
from collections.abc import Sequence
from typing import NamedTuple

from tracker.following.association.contenders import Contenders
from tracker.following.association.history import History
from tracker.following.association.motion import Motion
from tracker.following.association.others import Others
from tracker.following.candidate import UNKNOWN, Candidate, Look
from tracker.following.scene.scene import Scene
from tracker.following.settings import SETTINGS


class Context(NamedTuple):
    """The cues besides the look. Distances are in box sides."""

    strength: float
    """The look's strength over the usual one."""
    colour_kept: float
    """The same for its colours alone: a small marker may have left a box that looks much the same."""
    lead: float
    """The strength, less the best of the unclaimed candidates elsewhere."""
    recall_lead: float
    distinct: float
    """Recall, less the likeness to a bystander."""
    exact: float
    contrast_gap: float
    brightness_gap: float
    from_expected: float
    from_inertial: float
    from_carried: float
    from_seen: float
    """On the screen, where whoever films keeps it."""
    from_nearest: float
    """The least of those, over how far the target usually strays in that time."""
    surprise: float
    resized: float
    turned: float
    size_drift: float
    """Against the annotated box, as a logarithm; likewise for the proportions."""
    aspect_drift: float
    inside: float
    """The share of the box that is in the frame."""
    expected_inside: float
    support: float
    """How settled the background under the box is."""
    empty: float
    """How surely the place looks as it did before the target came."""
    claim: float
    firm_claim: float
    twin_claim: float
    """A firm claim by something that looks like the target."""
    crowding: float
    look_alike: float
    missed: float
    is_cut: float
    agreement: float
    steps: float
    """Frames since the track last jumped."""
    last_chance: float
    mean_chance: float
    weakest_link: float
    """The least chance at which the track went on, slowly forgotten."""
    trust: float
    """The look's, over its lasting value; and the same for the mean in the candidate's record."""
    mean_trust: float
    pace_kept: float
    """The track's speed through the scene, over its lasting one."""
    own_chance: float
    """These three are its own record; `last_chance` and `mean_chance` are of each frame's best."""
    own_mean_chance: float
    refusals: float
    rival_chance: float
    """The best record elsewhere."""
    view_age: float
    """Frames since the view last changed at a stroke, up to a limit."""
    probation: float
    experience: float
    """The sure frames so far, up to a limit."""


NAMES = (*(name + end for end in ("", "_gain", "_rise") for name in Look._fields), *Context._fields)
"""A gain is a measure less its usual value on this target. A rise is against the lasting one, which a slow
takeover does not move."""


def measure(
    candidate: Candidate,
    rivals: Sequence[Candidate],
    history: History,
    motion: Motion,
    others: Others,
    contenders: Contenders,
    scene: Scene,
) -> tuple[float, ...]:
    """The cues of one of the `rivals`, in the order of `NAMES`."""
    pose, look, expected, first = candidate.pose, candidate.look, motion.expected, history.annotated
    gains = Look._make(map(operator.sub, look, history.usual))
    unclaimed = [rival for rival in rivals if rival.claim.firm < SETTINGS.settled_claim]
    elsewhere = [rival.look for rival in unclaimed if not pose.is_on(rival.pose)]
    places = (expected, expected.at(motion.inertial), motion.carried, expected.at(motion.seen.center))
    distances = [place.distance(pose) for place in places]
    record, support = candidate.record, scene.support.means(pose)[0]
    context = Context(
        strength=history.strength(look),
        colour_kept=history.colour_kept(look),
        lead=history.strength(look) - max(map(history.strength, elsewhere), default=0.0),
        recall_lead=look.recall - max((other.recall for other in elsewhere), default=0.0),
        distinct=look.recall - look.bystander,
        exact=candidate.exact,
        contrast_gap=abs(gains.contrast),
        brightness_gap=abs(gains.brightness),
        from_expected=distances[0],
        from_inertial=distances[1],
        from_carried=distances[2],
        from_seen=distances[3],
        from_nearest=min(distances) / ((motion.surprise + 0.05) * math.sqrt(1 + motion.missed)),
        surprise=motion.surprise,
        resized=abs(math.log(pose.size / expected.size)),
        turned=abs(pose.angle - expected.angle),
        size_drift=abs(math.log(pose.size / first.size)),
        aspect_drift=abs(math.log(pose.width / pose.height * first.height / first.width)),
        inside=pose.share_inside(*scene.view.frame_size),
        expected_inside=expected.share_inside(*scene.view.frame_size),
        support=support,
        empty=support * (1 - look.foreground) ** 4,
        claim=candidate.claim.odds,
        firm_claim=candidate.claim.firm,
        twin_claim=candidate.claim.firm * max(candidate.claim.match, 0) ** 2,
        crowding=others.crowding(pose),
        look_alike=others.best_match,
        missed=motion.missed,
        is_cut=motion.is_cut,
        agreement=scene.agreement,
        steps=min(motion.steps, SETTINGS.most_experience),
        last_chance=history.last_chance,
        mean_chance=history.mean_chance,
        weakest_link=history.weakest_link,
        trust=history.recognition(look.trust),
        mean_trust=history.recognition(look.trust if record is UNKNOWN else record.mean_trust),
        pace_kept=(motion.pace + SETTINGS.least_pace) / (history.lasting_pace + SETTINGS.least_pace),
        own_chance=record.last_chance,
        own_mean_chance=record.mean_chance,
        refusals=min(record.refusals, SETTINGS.most_experience),
        rival_chance=contenders.best_rival(pose),
        view_age=min(scene.view_age, SETTINGS.most_experience),
        probation=history.probation,
        experience=min(history.experience, SETTINGS.most_experience),
    )
    return (*look, *gains, *map(operator.sub, look, history.lasting), *context)
