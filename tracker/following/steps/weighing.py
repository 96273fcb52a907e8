"""The cues of a full step's candidates."""

import math
from collections.abc import Sequence

from tracker.following.association.cues import CandidateCues
from tracker.following.association.distractors import Distractors
from tracker.following.association.hypotheses import Hypotheses
from tracker.following.candidate import Candidate
from tracker.following.scene.scene import CameraStep
from tracker.following.settings import SETTINGS
from tracker.following.state import TrackState
from tracker.picture import Picture


def cues_of(
    picture: Picture,
    candidate: Candidate,
    rivals: Sequence[Candidate],
    state: TrackState,
    distractors: Distractors,
    hypotheses: Hypotheses,
    camera: CameraStep,
) -> CandidateCues:
    history, motion = state.history, state.motion
    pose, seen, claim = candidate.pose, candidate.similarity, candidate.claim
    expected, first, lasting = motion.expected, history.annotated, history.lasting
    strength, strays = history.strength(seen), motion.strays(pose)
    on, beside = state.appearance.surroundings.gaps(picture, pose)
    elsewhere = [(each, history.strength(each.similarity)) for each in rivals if not pose.is_on(each.pose)]
    unclaimed = [its for each, its in elsewhere if each.claim.firm < SETTINGS.settled_claim]
    equals = [expected.distance(each.pose) - strays[0] for each, its in elsewhere if its > 0.85 * strength]
    return CandidateCues(
        peak=seen.peak,
        trusted_peak=seen.trusted_peak,
        margin=seen.margin,
        resemblance_rise=seen.resemblance - lasting.resemblance,
        mark=seen.mark,
        mark_rise=seen.mark - lasting.mark,
        recall=seen.recall,
        trust=history.recognition(seen.trust),
        annotated=seen.annotated,
        exact=candidate.exact,
        strength=strength,
        contrast_rise=seen.contrast - lasting.contrast,
        brightness_rise=seen.brightness - lasting.brightness,
        lead=strength - max(unclaimed, default=0.0),
        place_lead=min([*equals, 2.0]),
        beside_gap=beside,
        beside_lead=beside - on,
        firm_claim=claim.firm,
        claim_excess=seen.match - claim.match if claim.firm else 1.0,
        crowding=distractors.crowding(pose),
        foreground=seen.foreground,
        standout=seen.standout,
        change=seen.change,
        inside=pose.share_inside(*picture.size),
        agreement=camera.agreement,
        steadiness=motion.steadiness,
        from_expected=strays[0],
        from_inertial=strays[1],
        from_seen=strays[3],
        from_nearest=min(strays) / motion.spread,
        resized=abs(math.log(pose.size / expected.size)),
        turned=abs(pose.angle - expected.angle),
        spread=motion.spread,
        expected_inside=-1.0 if motion.is_cut else expected.share_inside(*picture.size),
        usual_strength=history.usual.strength,
        size_drift=abs(math.log(pose.size / first.size)),
        record=hypotheses.record(pose),
        rival_record=hypotheses.rival_record(pose),
        mean_chance=history.mean_chance,
        weakest_link=history.weakest_link,
        missed=motion.missed,
        probation=history.probation,
    )
