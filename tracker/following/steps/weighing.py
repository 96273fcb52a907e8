"""The cues of a full step's candidates."""

import math
from collections.abc import Sequence

from tracker.following.association.cues import CandidateCues
from tracker.following.association.history import misfit_of
from tracker.following.association.hypotheses import Hypotheses
from tracker.following.candidate import Candidate
from tracker.following.settings import SETTINGS
from tracker.following.state import TrackState
from tracker.picture import Picture


def cues_of(
    picture: Picture,
    candidate: Candidate,
    rivals: Sequence[Candidate],
    state: TrackState,
    hypotheses: Hypotheses,
) -> CandidateCues:
    history, motion = state.history, state.motion
    pose, seen, claim = candidate.pose, candidate.similarity, candidate.claim
    expected, first, lasting = motion.expected, history.annotated, history.lasting
    strength, strays = history.strength(seen), motion.strays(pose)
    misfit, resized = misfit_of(candidate.exact), abs(math.log(pose.size / expected.size))
    # Not even the target's own pixels repeat at another size, or on the move, where they smear.
    novelty = state.scene.novelty(pose)
    is_excused = resized > math.log(SETTINGS.jump_zoom) or novelty > SETTINGS.least_novelty
    usual_misfit = max(history.misfit, misfit) if is_excused else history.misfit
    elsewhere = [(each, history.strength(each.similarity)) for each in rivals if not pose.is_on(each.pose)]
    unclaimed = [its for each, its in elsewhere if each.claim.firm < SETTINGS.settled_claim]
    equals = [expected.distance(each.pose) - strays[0] for each, its in elsewhere if its > 0.85 * strength]
    return CandidateCues(
        strength=strength,
        trusted_peak=seen.trusted_peak,
        margin=seen.margin,
        annotated=seen.annotated,
        exact=candidate.exact,
        mark=seen.mark,
        misfit_rise=misfit - usual_misfit,
        likeness_rise=seen.likeness - lasting.likeness,
        resemblance_rise=seen.resemblance - lasting.resemblance,
        mark_rise=seen.mark - lasting.mark,
        contrast_rise=seen.contrast - lasting.contrast,
        misfit=usual_misfit,
        lasting_colour=lasting.colour,
        lasting_trust=lasting.trust,
        clutter=history.clutter,
        lead=strength - max(unclaimed, default=0.0),
        place_lead=min([*equals, 2.0]),
        beside_gap=state.appearance.surroundings.gap(picture, pose),
        exact_lead=misfit_of(max((each.exact for each, _ in elsewhere), default=0.0)) - misfit,
        mark_lead=seen.mark - max((each.similarity.mark for each, _ in elsewhere), default=0.0),
        firm_claim=claim.firm,
        claim_excess=seen.match - claim.match if claim.firm else 1.0,
        change=seen.change,
        standout=seen.standout,
        novelty=novelty,
        context=state.appearance.surroundings.context(picture, pose),
        inside=pose.share_inside(*picture.size),
        steadiness=motion.steadiness,
        from_inertial=strays[1],
        from_seen=strays[3],
        from_nearest=min(strays) / motion.spread,
        resized=resized,
        turned=abs(pose.angle - expected.angle),
        size_drift=abs(math.log(pose.size / first.size)),
        is_break=motion.is_break(pose),
        record=hypotheses.record(pose),
        rival_record=hypotheses.rival_record(pose),
        weakest_link=history.weakest_link,
        missed=motion.missed,
        probation=history.probation,
    )
