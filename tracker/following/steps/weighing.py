"""The cues of a full step's candidates."""

import math
from collections.abc import Sequence

from tracker.following.association.cues import CandidateCues
from tracker.following.association.distractors import Distractors
from tracker.following.candidate import Candidate
from tracker.following.scene.scene import CameraStep
from tracker.following.settings import SETTINGS
from tracker.following.state import TrackState

_CRAWL = 0.3  # box sides a second: a slower target may as well stand


def cues_of(
    candidate: Candidate,
    rivals: Sequence[Candidate],
    state: TrackState,
    distractors: Distractors,
    camera: CameraStep,
    rival_chance: float,
    since_full: float,
) -> CandidateCues:
    history, motion, scene = state.history, state.motion, state.scene
    pose, seen, record, claim = candidate.pose, candidate.similarity, candidate.record, candidate.claim
    expected, first, lasting = motion.expected, history.annotated, history.lasting
    strength, strays = history.strength(seen), motion.strays(pose)
    support = scene.maps.support.means(pose)[0]
    elsewhere = [(each, history.strength(each.similarity)) for each in rivals if not pose.is_on(each.pose)]
    unclaimed = [its for each, its in elsewhere if each.claim.firm < SETTINGS.settled_claim]
    equals = [expected.distance(each.pose) - strays[0] for each, its in elsewhere if its > 0.85 * strength]
    return CandidateCues(
        peak=seen.peak,
        trusted_peak=seen.trusted_peak,
        margin=seen.margin,
        colour=seen.colour,
        resemblance_rise=seen.resemblance - lasting.resemblance,
        mark=seen.mark,
        mark_rise=seen.mark - lasting.mark,
        recall=seen.recall,
        recall_rise=seen.recall - lasting.recall,
        trust=history.recognition(seen.trust),
        annotated=seen.annotated,
        exact=candidate.exact,
        strength=strength,
        contrast_rise=seen.contrast - lasting.contrast,
        brightness_rise=seen.brightness - lasting.brightness,
        lead=strength - max(unclaimed, default=0.0),
        place_lead=min([*equals, 2.0]),
        edge=seen.edge,
        colour_edge=seen.colour_edge,
        distractor=seen.distractor,
        distractor_rise=seen.distractor - lasting.distractor,
        firm_claim=claim.firm,
        claim_excess=seen.match - claim.match if claim.firm else 1.0,
        crowding=distractors.crowding(pose),
        look_alike=distractors.best_match,
        foreground=seen.foreground,
        standout=seen.standout,
        change=seen.change,
        support=support,
        empty=support * (1 - seen.foreground) ** 4,
        inside=pose.share_inside(*scene.view.frame_size),
        agreement=camera.agreement,
        view_age=min(scene.view_age, SETTINGS.usual),
        from_expected=strays[0],
        from_inertial=strays[1],
        from_seen=strays[3],
        from_nearest=min(strays) / motion.spread,
        resized=abs(math.log(pose.size / expected.size)),
        turned=abs(pose.angle - expected.angle),
        size_drift=abs(math.log(pose.size / first.size)),
        aspect_drift=abs(math.log(pose.width / pose.height * first.height / first.width)),
        own_chance=record.last_chance,
        own_mean_chance=record.mean_chance,
        refusals=record.refusals,
        rival_chance=rival_chance,
        mean_chance=history.mean_chance,
        weakest_link=history.weakest_link,
        pace_kept=(motion.pace + _CRAWL) / (history.lasting_pace + _CRAWL),
        age=min(motion.age, SETTINGS.usual),
        since_full=since_full,
    )
