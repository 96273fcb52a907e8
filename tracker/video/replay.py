"""A stored track's rows as each frame's `Tracks`, as if a tracker had just made them."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from tracker.annotations.track_files import Track
from tracker.result import Result
from tracker.rows import Span, merged, result_at
from tracker.tracks import Tracks


class Absences:
    def __init__(self, spans: Iterable[tuple[str, Span]]) -> None:
        by_name: dict[str, list[Span]] = defaultdict(list)
        for name, span in spans:
            by_name[name].append(span)
        self._spans = {name: merged(each) for name, each in by_name.items()}

    def holds(self, name: str, frame: int) -> bool:
        spans = self._spans.get(name, ())
        position = bisect_right(spans, frame, key=lambda span: span[0])
        return position > 0 and frame <= spans[position - 1][1]


class Replay:
    """A `sparse` one leaves out the targets and the frames that have no row, for outputs that ignore them."""

    def __init__(self, track: Track, absences: Absences, sparse: bool) -> None:
        self._track, self._absences, self._sparse = track, absences, sparse
        self._position = 0
        first = {row.target: row for row in reversed(track.results)}
        self._latest = {name: first.get(name) or _never_seen(name) for name in track.names}

    def indices(self, first: int, last: int) -> Iterable[int]:
        return self._listed(first, last) if self._sparse else range(first, last + 1)

    def _listed(self, first: int, last: int) -> Iterator[int]:
        """With the frame after each, in which a track that stops is seen to."""
        yield (done := first)
        for row in self._track.results:
            for index in range(max(row.frame, done + 1), min(row.frame + 1, last) + 1):
                yield (done := index)
        if done < last:
            yield last

    def tracks_at(self, index: int, time: float) -> Tracks:
        """Frames must be asked for in order."""
        rows, listed = self._track.results, []
        while self._position < len(rows) and (row := rows[self._position]).frame <= index:
            self._latest[row.target], self._position = row, self._position + 1
            listed += [row] if row.frame == index else []
        results = listed if self._sparse else list(self._latest.values())
        absent = {row.target for row in results if self._absences.holds(row.target, index)}
        tracks = Tracks(
            (row if row.time == time else replace(row, time=time))
            if row.frame == index and row.target not in absent
            else replace(row, found=False, score=0.0, frame=index, time=time)
            for row in results
        )
        tracks.absent = absent
        tracks.untracked = {row.target for row in results if row.frame != index}
        tracks.is_listed = bool(listed)
        return tracks


def _never_seen(name: str) -> Result:
    return replace(result_at((0, 0, 1, 1), found=False), frame=-1, target=name)
