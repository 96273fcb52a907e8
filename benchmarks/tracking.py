"""Accuracy and speed beside OpenCV's trackers: the tables of docs/figures.md.

    benchmarks/with_peers benchmarks/tracking.py [accuracy] [fast] [command] [screen] [full] [size]
        [--starts N] [--held-out WORK] [--write]

Each tracker runs on one thread, timed by its CPU clock. CSRT is slow, so it is timed on the first frames of
each clip and protocol, just before the tracker runs on those, and weighted by the clip's length.
"""

import argparse
import csv
import itertools
import multiprocessing
import time
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from yardstick import BASELINE, SHARED, SHIPPED, Run, load_scorer, run_clip

from demos import scene
from fitting.folds import folds_of, held_out
from tracker import Tracker

PROTOCOLS = ("plain", "skip", "spin", "away", "leave", "cover")
# From the README beside the clips: `f` and `wrong` in plain, and the speed against CSRT.
PEERS = {
    "CSRT": (0.464, 0.179, 1),
    "MOSSE": (0.223, 0.062, 86),
    "NanoTrack v2": (0.609, 0.119, 5),
    "VitTrack": (0.579, 0.152, 6),
}


def first_frames(shared: Path, clip: str, count: int) -> tuple[list[np.ndarray], tuple[int, ...]]:
    shots = list(itertools.islice(load_scorer(shared).filmed(shared / f"data/tracking/{clip}.mp4"), count))
    truth = shots[0][1]
    return [image for image, _ in shots], tuple(round(v) for v in (*truth.min(0), *np.ptp(truth, axis=0)))


def seconds_a_frame(make: Callable[[], Any], frames: Sequence[np.ndarray], box: Sequence[float]) -> float:
    tracker = make()
    tracker.init(frames[0], box)
    start = time.thread_time()
    for frame in frames[1:]:
        tracker.update(frame)
    return (time.thread_time() - start) / (len(frames) - 1)


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print(flush=True)


Way = tuple[str, dict[str, Any]]
"""A protocol, and options for `run_clip`."""


def csrt_seconds(shared: Path, clip: str, protocol: str) -> float:
    """For each frame. In away, the frames reach to the target's first return."""
    scorer, count = load_scorer(shared), 36 if protocol == "away" else 12
    shots = list(itertools.islice(scorer.shots(shared / f"data/tracking/{clip}.mp4", protocol), count))
    image, truth = shots[0]
    peer, start = (
        scorer.Peer("csrt", None, image, np.r_[truth.min(0), np.ptp(truth, axis=0)]),
        time.thread_time(),
    )
    for image, _ in shots[1:]:
        peer.update(image)
    return (time.thread_time() - start) / (len(shots) - 1)


def run_beside_csrt(
    options: argparse.Namespace, ways: Sequence[Way], clip: str
) -> list[tuple[float, list[Run]]]:
    """For each way: CSRT's seconds a frame, and a run from each start."""
    cv2.setNumThreads(1)
    shared, extra = options.shared, {}
    if options.held_out:
        fold = folds_of(shared / "data")[f"tracking/{clip}"]
        extra["weights"] = [held_out(options.held_out, fold, each) for each in SHIPPED]
    run_clip(shared, clip, "away", 32, screen=ways[-1][1].get("screen", True))  # loads the kernels
    csrt = cache(partial(csrt_seconds, shared, clip))
    return [
        (
            csrt("away" if protocol == "away" else "plain"),
            [
                run_clip(shared, clip, protocol, start=start, **chosen, **extra)
                for start in range(options.starts)
            ],
        )
        for protocol, chosen in ways
    ]


def compare(options: argparse.Namespace, ways: Sequence[Way]) -> tuple[list[list[Run]], list[float]]:
    """Prints a row for each way. Returns each one's runs, and its speed against CSRT."""
    with multiprocessing.get_context("spawn").Pool(options.jobs) as pool:
        by_clip = pool.map(partial(run_beside_csrt, options, ways), options.clips, 1)
    columns, rows, by_way, speeds = ("auc", "f", "wrong", "false", "turn", "sure", "duped"), [], [], []
    for (protocol, chosen), clips in zip(ways, zip(*by_clip, strict=True), strict=True):
        runs = [run for _, starts in clips for run in starts]
        lengths = [starts[0].row["frames"] for _, starts in clips]
        peer = 1000 * float(np.average([seconds for seconds, _ in clips], weights=lengths))
        got = load_scorer(options.shared).summary([run.row for run in runs])
        by_way.append(runs)
        speeds.append(peer * got["fps"] / 1000)
        label = ", ".join([protocol, *(f"{name}={value}" for name, value in chosen.items())])
        figures = ("" if np.isnan(got[name]) else f"{got[name]:.3f}" for name in columns)
        light = sum(run.light_steps for run in runs) / sum(run.row["frames"] for run in runs)
        rows.append((label, *figures, f"{light:.0%}", f"{speeds[-1]:.1f}x", f"{got['p99'] / peer:.2f}"))
    table(("Protocol", *columns, "Light", "Speed", "Slow frames"), rows)
    return by_way, speeds


