"""One target's path through a frame: predict, screen, match, measure, associate, decide, refine, learn."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from tracker.following.appearance.model import Appearance
from tracker.following.appearance.part import MovingPart
from tracker.following.appearance.rigid import steadied
from tracker.following.association import cues, decision
from tracker.following.association.contenders import Contenders
from tracker.following.association.history import History
from tracker.following.association.motion import Motion
from tracker.following.association.others import Others
from tracker.following.candidate import Candidate, Detection, Doubt
from tracker.following.pose import Pose
from tracker.following.scene.scene import Scene
from tracker.following.search.searcher import Screened, Searcher, match_template
from tracker.following.settings import SETTINGS
from tracker.following.shortlist import merged, shortlist
from tracker.matching.contract import Matcher
from tracker.picture import Picture


@dataclass(frozen=True)
class Options:
    """`Tracker`'s arguments, and for the fitting another decision than the one that ships."""

    screen: bool = True
    full: bool = False
    matcher: str | Matcher = "ncc"
    decide: decision.Decide | None = None


class Follower:
    def __init__(self, picture: Picture, pose: Pose, options: Options, *, elsewhere: bool = False) -> None:
        self.scene = Scene(picture, pose)
        self.motion = Motion(pose)
        self.appearance = appearance = Appearance(picture, pose)
        self.screened: Screened = []
        self.candidates: list[Candidate] = []
        """Those of the last frame, likeliest first."""
        self._searcher = Searcher(appearance, screen=options.screen, full=options.full, elsewhere=elsewhere)
        self._match = _matcher(options.matcher, picture, pose)
        self._others, self._contenders = Others(), Contenders(appearance.first_look)
        self._history = History(pose, appearance.first_look, appearance.first_look)
        self._decide = options.decide or decision.fitted()
        self._part = None if elsewhere else MovingPart(picture, pose, appearance.outline.shows_turn)
        self._since_rigid = self._frames = self._viewed = 0
        if elsewhere:
            self.scene.is_cut = True
            self.skip()

    def update(self, picture: Picture, peers: Sequence[Pose]) -> Candidate | None:
        """The target in the next frame, or None. `peers` are the other targets that are tracked."""
        scene, history, others, contenders = self.scene, self._history, self._others, self._contenders
        self._frames += 1

        # 1. Predict, and look where the target is expected.
        scene.advance(picture)
        others.advance(scene.move)
        expected = self.motion.advance(scene)
        contenders.advance(scene, expected)
        candidates = self._examine_expected(picture, expected)
        doubt = history.doubt(candidates)

        # 2. Screen, and 3. match.
        self.screened = self._searcher.screen(picture, scene, expected, doubt)
        detections = self._match(
            picture, self.screened, None if doubt is Doubt.MISSING else candidates[0].pose
        )
        detections += self._searcher.blobs(scene, expected, doubt)
        detections = merged([*detections, *(Detection(peer, moving=1.0) for peer in peers)])

        # 4. Measure the most promising.
        was_rigid = self._since_rigid < SETTINGS.rigid_memory
        for pose in shortlist(
            picture, scene, self.appearance, self.motion, candidates, detections, contenders.challenger, doubt
        ):
            candidates.append(
                self.appearance.examine(picture, scene, pose, history.usual, is_rigid=was_rigid)
            )

        # 5. Associate, and 6. decide.
        if self.motion.missed:  # a lost target is not picked up on one that is being tracked
            candidates = [each for each in candidates if not any(map(each.pose.is_same_box, peers))]
        others.associate(detections, candidates)
        for candidate in candidates:
            contenders.recognise(candidate)
            candidate.cues = cues.measure(
                candidate, candidates, history, self.motion, others, contenders, scene
            )
            candidate.chance, candidate.score = self._decide(candidate.cues)
        self.candidates = sorted(candidates, key=lambda each: self._merit(each, candidates), reverse=True)
        target = history.accept(self.candidates, self.motion)

        # 7. Refine.
        if target:
            target.pose = self._refined(picture, target)

        # 8. Learn, as far as the frame is sure.
        others.update(
            target.pose if target else None, is_sure=history.is_sure, is_disputed=history.probation > 0
        )
        contenders.update(self.candidates, target)
        self._move_on(target)
        if target and target.chance >= SETTINGS.learn_chance:
            self._learn(picture, target, detections)
        return target

    def skip(self) -> None:
        """A frame goes by without the target."""
        self.candidates, self.screened = [], []
        self._history.accept([], self.motion)
        self._contenders.update([], None)
        self.motion.coast()

    def _examine_expected(self, picture: Picture, expected: Pose) -> list[Candidate]:
        part = self._part.follow(picture, expected) if self._part and not self._part.is_ruled_out else None
        pose, pinned = part or (expected, 0.0)
        if not pose.share_inside(*picture.size):
            return []
        is_fresh = self.motion.steps < 2 and self._since_rigid < SETTINGS.rigid_memory
        usual, is_rigid = self._history.usual, is_fresh or not self._since_rigid
        return [self.appearance.examine(picture, self.scene, pose, usual, is_rigid=is_rigid, pinned=pinned)]

    def _merit(self, candidate: Candidate, rivals: Sequence[Candidate]) -> float:
        """Each chance is judged alone. Of two about as high, the one that carries the track on wins."""
        pose, expected = candidate.pose, self.motion.expected
        has_turned = abs(pose.angle - expected.angle) > SETTINGS.jump_turn / 2 and not candidate.exact
        has_leapt = expected.distance(pose) > SETTINGS.jump_distance
        # Of exact twins, only the place can tell.
        twins = (each.pose for each in rivals if candidate.exact and each.exact and not pose.is_on(each.pose))
        has_nearer_twin = any(expected.distance(twin) < expected.distance(pose) for twin in twins)
        costs = 0 if self.motion.is_cut else has_turned + has_leapt + 2 * has_nearer_twin
        return (candidate.chance + 2 * candidate.score) * (1 - SETTINGS.sudden_cost) ** costs

    def _refined(self, picture: Picture, target: Candidate) -> Pose:
        """Models that learn from their own boxes drift in size, angle and shape; the annotation does not."""
        pose, first = target.pose, self._history.annotated
        if target.exact:
            pose = steadied(pose, self.motion.seen)
        else:
            every = 2 if target.look.likeness < SETTINGS.resize_below else SETTINGS.resize_every
            if self._frames % every == 2 % every and target.look.annotated > SETTINGS.resize_trust[0] - 0.05:
                pose = self.appearance.resized(picture, pose, target.look.annotated)
            elif (
                self._frames % SETTINGS.resize_every == 3 and target.look.annotated > SETTINGS.resize_trust[0]
            ):
                turn = self.appearance.turn_back(picture, pose, target.look.annotated, first.angle)
                pose = pose.moved(0, 0, turn=turn)
                self.motion.correct_angle(turn)
            wider = (first.width / first.height * pose.height / pose.width) ** SETTINGS.aspect_spring
            pose = pose.moved(0, 0, wider, 1 / wider)
        return _bounded(pose, first, picture)

    def _move_on(self, target: Candidate | None) -> None:
        motion = self.motion
        if target is None:
            motion.coast()
            self.scene.hold(motion.carried)
            return
        pose = target.pose
        if motion.is_jump(pose):
            motion.restart(pose)
        else:
            is_rigid = bool(target.exact) or target.look.likeness > SETTINGS.rigid_likeness
            motion.follow(pose, crowding=self._others.crowding(pose), is_rigid=is_rigid)
        self._since_rigid = 0 if target.exact else self._since_rigid + 1
        self.appearance.outline.note(target.exact)
        self._searcher.has_seen()
        self.scene.hold(pose)
        if self._part:
            self._part.resume(pose)

    def _learn(self, picture: Picture, target: Candidate, detections: Sequence[Detection]) -> None:
        appearance, history, pose = self.appearance, self._history, target.pose
        self.scene.confirm(pose)
        is_changing = history.strength(target.look) < SETTINGS.changing_look
        history.get_used_to(target.look, self.motion.pace)
        is_due = self._frames % SETTINGS.learn_every == 0
        if is_due or is_changing or history.experience < SETTINGS.early_lessons:
            weight = target.chance * (SETTINGS.probation_weight if history.probation else 1)
            appearance.learn(picture, target, weight, history.trust)
            if history.is_sure and pose.share_inside(*picture.size) > SETTINGS.whole_view:
                is_stale = target.look.match < SETTINGS.stale_match
                as_recent = is_stale and self._frames - self._viewed >= SETTINGS.view_every
                self._viewed = self._frames if as_recent else self._viewed
                if is_due or as_recent:
                    appearance.remember(picture, pose, as_recent=as_recent)
        if history.is_sure and self._frames % SETTINGS.strip_every == 1:
            apart = [each for each in detections if pose.distance(each.pose) > SETTINGS.apart]
            if apart:
                appearance.learn_bystander(
                    picture, max(apart, key=lambda each: each.match + each.moving).pose
                )


def _matcher(
    matcher: str | Matcher, picture: Picture, pose: Pose
) -> Callable[[Picture, Screened, Pose | None], list[Detection]]:
    if matcher == "ncc":
        return match_template
    from tracker.following.search.matchers import FindMatcher

    return FindMatcher(matcher, picture, pose)


def _bounded(pose: Pose, first: Pose, picture: Picture) -> Pose:
    """The box stays between a few pixels and a little more than the frame, and keeps a sane shape."""
    largest = max(SETTINGS.largest_box * math.sqrt(math.prod(picture.size)), first.size)
    size = min(max(pose.size, min(first.size, SETTINGS.smallest_box)), largest)
    aspect, most = first.width / first.height, SETTINGS.most_stretch
    stretch = math.sqrt(min(max(pose.width / pose.height, aspect / most), aspect * most))
    return Pose(pose.x, pose.y, size * stretch, size / stretch, pose.angle)
