"""A detected target between two detections. It takes the core's steps, without their search and decision."""

import math

import numpy as np

from tracker.following.appearance.colours import banded_histogram
from tracker.following.appearance.deformable import DeformableTemplate
from tracker.following.appearance.locator import Locator, Stir
from tracker.following.candidate import Window
from tracker.following.clock import Timer, has_passed, share
from tracker.following.many.settings import CROWD
from tracker.following.pose import Pose
from tracker.following.scene.move import Move
from tracker.following.scene.scene import Scene
from tracker.following.search.regions import Region
from tracker.following.search.searcher import Screened
from tracker.following.search.views import KeyView
from tracker.following.settings import SETTINGS
from tracker.following.steps.light import light_template, matched_near
from tracker.picture import Picture
from tracker.screening.pyramid import Pyramid
from tracker.velocity import Speedometer

_STIR = Stir(*CROWD.stir)


class Carried:
    """Its pose turns with the pixels, so as to stay on them, until a detection sets it upright again.

    Times are seconds on its own clock, `age`.
    """

    def __init__(self, picture: Picture, pose: Pose, confidence: float, label: str | None) -> None:
        self.pose, self.first_size, self.label = pose, pose.size, label
        self.confidence, self.hits = confidence, 1
        self.colours = banded_histogram(picture, pose)
        self.inertial = self._detected_at = pose.center
        """Where its speed between the detections leads, should the pixels have misled."""
        self.age = self.since_detected = 0.0
        self.unseen = 0.0
        """For how much of the time since its detection the pixels have not shown it."""
        self.missed: float | None = None
        """The time since the detector began to miss it."""
        self.away = 0.0
        """For how long its box has shown something else, with no other target there to hide it."""
        self.seen = 1.0
        """0..1: how well the pixels showed it at the last look."""
        self.screened: Screened = []
        self.speedometer = Speedometer()
        self._speed = self._steady_speed = 0j
        self._followed = self._hidden = 0.0
        self._locator = Locator(picture, pose)
        self._shape = DeformableTemplate(self._locator.cells, self._locator.colours, shows_turn=True)
        self._shape.learn(picture, pose, 1.0)
        self._view, self._template = KeyView(picture, pose), light_template(picture, pose)
        self._pyramid = Pyramid()
        self._located, self._learnt, self._updates = -math.inf, 0.0, 0
        self._teaching, self._viewing = Timer(0.0), Timer(0.0)

    @property
    def since_located(self) -> float:
        return self.age - self._located

    def predict(self, camera: Move, seconds: float) -> None:
        self._speed *= camera.gain
        self._steady_speed *= camera.gain
        pose, zoom = self.pose, abs(camera.gain)
        center = camera(pose.center) + self._speed * seconds
        self.pose = Pose(center.real, center.imag, pose.width * zoom, pose.height * zoom, pose.angle)
        self.inertial = camera(self.inertial) + self._steady_speed * seconds
        self._detected_at = camera(self._detected_at)
        self.age += seconds
        self.since_detected += seconds
        if self.missed is not None:
            self.missed += seconds

    def carry(
        self, picture: Picture, scene: Scene, seconds: float, cover: tuple[float, float], period: float
    ) -> None:
        """Follow the pixels from the prediction. The filter looks every `period`, or where the matcher fails.

        `cover` is the share of its box that is under nearer targets, and that under any others.
        """
        self._hidden, crowding = cover
        self.screened, start = [], self.pose
        is_due = not self._followed or has_passed(self.since_located, period)
        is_clear = self.seen > CROWD.clearly_seen and crowding < CROWD.most_crowding
        if self.missed is not None and not (is_due or is_clear):
            self._move(self.pose, 0.0, seconds)
            return
        matched, match = matched_near(self._template, picture, self.pose, self._screen(picture))
        if is_clear and match > CROWD.least_match:
            if not is_due:
                self._move(matched, 1.0, seconds)
                self._template = light_template(picture, self.pose)
                return
            start = matched
        self._locate(picture, scene, start, seconds, crowding)
        self._template = light_template(picture, self.pose)

    def correct(
        self, picture: Picture, pose: Pose, confidence: float, colours: np.ndarray | None = None
    ) -> None:
        """Take a detection. It jitters, so it counts the more, the longer the pixels have carried the box."""
        gap, old = self.since_detected, self.pose
        self.hits += 1
        pull = 1 - CROWD.jitter[0] * (1 - share(gap + 3 * self.unseen, SETTINGS.recent))
        growth = max(1 - CROWD.jitter[1] * (1 - share(gap, 2 * SETTINGS.recent)), 1 / self.hits)
        center = old.center + pull * (pose.center - old.center)
        width, height = (a * (b / a) ** growth for a, b in zip(old[2:4], pose[2:4], strict=True))
        self.pose = Pose(center.real, center.imag, width, height)
        if gap:
            self._speed += (
                CROWD.speed_from_miss
                * share(self.unseen, CROWD.speed)
                * (center - old.center)
                / max(gap, SETTINGS.quick)
            )
            steady = max(share(gap, CROWD.steady_speed), 1 / (self.hits - 1))
            self._steady_speed += steady * ((center - self._detected_at) / gap - self._steady_speed)
        self.inertial = self._detected_at = center
        self._followed += gap / 2
        if colours is not None:
            rate = max(share(gap, CROWD.colours), 1 / self.hits) * (1 - self._hidden)
            self.colours += np.float32(rate) * (colours - self.colours)
        taught = self._teaching.last
        if self._teaching.is_due(self.age, SETTINGS.upkeep):
            rate = share(self.age - taught, CROWD.taught) * (1 - 0.8 * self._hidden)
            self._learn(picture, self._locator.window(picture, self.pose), rate)
        if self._viewing.is_due(self.age, CROWD.view_every):
            self._view = KeyView(picture, self.pose)
        self._template = light_template(picture, self.pose)
        self.confidence, self.seen = confidence, 1.0
        self.since_detected, self.unseen, self.away, self.missed = 0.0, 0.0, 0.0, None

    def _screen(self, picture: Picture) -> list[tuple[float, Pose]]:
        size = max(self.pose.size, SETTINGS.smallest_screened)
        region = Region.around(self.pose.center, CROWD.reach * size, size, picture.size)
        if min(region.shape) < SETTINGS.screen_detail / 2:
            return []
        self._pyramid.load_smooth(region.cut(picture, None))
        survivors = self._view.screen(self._pyramid, region, None, is_screened=True)
        self.screened = [(self._view, survivors)]
        return survivors.best

    def _locate(self, picture: Picture, scene: Scene, start: Pose, seconds: float, crowding: float) -> None:
        self._located = self.age
        # Beside another target, the best look nearby may be that one's: then the prediction counts for more.
        spread = 0.05 + seconds * (1 + 2 * seconds / (self._followed + seconds))
        tether = (crowding / (4 * spread)) ** 2
        located = self._locator.locate(picture, scene, start, _STIR, False, tether)
        if start.distance(located.pose) > SETTINGS.locate_again:
            located = self._locator.locate(picture, scene, located.pose, _STIR, False, tether)
        self.seen = min(max(located.peak / CROWD.sure_peak, 0), 1) * (1 - CROWD.hiding * self._hidden)
        if self.seen > 0.5:
            found = self._shape.align(picture, located.pose)
        else:
            self._shape.look(picture, found := located.pose)
        # The filter also answers to the surroundings, so it goes on seeing a target that has gone.
        look = self._shape.likeness * self._shape.resemblance()[0] / CROWD.sure_look
        self.seen *= min(max(look, 0), 1)
        is_away = look < 0.5 and crowding < CROWD.most_crowding / 2
        self.away = self.away + seconds if is_away else 0.0
        self._move(found, self.seen, seconds)
        if self.seen > CROWD.clearly_seen and has_passed(self.age - self._learnt, CROWD.learn_every):
            self._learn(picture, located.window, share(max(seconds, CROWD.learn_every), CROWD.learnt))

    def _move(self, found: Pose, weight: float, seconds: float) -> None:
        """From the prediction, `weight` of the way to what was found."""
        expected = self.pose
        step = weight * (found.center - expected.center)
        width, height = (a * (b / a) ** weight for a, b in zip(expected[2:4], found[2:4], strict=True))
        angle = expected.angle + weight * (found.angle - expected.angle)
        self.pose = Pose(expected.x + step.real, expected.y + step.imag, width, height, angle)
        self._speed += max(share(seconds, CROWD.speed), seconds / (self._followed + seconds)) * step / seconds
        self._speed *= 1 - (1 - weight) * share(seconds, CROWD.friction)
        self._followed += weight * seconds
        self.unseen += (1 - weight) * seconds

    def _learn(self, picture: Picture, window: Window, rate: float) -> None:
        self._updates, self._learnt = self._updates + 1, self.age
        rate = max(rate, min(5 * rate, 1) / (self._updates + 2))
        self._locator.learn(picture, self.pose, window, rate, is_early=self._updates <= 3)
        self._shape.learn(picture, self.pose, rate)
