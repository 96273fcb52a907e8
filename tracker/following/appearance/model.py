"""What the target looks like: a locator, two templates to align with and a memory, learnt together."""

import math

from tracker.following.appearance.deformable import DeformableTemplate
from tracker.following.appearance.locator import Locator
from tracker.following.appearance.memory import Memory
from tracker.following.appearance.rigid import RigidTemplate
from tracker.following.appearance.silhouette import Silhouette
from tracker.following.appearance.surroundings import Surroundings
from tracker.following.candidate import Candidate, Glance, Similarity
from tracker.following.clock import share
from tracker.following.pose import Pose
from tracker.following.scene.scene import Scene
from tracker.following.search.copies import CopySearch
from tracker.following.search.views import KeyView
from tracker.following.settings import SETTINGS
from tracker.picture import Picture


class Appearance:
    def __init__(self, picture: Picture, pose: Pose) -> None:
        self._locator = locator = Locator(picture, pose)
        self.colours = locator.colours
        self.silhouette = Silhouette.of(picture, pose, self.colours)
        self._deformable = deformable = DeformableTemplate(
            locator.cells, self.colours, self.silhouette.shows_turn
        )
        self._rigid = RigidTemplate(picture, pose, self.silhouette.shows_turn)
        self.copies = CopySearch(picture, pose)
        deformable.learn(picture, pose, 1.0)
        self.typical = Similarity(
            **dict(SETTINGS.typical), colour=locator.first_colour, contrast=deformable.contrast()
        )
        self.memory = Memory(deformable.signature(), deformable.mirrored(), KeyView(picture, pose))
        self.surroundings = Surroundings(picture, pose)
        self._updates = 0

    def look(self, picture: Picture, pose: Pose) -> None:
        self._deformable.look(picture, pose)

    def align(self, picture: Picture, pose: Pose, *, is_rigid: bool) -> tuple[Pose, float]:
        """Look for the best pose near `pose`. With it comes how well the annotated pixels match, or 0."""
        if is_rigid:
            pose, exact = self._rigid.align(picture, pose)
            if exact:
                self.look(picture, pose)
                return pose, exact
        return self._deformable.align(picture, pose), 0.0

    def exact_matches(self, picture: Picture, like: Pose) -> list[tuple[Pose, float]]:
        """In the next part of the frame, at about the size and angle of `like`, each with its match."""
        aligned = (self._rigid.align(picture, place) for place in self.copies.places(picture, like))
        return [(pose, exact) for pose, exact in aligned if exact]

    def glance(self) -> Glance:
        """Of the last look."""
        deformable = self._deformable
        trusted = self.memory.trusted_match(deformable.signature())
        return Glance(deformable.likeness, trusted, *deformable.resemblance())

    def coarse(self, picture: Picture, pose: Pose) -> tuple[float, Glance]:
        """The better of a pose's likeness and recall, and a glance at it."""
        self.look(picture, pose)
        return max(self._deformable.likeness, self._recall()[0]), self.glance()

    def examine(
        self,
        picture: Picture,
        scene: Scene,
        pose: Pose,
        usual: Similarity,
        *,
        is_rigid: bool,
        pinned: float = 0.0,
        tether: float = 0.0,
    ) -> Candidate:
        """Locate, align and measure whatever is most like the target within a box side or so of `pose`.

        `is_rigid` if the annotated pixels are likely to match. A pose that is `pinned` by such a match stays.
        """
        located = self._locator.locate(picture, scene, pose, usual, bool(pinned), tether)
        if pose.distance(located.pose) > SETTINGS.locate_again:
            located = self._locator.locate(picture, scene, located.pose, usual, False, tether)
        if pinned:
            found, exact = pose, pinned
            self.look(picture, pose)
        else:
            found, exact = self.align(picture, located.pose, is_rigid=is_rigid)
        recall, annotated = self._recall()
        if not exact and annotated > (SETTINGS.resize_trust[0] if is_rigid else SETTINGS.try_rigid):
            found, exact = (self._rigid.align_any_size if is_rigid else self._rigid.align)(picture, found)
            if exact:
                self.look(picture, found)
                recall, annotated = self._recall()
        seen = self.glance()
        foreground, around = scene.maps.foreground.means(found)
        change, change_around = scene.maps.change.means(found)
        similarity = Similarity(
            located.peak,
            self._locator.filter.trusted_response(located.window.spectrum, *located.cell),
            located.margin,
            located.colour,
            seen.resemblance,
            seen.mark,
            seen.likeness,
            recall,
            annotated,
            seen.trusted,
            self.memory.recent.match(picture, found)[1],
            foreground - around,
            change - change_around,
            self._deformable.contrast(),
        )
        return Candidate(found, similarity, located.window, exact)

    def zoom_back(self, picture: Picture, pose: Pose, annotated: float) -> float:
        """A zoom towards the size that best matches the annotated look, which `pose` does by `annotated`."""

        def match(step: int) -> float:
            zoom = math.exp(SETTINGS.resize_step * step)
            return self._annotated_match(picture, pose.moved(0, 0, zoom, zoom))

        tried = {-1: match(-1), 0: annotated, 1: match(1)}
        if best := max(tried, key=tried.__getitem__):
            tried[2 * best] = match(2 * best)
        (none, full), top = SETTINGS.resize_trust, max(tried.values())
        weights = {step: math.exp(SETTINGS.resize_sharpness * (value - top)) for step, value in tried.items()}
        steps = sum(step * weight for step, weight in weights.items()) / sum(weights.values())
        trust = min(max((top - none) / (full - none), 0), 1)
        return math.exp(trust * SETTINGS.resize_share * SETTINGS.resize_step * steps)

    def turn_back(self, picture: Picture, pose: Pose, annotated: float, home: float) -> float:
        """Degrees towards the angle `home`, if the annotated look matches better than `annotated` there."""
        away = (pose.angle - home + 180) % 360 - 180
        if abs(away) < SETTINGS.turn_back_step / 2:
            return 0.0
        turn = -math.copysign(min(abs(away), SETTINGS.turn_back_step), away)
        gain = self._annotated_match(picture, pose.moved(0, 0, turn=turn)) - annotated
        return turn * min(max(gain / SETTINGS.turn_back_gain, 0), 1) * SETTINGS.turn_back_share

    def learn(self, picture: Picture, target: Candidate, seconds: float, weight: float, trust: float) -> None:
        """An update as for `seconds`: `weight` is for the models that adapt, `trust` for the trusted."""
        self._updates += 1
        early, pose = 1 / (self._updates + 2), target.pose
        rate = weight * max(share(seconds, SETTINGS.lasting), early)
        self._locator.learn(picture, pose, target.window, rate, self._updates <= SETTINGS.early_updates)
        self._deformable.learn(picture, pose, rate)
        rate = trust * max(share(seconds, SETTINGS.usual * 1.25), 2 * early)
        self._locator.filter.trust(rate)
        self.memory.trust(self._deformable.signature(), rate)

    def relight(self, picture: Picture, pose: Pose) -> float:
        """Learn the colours anew from the target at `pose`. Returns its contrast."""
        self.colours.learn_at(picture, pose, 1.0)
        self.surroundings.keep(picture, pose)
        self.look(picture, pose)
        return self._deformable.contrast()

    def remember(self, picture: Picture, pose: Pose, *, as_recent: bool) -> None:
        """Offer the look that was last learnt to the long-term memory."""
        signature = self._deformable.signature()
        is_novel = self.memory.consider(signature)
        if is_novel or as_recent:
            view = KeyView(picture, pose)
            self.memory.recent = view if as_recent else self.memory.recent
            if is_novel:
                self.memory.keep(signature, view)

    def _annotated_match(self, picture: Picture, pose: Pose) -> float:
        return self.memory.annotated_match(self._deformable.signature_at(picture, pose))

    def _recall(self) -> tuple[float, float]:
        """The last look's best correlation with a remembered one, and that with the annotated one."""
        return self.memory.recall(self._deformable.signature())
