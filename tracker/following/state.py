"""What both steps know of one target."""

import math
from dataclasses import dataclass

from tracker.following.appearance.model import Appearance
from tracker.following.appearance.part import MovingPart
from tracker.following.appearance.rigid import steadied
from tracker.following.association.decision import Decision
from tracker.following.association.history import History
from tracker.following.association.motion import Motion
from tracker.following.clock import share
from tracker.following.pose import Pose
from tracker.following.scene.scene import Scene
from tracker.following.search.searcher import Searcher
from tracker.following.settings import SETTINGS
from tracker.picture import Picture


@dataclass(slots=True)
class TrackState:
    scene: Scene
    appearance: Appearance
    motion: Motion
    history: History
    searcher: Searcher
    decision: Decision
    part: MovingPart
    now: float = 0.0
    """Seconds since the annotation."""
    since_exact: float = 0.0
    """The seconds for which it has been followed since the annotated pixels last matched."""
    is_relit: bool = False
    """The light has changed since its colours were learnt."""

    def settled(self, picture: Picture, pose: Pose, exact: float) -> Pose:
        """A pose within bounds: without its jitter if `exact`, else drawn to the annotated proportions."""
        first = self.history.annotated
        if exact:
            pose = steadied(pose, self.motion.seen)
        aspect, most = first.width / first.height, SETTINGS.most_stretch
        spring = 0.0 if exact else 2 * share(self.motion.elapsed, SETTINGS.lasting)
        stretch = min(max(pose.width / pose.height / aspect, 1 / most), most) ** (1 - spring)
        largest = max(1.2 * math.sqrt(picture.width * picture.height), first.size)
        size, side = (
            min(max(pose.size, min(first.size, SETTINGS.smallest_box)), largest),
            math.sqrt(aspect * stretch),
        )
        return Pose(pose.x, pose.y, size * side, size / side, pose.angle)

    def follow(self, pose: Pose, exact: float, likeness: float, crowding: float) -> None:
        """The target is at `pose` in this frame."""
        motion = self.motion
        motion.follow(pose, crowding=crowding, is_rigid=bool(exact) or likeness > SETTINGS.rigid_likeness)
        self.since_exact = 0.0 if exact else self.since_exact + motion.elapsed
        self.history.note_exact(exact, motion.elapsed)
        self.appearance.silhouette.note(exact, motion.elapsed)
        self.part.resume(pose)
