"""The short way through a frame: predict, screen, match, align, check.

The matcher compares each frame with the one before, and the models take out its drift. They learn nothing.
"""

from typing import NamedTuple

from tracker.following.association.cues import LightCues
from tracker.following.candidate import Candidate, Doubt
from tracker.following.clock import has_passed
from tracker.following.pose import Pose
from tracker.following.search.searcher import Screened
from tracker.following.search.template import GreyTemplate
from tracker.following.settings import SETTINGS
from tracker.following.state import TrackState
from tracker.picture import Picture

_SIDE, _SLACK = 18.0, 6
"""The target's size in the matcher's pixels, and by how many of them it may have left its prediction."""


class Placement(NamedTuple):
    """Where a light step puts the target."""

    pose: Pose
    exact: float
    screened: Screened
    cues: LightCues
    odds: float
    """That a full step would only confirm it."""
    all_odds: float
    """That the same holds for every light step since the last full one."""


def light_template(picture: Picture, pose: Pose) -> GreyTemplate:
    return GreyTemplate(picture, pose, _SIDE, _SLACK)


def matched_near(
    template: GreyTemplate, picture: Picture, expected: Pose, best: list[tuple[float, Pose]]
) -> tuple[Pose, float]:
    """The matcher places the box: from the prediction, or failing that from the screen's `best` survivor."""
    matched, match = template.match(picture, expected)
    if match < SETTINGS.least_match and best:
        return template.match(picture, expected.at(best[0][1].center))
    return matched, match


def look_out(state: TrackState, picture: Picture, expected: Pose) -> Screened | None:
    """The light step of a target that is gone: what was screened, or None if that may hold the target."""
    state.scene.look(picture)
    camera = state.scene.camera
    if camera.is_abrupt or (state.history.may_be_elsewhere(0.0) and not camera.is_repeat):
        return None
    screened = state.searcher.near(picture, expected, Doubt.NONE)
    matches = [view.match(picture, pose)[1] for view, region in screened for _, pose in region.best[:1]]
    return screened if max(matches, default=0.0) < state.history.lasting.match else None


class LightStep:
    """Carries on from the target as a full step left it."""

    def __init__(self, state: TrackState, picture: Picture, anchor: Candidate, crowding: float) -> None:
        self._anchor, self._crowding = anchor, crowding
        self._state, self._odds = state, 1.0
        self._template = light_template(picture, anchor.pose)
        self._aligned: tuple[float, Placement] | None = None

    def place(self, picture: Picture, expected: Pose, align_every: float) -> Placement | None:
        """None if nothing near `expected` matches as it should. The track is left as it is."""
        state, anchor = self._state, self._anchor
        screened = state.searcher.near(picture, expected, Doubt.NONE)

        best = [each for _, region in screened for each in region.best]
        matched, match = matched_near(self._template, picture, expected, best)
        here = next((rank for rank, place in best if matched.is_on(place)), SETTINGS.least_rank)
        elsewhere = next((rank for rank, place in best if not matched.is_on(place)), SETTINGS.least_rank)

        if pinned := state.part.follow(picture, matched, state.now):
            pose, exact = pinned
            state.appearance.look(picture, pose)
        elif match < SETTINGS.least_match:
            return None
        elif (
            self._aligned
            and match > SETTINGS.sure_match
            and not has_passed(state.now - self._aligned[0], align_every)
        ):
            return self._aligned[1]._replace(pose=matched, screened=screened)
        else:
            pose, exact = state.appearance.align(picture, matched, is_rigid=bool(anchor.exact))
        if state.history.may_be_elsewhere(exact):
            return None
        seen, before, history = state.appearance.glance(), anchor.similarity, state.history
        cues = LightCues(
            match=match,
            likeness=seen.likeness,
            likeness_drop=before.likeness - seen.likeness,
            trusted_rise=seen.trusted - history.lasting.trusted,
            resemblance_drop=before.resemblance - seen.resemblance,
            travel=abs(pose.center - anchor.pose.center) / picture.width,
            rival=elsewhere - here,
            score=anchor.score,
            probation=history.probation,
        )
        odds = state.decision.is_enough(cues)
        self._aligned = state.now, Placement(pose, exact, screened, cues, odds, self._odds * odds)
        return self._aligned[1]

    def commit(self, picture: Picture, placed: Placement) -> Candidate:
        """Let the step stand. The target keeps the chance and the score of the last full step."""
        pose = self._state.settled(picture, placed.pose, placed.exact)
        self._state.follow(pose, placed.exact, placed.cues.likeness, self._crowding)
        self._template, self._odds = light_template(picture, pose), placed.all_odds
        target = self._anchor
        return Candidate(
            pose, target.similarity, target.window, target.exact, chance=target.chance, score=target.score
        )
