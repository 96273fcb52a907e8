"""The cues of a full step's candidates."""

import math
import operator
from collections.abc import Sequence

from tracker.following.association.cues import CandidateCues
from tracker.following.association.distractors import Distractors
from tracker.following.candidate import UNKNOWN, Candidate
from tracker.following.scene.scene import CameraStep
from tracker.following.settings import SETTINGS
from tracker.following.state import TrackState


def cues_of(
    candidate: Candidate,
    rivals: Sequence[Candidate],
    state: TrackState,
    distractors: Distractors,
    camera: CameraStep,
    rival_chance: float,
    since_full: float,
    held_on: float,
) -> CandidateCues:
    history, motion, scene = state.history, state.motion, state.scene
    pose, look, expected, first = candidate.pose, candidate.similarity, motion.expected, history.annotated
    others = [rival for rival in rivals if not pose.is_on(rival.pose)]
    elsewhere = [rival.similarity for rival in others if rival.claim.firm < SETTINGS.settled_claim]
    distances = motion.strays(pose)
    record, support = candidate.record, scene.maps.support.means(pose)[0]
    strength = history.strength(look)
    equals = [expected.distance(rival.pose) for rival in others if history.strength(rival.similarity) > strength - 0.15]
    return CandidateCues(
        *look, *map(operator.sub, look, history.usual), *map(operator.sub, look, history.lasting),
        strength=strength,
        colour_kept=history.colour_kept(look),
        lead=strength - max(map(history.strength, elsewhere), default=0.0),
        recall_lead=look.recall - max((other.recall for other in elsewhere), default=0.0),
        place_lead=min([*equals, distances[0] + 2]) - distances[0],
        distinct=look.recall - look.distractor,
        exact=candidate.exact,
        contrast_gap=abs(look.contrast - history.usual.contrast),
        from_expected=distances[0],
        from_inertial=distances[1],
        from_carried=distances[2],
        from_seen=distances[3],
        from_nearest=min(distances) / motion.spread,
        surprise=motion.surprise * motion.elapsed,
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
        claim_excess=look.match - candidate.claim.match,
        crowding=distractors.crowding(pose),
        look_alike=distractors.best_match,
        missed=motion.missed,
        is_cut=motion.is_cut,
        agreement=camera.agreement,
        age=min(motion.age, SETTINGS.usual),
        last_chance=history.last_chance,
        mean_chance=history.mean_chance,
        weakest_link=history.weakest_link,
        trust=history.recognition(look.trust),
        mean_trust=history.recognition(look.trust if record is UNKNOWN else record.mean_trust),
        pace_kept=(motion.pace + 0.3) / (history.lasting_pace + 0.3),
        own_chance=record.last_chance,
        own_mean_chance=record.mean_chance,
        refusals=min(record.refusals, 20),
        rival_chance=rival_chance,
        view_age=min(scene.view_age, SETTINGS.usual),
        probation=history.probation,
        experience=min(history.experience, 20),
        since_full=since_full,
        held_on=held_on,
    )
