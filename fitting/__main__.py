"""Fit the tracker's decision on annotated clips, and write it into the package.

The same data and code give the same weights. Rounds that the work folder already holds are kept, so a run can
be resumed or extended. The folder also gets one decision for each fold of scenes, fitted without it:
`benchmarks/tracking.py --held-out` scores those.
"""

import argparse
import hashlib
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from fitting.folds import FOLDERS, FOLDS, held_out
from fitting.rounds import Stored, as_text, fit_rounds, record_round, save_round
from tracker.following.association.decision import WEIGHTS


def provenance(data: Path, rounds: int) -> Stored:
    """The command, and for each folder that was read its number of files and their SHA-256."""
    folders = {}
    for folder in (*FOLDERS, "photos"):
        paths = sorted(path for path in (data / folder).glob("*") if path.suffix in (".mp4", ".txt", ".jpg"))
        digest = hashlib.sha256()
        for path in paths:
            digest.update(path.name.encode() + path.read_bytes())
        folders[folder] = {"files": len(paths), "sha256": digest.hexdigest()}
    return {"command": f"python -m fitting DATA WORK --rounds {rounds}", "data": folders}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m fitting", description=__doc__)
    parser.add_argument(
        "data", type=Path, help="a folder with tracking/ and photos/, and perhaps training/ and crowds/"
    )
    parser.add_argument("work", type=Path, help="a folder for the recordings")
    parser.add_argument("--rounds", type=int, default=6)
    parser.add_argument("--out", type=Path, default=WEIGHTS)
    args = parser.parse_args()
    if not any(args.data.glob("tracking/*.mp4")) or not any(args.data.glob("photos/*.jpg")):
        parser.error(f"{args.data} lacks tracking/*.mp4 or photos/*.jpg: docs/data.md says where to get them")
    if args.rounds < 1:
        parser.error(f"--rounds is {args.rounds}: give 1 or more")
    args.work.mkdir(parents=True, exist_ok=True)
    paths = [args.work / f"round-{seed}.npz" for seed in range(args.rounds)]
    # Sums that are shared among threads round differently with their number.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        for seed, path in enumerate(paths):
            if not path.exists():
                print(f"Round {seed + 1} of {args.rounds}", flush=True)
                by_fold = list(
                    pool.map(partial(fit_rounds, args.data, paths[:seed]), range(FOLDS if seed else 0))
                )
                save_round(path, record_round(args.data, seed, by_fold, pool))
        whole, *by_fold = pool.map(partial(fit_rounds, args.data, paths), [None, *range(FOLDS)])
    for fold, stored in enumerate(by_fold):
        held_out(args.work, fold).write_text(as_text(stored))
    args.out.write_text(as_text(provenance(args.data, args.rounds) | whole))
    print(f"Wrote {args.out}")


if __name__ == "__main__":
    main()
