"""The short way through a frame: predict, screen, match, align, check. It learns nothing."""

from dataclasses import replace
from typing import NamedTuple

from tracker.following.association.cues import LightCues
from tracker.following.candidate import Candidate, Doubt
from tracker.following.pose import Pose
from tracker.following.search.searcher import Screened
from tracker.following.search.template import GreyTemplate
from tracker.following.settings import SETTINGS
from tracker.following.state import TrackState
from tracker.picture import Picture

_SIDE, _SLACK = 20.0, 6
"""The target's size in the matcher's pixels, and by how many of them it may have left its prediction."""


class Placement(NamedTuple):
    """Where a light step puts the target."""

    pose: Pose
    exact: float
    screened: Screened
    cues: LightCues
    odds: float
    """That a full step would only confirm it."""


def look_out(state: TrackState, picture: Picture, expected: Pose) -> Screened | None:
    """The light step of a target that is gone: what was screened, or None if that may hold the target."""
    screened = state.searcher.near(picture, expected, Doubt.NONE)
    matches = [view.match(picture, pose)[1] for view, region in screened for _, pose in region.best[:1]]
    return screened if max(matches, default=0.0) < state.history.lasting.match else None


class LightStep:
    """Carries on from the target as a full step left it."""

    def __init__(self, state: TrackState, picture: Picture, anchor: Candidate, crowding: float) -> None:
        self._anchor, self._crowding = anchor, crowding
        self._state, self._since = state, state.now
        self._template = GreyTemplate(picture, anchor.pose, _SIDE, _SLACK)

    def place(self, picture: Picture, expected: Pose) -> Placement | None:
        """None if nothing near `expected` matches. The track is left as it is."""
        state, anchor = self._state, self._anchor
        screened = state.searcher.near(picture, expected, Doubt.NONE)

        # The matcher places the box, and gets the screen's best survivor too if that is elsewhere.
        matched, match = self._template.match(picture, expected)
        rivals = [place for _, region in screened for _, place in region.best[:1] if not matched.is_on(place)]
        rival = self._template.match(picture, expected.at(rivals[0].center))[1] if rivals else 0.0

        if pinned := state.part.follow(picture, matched, state.now):
            pose, exact, seen = *pinned, state.appearance.coarse(picture, pinned[0])
        elif match < SETTINGS.least_match:
            return None
        else:
            pose, exact, seen = state.appearance.align(picture, matched, is_rigid=bool(anchor.exact))
        before = anchor.similarity
        cues = LightCues(
            likeness=seen.likeness,
            likeness_drop=before.likeness - seen.likeness,
            trusted_drop=before.trusted - seen.trusted,
            resemblance_drop=before.resemblance - seen.resemblance,
            shift=expected.distance(pose),
            rival=rival - match,
            since_full=state.now - self._since,
            score=anchor.score,
            strength=state.history.strength(before),
            crowding=self._crowding,
        )
        return Placement(pose, exact, screened, cues, state.decision.is_enough(cues))

    def commit(self, picture: Picture, placed: Placement) -> Candidate:
        """Let the step stand. The target keeps the chance and the score of the last full step."""
        pose = self._state.settled(picture, placed.pose, placed.exact)
        self._state.follow(pose, placed.exact, placed.cues.likeness, self._crowding)
        return replace(self._anchor, pose=pose)
