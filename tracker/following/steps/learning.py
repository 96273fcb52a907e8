"""What follows a full step's decision: mending drift, and updating the models, each when it is due."""

from collections.abc import Sequence

from tracker.following.candidate import Candidate, Detection
from tracker.following.clock import Timer
from tracker.following.pose import Pose
from tracker.following.settings import SETTINGS
from tracker.following.state import TrackState
from tracker.picture import Picture


class Learner:
    def __init__(self, state: TrackState) -> None:
        self._state = state
        self._resizing, self._turning, self._updating = Timer(), Timer(0.0), Timer(0.0)
        self._viewing, self._comparing = Timer(0.0), Timer()

    def undrifted(self, picture: Picture, target: Candidate) -> Pose:
        """Models that learn from their own boxes drift in size and angle; the annotation does not."""
        state, pose, seen = self._state, target.pose, target.similarity
        if target.exact or seen.annotated < SETTINGS.resize_trust[0]:
            return pose
        period = SETTINGS.upkeep / (2 if seen.likeness < SETTINGS.resize_below else 1)
        if self._resizing.is_due(state.now, period):
            pose = state.appearance.resized(picture, pose, seen.annotated)
        if self._turning.is_due(state.now, SETTINGS.upkeep):
            turn = state.appearance.turn_back(
                picture, target.pose, seen.annotated, state.history.annotated.angle
            )
            state.motion.correct_angle(turn)
            pose = pose.moved(0, 0, turn=turn)
        return pose

    def learn(
        self, picture: Picture, target: Candidate, detections: Sequence[Detection], seconds: float
    ) -> None:
        """Learn as far as the step is sure. `seconds` have passed since the full step before."""
        state, pose, seen = self._state, target.pose, target.similarity
        appearance, history, now = state.appearance, state.history, state.now
        is_changing = history.strength(seen) < SETTINGS.changing_look
        history.get_used_to(seen, state.motion.pace, seconds)
        is_due = self._updating.is_due(now, SETTINGS.upkeep)
        if is_due or is_changing or history.experience < SETTINGS.early_updates:
            weight = target.chance * (SETTINGS.probation_weight if history.probation else 1)
            appearance.learn(picture, target, max(seconds, SETTINGS.upkeep), weight, history.trust)
            if history.is_sure and pose.share_inside(*picture.size) > 0.9:
                is_stale = seen.match < SETTINGS.stale_match and self._viewing.is_due(
                    now, 3 * SETTINGS.upkeep
                )
                if is_due or is_stale:
                    appearance.remember(picture, pose, as_recent=is_stale)
        apart = [each for each in detections if pose.distance(each.pose) > SETTINGS.apart]
        if history.is_sure and apart and self._comparing.is_due(now, SETTINGS.upkeep):
            appearance.learn_distractor(picture, max(apart, key=lambda each: each.match + each.moving).pose)
