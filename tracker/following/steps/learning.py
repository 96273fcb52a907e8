"""What follows a full step's decision: mending drift, and updating the models, each when it is due."""

from tracker.following.candidate import Candidate
from tracker.following.clock import Timer
from tracker.following.pose import Pose
from tracker.following.settings import SETTINGS
from tracker.following.state import TrackState
from tracker.picture import Picture

_MOST_CHECKS = 2.5  # more would overshoot


class Learner:
    def __init__(self, state: TrackState) -> None:
        self._state = state
        self._resizing, self._turning, self._updating = Timer(), Timer(0.0), Timer(0.0)
        self._viewing, self._surveying = Timer(0.0), Timer(0.0)

    def undrifted(self, picture: Picture, target: Candidate, seconds: float) -> Pose:
        """Models that learn from their own boxes drift in size and angle; the annotation does not.

        After light steps, one check stands for those that would have fallen due in these `seconds`.
        """
        state, pose, seen = self._state, target.pose, target.similarity
        if target.exact or seen.annotated < SETTINGS.resize_trust[0]:
            return pose
        checks = min(max(seconds / SETTINGS.upkeep, 1), _MOST_CHECKS)
        period = SETTINGS.upkeep / (2 if seen.likeness < SETTINGS.resize_below else 1)
        if self._resizing.is_due(state.now, period):
            zoom = state.appearance.zoom_back(picture, pose, seen.annotated) ** checks
            pose = pose.moved(0, 0, zoom, zoom)
        if self._turning.is_due(state.now, SETTINGS.upkeep):
            home = state.history.annotated.angle
            turn = checks * state.appearance.turn_back(picture, target.pose, seen.annotated, home)
            state.motion.correct_angle(turn)
            pose = pose.moved(0, 0, turn=turn)
        return pose

    def relight(self, picture: Picture, near: Pose) -> None:
        """In a new light, the old colours would count against the target. Its grey pixels still show it."""
        state = self._state
        pose, match = state.appearance.memory.recent.match(picture, near)
        if match > SETTINGS.least_match:
            state.history.relight(state.appearance.relight(picture, pose))
            state.is_relit = False

    def learn(self, picture: Picture, target: Candidate, seconds: float) -> None:
        """Learn as far as the step is sure. `seconds` have passed since the full step before."""
        state, pose, seen = self._state, target.pose, target.similarity
        appearance, history, now = state.appearance, state.history, state.now
        is_changing = history.strength(seen) < SETTINGS.changing_look
        history.get_used_to(seen, seconds)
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
        if not history.probation and self._surveying.is_due(now, SETTINGS.upkeep):
            appearance.surroundings.keep(picture, pose)
