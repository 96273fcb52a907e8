"""Fit the network that moves the edges of the reported box, and write it into the package.

The same data and code give the same weights. Recordings that the work folder already holds are kept. It also
gets one network for each fold of scenes, fitted without it: `benchmarks/tracking.py --held-out` scores those.
"""

from functools import partial

from fitting.boxes.jobs import fit, keep_recording
from fitting.command import checked, parser_for, provenance, workers
from fitting.folds import FOLDS, folds_of, held_out
from fitting.rounds import as_text
from tracker.following.regression.network import WEIGHTS


def main() -> None:
    args = checked(parser_for("python -m fitting.boxes", __doc__, WEIGHTS))
    with workers() as pool:
        list(pool.map(partial(keep_recording, args.data, args.work), folds_of(args.data)))
        whole, *by_fold = pool.map(partial(fit, args.data, args.work), [None, *range(FOLDS)])
    for fold, stored in enumerate(by_fold):
        held_out(args.work, fold, WEIGHTS).write_text(as_text(stored))
    args.out.write_text(as_text(provenance("python -m fitting.boxes DATA WORK", args.data) | whole))
    print(f"Wrote {args.out}")


if __name__ == "__main__":
    main()
