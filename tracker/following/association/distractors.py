"""Tracks of everything that is not the target: look-alikes, and whatever else moves."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from tracker.following.candidate import Candidate, Claim, Detection
from tracker.following.clock import NOMINAL, share
from tracker.following.pose import Pose
from tracker.following.scene.move import Move
from tracker.following.settings import SETTINGS


@dataclass(slots=True, eq=False)
class Distractor:
    center: complex
    size: float
    match: float
    """How much it has looked like the target."""
    moving: float
    beside: float
    """The seconds for which it was seen apart from a sure target."""
    velocity: complex = 0j
    sightings: int = 1
    missed: float = 0.0

    @property
    def certainty(self) -> float:
        """0..1: that it is another object. One that was never seen beside the target may be the target."""
        return self.beside / (self.beside + NOMINAL)

    @property
    def is_standing(self) -> bool:
        """A look-alike that stands still is seen only when its strip is screened; a mover always is."""
        return self.match > SETTINGS.least_look_alike and self.moving < SETTINGS.least_blob

    @property
    def staleness(self) -> float:
        """The seconds for which it was missed when it should have been seen."""
        return self.missed * (SETTINGS.standing_miss if self.is_standing else 1)

    @property
    def firmness(self) -> float:
        """0..1: how well its track is established."""
        return self.beside / (self.beside + SETTINGS.quick + 2 * self.staleness)

    @property
    def worth(self) -> float:
        return max(self.match, 0.5 + self.moving) * (0.5 + self.certainty) / math.sqrt(1 + self.missed)

    def spread(self, seconds: float) -> float:
        """Pixels: the deviation of its prediction, which grows with its speed and while it is missed."""
        doubt = 1 + 1 / self.sightings + min(self.missed / SETTINGS.usual, 1.0)
        travel = abs(self.velocity) * min(seconds + self.missed, max(seconds, SETTINGS.quick))
        return SETTINGS.distractor_spread * (doubt * self.size + travel)

    def is_seen_at(self, place: Detection, seconds: float, *, is_beside: bool) -> None:
        self.sightings += 1
        rate, center = max(share(seconds, SETTINGS.quick), 1 / self.sightings), place.pose.center
        self.velocity += rate * (center - self.center) / (seconds + self.missed)
        self.center, self.missed = center, 0.0
        self.moving += rate * (place.moving - self.moving)
        if is_beside or not self.beside:  # else it may be the target that stands where this was expected
            self.match = max(place.match, self.match * (1 - share(seconds, SETTINGS.usual)))
        self.beside += seconds * is_beside

    def doubles(self, other: "Distractor") -> bool:
        """One object can leave two blobs. Of two tracks that go along together, the better known stays."""
        return (
            abs(self.center - other.center) < SETTINGS.apart * self.size
            and abs(self.velocity - other.velocity) * SETTINGS.recent < self.size
            and other.sightings >= self.sightings
            and other.missed <= self.missed
        )


Pair = tuple[float, Distractor, int]
"""The log-odds of a track being at a place rather than hidden, the track, and the place's index."""


