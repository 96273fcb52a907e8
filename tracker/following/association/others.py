"""Tracks of everything that is not the target: look-alikes, and whatever else moves."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tracker.following.association.assignment import assign
from tracker.following.candidate import Candidate, Claim, Detection
from tracker.following.pose import Pose
from tracker.following.scene.move import Move
from tracker.following.settings import SETTINGS
from tracker.jit import inlined, kernel

PLACE = np.dtype(
    [("center", complex), *((name, float) for name in ("size", "match", "moving", "beside", "is_exact"))]
)
"""A detection. `beside` is 1 if it lies apart from a sure target."""
TRACK = np.dtype(
    [
        *PLACE.descr,
        ("velocity", complex),
        ("sightings", float),
        ("missed", float),
        ("match_beside", float),
        ("firmness", float),
        ("worth", float),
    ]
)
"""`match` is how much it has looked like the target lately, and `beside` counts its sightings beside it."""

_BESIDE_HALF, _HIDDEN_COST = SETTINGS.beside_half, SETTINGS.hidden_cost
_SPREAD, _SPEED_SPREAD = SETTINGS.other_spread, SETTINGS.other_speed_spread
_SPEED_RATE, _FRICTION, _MATCH_FADE = SETTINGS.other_speed_rate, SETTINGS.other_friction, SETTINGS.match_fade
_LOOK_ALIKE, _LEAST_BLOB, _CROWD_REACH = SETTINGS.least_look_alike, SETTINGS.least_blob, SETTINGS.crowd_reach
_FIRM_HALF, _STANDING_MISS = SETTINGS.firm_half, SETTINGS.standing_miss
_MATCH_NOISE, _TAKEOVER = SETTINGS.match_noise, SETTINGS.takeover
_DOUBLE_GAP, _DOUBLE_SPEED = SETTINGS.double_gap, SETTINGS.double_speed
_MOVER_PATIENCE, _STANDING_PATIENCE = SETTINGS.mover_patience, SETTINGS.standing_patience


class Others:
    def __init__(self) -> None:
        self.tracks = np.empty(0, TRACK)
        self.best_match = 0.0
        """How much the worst look-alike looks like the target."""
        self._detections: list[Detection] = []
        self._exact: list[Pose] = []
        self._gains = np.empty((0, 0))

    def advance(self, camera: Move) -> None:
        self.best_match = _advance(self.tracks, complex(camera.gain), complex(camera.shift))

    def crowding(self, pose: Pose) -> float:
        """0..1: how surely an object that could be taken for the target overlaps this box."""
        return _crowding(self.tracks, pose.center, complex(*pose.axes()), pose.width, pose.height)

    def associate(self, detections: Sequence[Detection], candidates: Sequence[Candidate]) -> None:
        """Give each candidate its `claim`: how much worse the others are explained without it."""
        self._detections = places = list(detections)
        self._exact = [candidate.pose for candidate in candidates if candidate.exact]
        for candidate in candidates:
            pose, look = candidate.pose, candidate.look
            index = next((index for index, place in enumerate(places) if pose.is_on(place.pose)), None)
            if index is None:
                places.append(Detection(pose, look.match, max(look.standout, 0)))
            elif look.match > places[index].match:  # a close look knows better
                places[index] = places[index]._replace(pose=pose, match=look.match)
        self._gains, weighed = _gains(self.tracks, np.array([place.pose.center for place in places], complex))
        taken, best = assign(weighed)
        pairs = [(row, column) for row, column in enumerate(taken.tolist()) if column >= 0]
        for candidate in candidates:
            if rows := [row for row, column in pairs if candidate.pose.is_on(places[column].pose)]:
                free = [not candidate.pose.is_on(place.pose) for place in places]
                odds = best - assign(weighed.compress(free, axis=1))[1]
                firmness, match = max(self.tracks[["firmness", "match"]][rows].tolist())
                candidate.claim = Claim(odds, odds * firmness, match)

    def update(self, target: Pose | None, *, is_sure: bool, is_disputed: bool) -> None:
        """Share out what the target left of the associated detections. What is left then starts a track.

        A target that `is_disputed` may be another object, so that one's track stays with it.
        """
        places, may_start = [], []
        for column, (pose, match, moving, _) in enumerate(self._detections):
            gap = target.distance(pose) if target else math.inf
            is_apart = gap > SETTINGS.apart
            places.append((pose.center, pose.size, match, moving, is_apart and is_sure, pose in self._exact))
            may_start.append(is_apart and (moving > 0 or match > _LOOK_ALIKE))
            is_own = gap < 0.5 or (not is_apart and match < _LOOK_ALIKE)  # or its limb, trail or shadow
            if is_own and not is_disputed:
                self._gains[:, column] = 0
        tracks = np.empty(len(self.tracks) + len(places), TRACK)
        tracks[: len(self.tracks)] = self.tracks
        count = _update(tracks, assign(self._gains)[0], np.array(places, PLACE), np.array(may_start, bool))
        if count > SETTINGS.most_others:
            tracks = tracks[np.argsort(-tracks["worth"][:count], kind="stable")]
        self.tracks = tracks[: min(count, SETTINGS.most_others)]


@inlined
def _certainty(track: Any) -> float:
    """0..1: that it is another object. One that was never seen beside the target may be the target."""
    return track.beside / (track.beside + _BESIDE_HALF)


@inlined
def _is_standing(track: Any) -> bool:
    """A look-alike that stands still is seen only when its strip is screened; a mover in every frame."""
    return track.match > _LOOK_ALIKE and track.moving < _LEAST_BLOB


@kernel
def _advance(tracks: np.ndarray, gain: complex, shift: complex) -> float:
    best_match = 0.0
    for track in tracks:
        track.velocity *= gain
        track.center = gain * track.center + shift + track.velocity
        track["size"] *= abs(gain)
        best_match = max(best_match, track.match * _certainty(track))
    return best_match


@kernel
def _crowding(tracks: np.ndarray, center: complex, axis: complex, width: float, height: float) -> float:
    most = 0.0
    for track in tracks:
        offset = (track.center - center) * axis
        overlap = min(2 - 2 * math.hypot(offset.real / width, offset.imag / height) / _CROWD_REACH, 1.0)
        most = max(most, _certainty(track) * max(track.match, track.moving) * overlap)
    return most


@kernel
def _gains(tracks: np.ndarray, centers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The log-odds of each track being at each place rather than hidden; and those times its certainty."""
    gains, weighed = np.empty((len(tracks), len(centers))), np.empty((len(tracks), len(centers)))
    for row in range(len(tracks)):
        track = tracks[row]
        spread = _SPREAD * (1 + 1 / track.sightings + min(track.missed / 20, 1.0)) * track["size"]
        spread += _SPEED_SPREAD * abs(track.velocity) * min(1 + track.missed, 4.0)
        for column in range(len(centers)):
            gap = (centers[column] - track.center) / spread
            gains[row, column] = _HIDDEN_COST - 0.5 * (gap.real * gap.real + gap.imag * gap.imag)
            weighed[row, column] = gains[row, column] * _certainty(track)
    return gains, weighed


