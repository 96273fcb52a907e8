"""What hindsight and corrections gain on the clips in ../shared.

    python benchmarks/corrections.py score [--rounds 3] [--keep FOLDER] [-v] [CLIP ...]
    python benchmarks/corrections.py time [CLIP ...]
    python benchmarks/corrections.py fit --keep FOLDER

With --keep, each pass is stored and used again, so that a change to the best path is scored in a minute.
Empty the folder after a change to the tracker. `fit` prints the weights of tracker/hindsight/evidence.py.
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import cv2
import numpy as np
from yardstick import SHARED

from stream import open_source
from tracker import Tracker, track
from tracker.annotations.boxes import Annotation
from tracker.hindsight.evidence import WEIGHTS, gather
from tracker.hindsight.recording import Pass
from tracker.hindsight.rows import FOUND, Storage, overlap
from tracker.hindsight.timeline import Timeline
from tracker.video.starter import Starter
from tracker.video.sweep import sweep

_RIDGE = 2e-4


class Clip:
    def __init__(self, path: Path, keep: Path) -> None:
        self.path, self._keep, self._storage = path, keep, Storage()
        self.truth = np.nan_to_num(np.loadtxt(path.with_suffix(".txt"), delimiter=","))
        self.is_visible, self.is_clear = self.truth[:, 2] > 0, self.truth[:, 2] >= 0

    def timeline(self, frames: list[int], *, thorough: bool = False, as_drawn: bool = False) -> Timeline:
        """Tracked from the true boxes of `frames`: typed, or drawn on the review page in that order."""
        timeline = Timeline("0", self._storage, (0, len(self.truth) - 1), thorough)
        boxes = [
            Annotation(tuple(self.truth[frame].tolist()), frame, origin=self.path.stem, rank=rank * as_drawn)
            for rank, frame in enumerate(frames)
        ]
        timeline.plan(dict(zip(frames, boxes, strict=True)), [])
        self._record(timeline)
        timeline.choose()
        return timeline

    def overlaps(self, rows: np.ndarray) -> np.ndarray:
        return overlap(rows, self.truth) * rows[:, FOUND] * self.is_visible

    def figures(self, rows: np.ndarray, annotated: list[int]) -> tuple[float, float]:
        """The scorer's `f` and `wrong`, without the annotated frames."""
        counts = self.is_clear.copy()
        counts[annotated] = False
        claimed = self.overlaps(rows)[counts & (rows[:, FOUND] > 0)]
        f = 2 * claimed.sum() / (len(claimed) + (counts & self.is_visible).sum())
        return f, (claimed < 0.1).sum() / counts.sum()

    def middle_of_worst_stretch(self, rows: np.ndarray, annotated: list[int]) -> int:
        """That stretch holds no box, and falls furthest short, in sum, of the mean overlap or of 0.5."""
        (frames,) = np.nonzero(self.is_visible)
        overlaps = self.overlaps(rows)[frames]
        shortfalls = np.where(np.isin(frames, annotated), -len(frames), max(overlaps.mean(), 0.5) - overlaps)
        sums = np.cumsum([0, *shortfalls])
        stop = (sums - np.minimum.accumulate(sums)).argmax()
        return int(frames[(sums[: stop + 1].argmin() + stop) // 2])

    def _record(self, timeline: Timeline) -> None:
        for each in timeline.passes:
            if self._file(each).exists() and (not each.way_back or self._file(each.way_back).exists()):
                each.table.write(0, np.load(self._file(each)))
                each.length = abs(each.limit - each.start) + 1
        while passes := timeline.unfinished():
            with open_source(self.path) as source:
                for _ in sweep(source, [(timeline, passes[0])], Starter(Tracker)):
                    pass
            if passes[0].length > abs(passes[0].limit - passes[0].start):
                np.save(self._file(passes[0]), passes[0].read(*timeline.span).astype(np.float32))

    def _file(self, each: Pass) -> Path:
        return self._keep / f"{self.path.stem}.{each.start}.{each.step}.{each.age}.npy"


def rows_of(timeline: Timeline) -> np.ndarray:
    return timeline.rows.read(*timeline.span)


def corrected(clip: Clip, rounds: int) -> Iterator[tuple[list[int], np.ndarray]]:
    """The annotated frames and the track: from the first box, and then after each correction."""
    frames = [0]
    for _ in range(rounds + 1):
        yield frames, (rows := rows_of(clip.timeline(frames)))
        frames = [*frames, clip.middle_of_worst_stretch(rows, frames)]


def score(clips: list[Clip], rounds: int, verbose: bool) -> None:
    figures: dict[str, list[tuple[float, ...]]] = {}

    def note(name: str, clip: Clip, frames: list[int], rows: np.ndarray, before: np.ndarray) -> None:
        was_right = clip.overlaps(before) >= 0.5
        spoilt = was_right & (clip.overlaps(rows) < 0.3)
        figures.setdefault(name, []).append((*clip.figures(rows, frames), spoilt.sum(), was_right.sum()))

    for clip in clips:
        typed = list(corrected(clip, rounds))
        default = drawn = typed[0][1]
        note("default", clip, [0], default, default)
        note("thorough", clip, [0], rows_of(clip.timeline([0], thorough=True)), default)
        for count, ((_, before), (frames, rows)) in enumerate(pairwise(typed), 1):
            note(f"{count} typed", clip, frames, rows, before)
            drawn, before = rows_of(clip.timeline(frames, as_drawn=True)), drawn
            note(f"{count} drawn", clip, frames, drawn, before)
        if rounds:
            note("typed, against none", clip, *typed[-1], default)
        if verbose:
            cells = (f"{each[-1][0]:.3f} {each[-1][1]:.2f} {each[-1][2]:<4}" for each in figures.values())
            print(f"{clip.path.stem:22}", *cells, typed[-1][0], flush=True)
    for name, rows in figures.items():
        f, wrong, spoilt, right = np.mean(rows, axis=0)
        print(f"{name:20} f {f:.3f}  wrong {wrong:.3f}  spoilt {spoilt / right:.2%}")


def compare_times(clips: list[Clip]) -> None:
    """Processor time of `track`, decoding included. The two take turns."""
    list(track(clips[0].path, tuple(clips[0].truth[0]), end=30))
    seconds = np.zeros((len(clips), 2))
    for clip, pair in zip(clips, seconds, strict=True):
        for thorough in (False, True):
            began = time.process_time()
            list(track(clip.path, tuple(clip.truth[0]), thorough=thorough))
            pair[int(thorough)] = time.process_time() - began
    ratios = seconds[:, 1] / seconds[:, 0]
    print(
        f"{seconds[:, 1].sum() / seconds[:, 0].sum():.2f}x, from {ratios.min():.2f}x to {ratios.max():.2f}x"
    )


def examples(clip: Clip, rounds: int) -> np.ndarray:
    """For each candidate its features, its overlap with the truth, and a weight that is even over clips."""
    timelines = [clip.timeline([0], thorough=True)]
    for frames, _ in list(corrected(clip, rounds))[1:]:
        timelines += [clip.timeline(frames, as_drawn=as_drawn) for as_drawn in (False, True)]
    rows = []
    for timeline in timelines:
        for stretch in timeline.stretches(*timeline.span):
            frames = slice(stretch.first, stretch.last + 1)
            evidence = gather(stretch, stretch.first, stretch.last)
            overlaps = overlap(evidence.rows, clip.truth[frames, None, None])
            exists = (evidence.rows[..., 2] > 0) & clip.is_clear[frames, None, None]
            share = (rounds if timeline.thorough else 1) / len(clip.truth) / len(stretch.passes)
            rows.append(np.c_[evidence.features[exists], overlaps[exists], np.full(exists.sum(), share)])
    return np.concatenate(rows)


def fitted(rows: np.ndarray) -> dict[str, float]:
    """Logistic regression by Newton's method."""
    features, overlaps, shares = rows[:, :-2], rows[:, -2], rows[:, -1] / rows[:, -1].sum()
    weights, ridge = np.zeros(len(WEIGHTS)), _RIDGE * np.eye(len(WEIGHTS))
    for _ in range(12):
        guess = 1 / (1 + np.exp(-features @ weights))
        slope = features.T @ (shares * (guess - overlaps)) + ridge @ weights
        weights -= np.linalg.solve(features.T * (shares * guess * (1 - guess)) @ features + ridge, slope)
    return dict(zip(WEIGHTS, weights.round(2).tolist(), strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=["score", "time", "fit"])
    parser.add_argument("clips", nargs="*", help="default: all")
    parser.add_argument("--rounds", type=int, default=3, help="of corrections")
    parser.add_argument("--keep", type=Path)
    parser.add_argument("-v", "--verbose", action="store_true", help="a line for each clip")
    args = parser.parse_intermixed_args()
    cv2.setNumThreads(1)
    folder = SHARED / "data/tracking"
    paths = [folder / f"{name}.mp4" for name in args.clips] or sorted(folder.glob("*.mp4"))
    if not paths:
        parser.error(f"no clips in {folder}")
    with tempfile.TemporaryDirectory() as temporary:
        (keep := args.keep or Path(temporary)).mkdir(exist_ok=True)
        clips = [Clip(path, keep) for path in paths]
        if args.part == "score":
            score(clips, args.rounds, args.verbose)
        elif args.part == "time":
            compare_times(clips)
        else:
            print(fitted(np.concatenate([examples(clip, args.rounds) for clip in clips])))


if __name__ == "__main__":
    main()
