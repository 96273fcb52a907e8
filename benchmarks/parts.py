"""Measure find on machine parts, and print the tables behind docs/figures.md.

    python benchmarks/parts.py [DATA] [--parts inspection changes] [--scenes 40]

DATA holds parts/ and photos/. Everything runs on one thread, and times are CPU time.
"""

import argparse
import math
from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np
import parts_scenes
from paper import Row, table, timed
from pyramid_sweep import pyramid_sweep

from tracker import Match, Template, find

IMAGES = {"leds.png": "ncc", "dies.jpg": "ncc", "clips.png": "edges"}
REPEATS = 9


def tally(
    corners: Sequence[np.ndarray], truth: np.ndarray, within: float, shape: tuple[int, ...]
) -> tuple[int, int]:
    """Instances found, and other matches. One that crosses the border is not judged."""
    gaps = [np.hypot(*(truth - each.mean(axis=0)).T) for each in corners]
    found = {int(each.argmin()) for each in gaps if each.min() <= within}
    judged = sum(
        gap.min() <= within or (each.min() >= 0 and (each <= shape[::-1]).all())
        for each, gap in zip(corners, gaps, strict=True)
    )
    return len(found), int(judged) - len(found)


def inspected(folder: Path, name: str, matcher: str) -> Row:
    stem = Path(name).stem
    image, pixels = (
        cv2.imread(str(folder / each), cv2.IMREAD_GRAYSCALE) for each in (name, f"{stem}-template.png")
    )
    truth = np.loadtxt(folder / f"{stem}.txt", delimiter=",")
    judge = (truth, 0.1 * min(pixels.shape), image.shape)
    # The peer gets its fastest settings that find every instance: the least pyramid top and highest score.
    settings = [(top, least) for top in (16, 24, 32) for least in (0.9, 0.8, 0.7, 0.6)]
    for setting in settings:
        theirs = tally(pyramid_sweep(image, pixels, *setting), *judge)
        if theirs[0] == len(truth):
            break
    prepared, times = Template(pixels, scales=(1, 1)), []
    ours = tally([match.corners for match in find(image, prepared, matcher=matcher)], *judge)
    for _ in range(REPEATS):
        again = timed(find, image, prepared, matcher=matcher)[1]
        first = timed(find, image, pixels, scales=(1, 1), matcher=matcher)[1]
        times.append((again, first, timed(pyramid_sweep, image, pixels, *setting)[1]))
    again, first, peer = np.median(times, axis=0)
    counts = (f"{found} of {len(truth)}, {others}" for found, others in (ours, theirs))
    spent = (f"{each:.0f}" for each in (again, first, peer))
    return stem, matcher, *counts, *spent, f"{peer / again:.1f}x", f"{peer / first:.1f}x"


def inspection(data: Path, count: int) -> None:
    header = (
        "Image | Matcher | find: found, others | Sweep: found, others | find, ms | With preparing, ms | "
        "Sweep, ms | Speed-up | With preparing"
    )
    rows = (inspected(data / "parts", *each) for each in IMAGES.items())
    table("Inspection images, at a known scale and any angle", header, rows)


def errors_of(matches: list[Match], scene: parts_scenes.Scene) -> list[tuple[float, float]]:
    """Pixels and degrees, for each instance that has a match within 3 and 5."""
    errors = []
    for center, angle in zip(scene.centers, scene.angles, strict=True):
        gaps = [(math.dist(m.center, center), abs(math.remainder(m.angle - angle, 360))) for m in matches]
        errors += [gap for gap in gaps if gap[0] < 3 and gap[1] < 5][:1]
    return errors


def changed(some: list[parts_scenes.Scene]) -> Row:
    errors, strict, wrong = [], 0, 0
    for scene in some:
        matches = find(scene.image, scene.template, matcher="edges")
        theirs = errors_of(matches, scene)
        errors += theirs
        wrong += len(matches) > len(theirs)
        strict += len(errors_of(find(scene.image, scene.template), scene))
    exact = sum(pixels <= 0.2 and degrees <= 0.3 for pixels, degrees in errors)
    return sum(len(scene.centers) for scene in some), strict, len(errors), exact, f"{wrong} of {len(some)}"


def changes(data: Path, count: int) -> None:
    rows = []
    for change in parts_scenes.CHANGES:
        some = list(parts_scenes.scenes(data, change, count))
        rows += [(kind, change, *changed(some[first::2])) for first, kind in enumerate(("part", "print"))]
    header = "Pattern | Change | Instances | ncc finds | edges finds | Of those, exact | Scenes with others"
    table("What edges forgives", header, sorted(rows, key=lambda row: row[0]))


def main() -> None:
    parts = {part.__name__: part for part in (inspection, changes)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", nargs="?", type=Path, default=Path(__file__).parents[2] / "shared" / "data")
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--scenes", type=int, default=40, help="for each change")
    options = parser.parse_args()
    if not (options.data / "parts").is_dir():
        parser.error(f"{options.data} has no parts/: name the folder that holds the data")
    cv2.setNumThreads(1)
    for name in options.parts:
        parts[name](options.data, options.scenes)


if __name__ == "__main__":
    main()