def accuracy(options: argparse.Namespace) -> None:
    by_protocol, speeds = compare(options, [(protocol, {}) for protocol in PROTOCOLS])
    every = [run for runs in by_protocol for run in runs]
    scores, right = np.array([verdict for run in every for verdict in run.verdicts]).T
    tenths = np.minimum(scores * 10, 9).astype(int)
    rows = [
        (f"{t / 10:.1f} to {(t + 1) / 10:.1f}", (tenths == t).sum(), f"{right[tenths == t].mean():.2f}")
        for t in np.unique(tenths)
    ]
    table(("`score`", "Frames", "Box right"), rows)
    worst = sorted(
        (run.row for run in by_protocol[0][:: options.starts]), key=lambda row: row["f"] - row["wrong"]
    )[:6]
    table(
        ("Worst in plain", "f", "wrong"), [(r["clip"], f"{r['f']:.2f}", f"{r['wrong']:.2f}") for r in worst]
    )
    if options.write:
        got = load_scorer(options.shared).summary([run.row for run in by_protocol[0]])
        plot((got["f"], got["wrong"], speeds[0]))
        with BASELINE.open("w", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(("protocol", "clip", "f", "wrong"))
            for row in (run.row for run in every[:: options.starts]):
                writer.writerow((row["protocol"], row["clip"], f"{row['f']:.3f}", f"{row['wrong']:.3f}"))


def plot(own: tuple[float, float, float]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.2), layout="constrained")
    panels = zip(
        figure.subplots(1, 2), ("F-score: higher is better", "Wrong claims: lower is better"), strict=True
    )
    for column, (axes, title) in enumerate(panels):
        for name, figures in {**PEERS, "sievetrack": own}.items():
            colour, place = "#c2410c" if name == "sievetrack" else "#475569", (figures[2], figures[column])
            axes.scatter(*place, s=45, color=colour, zorder=3)
            side, align = (-1, "right") if name in ("MOSSE", "NanoTrack v2") else (1, "left")
            axes.annotate(name, place, (7 * side, -3), textcoords="offset points", ha=align, color=colour)
        axes.set(xscale="log", xlim=(0.6, 130), ylim=(0, (0.75, 0.2)[column]), title=title)
        axes.set_xticks([1, 3, 10, 30, 100], ["1x", "3x", "10x", "30x", "100x"])
        axes.set_xlabel("Speed against CSRT, one thread")
        axes.grid(alpha=0.3)
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(BASELINE.parents[1] / "docs/peers.png", dpi=110)


def fast(options: argparse.Namespace) -> None:
    compare(options, [(protocol, {"fast": True}) for protocol in ("plain", "cover")])


def command(options: argparse.Namespace) -> None:
    """On the frames that the command reads, with their own times."""
    compare(options, [("plain", {"as_frames": True})])


def screen(options: argparse.Namespace) -> None:
    """The protocols that search most, on every third clip, since a search without the screen is slow."""
    fewer = argparse.Namespace(**vars(options) | {"clips": options.clips[::3]})
    compare(fewer, list(itertools.product(("skip", "away"), ({}, {"screen": False}))))


def full(options: argparse.Namespace) -> None:
    shared, rows = options.shared, []
    for clip in options.clips:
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


def size(options: argparse.Namespace) -> None:
    """The demo clip's first frames, enlarged with their target."""
    small, rows = [scene.picture(index) for index in range(50)], []
    for height in (480, 1080, 2160):
        zoom = height / small[0].shape[0]
        frames = [cv2.resize(frame, None, fx=zoom, fy=zoom) for frame in small]
        seconds = min(seconds_a_frame(Tracker, frames, np.multiply(scene.BOX, zoom)) for _ in range(3))
        rows.append((f"{frames[0].shape[1]} x {height}", f"{1000 * seconds:.2f}"))
    table(("Frame", "Sure target, ms"), rows)


def main() -> None:
    parts = {part.__name__: part for part in (accuracy, fast, command, screen, full, size)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--shared", type=Path, default=SHARED, help="the folder with data/ and tools/")
    parser.add_argument("--held-out", type=Path, help="the work folder of both fits: cross-validate")
    parser.add_argument(
        "--starts", type=int, default=3, help="runs of a clip; later ones move the box by 1%%"
    )
    parser.add_argument("--jobs", type=int, default=multiprocessing.cpu_count(), help="clips at a time")
    parser.add_argument("--write", action="store_true", help="renew the baseline and the plot")
    options = parser.parse_args()
    options.clips = clips = sorted(path.stem for path in (options.shared / "data/tracking").glob("*.mp4"))
    if not clips or set(options.parts) - set(parts):
        parser.error(
            f"the parts are {', '.join(parts)}, and they need clips in {options.shared}/data/tracking"
        )
    cv2.setNumThreads(1)
    run_clip(options.shared, clips[0], "away", 40)  # compiles or loads the kernels
    for name in options.parts or parts:
        parts[name](options)


if __name__ == "__main__":
    main()