class Distractors:
    def __init__(self) -> None:
        self.tracks: list[Distractor] = []
        self._seconds = NOMINAL
        self._places: list[Detection] = []
        self._pairs: list[Pair] = []

    def advance(self, camera: Move, seconds: float) -> None:
        gain, shift = camera
        for track in self.tracks:
            track.velocity *= gain
            track.center = gain * track.center + shift + track.velocity * seconds
            track.size *= abs(gain)
        self._seconds = seconds

    def crowding(self, pose: Pose) -> float:
        """0..1: how surely an object that could be taken for the target overlaps this box."""
        most, center, reach = 0.0, pose.center, SETTINGS.crowd_reach * max(pose.width, pose.height)
        for track in self.tracks:
            if abs(track.center - center) < reach:
                gap = pose.distance_to(track.center.real, track.center.imag) / SETTINGS.crowd_reach
                most = max(most, track.certainty * max(track.match, track.moving) * min(2 - 2 * gap, 1.0))
        return most

    def associate(self, detections: Sequence[Detection], candidates: Sequence[Candidate]) -> None:
        """Give each candidate its `claim`: how much worse a distractor is explained without it."""
        self._places = places = list(detections)
        for candidate in candidates:
            pose, seen = candidate.pose, candidate.similarity
            index = next((index for index, place in enumerate(places) if pose.is_on(place.pose)), None)
            if index is None:
                places.append(Detection(pose, seen.match, max(seen.standout, 0)))
            elif seen.match > places[index].match:  # a close look knows better
                places[index] = places[index]._replace(pose=pose, match=seen.match)
        self._pairs = self._gated([place.pose.center for place in places])
        weighed = [(gain * track.certainty, track, at) for gain, track, at in self._pairs if track.beside]
        best = _paired(weighed)
        for candidate in candidates:
            if claimants := [track for _, track, at in best if candidate.pose.is_on(places[at].pose)]:
                without = _paired(pair for pair in weighed if not candidate.pose.is_on(places[pair[2]].pose))
                odds = max(sum(pair[0] for pair in best) - sum(pair[0] for pair in without), 0.0)
                firmness, match = max((track.firmness, track.match) for track in claimants)
                candidate.claim = Claim(odds, odds * firmness, match)

    def update(
        self, target: Pose | None, *, is_sure: bool, is_disputed: bool, wrap: float = math.inf
    ) -> None:
        """Share out what the target left of the associated detections. What is left then starts a track.

        A target that `is_disputed` may be another object, so that one's track stays with it. In a panorama,
        the rest of a target that is leaving comes in `wrap` pixels away.
        """
        places, seconds = self._places, self._seconds
        gaps = [
            target.distance_to(target.x + math.remainder(pose.x - target.x, wrap), pose.y)
            if target
            else math.inf
            for pose, *_ in places
        ]

        def is_own(at: int) -> bool:
            """The target, or its limb, trail or shadow."""
            return gaps[at] < (0.5 if places[at].match > SETTINGS.least_look_alike else SETTINGS.apart)

        # A track that is best explained by the target's own place is hidden there, and takes no second best.
        taken = {track: at for _, track, at in _paired(self._pairs) if is_disputed or not is_own(at)}
        living: list[Distractor] = []
        for track in self.tracks:
            if (at := taken.get(track)) is not None:
                track.is_seen_at(places[at], seconds, is_beside=is_sure and gaps[at] > SETTINGS.apart)
            else:
                track.missed += seconds
                track.velocity *= 1 - share(seconds, SETTINGS.usual)
            earned = math.inf if track.is_standing else 2 * track.sightings * seconds
            if track.staleness <= min(earned, SETTINGS.patience) and not any(map(track.doubles, living)):
                living.append(track)
        for at, (pose, match, moving, _) in enumerate(places):
            is_object = moving > 0 or match > SETTINGS.least_look_alike
            if is_object and gaps[at] > SETTINGS.apart and at not in taken.values():
                living.append(Distractor(pose.center, pose.size, match, moving, NOMINAL * is_sure))
        if len(living) > SETTINGS.most_distractors:
            living.sort(key=lambda track: -track.worth)
        self.tracks = living[: SETTINGS.most_distractors]

    def _gated(self, centers: Sequence[complex]) -> list[Pair]:
        pairs, gate = [], SETTINGS.distractor_gate
        for track in self.tracks:
            spread, here = track.spread(self._seconds), track.center
            for at, center in enumerate(centers):
                if (gap := abs(center - here) / spread) < gate:
                    pairs.append(((gate * gate - gap * gap) / 2, track, at))
        return pairs


def _paired(pairs: Iterable[Pair]) -> list[Pair]:
    """The best first, each track and each place at most once."""
    chosen: list[Pair] = []
    used: set[Distractor | int] = set()
    for pair in sorted(pairs, key=lambda pair: -pair[0]):
        if used.isdisjoint(pair[1:]):
            chosen.append(pair)
            used.update(pair[1:])
    return chosen
