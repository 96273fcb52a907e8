"""One target's way through a video: its annotations, its trackers, and what is reported between them."""

import math
import warnings
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from stream import Frame
from tracker.errors import InputError
from tracker.following.tracker import Tracker
from tracker.picture import Picture
from tracker.result import Box, Result
from tracker.video.annotations import Annotation, Target, UsageError, View, spell_box
from tracker.video.moments import reached
from tracker.video.poses import Offset, ResultStack, agree, blend, result_at
from tracker.video.saved_targets import view_of


def box_of(annotation: Annotation) -> Box:
    if annotation.box is None:
        raise UsageError("the box is empty: give X,Y,W,H in pixels, such as 120,80,64,48")
    return annotation.box


class Course:
    """Before the first annotation only the backward pass speaks, after the last only the forward pass."""

    def __init__(self, target: Target, new_tracker: Callable[[], Tracker]) -> None:
        self.name = target.name
        self.pending = deque(target.annotations)
        self.view: View | None = target.view
        """What `--save-target` stores."""
        self.tracker: Tracker | None = None
        self.backward_tracker: Tracker | None = None
        self.backward_results = ResultStack()
        self._new_tracker = new_tracker
        self._first = target.annotations[0] if target.annotations else None
        self._offset: Offset | None = None
        self._next_offset: Offset | None = None
        self._previous_frame: int | None = None
        self._backward_arrived: bool | None = None
        self._forward_strayed = False
        self._warned = False
        if target.view is not None:
            self.tracker = new_tracker()
            try:
                self.tracker.init(target.view.picture, target.view.box, elsewhere=True)
            except InputError as error:
                raise InputError(f"the picture of target {self.name!r} cannot be used: {error}") from None
            self._last = result_at(target.view.box, found=False)
        else:
            # Rows of our own CSV state their angle. The most upright one shows the target's shape best.
            plainest = min(target.annotations, key=lambda annotation: abs(annotation.angle or 0))
            self._last = result_at(box_of(plainest), found=False, scale=plainest.scale or 1)
            first = target.annotations[0]
            self._next_offset = Offset.of(self._last, first.angle or 0, first.scale or 1, first.box)

    def start_tracker(self, annotation: Annotation, picture: Picture) -> Tracker | None:
        """None for a box from a file that cannot be learnt: ground truth is often too small or cut off."""
        box, tracker = box_of(annotation), self._new_tracker()
        try:
            tracker.init(picture, box)
        except InputError as error:
            if not annotation.origin:
                raise UsageError(f"cannot track the box {spell_box(box)}: {error}") from None
            if not self._warned:
                warnings.warn(f"{annotation.origin}: cannot track from this box: {error}", stacklevel=2)
            self._warned = True
            return None
        if annotation is self._first:
            self.view = view_of(picture, box)
        return tracker

    def due(self, frame: Frame) -> Annotation | None:
        annotation = None
        while self.pending and reached(frame, self.pending[0].moment):
            annotation = self.pending.popleft()
        return annotation

    def meet(self, annotation: Annotation, frame: Frame, picture: Picture) -> Result:
        """Report the annotation exactly, and follow the target afresh from it."""
        box = box_of(annotation)
        offset = self._next_offset or self._offset_from(self._last, result_at(box))
        if annotation.angle is not None:
            offset = Offset.of(self._last, annotation.angle, annotation.scale or offset.scale, box)
        next_is_annotated = bool(self.pending) and self.pending[0].moment == frame.index + 1
        needed = annotation is self._first or not next_is_annotated
        if needed and (tracker := self.start_tracker(annotation, picture)):
            self.tracker = tracker
            self._offset = None if (offset.angle, offset.scale) == (0, 1) else offset
        back = self.backward_results.pop(frame.index)
        self._backward_arrived = agree(back, result_at(box)) if back and back.found else None
        self._last = offset.apply(result_at(box))
        self._previous_frame, self._forward_strayed = frame.index, False
        self._next_offset = self._offset_from(self._last, back) if back and self._backward_arrived else None
        return self._last

    def redraw(self, box: Box, frame: Frame) -> Result:
        """Meet a box that was not planned: what is known of the next annotation does not apply to it."""
        self._next_offset = None
        return self.meet(Annotation(box, frame.index, origin="the window"), frame, Picture(frame))

    def between(self, frame: Frame, forward: Result | None) -> Result:
        """The result for a frame without an annotation, given the forward tracker's, if one is running."""
        if forward and self._offset:
            forward = self._offset.apply(forward)
        back = self.backward_results.pop(frame.index) if self.pending else None
        result = self._fuse(frame.index, forward, back) if back else forward
        if result is None or not (result.found or result is forward):
            return replace(self._last, found=False, score=result.score if result else 0.0)
        self._last = result
        return result

    def _fuse(self, index: int, forward: Result | None, back: Result) -> Result | None:
        if not back.found:
            return None if self._forward_strayed else forward
        if forward is None:
            return self._aligned(back, self._last)
        next_frame, since = self.pending[0].moment, self._previous_frame
        assert isinstance(next_frame, int)
        weight = 0.5 if since is None else (index - since) / (next_frame - since)
        if agree(forward, back):
            self._forward_strayed, self._backward_arrived = False, True
            return blend(forward, self._aligned(back, forward), weight)
        # A backward track that joins the earlier annotation to the later one has proved itself.
        # Otherwise each pass is believed near its own annotation, for as long as it is sure.
        if self._backward_arrived or since is None:
            use_back = True
        elif forward.found and not self._forward_strayed:
            use_back = weight * back.score > (1 - weight) * forward.score
        else:
            use_back = self._backward_arrived is None or self._forward_strayed or weight > 0.5
        if not use_back:
            return forward
        self._forward_strayed |= forward.found
        return self._aligned(back, self._last)

    def _aligned(self, back: Result, known: Result) -> Result:
        self._next_offset = self._next_offset or self._offset_from(known, back)
        return self._next_offset.apply(back)

    @staticmethod
    def _offset_from(known: Result, fresh: Result) -> Offset:
        """What makes `fresh`, from a tracker with another annotation, continue `known`."""
        scale = known.scale / fresh.scale
        if fresh.scale == 1 or not agree(known, fresh):
            scale *= math.sqrt(fresh.box[2] * fresh.box[3] / max(known.box[2] * known.box[3], 1e-9))
        return Offset.of(known, known.angle - fresh.angle, scale)
