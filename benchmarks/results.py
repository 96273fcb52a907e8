"""How good the results are for measuring and editing: the tables of docs/figures.md.

python benchmarks/results.py [measuring] [planar] [blur] [reframe]
"""

import argparse
import sys
import time
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np
from yardstick import SHARED

sys.path.insert(0, str(Path(__file__).parents[1]))

from demos import scene
from stream import open_source
from tracker import Result, Tracker, track
from tracker.outputs.building import BLUR_HOLD, BLUR_MARGIN
from tracker.outputs.videos.blur import covered
from tracker.outputs.videos.cover import CoverPlanner
from tracker.outputs.videos.insert import Inserts
from tracker.outputs.videos.reframe import ReframeSink
from tracker.tracks import Tracks

G = 9.81
WELL_COVERED = 0.9
SWAY = 0.4
"""A target that stays within this share of the window for a whole clip counts as swaying."""


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print(flush=True)


def throw(rate: int, noise: float, seed: int) -> Iterator[np.ndarray]:
    """0.85 s at 100 pixels a metre, of a card that is 38 pixels wide."""
    random = np.random.default_rng(seed)
    for moment in np.arange(int(0.85 * rate)) / rate:
        image = scene.background()[:240, :320].copy()
        height = 0.3 + 4.2 * moment - G * moment**2 / 2
        scene.paste(image, scene.card(), 30 + 280 * moment, 240 - 100 * height, 0, 0.3)
        yield (image + random.normal(0, noise, image.shape)).clip(0, 255).astype(np.uint8)


def measuring() -> None:
    rows = []
    for rate, noise in [(30, 4), (30, 12), (60, 4), (240, 4)]:
        errors = []
        for seed in range(5):
            box, metre = (10.8, 195.6, 38.4, 28.8), "0,240,100,240=1m"
            results: Any = track(throw(rate, noise, seed), box, calibrate=metre, fps=rate)
            errors.append(np.array([result.acc_y for result in results], float) / -G - 1)
        worst, single = np.abs(np.mean(errors, axis=1)).max(), np.sqrt(np.mean(np.square(errors)))
        rows.append([rate, noise, f"{worst:.2%}", f"{single:.1%}"])
    table(["Frames a second", "Noise", "Mean of `acc_y`, worst of 5", "One frame, RMS"], rows)


def corner_errors(folder: Path, share: float, planar: bool) -> list[str]:
    """For a box in the middle, of that share of the picture's sides, in each of the later views."""
    images = [cv2.imread(str(folder / f"img{number}.png")) for number in range(1, 7)]
    size = np.array(images[0].shape[1::-1])
    tracker, errors = Tracker(planar=planar), []
    first = tracker.init(images[0], (*(size * (1 - share) / 2), *(size * share))).corners
    for number, image in enumerate(images[1:], 2):
        truth = cv2.perspectiveTransform(first[None] - 0.5, np.loadtxt(folder / f"H1to{number}.txt"))[0] + 0.5
        result = tracker.update(image)
        errors.append(f"{np.hypot(*(result.corners - truth).T).max():.1f}" if result.found else "lost")
    return errors


def planar() -> None:
    sys.path.insert(0, str(SHARED / "tools"))
    import cases

    rows: list[list[object]] = [
        [yaw, *(cases.turning_screen(back, yaw=yaw)[1].split()[-2] for back in cases.SCENES)]
        for yaw in (30, 55, 70)
    ]
    table(["Degrees turned", *cases.SCENES], rows)
    rows = [
        [
            name,
            f"{share:.0%}",
            "yes" if flat else "no",
            *corner_errors(SHARED / "data/oxford" / name, share, flat),
        ]
        for name in ("graf", "wall")
        for share, flat in [(0.4, False), (0.4, True), (0.2, True)]
    ]
    table(["Scene", "Box", "`--planar`", *(f"view {number}" for number in range(2, 7))], rows)
    images, seconds = [scene.picture(index) for index in range(90)], []
    for flat in (False, True):
        tracker = Tracker(planar=flat)
        tracker.init(images[0], scene.BOX)
        began = time.process_time()
        for image in images[1:]:
            tracker.update(image)
        seconds.append(time.process_time() - began)
    print(f"On the demo's card, --planar takes {seconds[1] / seconds[0]:.1f} times as long.\n")


class Recording(NamedTuple):
    truth: np.ndarray
    size: tuple[int, int]
    rate: float
    frames: list[tuple[Result, Sequence[Any]]]
    """The result and the candidates."""


@cache
def record(video: Path) -> Recording:
    truth, tracker, frames = np.loadtxt(video.with_suffix(".txt"), delimiter=","), Tracker(), []
    with open_source(video) as source:
        for frame in source.frames():
            result = tracker.update(frame) if frame.index else tracker.init(frame, truth[0])
            frames.append((result, tracker.candidates))
        return Recording(truth, (source.width, source.height), source.rate, frames)


