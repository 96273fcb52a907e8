"""What corrections and --thorough gain on the clips in ../shared.

    python benchmarks/corrections.py score [--rounds 3] [--keep FOLDER] [-v] [CLIP ...]
    python benchmarks/corrections.py time [CLIP ...]

With --keep, each pass is stored and used again, so that a change to the mending or the vote is scored in
minutes. Empty the folder after a change to the tracker.
"""

import argparse
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import cv2
import numpy as np
from corrected_clips import RIGHT, Clip
from yardstick import SHARED

from tracker import track

_FAR, _LOSS = 10, 0.05  # frames, overlap


def harm(clip: Clip, before: np.ndarray, frame: int) -> tuple[int, int]:
    """After a true box in `frame`: how many of the good frames far from it lost overlap, out of how many."""
    old, new = clip.overlaps(before), clip.overlaps(clip.track([0, frame]))
    counts = (old >= RIGHT) & (np.abs(np.arange(len(old)) - frame) > _FAR)
    return (counts & (new <= old - _LOSS)).sum(), counts.sum()


def score(clips: list[Clip], rounds: int, verbose: bool) -> None:
    figures: dict[str, list[tuple[float, float]]] = defaultdict(list)
    harms = np.zeros((len(clips), 2))
    for clip, harmed in zip(clips, harms, strict=True):
        tracks = list(clip.corrected(rounds))
        for count, (frames, rows) in enumerate(tracks):
            figures[f"{count} corrections"].append(clip.figures(rows, frames))
        figures["thorough"].append(clip.figures(clip.track([0], thorough=True), [0]))
        for frame in clip.right_frames(plain := tracks[0][1]):
            harmed += harm(clip, plain, frame)
        if verbose:
            cells = (f"{each[-1][0]:.3f} {each[-1][1]:.3f} " for each in figures.values())
            print(f"{clip.path.stem:22}", *cells, harmed, tracks[-1][0], flush=True)
    for count, (name, rows) in enumerate(figures.items()):
        f, wrong = np.transpose(rows)
        gains = f - np.transpose(figures[f"{max(count - 1, 0) if count <= rounds else 0} corrections"])[0]
        print(
            f"{name:14} f {f.mean():.3f}  wrong {wrong.mean():.4f}  f rises on {(gains > 0).sum()} clips, "
            f"least {gains.min():+.3f} ({clips[gains.argmin()].path.stem})"
        )
    shares = harms[:, 0] / harms[:, 1].clip(1)
    print(
        f"after a box on a right frame, {harms[:, 0].sum() / harms[:, 1].sum():.2%} of the good frames lose, "
        f"at most {shares.max():.1%} ({clips[shares.argmax()].path.stem})"
    )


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=["score", "time"])
    parser.add_argument("clips", nargs="*", help="default: all")
    parser.add_argument("--folder", default="tracking", help="of ../shared/data")
    parser.add_argument("--rounds", type=int, default=3, help="of corrections")
    parser.add_argument("--keep", type=Path)
    parser.add_argument("-v", "--verbose", action="store_true", help="a line for each clip")
    args = parser.parse_intermixed_args()
    cv2.setNumThreads(1)
    folder = SHARED / "data" / args.folder
    paths = [folder / f"{name}.mp4" for name in args.clips] or sorted(folder.glob("*.mp4"))
    if not paths:
        parser.error(f"no clips in {folder}")
    with tempfile.TemporaryDirectory() as temporary:
        (keep := args.keep or Path(temporary)).mkdir(exist_ok=True)
        clips = [Clip(path, keep) for path in paths]
        if args.part == "score":
            score(clips, args.rounds, args.verbose)
        else:
            compare_times(clips)


if __name__ == "__main__":
    main()
