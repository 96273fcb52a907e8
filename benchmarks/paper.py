"""Reproduce the paper's experiments with Screen and find, and print the tables behind docs/figures.md.

    python benchmarks/paper.py [DATA] [--parts PART ...] [--cases N]

DATA holds photos/, oxford/ and pairs/. Everything runs with the public defaults, on one thread, and
times are CPU time. All parts take about half an hour.
"""

import argparse
import itertools
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import paper_cases as cases
from paper_cases import Case

from tracker import Screen, find

KEPT = 0.9  # the paper's rule: a screen succeeds if it keeps this much of the true area
MATCHERS = ("ncc", "sift", "fastmatch", "bbs")
Row = Iterable[object]


def timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    """The result, and milliseconds."""
    start = time.thread_time()
    result = function(*arguments, **options)
    return result, 1e3 * (time.thread_time() - start)


def table(title: str, header: str, rows: Iterable[Row]) -> None:
    print(f"\n### {title}\n\n| {header} |\n|{'---|' * (header.count('|') + 1)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |")


def shares(some: Iterable[Case], **options: Any) -> list[tuple[float, float, float]]:
    """Each case's overlap, patches pruned and area pruned. The scales reach as low as the case needs."""
    figures = []
    for case in some:
        scales = (0.5, 2.0) if case.scale >= 0.5 else (0.2, 0.8)
        kept = Screen(case.template, scales, **options)(case.image)
        figures.append((case.share_kept(kept.mask), kept.patches_pruned, kept.region_pruned))
    return figures


def summary(figures: list[tuple[float, float, float]]) -> list[str]:
    overlap, patches, area = np.mean(figures, axis=0)
    successes = sum(share >= KEPT for share, _, _ in figures)
    return [f"{successes} of {len(figures)}", f"{overlap:.2%}", f"{patches:.2%}", f"{area:.1%}"]


def sweep(case: Case) -> None:
    """What one does without a screen: matchTemplate at 36 angles and 9 scales."""
    side = len(case.template)
    for scale, angle in itertools.product(np.geomspace(0.5, 2, 9), range(0, 360, 10)):
        inner = round(side * scale / np.sqrt(2))  # the square that is inside the template at every angle
        warp = cv2.getRotationMatrix2D(((side - 1) / 2,) * 2, angle, scale)
        warp[:, 2] += (inner - side) / 2
        turned = cv2.warpAffine(case.template, warp, (inner, inner))
        cv2.minMaxLoc(cv2.matchTemplate(case.image, turned, cv2.TM_CCOEFF_NORMED))


def found(some: list[Case]) -> list[str]:
    errors, times = [], []
    for case in some:
        matches, spent = timed(find, case.image, case.template)
        times.append(spent)
        if matches and case.overlap(matches[0].corners) > 0.8:
            turn = (matches[0].angle - case.angle + 180) % 360 - 180
            errors.append((np.hypot(*(matches[0].center - case.corners.mean(axis=0))), abs(turn)))
    pixels, degrees = np.median(errors, axis=0)
    ours, theirs = np.mean(times), timed(sweep, some[0])[1]
    accuracy = [f"{len(errors)} of {len(some)}", f"{pixels:.3f}", f"{degrees:.3f}"]
    return [*accuracy, f"{ours:.1f}", f"{theirs:.0f}", f"{theirs / ours:.0f}x"]


def screen_times(some: list[Case]) -> list[str]:
    times = []
    for case in some:
        screen, making = timed(Screen, case.template)
        first, again = (timed(lambda s=screen, c=case: s(c.image).region_pruned)[1] for _ in range(2))
        peer = timed(cv2.matchTemplate, case.image, case.template, cv2.TM_CCOEFF_NORMED)[1]
        times.append((again, making + first, peer))
    prepared, whole, peer = np.mean(times, axis=0)
    return [f"{prepared:.1f}", f"{whole:.1f}", f"{peer:.1f}", f"{prepared / peer:.2f}", f"{whole / peer:.2f}"]


def experiment_one(data: Path, count: int, title: str, **options: Any) -> None:
    rows, everything = [], []
    for size, side in cases.SIZE_PAIRS:
        some = shares(cases.planted(data, size, side, count), **options)
        rows.append([f"{size[0]} x {size[1]}", side, *summary(some)])
        everything += some
        misses = [number for number, (overlap, _, _) in enumerate(some) if overlap < KEPT]
        print(*rows[-1], "missed:", misses, file=sys.stderr, flush=True)
    header = "Image | Template | Truth kept | Overlap | Patches pruned | Area pruned"
    table(f"Experiment I: {title}", header, [*rows, ["All", "", *summary(everything)]])


def pure(data: Path, count: int) -> None:
    experiment_one(data, count, "the pure screen", pure=True)


def ranked(data: Path, count: int) -> None:
    experiment_one(data, count, "the default, ranked screen")


