"""All targets of one `MultiTracker`: those with a tracker of their own, and the detector's crowd."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tracker.errors import InputError
from tracker.following.many.carried import Carried
from tracker.following.many.crowd import Crowd
from tracker.following.many.detections import Detections
from tracker.following.many.edits import Change, Edit
from tracker.following.many.recent import Moment
from tracker.following.many.targets import AddedTarget, Target
from tracker.following.pose import Pose
from tracker.following.steps.scheduler import Urgency
from tracker.following.tracker import Tracker, checked_box, update_together
from tracker.picture import Picture
from tracker.result import Box, Result


class Members:
    def __init__(self, new_tracker: Callable[[], Tracker], new_crowd: Callable[[], Crowd]) -> None:
        self._new_tracker, self._new_crowd = new_tracker, new_crowd
        self._targets: dict[str, Target] = {}
        self.crowd = new_crowd()
        self.followed: list[Pose] = []
        """Where those with a tracker were found in the last frame."""

    def update(
        self,
        picture: Picture,
        time: float | None,
        now: float,
        changes: list[tuple[str, Change]],
        detections: Detections | None,
        urgency: Urgency,
    ) -> dict[str, Result]:
        """`time` is the frame's own, if it has one, and `now` in any case."""
        started: dict[str, Result] = {}
        for name, change in changes:
            started.pop(name, None)
            if result := self._apply(name, change, picture, time):
                started[name] = result
        if len(self._targets) + len(self.crowd.targets) > 2:
            picture.read_whole()

        met = {name: target.meet(picture) for name, target in self._targets.items()}
        tracked = {name: result for name, result in started.items() if met.get(name)}
        if due := {name: tracker for name, tracker in met.items() if tracker and name not in started}:
            tracked.update(zip(due, update_together([*due.values()], picture, time, urgency), strict=True))
        reports = {name: target.report(picture, tracked.get(name)) for name, target in self._targets.items()}
        results = {name: result for name, result in reports.items() if result}

        self.followed = [Pose.of(result.box) for result in results.values() if result.found]
        self.crowd.update(picture, now, detections, self.followed, urgency)
        return results | self.crowd.results()

    def caught_up(self, name: str, box: Sequence[float], moment: Moment, later: Iterable[Moment]) -> Edit:
        """Learn a box on an earlier frame, and carry it through the later ones. Any thread may do this."""
        picture = Picture(moment.image)
        checked = checked_box(box, picture.size)
        if name in self.crowd.targets:
            crowd = self._new_crowd()
            crowd.place(name, checked)
            for each in (moment, *later):
                crowd.update(Picture(each.image), each.time)
            return Edit(checked, learnt=crowd.targets.get(name))
        tracker, _ = self._started(name, picture, checked, moment.time)
        for each in later:
            tracker.update(each.image, each.time)
        return Edit(checked, learnt=tracker)

    def kept_area(self, picture: Picture) -> np.ndarray | None:
        added = [each for each in self._targets.values() if isinstance(each, AddedTarget)]
        masks = [each.tracker.kept_area(picture) for each in added]
        masks += [self.crowd.kept_area()] if self.crowd.targets else []
        return np.logical_or.reduce(masks) if masks else None

    def _apply(self, name: str, change: Change, picture: Picture, time: float | None) -> Result | None:
        """Returns the result of a tracker that starts on this frame."""
        if not isinstance(change, Edit) or change.is_new:
            self._targets.pop(name, None)
            self.crowd.remove(name)
        first = None
        if not isinstance(change, Edit):
            self._targets |= {name: change} if change else {}
        elif isinstance(change.learnt, Carried):
            self.crowd.replace(name, change.learnt)
        elif not (change.is_new or name in self._targets):
            self.crowd.place(name, change.box)
        else:
            tracker = change.learnt
            if tracker is None:
                tracker, first = self._started(name, picture, change.box, time)
            if change.is_new:
                self._targets[name] = AddedTarget(name, tracker)
            else:
                self._targets[name].restart(change.box, tracker)
        return first

    def _started(self, name: str, picture: Picture, box: Box, time: float | None) -> tuple[Tracker, Result]:
        """A new tracker, and the box as its first result."""
        tracker, target = self._new_tracker(), self._targets.get(name)
        if isinstance(target, AddedTarget):
            turned, angle = target.turned(box)
            with suppress(InputError):  # it may reach further out of the frame than the upright one
                return tracker, replace(tracker.init(picture, turned, angle=angle, time=time), box=box)
        return tracker, tracker.init(picture, box, time=time)
