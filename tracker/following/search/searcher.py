"""Screens each frame for one target, and hands the survivors to the matcher."""

import math
from collections.abc import Iterable

import cv2
import numpy as np

from tracker.following.appearance.model import Appearance
from tracker.following.candidate import Detection, Doubt
from tracker.following.clock import NOMINAL, Timer, has_passed
from tracker.following.pose import Pose
from tracker.following.scene.blobs import BoxSums
from tracker.following.scene.scene import Scene
from tracker.following.search.regions import Region
from tracker.following.search.schedule import AFTER_A_CUT, IN_DOUBT, NEVER_SEEN, WHILE_SURE, Kind, Schedule
from tracker.following.search.views import BAND, KeyView, Survivors
from tracker.following.settings import SETTINGS
from tracker.picture import Picture
from tracker.screening.pyramid import Pyramid

Screened = list[tuple[KeyView, Survivors]]


class Searcher:
    def __init__(self, appearance: Appearance, *, screen: bool, full: bool, elsewhere: bool) -> None:
        self._appearance, self._is_screened, self._is_full = appearance, screen, full
        self._pyramid = Pyramid()
        self._while_sure, self._in_doubt = Schedule(WHILE_SURE), Schedule(IN_DOUBT)
        self._after_a_cut = Schedule(AFTER_A_CUT)
        self._never_seen = Schedule(NEVER_SEEN) if elsewhere else None
        self._stripping, self._turns = Timer(), 0
        self._missing_since: float | None = None

    def has_seen(self) -> None:
        """The target has been found, so its size in this video is known."""
        self._never_seen = None

    def near(self, picture: Picture, expected: Pose, doubt: Doubt) -> Screened:
        """Screen the area that the target could have reached."""
        if self._never_seen:
            return []
        size = max(expected.size, SETTINGS.smallest_screened)
        region = Region.around(expected.center, SETTINGS.reach[bool(doubt)] * size, size, picture.size)
        whole = Region(0, 0, *picture.size, size)
        # In the first step too, so that look-alikes are known from the start.
        is_whole = self._is_full or (not self._turns and whole.area < SETTINGS.first_budget)
        return self._screen(picture, [("recent", whole if is_whole else region)])

    def beyond(
        self, picture: Picture, scene: Scene, expected: Pose, doubt: Doubt, now: float, seconds: float
    ) -> Screened:
        """Screen as much of the rest as the budget allows, in a frame that is `seconds` after the last."""
        self._turns += 1
        size = max(expected.size, SETTINGS.smallest_screened)
        sizes: dict[Kind, float] = {"recent": size, "tinted": size, "remembered": size}
        sizes["annotated"] = self._appearance.memory.annotated.pose.size if doubt else size
        where = (sizes, picture.size, expected.center)
        if self._never_seen:  # it may have any size; a seventh of the frame's comes first
            sizes["recent"] = math.sqrt(math.prod(picture.size)) / 7
            return self._screen(picture, self._never_seen.take(4 * SETTINGS.first_budget, *where))
        if doubt is Doubt.MISSING:
            schedule = self._after_a_cut if scene.camera.is_cut else self._in_doubt
            if self._missing_since is None or scene.camera.is_abrupt:
                self._missing_since = now
                schedule.restart()
            memory = self._appearance.memory
            if memory.annotated is memory.recent and abs(math.log(sizes["annotated"] / size, BAND)) < 0.5:
                del sizes["annotated"]  # it would screen the same again
            is_fresh = not has_passed(now - self._missing_since, 2 * NOMINAL)
            budget = SETTINGS.first_budget if is_fresh else SETTINGS.lost_budget * min(seconds / NOMINAL, 1)
            return self._screen(picture, schedule.take(budget, *where))
        self._missing_since = None
        if self._stripping.is_due(now, SETTINGS.upkeep / (1 + doubt)):
            schedule = self._in_doubt if doubt else self._while_sure
            return self._screen(picture, [next(schedule.take(SETTINGS.sure_budget, *where))])
        return []

    def _screen(self, picture: Picture, regions: Iterable[tuple[Kind, Region]]) -> Screened:
        memory, screened = self._appearance.memory, []
        for kind, region in regions:
            if min(region.shape) >= SETTINGS.screen_detail / 2:
                view = {"annotated": memory.annotated, "remembered": memory.view(self._turns)}.get(
                    kind, memory.recent
                )
                tint = self._appearance.colours.tinted if kind == "tinted" else None
                self._pyramid.load_smooth(region.cut(picture, tint))
                screened.append((view, view.screen(self._pyramid, region, tint, self._is_screened)))
        return screened

    def blobs(self, scene: Scene, expected: Pose, doubt: Doubt) -> list[Detection]:
        """What moves, and for a missing target what has its colours: a changed one fails the screen."""
        blobs = [
            Detection(expected.at(center), moving=contrast) for contrast, center in scene.movers(expected)
        ]
        if doubt is Doubt.MISSING:
            for likelihood, side in self._appearance.colours.projections(scene.view.colour):
                coloured = BoxSums(cv2.convertScaleAbs(likelihood, alpha=255), scene.view.step)
                blobs += [
                    Detection(expected.at(center), coloured=contrast)
                    for contrast, center in coloured.blobs(
                        expected.moved(0, 0, side, side), SETTINGS.most_coloured
                    )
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
