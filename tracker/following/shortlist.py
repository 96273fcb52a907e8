"""Chooses which of a frame's detections are worth a close look."""

import math
from collections.abc import Sequence

from tracker.following.appearance.model import Appearance, glance_value
from tracker.following.association.motion import Motion
from tracker.following.candidate import Candidate, Detection, Doubt
from tracker.following.pose import Pose
from tracker.following.scene.blobs import axis_at
from tracker.following.scene.scene import Scene
from tracker.following.settings import SETTINGS
from tracker.picture import Picture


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


def shortlist(
    picture: Picture,
    scene: Scene,
    appearance: Appearance,
    motion: Motion,
    examined: Sequence[Candidate],
    detections: Sequence[Detection],
    challenger: Pose | None,
    doubt: Doubt,
) -> list[Pose]:
    """The poses that may beat what was `examined`: ranked by their strengths, then by a glance."""
    if doubt is Doubt.NONE and motion.steps % SETTINGS.sure_glance_every:
        return []
    expected = motion.expected
    held = examined[0] if examined else None
    places = (expected.center, motion.inertial, motion.seen.center)
    reach = expected.size * (SETTINGS.near_reach / 2 + 2 * motion.surprise) * (1 + motion.missed) ** 0.25

    def nearness(pose: Pose) -> float:
        return 1 / (1 + (min(abs(pose.center - place) for place in places) / reach) ** 2)

    def promise(each: Detection) -> float:
        return max(each.match, 0.4) + 0.5 * (each.moving + each.coloured) + 0.3 * nearness(each.pose)

    def is_held(pose: Pose) -> bool:
        return held is not None and held.pose.is_on(pose)

    poses = []
    if doubt is Doubt.MISSING or held is None:
        poses += [
            each.pose for each in sorted(detections, key=promise, reverse=True)[: SETTINGS.most_glances]
        ]
        guesses = [motion.carried, motion.seen]
    else:
        better = held.look.match - SETTINGS.match_slack
        rivals = [each for each in detections if (doubt or each.match > better) and not is_held(each.pose)]
        poses += [each.pose for each in sorted(rivals, key=promise, reverse=True)[: 1 + doubt]]
        guesses = []
    guesses += [expected.at(motion.inertial), *([held.runner_up] if held and held.runner_up else [])]

    glances = []
    turn_cost = SETTINGS.steady_turn_cost if motion.keeps_angle else SETTINGS.turn_cost
    for pose in poses:
        pose = pose.nearest_turn(expected.angle)
        turn = abs(pose.angle - expected.angle)
        # The matcher's angle is unreliable for a target that bends, and most come back as they left.
        is_changed = turn > SETTINGS.jump_turn / 2 or abs(math.log(pose.size / expected.size)) > 0.2
        if (is_changed and appearance.outline.shows_turn) or not is_held(pose):
            turned = pose if appearance.outline.shows_turn else pose._replace(angle=expected.angle)
            cost = turn_cost * min(turn / 45, 1)
            glances.append((appearance.glance(picture, turned) - cost, turned))
        if is_changed:
            guesses.append(expected.at(pose.center))
    for index, pose in enumerate(guesses):
        is_new = not is_held(pose) and not any(pose.is_on(other) for other in guesses[:index])
        if is_new and pose.share_inside(*picture.size):
            glances.append((appearance.glance(picture, pose), pose))
    if challenger and (not doubt or is_held(challenger) or not challenger.share_inside(*picture.size)):
        challenger = None
    if challenger:
        glances.append((appearance.glance(picture, challenger), challenger))

    ranked = sorted(
        ((value + SETTINGS.glance_near * nearness(pose), pose) for value, pose in glances), reverse=True
    )
    least = SETTINGS.least_glance
    if held:
        look = held.look  # in doubt, its likeness may be what it has taught the models itself
        correlation = look.trusted if doubt else max(look.likeness, look.recall)
        own = glance_value(correlation, look.resemblance, look.mark)
        least = max(least, own + SETTINGS.glance_near - SETTINGS.glance_slack)
    chosen: list[Pose] = []
    good = [pose for value, pose in ranked if value >= max(least, ranked[0][0] - SETTINGS.glance_slack)]
    for pose in good:
        if len(chosen) < SETTINGS.most_examined and not any(pose.is_on(other) for other in chosen):
            chosen.append(pose)
    if challenger and not any(pose.is_on(challenger) for pose in chosen):
        chosen[SETTINGS.most_examined - 1 :] = [challenger]
    # A target that darts off looks like nothing that was learnt, but it is what moves nearby.
    movers = [each.pose for each in detections if each.moving] if doubt is Doubt.MISSING else []
    mover = max(movers, key=nearness, default=None)
    if mover and (len(movers) == 1 or nearness(mover) > SETTINGS.mover_nearness):
        mover = _along_its_blob(expected.at(mover.center), appearance, scene)
        is_turned = abs(mover.angle - expected.angle) > SETTINGS.jump_turn / 2
        if is_turned or not (is_held(mover) or any(map(mover.is_on, chosen))):
            matched = (pose for pose in good if mover.is_on(pose) and not is_turned)
            chosen[SETTINGS.most_examined - 1 :] = [next(matched, mover)]
    return chosen


def _along_its_blob(pose: Pose, appearance: Appearance, scene: Scene) -> Pose:
    """A long target turned by the least that lays it along the foreground there."""
    own, blob = appearance.outline.axis(pose), axis_at(scene.foreground_map, scene.view.step, pose)
    if own is None or blob is None:
        return pose
    return pose.moved(0, 0, turn=(blob - own - pose.angle + 90) % 180 - 90)