@kernel
def _without_doubles(tracks: np.ndarray, count: int) -> int:
    """One object can leave two blobs. Of two tracks that go along together, the better known one stays."""
    kept = 0
    for row in range(count):
        track, is_double = tracks[row], False
        for other in tracks[:kept]:
            is_near = abs(track.center - other.center) < _DOUBLE_GAP * track["size"]
            if is_near and abs(track.velocity - other.velocity) < _DOUBLE_SPEED * track["size"]:
                is_double |= other.sightings >= track.sightings and other.missed <= track.missed
        if not is_double:
            tracks[kept] = track
            kept += 1
    return kept


@kernel
def _update(tracks: np.ndarray, taken: np.ndarray, places: np.ndarray, may_start: np.ndarray) -> int:
    """The first tracks have `taken` places, or -1. Leaves the living ones in front, and counts them."""
    count = 0
    for row in range(len(taken)):
        track = tracks[row]
        if taken[row] < 0:
            track.missed += 1
            track.velocity *= _FRICTION
        else:
            place, may_start[taken[row]] = places[taken[row]], False
            track.sightings += 1
            if place.beside or place.is_exact:  # an exact twin matches poorly until it is aligned
                track.match_beside = max(place.match, track.match_beside * _MATCH_FADE)
            else:  # what suddenly looks more like the target than it ever did may be the target
                excess = place.match - max(track.match_beside, _LOOK_ALIKE) - _MATCH_NOISE
                track.beside *= max(1 - _TAKEOVER * max(excess, 0.0), 0.0)
            rate = max(_SPEED_RATE, 1 / track.sightings)
            track.velocity += rate * (place.center - track.center) / (1 + track.missed)
            track.center, track.missed = place.center, 0
            track.match = max(place.match, track.match * _MATCH_FADE)
            track.moving += rate * (place.moving - track.moving)
            track.beside += place.beside
        patience = _STANDING_PATIENCE if _is_standing(track) else min(2 * track.sightings, _MOVER_PATIENCE)
        if track.missed <= patience:
            tracks[count] = track
            count += 1
    count = _without_doubles(tracks, count)
    for column in range(len(places)):
        if may_start[column]:
            track, place = tracks[count], places[column]
            track.center, track["size"], track.beside = place.center, place["size"], place.beside
            track.match, track.match_beside, track.moving = place.match, place.match, place.moving
            track.velocity, track.sightings, track.missed = 0, 1, 0
            count += 1
    for track in tracks[:count]:
        unseen = track.missed * (_STANDING_MISS if _is_standing(track) else 1)
        track.firmness = track.beside / (track.beside + _FIRM_HALF + 2 * unseen)
        likeness = max(track.match, 0.5 + track.moving)
        track.worth = likeness * (0.5 + _certainty(track)) / math.sqrt(1 + track.missed / 20)
    return count
