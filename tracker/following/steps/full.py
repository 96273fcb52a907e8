"""The long way through a frame: screen, match, examine, associate, decide, refine, learn."""

from collections.abc import Callable, Sequence

from tracker.following.association.distractors import Distractors
from tracker.following.association.hypotheses import Hypotheses
from tracker.following.association.motion import Motion
from tracker.following.candidate import Candidate, Detection, Doubt
from tracker.following.pose import Pose
from tracker.following.scene.scene import CameraStep
from tracker.following.search.searcher import Screened
from tracker.following.settings import SETTINGS
from tracker.following.state import TrackState
from tracker.following.steps.learning import Learner
from tracker.following.steps.light import Placement
from tracker.following.steps.shortlist import Proposal, merged, proposals, shortlist
from tracker.following.steps.weighing import cues_of
from tracker.picture import Picture

Match = Callable[[Picture, Screened, Pose | None], list[Detection]]


class FullStep:
    def __init__(self, state: TrackState, match: Match) -> None:
        self._state, self._match, self._learner = state, match, Learner(state)
        self.distractors, self._hypotheses = Distractors(), Hypotheses()
        self.screened: Screened = []
        self.proposals: list[Proposal] = []
        self.held: Candidate | None = None
        """What was found at the expected place."""
        self.candidates: list[Candidate] = []
        """The best first."""

    def take(
        self,
        picture: Picture,
        camera: CameraStep,
        seconds: float,
        peers: Sequence[Pose],
        placed: Placement | None,
    ) -> Candidate | None:
        """The target in this frame, or None. `camera` and `seconds` are since the last full step.

        `placed` is this frame's light step, if that found something.
        """
        state, distractors, hypotheses = self._state, self.distractors, self._hypotheses
        history, motion, searcher = state.history, state.motion, state.searcher
        expected = motion.expected
        distractors.advance(camera.move, seconds)
        hypotheses.advance(camera, expected, seconds)
        state.appearance.surroundings.follow(camera.move)

        # 1. Examine the expected place, which tells how hard to search. After a cut it is only a proposal.
        pinned = state.part.follow(picture, expected, state.now)
        start, exact = pinned or (expected.at(placed.pose.center) if placed else expected, 0.0)
        state.is_relit |= camera.is_relit
        if state.is_relit:
            self._learner.relight(picture, start)
        was_rigid = state.since_exact < SETTINGS.usual / 2
        is_rigid = not state.since_exact or (was_rigid and motion.age < 1.5 * motion.elapsed)
        is_likely = (history.is_found or not motion.is_cut) and start.share_inside(*picture.size)
        # Beside a distractor, the best look nearby may be that one's: then the prediction counts for more.
        tether = distractors.crowding(expected) ** 2 / (4 * motion.spread) ** 2
        self.held = held = self._examine(picture, start, is_rigid, exact, tether) if is_likely else None
        doubt = history.doubt(held)

        # 2. Screen, and 3. match.
        near = placed.screened if placed and not doubt else searcher.near(picture, expected, doubt)
        self.screened = near + searcher.beyond(
            picture, state.scene, expected, doubt, state.now, motion.elapsed
        )
        detections = self._match(
            picture, self.screened, held.pose if held and doubt < Doubt.MISSING else None
        )
        detections += searcher.blobs(state.scene, expected, doubt)
        detections = merged([*detections, *(Detection(peer, moving=1.0) for peer in peers)])

        # 4. Examine the most promising of the other places, each once.
        self.proposals = proposals(picture, state, hypotheses, held, detections, doubt, len(self.screened))
        candidates = [held] if held else []
        candidates += self._copy(picture, held)
        for pose in shortlist(self.proposals, doubt):
            if not any(each.pose.is_on(pose) for each in candidates[bool(held) :]):
                candidates.append(self._examine(picture, pose, was_rigid))
        candidates = [each for each in candidates if not _is_a_peer(each.pose, peers, motion)]

        # 5. Associate, and 6. decide.
        if not camera.is_cut:
            distractors.associate(detections, candidates)
        for each in candidates:
            each.cues = cues_of(picture, each, candidates, state, hypotheses)
            each.chance = state.decision.is_target(each.cues)
            if camera.is_repeat and doubt < Doubt.MISSING and each.pose.is_same_box(motion.seen):
                each.chance = max(each.chance, history.last_chance)  # the same picture is no news
            each.score = each.chance * state.decision.box_is_right(each.cues)
        self.candidates = sorted(candidates, key=lambda each: _rank(each, motion), reverse=True)
        target = history.accept(self.candidates[0] if candidates else None, motion, seconds, picture.size)

        # 7. Refine, and 8. learn.
        if target:
            target.pose = state.settled(
                picture, self._learner.undrifted(picture, target, seconds), target.exact
            )
        self._update_distractors(picture, camera, target)
        hypotheses.update(self.candidates, target, motion)
        if target is None:
            motion.coast(motion.elapsed)
            return None
        searcher.has_seen()
        history.note_others((each for each in candidates if not target.pose.is_on(each.pose)), seconds)
        state.follow(target.pose, target.exact, target.similarity.likeness, distractors.crowding(target.pose))
        if target.chance >= SETTINGS.learn_chance:
            self._learner.learn(picture, target, seconds)
        return target

    def skip(self, seconds: float) -> None:
        """Time goes by without the target."""
        self._state.history.accept(None, self._state.motion, seconds, self._state.scene.view.frame_size)
        self._hypotheses.update([], None, self._state.motion)
        self._state.motion.coast(seconds)

    def _update_distractors(self, picture: Picture, camera: CameraStep, target: Candidate | None) -> None:
        """They belong to the view before a cut, and wait for it until the target is found in another."""
        history, pose = self._state.history, target.pose if target else None
        if not camera.is_cut:
            self.distractors.update(
                pose, is_sure=history.is_sure, is_disputed=history.probation > 0, wrap=picture.width
            )
        elif target and target.chance >= SETTINGS.learn_chance:
            self.distractors.tracks.clear()

    def _copy(self, picture: Picture, held: Candidate | None) -> list[Candidate]:
        """The nearest exact copy of a target whose pixels repeat, if `held` is none."""
        history, appearance, motion = self._state.history, self._state.appearance, self._state.motion
        if not history.may_be_elsewhere(held.exact if held else 0.0):
            appearance.copies.restart()
            return []
        like = motion.seen.at(motion.expected.center)
        copies = [
            each for each in appearance.exact_matches(picture, like) if not history.may_be_elsewhere(each[1])
        ]
        copies.sort(key=lambda each: like.distance(each[0]))
        return [self._examine(picture, pose, True, exact) for pose, exact in copies[:1]]

    def _examine(
        self, picture: Picture, pose: Pose, is_rigid: bool, pinned: float = 0.0, tether: float = 0.0
    ) -> Candidate:
        state = self._state
        return state.appearance.examine(
            picture, state.scene, pose, state.history.usual, is_rigid=is_rigid, pinned=pinned, tether=tether
        )


def _is_a_peer(pose: Pose, peers: Sequence[Pose], motion: Motion) -> bool:
    """A target neither moves onto another that is being tracked, nor is picked up on one."""
    strayed = motion.expected.distance(pose) - motion.spread
    return any(pose.is_same_box(peer) and (motion.missed or peer.distance(pose) < strayed) for peer in peers)


def _rank(candidate: Candidate, motion: Motion) -> float:
    """The chance tells objects apart, and the score the boxes on one. Each was judged alone, though: of two
    that are about as likely, the one that carries the track on wins."""
    strayed = 0.0 if motion.is_cut else min(motion.expected.distance(candidate.pose) / (4 * motion.spread), 1)
    return candidate.chance + 0.4 * candidate.score - SETTINGS.continuity * strayed
