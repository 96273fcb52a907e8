"""Proposes places where the target may be, and chooses those that are worth a close look."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tracker.following.association.cues import ProposalCues
from tracker.following.association.hypotheses import Hypotheses
from tracker.following.candidate import Candidate, Detection, Doubt
from tracker.following.pose import Pose
from tracker.following.scene.blobs import axis_at
from tracker.following.settings import SETTINGS
from tracker.following.state import TrackState
from tracker.picture import Picture


class Proposal(NamedTuple):
    pose: Pose
    cues: ProposalCues
    promise: float
    """The fitted chance that it is on the target, and better so than what is at the expected place."""
    was_refused: bool
    """The last step examined this very box, and gave it little chance."""


def merged(detections: Sequence[Detection]) -> list[Detection]:
    """One detection for each object: at the pose of its best match, with the most of each strength."""
    objects: list[Detection] = []
    for new in sorted(detections, key=lambda detection: -detection.match):
        for index, old in enumerate(objects):
            if old.pose.is_on(new.pose):
                moving, coloured = max(old.moving, new.moving), max(old.coloured, new.coloured)
                objects[index] = Detection(old.pose, old.match, moving, coloured)
                break
        else:
            objects.append(new)
    return objects


def proposals(
    picture: Picture,
    state: TrackState,
    hypotheses: Hypotheses,
    held: Candidate | None,
    detections: Sequence[Detection],
    doubt: Doubt,
    regions: int,
) -> list[Proposal]:
    """Each place that differs from `held`, the candidate at the expected one, with its coarse score.

    The more `regions` were screened, the more detections are proposed: each region has its chance matches.
    """
    motion, history, appearance = state.motion, state.history, state.appearance
    places = [Detection(held.pose)] if held else []
    count = 2 + regions if doubt is Doubt.MISSING else 1 + doubt
    for place in _places(state, held, hypotheses.challenger, detections, doubt, count):
        is_new = not any(place.pose.is_on(old.pose) and not _differ(place.pose, old.pose) for old in places)
        if is_new and place.pose.share_inside(*picture.size):
            places.append(place)
    expected, lasting, found = motion.expected, history.lasting, []
    to_beat = max(held.similarity.likeness, held.similarity.recall) if held else 0.0
    others = places[bool(held) :]
    looks = [appearance.coarse(picture, place.pose) for place in others]
    ranking = sorted([0.0, 0.0, *(alike for alike, _ in looks)], reverse=True)
    dismissed = hypotheses.dismissed()
    for (pose, match, moving, _), (alike, seen) in zip(others, looks, strict=True):
        cues = ProposalCues(
            alike=alike,
            alike_rise=alike - max(lasting.likeness, lasting.recall),
            alike_lead=alike - ranking[alike == ranking[0]],
            alike_gain=alike - to_beat,
            match=match,
            resemblance_rise=seen.resemblance - lasting.resemblance,
            mark=seen.mark,
            moving=moving,
            from_nearest=min(motion.strays(pose)) / motion.spread,
            turned=abs(pose.angle - expected.angle),
            is_cut=motion.is_cut,
            record=hypotheses.record(pose),
        )
        was_refused = any(pose.is_on(old) and not _differ(pose, old) for old in dismissed)
        found.append(Proposal(pose, cues, state.decision.is_promising(cues), was_refused))
    return found


def shortlist(proposed: Sequence[Proposal], doubt: Doubt) -> list[Pose]:
    """The most promising. For a missing target, the one that looks most like it goes first.

    The fit has met few targets that come back far away, turned and resized, and would pass one over. A box
    that was just refused waits its turn, or a twin would keep it from the target.
    """
    chosen = sorted(
        (each for each in proposed if each.promise >= SETTINGS.least_promise), key=lambda each: -each.promise
    )
    fresh = (each for each in proposed if not each.was_refused)
    alike = max(fresh, key=lambda each: each.cues.alike, default=None)
    if alike and doubt is Doubt.MISSING and alike.cues.alike > SETTINGS.least_alike:
        chosen = [alike, *(each for each in chosen if each is not alike)]
    return [each.pose for each in chosen[: SETTINGS.most_examined]]


def _places(
    state: TrackState,
    held: Candidate | None,
    challenger: Pose | None,
    detections: Sequence[Detection],
    doubt: Doubt,
    count: int,
) -> Iterator[Detection]:
    """The `count` strongest detections, and then what the motion and the past suggest."""
    motion, silhouette = state.motion, state.appearance.silhouette
    expected = motion.expected
    centers = (expected.center, motion.inertial, motion.seen.center)
    reach = expected.size * (1 + 2 * motion.spread)

    def nearness(each: Detection) -> float:
        center = each.pose.center
        return (0.3 if motion.is_cut else 1) / (
            1 + (min([abs(center - place) for place in centers]) / reach) ** 2
        )

    def strength(each: Detection) -> float:
        return max(each.match, 0.4) + 0.5 * (each.moving + each.coloured) + 0.3 * nearness(each)

    least = held.similarity.match - 0.05 if held and not doubt else -1.0
    rivals = [each for each in detections if each.match > least]
    for each in sorted(rivals, key=strength, reverse=True)[:count]:
        pose = each.pose.nearest_turn(expected.angle)
        yield each._replace(pose=pose if silhouette.shows_turn else pose._replace(angle=expected.angle))
        # The matcher's angle is unreliable for a target that bends, and most come back as they left.
        yield each._replace(pose=expected.at(pose.center), match=0.0)
    if doubt is Doubt.MISSING and (movers := [each for each in detections if each.moving]):
        # A target that darts off looks like nothing that was learnt, but it is what moves nearby.
        mover = max(movers, key=nearness)
        yield mover._replace(pose=_along_its_blob(expected.at(mover.pose.center), state))
    guesses = [challenger if doubt else None, expected, expected.at(motion.inertial)]
    guesses += [motion.carried, motion.seen] if doubt is Doubt.MISSING else []
    yield from map(Detection, filter(None, guesses))


def _differ(one: Pose, other: Pose) -> bool:
    """In angle or size, by more than an alignment mends."""
    has_turned = abs(one.angle - other.angle) > SETTINGS.jump_turn / 2
    return has_turned or abs(math.log(one.size / other.size)) > 0.2


def _along_its_blob(pose: Pose, state: TrackState) -> Pose:
    """A long target turned by the least that lays it along the foreground there."""
    scene = state.scene
    own, blob = (
        state.appearance.silhouette.axis(pose),
        axis_at(scene.maps.foreground_map, scene.view.step, pose),
    )
    if own is None or blob is None:
        return pose
    return pose.moved(0, 0, turn=(blob - own - pose.angle + 90) % 180 - 90)
