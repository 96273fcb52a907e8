"""One target's path through a frame: a light step where that is enough, and else a full one."""

import collections
from collections.abc import Sequence
from dataclasses import dataclass, replace

from tracker.following.appearance.model import Appearance
from tracker.following.appearance.part import MovingPart
from tracker.following.association import decision
from tracker.following.association.history import History
from tracker.following.association.motion import Motion
from tracker.following.candidate import Candidate
from tracker.following.clock import NOMINAL
from tracker.following.pose import Pose
from tracker.following.scene.move import STILL, Move
from tracker.following.scene.scene import CameraStep, Scene
from tracker.following.search.searcher import Screened, Searcher, match_template
from tracker.following.settings import SETTINGS
from tracker.following.state import TrackState
from tracker.following.steps.full import FullStep, Match
from tracker.following.steps.light import LightStep, Placement, look_out
from tracker.following.steps.scheduler import Scheduler
from tracker.matching.contract import Matcher
from tracker.picture import Picture

COUNT = collections.Counter()


@dataclass(frozen=True)
class Options:
    """`Tracker`'s arguments, and for the fitting other weights than those that ship."""

    scheduler: Scheduler
    screen: bool = True
    full: bool = False
    matcher: str | Matcher = "ncc"
    weights: decision.Decision | None = None


class Follower:
    def __init__(self, picture: Picture, pose: Pose, options: Options, *, elsewhere: bool = False) -> None:
        appearance = Appearance(picture, pose)
        self.state = state = TrackState(
            Scene(picture, pose),
            appearance,
            Motion(pose),
            History(pose, appearance.first_look, appearance.first_look),
            Searcher(appearance, screen=options.screen, full=options.full, elsewhere=elsewhere),
            options.weights or decision.fitted(),
        )
        self.screened: Screened = []
        self.candidates: list[Candidate] = []
        """Those of the last frame, the best first."""
        self.placed: Placement | None = None
        """What a light step made of the last frame, whether or not it stood."""
        self.is_light = False
        self.full = FullStep(state, _matcher(options.matcher, picture, pose))
        self._light: LightStep | None = None
        self._scheduler = options.scheduler
        self._part = None if elsewhere else MovingPart(picture, pose, appearance.silhouette.shows_turn)
        if elsewhere:
            state.scene.forget()
            self.full.skip(NOMINAL)
        # Since the last full step: the time, what the camera did, and what light steps took it to do.
        self._since_full, self._camera, self._assumed = 0.0, CameraStep(), STILL
        self._last_heard = state.scene.camera

    def update(self, picture: Picture, seconds: float, peers: Sequence[Pose] = ()) -> Candidate | None:
        """The target in a frame that many seconds on, or None. `peers` are the other tracked targets."""
        state, motion = self.state, self.state.motion
        state.now += seconds
        self._since_full += seconds
        self._hear_of_camera()
        occupants, drift = state.scene.tick(picture, seconds), state.scene.drift(seconds)
        expected = motion.predict(drift, seconds)
        pinned = self._part.follow(picture, expected) if self._part else None

        self.placed = placed = self._light.place(picture, expected, pinned) if self._light else None
        self.is_light = bool(placed and self._scheduler.accepts(placed))
        COUNT["light"] += self.is_light; COUNT["try"] += bool(self._light); COUNT["pin"] += bool(pinned)
        if self._light and placed and self.is_light:
            self._drift(drift, seconds)
            pose = state.settled(picture, placed.pose, placed.exact)
            state.follow(pose, placed.exact, placed.cues.likeness, self._light.crowding)
            target: Candidate | None = replace(self._light.anchor, pose=pose)
            self.screened, self.candidates = placed.screened, [target]
        elif not pinned and self._scheduler.may_wait(motion, self._since_full) and (screened := look_out(state, picture, expected)) is not None:
            self._drift(drift, seconds)
            motion.coast(seconds)
            target, self.screened, self.candidates, self.is_light = None, screened, [], True
            COUNT["wait"] += 1
        else:
            target = self._full_step(picture, seconds, peers, pinned)
            COUNT["exam"] += len(self.candidates); COUNT["prop"] += len(self.full.proposals); COUNT["lost"] += target is None

        occupants.held.append(target.pose if target else motion.carried)
        if target and target.chance >= SETTINGS.learn_chance:
            occupants.sure.append(target.pose)
        if target and self._part:
            self._part.resume(target.pose)
        return target

    def skip(self, seconds: float) -> None:
        """That many seconds go by without the target."""
        self.state.now += seconds
        self._hear_of_camera()
        self.candidates, self.screened, self._light = [], [], None
        self.full.skip(seconds)

    def share_scene(self, scene: Scene) -> None:
        if scene is not self.state.scene:
            self._hear_of_camera()
            self.state.scene, self._last_heard = scene, scene.camera

    def _drift(self, move: Move, seconds: float) -> None:
        motion = self.state.motion
        motion.advance(CameraStep(move, is_cut=motion.is_cut, is_repeat=self.state.scene.camera.is_repeat), seconds)
        self._assumed = self._assumed.then(move)

    def _full_step(
        self, picture: Picture, seconds: float, peers: Sequence[Pose], pinned: tuple[Pose, float] | None
    ) -> Candidate | None:
        state, motion, span = self.state, self.state.motion, self._since_full
        state.scene.look(picture)
        self._hear_of_camera()
        camera = self._camera
        if self.placed and span > seconds and not camera.has_leapt:
            # The target is where light steps led, so whatever else the camera did, it did all along.
            move = camera.move.times(seconds / span)
            motion.revise(self._assumed.then(move).undone().then(camera.move), span - seconds)
        else:
            move = self._assumed.undone().then(camera.move)
        motion.advance(camera._replace(move=move), seconds)
        self._since_full, self._camera, self._assumed = 0.0, CameraStep(), STILL

        target = self.full.take(picture, camera, span, peers, placed=self.placed, pinned=pinned)
        self.screened, self.candidates, self._light = self.full.screened, self.full.candidates, None
        if target and self._scheduler.may_try(state.history, motion):
            self._light = LightStep(state, picture, target, self.full.distractors.crowding(target.pose))
        return target

    def _hear_of_camera(self) -> None:
        """A shared scene also measures the camera in frames where only another target takes a full step."""
        if (step := self.state.scene.camera) is not self._last_heard:
            self._camera, self._last_heard = self._camera.then(step), step


def _matcher(matcher: str | Matcher, picture: Picture, pose: Pose) -> Match:
    if matcher == "ncc":
        return match_template
    from tracker.following.search.matchers import FindMatcher

    return FindMatcher(matcher, picture, pose)
