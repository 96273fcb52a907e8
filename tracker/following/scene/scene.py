"""The scene from frame to frame. Any number of targets in one video share it."""

from tracker.following.pose import Pose
from tracker.following.scene import camera
from tracker.following.scene.background import CHANGE, FOREGROUND, SUPPORT, Background
from tracker.following.scene.blobs import BoxSums
from tracker.following.scene.move import STILL
from tracker.following.scene.thumbnail import Thumbnail
from tracker.following.settings import SETTINGS
from tracker.picture import Picture


class Scene:
    """After a cut it stands still, until the old view is recognised or a target is found in the new one."""

    def __init__(self, picture: Picture, target: Pose) -> None:
        self.view = _thumbnail(picture)
        self.frames = 0
        self.move = STILL
        """The camera's, from the last frame before any cut to this one."""
        self.agreement = 1.0
        """This frame's correlation with the last one, once the move is undone."""
        self.view_age = SETTINGS.most_experience
        """Frames since one that did not agree with the one before."""
        self.is_cut = False
        self.has_leapt = False
        """The move was not followed through the frames, but found by recognising the scene."""
        self._targets, self._objects = [target], [target]
        self._background = Background(self.view)
        # The last frame with a sure target, and the move since.
        self._home, self._from_home, self._is_home = self.view, STILL, True
        self._sum_up()

    def advance(self, picture: Picture) -> None:
        """Step to a frame, unless another target has done so."""
        if picture.shared.get(self):
            return
        picture.shared[self] = True
        self.frames += 1
        self._learn()
        before, self.view = self.view, _thumbnail(picture)
        self._measure_move(before)
        if not self.is_cut:
            if self.move is not STILL:
                self._background.follow(self.move)
            self._background.compare(self.view, None if self.move is STILL else self.move)
        self._targets, self._objects, self._is_home = [], [], False
        self._sum_up()

    def hold(self, pose: Pose) -> None:
        """Something is at `pose` in this frame, and must not become background."""
        self._objects.append(pose)

    def confirm(self, target: Pose) -> None:
        """A target is surely at `target` in this frame."""
        self._targets.append(target)
        self._is_home = True

    def _learn(self) -> None:
        if self._is_home:
            self._home, self._from_home = self.view, STILL
            if self.is_cut:
                self._background, self.is_cut = Background(self.view), False
        if not self.is_cut:
            self._background.learn(self._objects)

    def _measure_move(self, before: Thumbnail) -> None:
        guess = STILL if self.has_leapt else self.move
        move, self.agreement = camera.align(before, self.view, guess, self._targets)
        self.view_age = 0 if self.agreement < SETTINGS.sound_agreement else self.view_age + 1
        self.is_cut |= self.agreement < SETTINGS.cut_agreement
        self.has_leapt = False
        has_strayed = self.is_cut or self._from_home.largest_shift(*before.frame_size) > 8 * before.step
        is_due = has_strayed and self.frames % SETTINGS.register_every == 0
        if is_due or self.agreement < SETTINGS.sound_agreement:
            is_same_size = self._home.frame_size == self.view.frame_size
            if is_same_size and (from_home := camera.register(self._home, self.view)):
                move, self.has_leapt, self.is_cut = self._from_home.undone().then(from_home), True, False
        self.move = STILL if self.is_cut else move
        self._from_home = self._from_home.then(self.move)

    def _sum_up(self) -> None:
        maps, step = self._background.maps, self.view.step
        if self.is_cut:
            maps.fill(0)
        self.foreground_map, self.change_map = maps[FOREGROUND], maps[CHANGE]
        self.foreground, self.change, self.support = (
            BoxSums(maps[each], step) for each in (FOREGROUND, CHANGE, SUPPORT)
        )


def _thumbnail(picture: Picture) -> Thumbnail:
    if Thumbnail not in picture.shared:
        picture.shared[Thumbnail] = Thumbnail(picture)
    return picture.shared[Thumbnail]
