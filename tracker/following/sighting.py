"""A place where the target might be, and the evidence for it."""

from dataclasses import dataclass

from tracker.following.pose import Pose
from tracker.following.stirring import Glimpse


@dataclass
class Sighting:
    pose: Pose
    likeness: float = 0.0
    """Correlation with the target's recent look."""
    recall: float = 0.0
    """Correlation with the best of its remembered looks."""
    resemblance: float = 0.0
    """How alike the colours are, 0..1."""
    evidence: float = 0.0
    """The filter's peak, likeness and colours summed: about 1.2 on a target and 0.4 on background."""
    usual: float = 0.0
    """The evidence against what is usual for this target. It judges sightings near the expected place."""
    quality: float = 0.0
    """The evidence against a mix of that and a fixed standard. It judges those far away."""
    favour: float = 0.0
    """What hindsight adds to its quality; below 0 if it seems to be a bystander."""
    familiar: float = 0.0
    """0..1: how surely it lies in the surroundings where the target was last seen."""
    stir: float | None = None
    """How much more it moves against the scene than its surroundings do, if that is known."""
    glimpse: Glimpse | None = None
    """The window it was found in, from which the next frame's `stir` is measured."""
    is_recalled: bool = False
    """Only the long-term memory recognises it, so the other models have to catch up."""

    def vouch(self, quality: float) -> "Sighting":
        """Mark it as recognised by the long-term memory."""
        self.usual = self.quality = max(self.quality, quality)
        self.is_recalled = True
        return self
