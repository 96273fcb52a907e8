"""One target's path through a frame: a light step where that is enough, and else a full one."""

from collections.abc import Sequence
from dataclasses import dataclass

from tracker.following.appearance.model import Appearance
from tracker.following.appearance.part import MovingPart
from tracker.following.association import decision
from tracker.following.association.history import History
from tracker.following.association.motion import Motion
from tracker.following.candidate import Candidate
from tracker.following.clock import NOMINAL
from tracker.following.pose import Pose
from tracker.following.regression.regressor import BoxRegressor
from tracker.following.scene.move import STILL, Move
from tracker.following.scene.odometer import Odometer
from tracker.following.scene.scene import CameraStep, Scene
from tracker.following.search.searcher import Screened, Searcher, match_template
from tracker.following.settings import SETTINGS
from tracker.following.state import TrackState
from tracker.following.steps.full import FullStep, Match
from tracker.following.steps.light import LightStep, Placement, look_out
from tracker.following.steps.scheduler import Scheduler
from tracker.matching.contract import Matcher
from tracker.picture import Picture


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
            History(pose, appearance.typical, appearance.typical),
            Searcher(appearance, screen=options.screen, full=options.full, elsewhere=elsewhere),
            options.weights or decision.fitted(),
            MovingPart(picture, pose, appearance.silhouette.shows_turn),
        )
        self.regressor = BoxRegressor(picture, state)
        self.screened: Screened = []
        self.candidates: list[Candidate] = []
        """Those of the last frame, the best first."""
        self.placed: Placement | None = None
        """What a light step made of the last frame, whether or not it stood."""
        self.is_light = False
        self.full = FullStep(state, _matcher(options.matcher, picture, pose))
        self._light: LightStep | None = None
        self.scheduler = options.scheduler
        if elsewhere:
            state.scene.forget()
            state.part.is_ruled_out = True
            self.full.skip(NOMINAL)
        self._odometer, self.since_full = Odometer(state.scene), 0.0

    def update(
        self, picture: Picture, seconds: float, peers: Sequence[Pose] = (), scheduler: Scheduler | None = None
    ) -> Candidate | None:
        """The target in a frame that many seconds on, or None. `peers` are the other tracked targets."""
        state, motion, light = self.state, self.state.motion, self._light
        scheduler = scheduler or self.scheduler
        state.now += seconds
        self.since_full += seconds
        self._odometer.listen(state.scene)
        occupants, drift = state.scene.tick(picture, seconds), state.scene.drift(seconds)
        expected = motion.predict(drift, seconds)

        self.placed = placed = light.place(picture, expected, scheduler.align_every) if light else None
        may_wait = scheduler.may_wait(motion, self.since_full)
        target: Candidate | None
        if light and placed and scheduler.accepts(placed, self.since_full):
            self._stay_light(drift, seconds, placed.screened)
            self.candidates = [target := light.commit(picture, placed)]
        elif may_wait and (screened := look_out(state, picture, expected)) is not None:
            self._stay_light(drift, seconds, screened)
            motion.coast(seconds)
            target, self.candidates = None, []
        else:
            target = self._full_step(picture, seconds, peers, scheduler)

        if target:
            self.regressor.update(picture, target, expected, seconds, is_full=not self.is_light)
        occupants.held.append(target.pose if target else motion.carried)
        if target and target.chance >= SETTINGS.learn_chance:
            occupants.sure.append(target.pose)
        return target

    def skip(self, seconds: float) -> None:
        """That many seconds go by without the target."""
        self.state.now += seconds
        self._odometer.listen(self.state.scene)
        self.candidates, self.screened, self._light = [], [], None
        self.full.skip(seconds)

    def share_scene(self, scene: Scene) -> None:
        if scene is not self.state.scene:
            self._odometer.listen(self.state.scene)
            self._odometer.switch_to(scene)
            self.state.scene = scene

    def _stay_light(self, drift: Move, seconds: float, screened: Screened) -> None:
        """The camera is not measured in this frame, but taken to go on as it did."""
        motion, is_repeat = self.state.motion, self.state.scene.camera.is_repeat
        motion.advance(CameraStep(drift, is_cut=motion.is_cut, is_repeat=is_repeat), seconds)
        self._odometer.assume(drift)
        self.is_light, self.screened = True, screened

    def _full_step(
        self, picture: Picture, seconds: float, peers: Sequence[Pose], scheduler: Scheduler
    ) -> Candidate | None:
        state, motion, span = self.state, self.state.motion, self.since_full
        state.scene.look(picture)
        self._odometer.listen(state.scene)
        camera, assumed = self._odometer.reset()
        if self.placed and self.placed.odds > 0.5 and camera.has_leapt:
            # The target is plainly in its place, so what was recognised was not the scene.
            camera, move = camera._replace(move=assumed), STILL
        elif self.placed and span > seconds and not camera.has_leapt:
            # The target is where light steps led, so whatever else the camera did, it did all along.
            move = camera.move.times(seconds / span)
            motion.revise(assumed.then(move).undone().then(camera.move), span - seconds)
        else:
            move = assumed.undone().then(camera.move)
        motion.advance(camera._replace(move=move), seconds)

        target = self.full.take(picture, camera, span, peers, self.placed)
        self.is_light, self.screened, self.candidates = False, self.full.screened, self.full.candidates
        self._light, self.since_full = None, 0.0
        crowding = self.full.distractors.crowding(target.pose) if target else 0.0
        if target and scheduler.may_try(state.history, motion, crowding):
            self._light = LightStep(state, picture, target, crowding)
        return target


def _matcher(matcher: str | Matcher, picture: Picture, pose: Pose) -> Match:
    if matcher == "ncc":
        return match_template
    from tracker.following.search.matchers import FindMatcher

    return FindMatcher(matcher, picture, pose)
