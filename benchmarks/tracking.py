"""Accuracy and speed beside OpenCV's trackers: the tables of docs/figures-tracking.md.

    benchmarks/with_peers benchmarks/tracking.py [accuracy] [screen] [full] [size] [--write]

Everything runs on one thread. CSRT is slow, so it is timed on the first frames of each clip, just before
the tracker runs on that clip, and weighted by the clip's length. --write stores the baseline and the plot.
"""

import argparse
import csv
import itertools
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from yardstick import BASELINE, SHARED, Run, load_scorer, run_clip

from demos import scene
from tracker import Tracker

PROTOCOLS = ("plain", "skip", "spin", "away")
# From the README beside the clips: the score in plain, and the speed against CSRT.
PEERS = {"CSRT": (0.454, 1), "MOSSE": (0.238, 80), "NanoTrack v2": (0.612, 6), "VitTrack": (0.571, 6)}


def first_frames(shared: Path, clip: str, count: int) -> tuple[list[np.ndarray], tuple[int, ...]]:
    shots = list(itertools.islice(load_scorer(shared).filmed(shared / f"data/tracking/{clip}.mp4"), count))
    truth = shots[0][1]
    return [image for image, _ in shots], tuple(round(v) for v in (*truth.min(0), *np.ptp(truth, axis=0)))


def seconds_a_frame(make: Callable[[], Any], frames: Sequence[np.ndarray], box: Sequence[float]) -> float:
    tracker = make()
    tracker.init(frames[0], box)
    start = time.perf_counter()
    for frame in frames[1:]:
        tracker.update(frame)
    return (time.perf_counter() - start) / (len(frames) - 1)


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print(flush=True)


def figures(runs: list[Run]) -> tuple[float, str, float, float]:
    """The mean score, the share of false claims, and the mean and 99th percentile of milliseconds."""
    false = [run.row["false"] for run in runs if run.row["false"] is not None]
    times = 1000 * np.concatenate([run.seconds for run in runs])
    auc = float(np.mean([run.row["auc"] for run in runs]))
    return auc, f"{np.mean(false):.3f}" if false else "", times.mean(), np.percentile(times, 99)


def accuracy(shared: Path, clips: list[str], write: bool) -> None:
    runs: dict[str, list[Run]] = {protocol: [] for protocol in PROTOCOLS}
    csrt = []
    for clip in clips:
        csrt.append(seconds_a_frame(cv2.TrackerCSRT_create, *first_frames(shared, clip, 16)))
        for protocol in PROTOCOLS:
            runs[protocol].append(run_clip(shared, clip, protocol))
    peer = 1000 * np.average(csrt, weights=[len(run.seconds) for run in runs["plain"]])
    print(f"CSRT in plain: {peer:.1f} ms a frame\n")
    rows = []
    for protocol in PROTOCOLS:
        auc, false, mean, slowest = figures(runs[protocol])
        rows.append((protocol, f"{auc:.3f}", false, f"{mean:.2f}", f"{slowest:.1f}", f"{peer / mean:.1f}x"))
    table(("Protocol", "Score", "False", "Mean, ms", "99th percentile, ms", "Against CSRT"), rows)
    every = [run for protocol in PROTOCOLS for run in runs[protocol]]
    scores, right = np.array([verdict for run in every for verdict in run.verdicts]).T
    tenths = np.minimum(scores * 10, 9).astype(int)
    rows = [
        (f"{t / 10:.1f} to {(t + 1) / 10:.1f}", (tenths == t).sum(), f"{right[tenths == t].mean():.2f}")
        for t in np.unique(tenths)
    ]
    table(("`score`", "Frames", "Box right"), rows)
    if write:
        with BASELINE.open("w", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(("protocol", "clip", "auc", "false"))
            for row in (run.row for run in every):
                false = "" if row["false"] is None else f"{row['false']:.3f}"
                writer.writerow((row["protocol"], row["clip"], f"{row['auc']:.3f}", false))
        auc, _, mean, _ = figures(runs["plain"])
        plot(auc, peer / mean)


def plot(auc: float, speed: float) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 3.4), layout="constrained")
    axes = figure.subplots()
    for name, (score, ratio) in {**PEERS, "sievetrack": (auc, speed)}.items():
        colour = "#c2410c" if name == "sievetrack" else "#475569"
        axes.scatter(ratio, score, s=55, color=colour, zorder=3)
        side = 1 if name in ("sievetrack", "CSRT") else -1
        align = "left" if side > 0 else "right"
        axes.annotate(
            name, (ratio, score), (8 * side, -3), textcoords="offset points", ha=align, color=colour
        )
    axes.set(xscale="log", xlim=(0.7, 130), ylim=(0.2, 0.7))
    axes.set(xlabel="Speed against CSRT, one thread", ylabel="Overlap score, plain")
    axes.set_xticks([1, 3, 10, 30, 100], ["1x", "3x", "10x", "30x", "100x"])
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(BASELINE.parents[1] / "docs/peers.png", dpi=110)