def speed(data: Path, count: int) -> None:
    finds, times = [], []
    for size, side in cases.SIZE_PAIRS:
        some, name = list(cases.planted(data, size, side, count)), (f"{size[0]} x {size[1]}", side)
        finds.append([*name, *found(some)])
        times.append([*name, *screen_times(some[:40])])
    header = "Image | Template | Screen, ms | With preparing, ms | matchTemplate, ms | Ratio | With preparing"
    table("The screen's time", header, times)
    header = "Image | Template | Found | Median error, px | Degrees | find, ms | Sweep, ms | Speed-up"
    table("find on the same cases", header, finds)


def both_ways(some: list[Case], matcher: str) -> Row:
    """Cases whose best match overlaps the truth by over 0.5, and time, without and with the screen."""
    right, spent = np.zeros(2, int), np.zeros(2)
    for case, screen in itertools.product(some, (0, 1)):
        matches, took = timed(find, case.image, case.template, matcher=matcher, screen=bool(screen))
        right[screen] += bool(matches) and case.overlap(matches[0].corners) > 0.5
        spent[screen] += took / len(some)
    return matcher, *right, *(f"{each:.0f}" for each in spent), f"{1 - spent[1] / spent[0]:.0%}"


BOTH_WAYS = "Matcher | Right without | Right with | Without, ms | With, ms | Time saved"


def saving(data: Path, count: int) -> None:
    some = [case for pair in cases.SIZE_PAIRS for case in cases.planted(data, *pair, max(1, count // 50))]
    title = f"Time that screening saves, on {len(some)} cases of experiment I"
    table(title, BOTH_WAYS, (both_ways(some, matcher) for matcher in MATCHERS))


def oxford(data: Path, count: int) -> None:
    def rows() -> Iterator[Row]:
        for change, scenes in cases.OXFORD.items():
            some = (case for scene in scenes for case in cases.oxford(data, scene, max(1, count // 20)))
            yield change, *summary(shares(some))

    table("Oxford scenes", "Change | Truth kept | Overlap | Patches pruned | Area pruned", rows())


def pairs(data: Path, count: int) -> None:
    some = list(cases.pairs(data))[: 5 * count]
    rows = (
        [tolerance or "adaptive", *summary(shares(some, tolerance=tolerance))] for tolerance in (None, 20, 40)
    )
    table(
        "Experiment II: the screen", "Tolerance | Truth kept | Overlap | Patches pruned | Area pruned", rows
    )
    table("Experiment II: the matchers", BOTH_WAYS, (both_ways(some, matcher) for matcher in MATCHERS))


def growth(data: Path, count: int) -> None:
    tiles = [cases.photo(path, (1000, 750)) for path in sorted((data / "photos").iterdir())[:32]]

    def row(across: int, down: int, side: int) -> Row:
        image = np.block([[tiles[y * across + x] for x in range(across)] for y in range(down)])
        random = np.random.default_rng(0)
        some = [case for _ in range(max(1, count // 40)) if (case := cases.cut(image, side, random))]
        screen = np.median([timed(Screen(case.template), image)[1] for case in some])
        whole = np.median([timed(find, image, case.template)[1] for case in some])
        tracemalloc.start()
        with ThreadPoolExecutor(1) as fresh:  # a new thread has no buffers yet
            fresh.submit(lambda: Screen(some[0].template)(image)).result()
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        megapixels = image.size / 1e6
        return (
            f"{megapixels:g}",
            side,
            *(f"{x:.0f}" for x in (screen, whole, peak)),
            f"{screen / megapixels:.1f}",
        )

    shapes = [(1, 1, 64), (2, 2, 64), (4, 4, 64), (8, 4, 64), *((4, 4, side) for side in (32, 128, 256, 512))]
    header = (
        "Megapixels | Template | Screen, ms | find, ms | Screen's peak memory, MB | Screen, ms a megapixel"
    )
    table("Growth", header, itertools.starmap(row, shapes))


def main() -> None:
    parts = {part.__name__: part for part in (pure, ranked, speed, saving, oxford, pairs, growth)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", nargs="?", type=Path, default=Path(__file__).parents[2] / "shared" / "data")
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument(
        "--cases", type=int, help="for each row of experiment I; default: the paper's 1500, and 200 for times"
    )
    options = parser.parse_args()
    if not (options.data / "photos").is_dir():
        parser.error(f"{options.data} has no photos/: name the folder that holds the data")
    cv2.setNumThreads(1)
    warm_up = next(cases.planted(options.data, (640, 480), 64, 1))
    for matcher in MATCHERS:
        find(warm_up.image, warm_up.template, matcher=matcher)
    for name in options.parts:
        parts[name](options.data, options.cases or (1500 if name in ("pure", "ranked") else 200))


if __name__ == "__main__":
    main()
