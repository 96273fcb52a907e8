"""One target in a file: the passes that its unfinished layers need, and the track that comes of them."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise, takewhile

import numpy as np

from tracker.annotations.boxes import Annotation, View
from tracker.annotations.layers import Layer, frame_of, piled
from tracker.annotations.track_files import Track
from tracker.hindsight.consensus import ZOOMS
from tracker.hindsight.recording import Pass
from tracker.hindsight.revision import Revision
from tracker.hindsight.tables import Storage, Table
from tracker.rows import KNOWN, WIDTH, Excerpt, Rows, Span, chunks, row_of

_MANY_BOXES = 12
"""More than these in the order of their frames are ground truth rather than corrections."""


class Timeline:
    """A layer depends only on its box and on the layers below it, not on when its passes ran.

    `keep` turns a table that is about to be cleared into the rows that a layer keeps. Without it, the layer
    keeps the table.
    """

    def __init__(
        self,
        name: str,
        storage: Storage,
        span: Span,
        thorough: bool = False,
        has_peers: bool = False,
        keep: Callable[[Rows], Rows] | None = None,
    ) -> None:
        self.name, self.span, self.thorough = name, span, thorough
        self._storage, self._has_peers, self._keep = storage, has_peers, keep
        self._revisions: list[Revision] = []

    def plan(self, layers: Sequence[Layer], view: View | None = None) -> None:
        """Under the layers goes one for the view. Begun work is kept."""
        old = {revision.sharers or revision.layer: revision for revision in self._revisions}
        self._revisions = [Revision(Layer(None), [view])] if view else []
        done = sum(1 for _ in takewhile(lambda layer: layer.is_finished, layers))
        parts: list[Layer | tuple[Layer, ...]] = list(layers)
        if len(truth := _in_order(layers[done:])) > _MANY_BOXES:
            parts[done : done + len(truth)] = [truth]
        self._revisions += [old.pop(part) if part in old else _revision_of(part) for part in parts]
        for revision in old.values():
            _discard_passes(revision)

    def add_track(self, track: Track) -> None:
        """Fill the layer that stands for a track file."""
        table = Table(self._storage)
        for first, last in chunks(*self.span) if track.omits_lost else ():
            table.write(first, np.tile(np.arange(WIDTH) == KNOWN, (last - first + 1, 1)))
        for result in track.results:
            if self.span[0] <= result.frame <= self.span[1]:
                table.write(result.frame, row_of(result)[None])
        self._fill(next(each.layer for each in self._revisions if not each.origins), table, is_finished=True)

    def read(self, first: int, last: int) -> np.ndarray:
        """The track, as far as `choose` has made it."""
        return piled((revision.layer.rows for revision in self._revisions), first, last)

    @property
    def passes(self) -> list[Pass]:
        """Those that have been planned. A correction's are, once the one before it has run."""
        return [each for revision in self._revisions for each in revision.all_passes]

    def unfinished(self) -> list[tuple[Revision, Pass]]:
        """The passes that can go on now, as of the last `choose`."""
        return [(own, each) for own in self._revisions for each in own.all_passes if each.can_go_on]

    def choose(self) -> None:
        """Bring the unfinished layers up to date with what their passes have recorded."""
        is_settled = True
        for revision in self._open_revisions():
            passes = revision.all_passes
            for each in passes:
                each.rejoined = None
                revision.check_rejoined(each, each.length)
                if each.failed and each.way_back:
                    each.way_back.failed = True
            is_recorded = all(each.is_finished for each in passes)
            is_settled &= is_recorded
            revision.make(table := Table(self._storage))
            self._fill(revision.layer, table, is_settled)
            if is_settled:
                self._share_out(revision)
                _discard_passes(revision)
            elif revision.below and not is_recorded:
                return

    def _open_revisions(self) -> Iterator[Revision]:
        fences: list[int] = []
        for place, revision in enumerate(self._revisions):
            if not revision.layer.is_finished:
                revision.below, revision.fences = (
                    [each.layer for each in self._revisions[:place]],
                    list(fences),
                )
                revision.passes = revision.passes or self._passes_of(revision)
                yield revision
            for origin in () if revision.layer.is_orphan else revision.origins:
                if isinstance(origin, Annotation):
                    insort(fences, frame_of(origin))

    def _fill(self, layer: Layer, table: Table, is_finished: bool) -> None:
        """Rows that were stored before a restart stay, until tracking has come as far again."""
        old = layer.rows
        if not (
            is_finished or old is None or (table.span[0] <= old.span[0] and table.span[1] >= old.span[1])
        ):
            table.clear()
            return
        layer.rows = self._keep(table) if self._keep else table
        layer.is_finished = is_finished
        for unused in (old, table):
            if isinstance(unused, Table) and unused is not layer.rows:
                unused.clear()

    def _share_out(self, truth: Revision) -> None:
        """Each box of ground truth keeps the rows from the box before it to the one after."""
        if self._keep and truth.sharers and (rows := truth.layer.rows):
            frames = [frame_of(each) for each in truth.origins if isinstance(each, Annotation)]
            ends = [rows.span[0], *frames, rows.span[1]]
            for layer, first, last in zip(truth.sharers, ends, ends[2:], strict=False):
                layer.rows, layer.is_finished = self._keep(Excerpt(rows, (first, last))), True

    def _passes_of(self, revision: Revision) -> dict[int, list[Pass]]:
        """From each box both ways, up to the next that is there already."""
        frames = [frame_of(each) for each in revision.origins if isinstance(each, Annotation)]
        fences, passes = sorted({*revision.fences, *frames}), {}
        is_first = not revision.below
        for place, origin in enumerate(revision.origins):
            if isinstance(origin, View):
                passes[place] = self._ways(origin, self.span[0], 1, self.span[1], is_first, is_first)
                continue
            frame, passes[place] = frame_of(origin), []
            before, after = bisect_left(fences, frame) - 1, bisect_right(fences, frame)
            for step, fence in ((-1, before), (1, after)):
                has_fence, edge = 0 <= fence < len(fences), self.span[step > 0]
                limit = fences[fence] if has_fence else edge
                if (limit - frame) * step > has_fence:
                    passes[place] += self._ways(
                        origin, frame, step, limit, is_first, is_first and len(frames) == 1
                    )
        return passes

    def _ways(
        self, origin: Annotation | View, start: int, step: int, limit: int, is_first: bool, may_vote: bool
    ) -> list[Pass]:
        """One pass; or for a thorough track, one out and one back for each size of the box."""

        def way(start: int, step: int, limit: int, zoom: float = 1.0) -> Pass:
            return Pass(
                origin,
                start,
                step,
                limit,
                Table(self._storage),
                zoom,
                self.thorough,
                self._has_peers and is_first,
            )

        if not (self.thorough and may_vote and limit != start):
            return [way(start, step, limit)]
        ways = []
        for zoom in ZOOMS:
            out, back = way(start, step, limit, zoom), way(limit - step, -step, start, zoom)
            out.way_back, back.is_way_back = back, True
            ways += [out, back]
        return ways


def _revision_of(part: Layer | tuple[Layer, ...]) -> Revision:
    if isinstance(part, Layer):
        return Revision(part, [part.box] if part.box else [])
    return Revision(Layer(None), [layer.box for layer in part if layer.box], part)


def _in_order(layers: Sequence[Layer]) -> tuple[Layer, ...]:
    """The first ones, as far as they are to be tracked, their frames rise, and all are typed or none."""

    def follows(pair: tuple[Layer, Layer]) -> bool:
        one, later = (None if layer.is_finished or layer.is_orphan else layer.box for layer in pair)
        return bool(
            one and later and frame_of(one) < frame_of(later) and bool(one.origin) == bool(later.origin)
        )

    return (*layers[:1], *(later for _, later in takewhile(follows, pairwise(layers))))


def _discard_passes(revision: Revision) -> None:
    for each in revision.all_passes:
        each.table.clear()
    revision.passes, revision.below = {}, []
