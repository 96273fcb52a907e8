"""Fit the tracker's decision on annotated clips, and write it into the package.

Rounds that the work folder already holds are kept, so a run can be resumed or extended. The folder also gets
one decision for each fold of scenes, fitted without it: `benchmarks/tracking.py --held-out` scores those.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from fitting.folds import FOLDS, held_out
from fitting.rounds import fit_rounds, record_round
from tracker.following.association.decision import WEIGHTS


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m fitting", description=__doc__)
    parser.add_argument(
        "data", type=Path, help="a folder with tracking/NAME.mp4, tracking/NAME.txt and photos/"
    )
    parser.add_argument("work", type=Path, help="a folder for the recordings")
    parser.add_argument("--rounds", type=int, default=4)
    parser.add_argument("--out", type=Path, default=WEIGHTS)
    args = parser.parse_args()
    if not any(args.data.glob("tracking/*.mp4")) or not any(args.data.glob("photos/*.jpg")):
        parser.error(f"{args.data} lacks tracking/*.mp4 or photos/*.jpg: docs/data.md says where to get them")
    args.work.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor() as pool:
        for seed in range(args.rounds):
            if (args.work / f"round-{seed}.npz").exists():
                continue
            print(f"Round {seed + 1} of {args.rounds}", flush=True)
            record_round(args.data, args.work, seed, pool)
            fitted = pool.map(partial(fit_rounds, args.data, args.work, range(seed + 1)), range(FOLDS))
            for fold, text in enumerate(fitted):
                held_out(args.work, fold).write_text(text)
    args.out.write_text(fit_rounds(args.data, args.work, range(args.rounds), None))
    print(f"Wrote {args.out}")


if __name__ == "__main__":
    main()
