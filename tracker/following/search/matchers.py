"""Runs one of `find`'s matchers, or a user's, on what the screen left of a frame."""

import math

import cv2
import numpy as np

from tracker.errors import InputError
from tracker.following.candidate import Detection
from tracker.following.pose import Pose
from tracker.following.sampling import sample
from tracker.following.search.searcher import Screened
from tracker.following.settings import SETTINGS
from tracker.matching.contract import Matcher
from tracker.matching.search import match_survivors
from tracker.matching.template import Template
from tracker.picture import Picture

_SMALLEST_SIDE = 8
_SCALES = (0.25, 4.0)  # of the annotated size


class FindMatcher:
    """The matcher gets the whole frame, the annotated pixels as its template, and the survivors as `kept`."""

    def __init__(self, matcher: str | Matcher, picture: Picture, pose: Pose) -> None:
        self._matcher, self._annotated = matcher, pose
        # A tiny or plain target is no template without its surroundings.
        for margin in (0.0, 0.5):
            columns, rows = (max(round(side * (1 + margin)), _SMALLEST_SIDE) for side in pose[2:4])
            window = sample(
                picture, pose, (pose.width, pose.height), np.empty((3, rows, columns), np.float32)
            )
            try:
                pixels = cv2.merge(list((window + 0.5).astype(np.uint8)))
                self._template = Template(pixels, scales=_SCALES)
                return
            except InputError:
                continue
        raise InputError(
            "the box and its surroundings are flat, so no matcher can find it: draw it on an edge"
        )

    def __call__(self, picture: Picture, screened: Screened, held: Pose | None) -> list[Detection]:
        first = self._annotated
        centers = np.concatenate([np.empty((0, 2)), *(survivors.centers for _, survivors in screened)])
        scales = np.repeat(
            [survivors.region.size / first.size for _, survivors in screened],
            [len(survivors.positions) for _, survivors in screened] or 0,
        )
        matches = match_survivors(
            picture.crop(0, 0, *picture.size),
            self._template,
            centers,
            scales.clip(*_SCALES),
            matcher=self._matcher,
            tested=sum(survivors.tested for _, survivors in screened),
            max_count=2 * SETTINGS.matches_a_region,
        )
        return [
            Detection(
                Pose(*match.center, first.width * match.scale, first.height * match.scale, match.angle),
                min(max(match.score, SETTINGS.least_look_alike), 1.0),
            )
            for match in matches
            if 0 < match.scale < math.inf
        ]
