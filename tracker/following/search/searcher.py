"""Screens each frame for one target, and hands the survivors to the matcher."""

import math
from collections.abc import Iterator

import cv2
import numpy as np

from tracker.following.appearance.model import Appearance
from tracker.following.candidate import Detection, Doubt
from tracker.following.pose import Pose
from tracker.following.scene.blobs import BoxSums
from tracker.following.scene.scene import Scene
from tracker.following.search.regions import Region
from tracker.following.search.schedule import IN_DOUBT, NEVER_SEEN, WHILE_SURE, Schedule, View
from tracker.following.search.views import KeyView, Survivors
from tracker.following.settings import SETTINGS
from tracker.picture import Picture
from tracker.screening.pyramid import Pyramid

Screened = list[tuple[KeyView, Survivors]]


class Searcher:
    def __init__(self, appearance: Appearance, *, screen: bool, full: bool, elsewhere: bool) -> None:
        self._appearance, self._is_screened, self._is_full = appearance, screen, full
        self._pyramid = Pyramid()
        self._while_sure, self._in_doubt = Schedule(WHILE_SURE), Schedule(IN_DOUBT)
        self._never_seen = Schedule(NEVER_SEEN) if elsewhere else None
        self._frames = self._misses = 0

    def has_seen(self) -> None:
        """The target has been found, so its size in this video is known."""
        self._never_seen = None

    def screen(self, picture: Picture, scene: Scene, expected: Pose, doubt: Doubt) -> Screened:
        """The area that the target could have reached, and as much of the rest as the budget allows."""
        self._frames += 1
        self._misses = 0 if doubt < Doubt.MISSING else self._misses + 1 if scene.view_age else 1
        memory, screened = self._appearance.memory, []
        for view, region in self._regions(picture, expected, doubt):
            if min(region.shape) >= SETTINGS.screen_detail / 2:
                key_view = {"annotated": memory.annotated, "remembered": memory.view(self._frames)}.get(
                    view, memory.recent
                )
                paint = self._appearance.colours.paint if view == "painted" else None
                self._pyramid.load(region.cut(picture, scene.view, paint))
                screened.append((key_view, key_view.screen(self._pyramid, region, paint, self._is_screened)))
        return screened

    def _regions(self, picture: Picture, expected: Pose, doubt: Doubt) -> Iterator[tuple[View, Region]]:
        size = max(expected.size, SETTINGS.smallest_screened)
        sizes: dict[View, float] = {"recent": size, "painted": size, "remembered": size}
        sizes["annotated"] = self._appearance.memory.annotated.pose.size if doubt else size
        where = (sizes, picture.size, expected.center)
        if self._never_seen:
            sizes["recent"] = math.sqrt(math.prod(picture.size)) / SETTINGS.unseen_size_share
            yield from self._never_seen.take(SETTINGS.unseen_budget, *where)
            return
        reach = SETTINGS.near_reach if doubt else SETTINGS.sure_reach
        near = Region.around(expected.center, reach * size, size, picture.size)
        whole = Region(0, 0, *picture.size, size)
        is_whole = self._is_full or (self._frames == 1 and whole.area < SETTINGS.first_budget)
        yield "recent", whole if is_whole else near
        if doubt is Doubt.MISSING:
            if self._misses == 1:
                self._in_doubt.restart()
            is_fresh = self._misses <= SETTINGS.fresh_misses
            yield from self._in_doubt.take(
                SETTINGS.first_budget if is_fresh else SETTINGS.lost_budget, *where
            )
        elif doubt is Doubt.UNSURE and self._frames % SETTINGS.unsure_strip_every == 0:
            yield next(self._in_doubt.take(SETTINGS.sure_budget, *where))
        elif self._frames % SETTINGS.strip_every == 1:
            yield next(self._while_sure.take(SETTINGS.sure_budget, *where))

    def blobs(self, scene: Scene, expected: Pose, doubt: Doubt) -> list[Detection]:
        """What moves, and for a missing target what has its colours: a changed one fails the screen."""

        def nearest(sums: BoxSums, count: int) -> list[tuple[float, complex]]:
            reach = SETTINGS.blob_reach * expected.size
            found = sums.blobs(expected, SETTINGS.least_blob)
            return sorted(found, key=lambda blob: -blob[0] / (reach + abs(blob[1] - expected.center)))[:count]

        blobs = [
            Detection(expected.at(center), moving=contrast)
            for contrast, center in nearest(scene.foreground, SETTINGS.most_movers)
        ]
        if doubt is Doubt.MISSING:
            coloured = BoxSums(self._appearance.colours.likelihood_of(scene.view.colour), scene.view.step)
            blobs += [
                Detection(expected.at(center), coloured=contrast)
                for contrast, center in nearest(coloured, SETTINGS.most_coloured)
            ]
        return blobs


def match_template(picture: Picture, screened: Screened, held: Pose | None) -> list[Detection]:
    """The default matcher, on each region's best survivors.

    `held` is where the target seems to be. That has been matched already, and only rivals matter beside it.
    """
    detections = []
    for view, survivors in screened:
        best = survivors.best
        if held:
            best = [
                (rank, pose)
                for rank, pose in best
                if rank > SETTINGS.least_rival_rank and not held.is_on(pose)
            ]
            best = best[: SETTINGS.most_rival_matches]
        detections += [Detection(*view.match(picture, pose)) for _, pose in best]
    return detections


def kept_area(screened: Screened, frame: tuple[int, int]) -> np.ndarray:
    """Bool, the frame's size: a dot on each survivor."""
    mask = np.zeros(frame[::-1], np.uint8)
    for _, survivors in screened:
        radius = max(round(survivors.region.spacing), 1)
        for x, y in survivors.centers.astype(int).tolist():
            cv2.circle(mask, (x, y), radius, (1,), -1)
    return mask.view(bool)