def screen(shared: Path, clips: list[str], write: bool) -> None:
    """The protocols that search most, both ways, and the time inside the search itself."""
    from tracker.following import views

    propose, spent = views.propose, {True: 0.0, False: 0.0}

    def timed(*arguments: Any, screen: bool, **options: Any) -> np.ndarray:
        start = time.perf_counter()
        poses = propose(*arguments, screen=screen, **options)
        spent[screen] += time.perf_counter() - start
        return poses

    views.propose, rows = timed, []
    for protocol in ("skip", "away"):
        spent.update({True: 0.0, False: 0.0})
        pairs = [[run_clip(shared, clip, protocol, screen=on) for on in (True, False)] for clip in clips]
        for on, runs in zip((True, False), zip(*pairs, strict=True), strict=True):
            auc, false, mean, _ = figures(list(runs))
            rows.append((protocol, on, f"{auc:.3f}", false, f"{mean:.1f}", f"{spent[on]:.0f}"))
    views.propose = propose
    table(("Protocol", "`screen`", "Score", "False", "Mean, ms", "In the search, s"), rows)


def full(shared: Path, clips: list[str], write: bool) -> None:
    rows = []
    for clip in clips:
        if first_frames(shared, clip, 1)[0][0].shape[:2] == (720, 1280):
            frames, box = first_frames(shared, clip, 40)
            peer = seconds_a_frame(cv2.TrackerCSRT_create, frames, box)
            rows.append(
                (
                    clip,
                    f"{box[2]} x {box[3]}",
                    seconds_a_frame(lambda: Tracker(search="full"), frames, box),
                    peer,
                )
            )
    rows.append(("all", "", *np.mean([row[2:] for row in rows], axis=0)))
    cells = [
        (*row[:2], f"{1000 * row[2]:.1f}", f"{1000 * row[3]:.1f}", f"{row[3] / row[2]:.1f}x") for row in rows
    ]
    table(("Clip", "Box", '`search="full"`, ms', "CSRT, ms", "Ratio"), cells)


def size(shared: Path, clips: list[str], write: bool) -> None:
    """The demo clip's first frames, enlarged with their target."""
    small, rows = [scene.picture(index) for index in range(50)], []
    for height in (480, 1080, 2160):
        zoom = height / small[0].shape[0]
        frames = [cv2.resize(frame, None, fx=zoom, fy=zoom) for frame in small]
        seconds = min(seconds_a_frame(Tracker, frames, np.multiply(scene.BOX, zoom)) for _ in range(3))
        rows.append((f"{frames[0].shape[1]} x {height}", f"{1000 * seconds:.2f}"))
    table(("Frame", "Sure target, ms"), rows)


def main() -> None:
    parts = {part.__name__: part for part in (accuracy, screen, full, size)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--shared", type=Path, default=SHARED, help="the folder with data/ and tools/")
    parser.add_argument("--write", action="store_true")
    options = parser.parse_args()
    clips = sorted(path.stem for path in (options.shared / "data/tracking").glob("*.mp4"))
    if not clips or set(options.parts) - set(parts):
        parser.error(
            f"the parts are {', '.join(parts)}, and they need clips in {options.shared}/data/tracking"
        )
    cv2.setNumThreads(1)
    run_clip(options.shared, clips[0], "away", 40)  # compiles or loads the kernels
    for name in options.parts or parts:
        parts[name](options.shared, clips, options.write)


if __name__ == "__main__":
    main()