def coverage(
    clip: Recording, margin: float = BLUR_MARGIN, is_oval: bool = False, candidates: bool = True
) -> np.ndarray:
    """For each frame that shows the target: if it is covered, the area in true boxes, and if it is listed."""
    planner, rows = CoverPlanner(margin, BLUR_HOLD.frames(clip.rate), clip.rate), []
    for result, others in clip.frames:
        planner.add(result, others if candidates else ())
    for x, y, w, h in clip.truth[: len(clip.frames)]:
        cover = planner.next()
        if not (w > 0 and h > 0):
            continue
        (left, top), (right, bottom) = np.clip(np.round([(x, y), (x + w, y + h)]), 0, clip.size).astype(int)
        where, mask = covered(cover.patches, clip.size, is_oval)
        picture = np.zeros(clip.size[::-1], np.uint8)
        picture[where] = mask
        if (box := picture[top:bottom, left:right]).size:
            rows.append((box.mean() >= WELL_COVERED, np.count_nonzero(mask) / box.size, cover.is_doubtful))
    return np.array(rows, float)


def blur() -> None:
    clips, rows = {video.stem: record(video) for video in sorted(SHARED.glob("data/tracking/*.mp4"))}, []
    styles: dict[str, dict[str, Any]] = {
        "default": {},
        "`--blur-shape oval`": {"is_oval": True},
        "`--blur-margin 0.1`": {"margin": 0.1},
        "`--blur-margin 1`": {"margin": 1.0},
        "`export`, which has no candidates": {"candidates": False},
    }
    for style, options in styles.items():
        each = {name: coverage(clip, **options) for name, clip in clips.items()}
        means, pooled = np.array([one.mean(axis=0) for one in each.values()]), np.vstack([*each.values()])
        (safe, area, listed), missed = pooled.mean(axis=0), pooled[pooled[:, 0] == 0]
        rows.append(
            [
                style,
                f"{safe:.1%} ({means[:, 0].mean():.1%})",
                f"{area:.1f} ({means[:, 1].mean():.1f})",
                f"{means[:, 0].min():.0%}, {list(each)[means[:, 0].argmin()]}",
                f"{listed:.1%}",
                f"{missed[:, 2].mean():.0%}",
            ]
        )
    table(["", "Covered", "Area", "Worst clip", "Frames listed", "Misses listed"], rows)


class Framing(NamedTuple):
    holds: np.ndarray
    """For each tracked frame that shows the target: whether the window holds its true centre."""
    rests: np.ndarray
    roamed: float
    """How far apart the true centre's places are, along the window's way and in its lengths."""
    moved: float
    """The same of the window."""


def framing(video: Path, aspect: float) -> Framing:
    clip = record(video)
    with open_source(video) as source:
        sink = ReframeSink(Path("unwritten.mp4"), source, aspect, Inserts({}))
        for frame, (result, _) in zip(source.frames(), clip.frames, strict=True):
            sink.note(frame, Tracks([result]))
    windows, truth = np.array([sink.next_window() for _ in clip.frames]), clip.truth[: len(clip.frames)]
    centers, size = truth[:, :2] + truth[:, 2:] / 2, windows[0, 2:] - windows[0, :2]
    holds = ((windows[:, :2] <= centers) & (centers <= windows[:, 2:])).all(axis=1)
    rests = ~np.diff(windows, axis=0, prepend=windows[:1]).any(axis=1)
    is_visible, axis = truth[:, 2] > 0, np.argmax((source.width, source.height) - size)
    counts = is_visible & [result.found for result, _ in clip.frames]
    roamed, moved = (np.ptp(places[:, axis]) / size[axis] for places in (centers[is_visible], windows))
    return Framing(holds[counts], rests[counts], roamed, moved)


def reframe() -> None:
    rows = []
    for name, aspect in {"9:16": 9 / 16, "1:1": 1, "21:9": 21 / 9}.items():
        clips = {video.stem: framing(video, aspect) for video in sorted(SHARED.glob("data/tracking/*.mp4"))}
        means = np.array([each.holds.mean() for each in clips.values()])
        holds, rests = np.hstack([(each.holds, each.rests) for each in clips.values()]).mean(1)
        swaying = {clip: each.moved for clip, each in clips.items() if each.roamed <= SWAY}
        rows.append(
            [
                name,
                f"{holds:.1%} ({means.mean():.1%})",
                (means < 0.98).sum(),
                f"{means.min():.0%}, {list(clips)[means.argmin()]}",
                f"{rests:.0%}",
                f"{sum(not moved for moved in swaying.values())} of {len(swaying)}",
                f"{max(swaying.values()):.2f}, {max(swaying, key=swaying.__getitem__)}",
            ]
        )
    titles = [
        "Centre inside",
        "Clips under 98%",
        "Worst clip",
        "Frames at rest",
        "Still in a sway",
        "Most moved",
    ]
    table(["Shape", *titles], rows)


if __name__ == "__main__":
    parts = {"measuring": measuring, "planar": planar, "blur": blur, "reframe": reframe}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="|".join(parts))
    cv2.setNumThreads(1)
    for name in parser.parse_args().parts or parts:
        parts[name]()
