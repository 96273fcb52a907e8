"""Fit the tracker's decision on annotated clips, and write it into the package.

The same data and code give the same weights. Rounds that the work folder already holds are kept, so a run can
be resumed or extended. The folder also gets one decision for each fold of scenes, fitted without it:
`benchmarks/tracking.py --held-out` scores those.
"""

from functools import partial

from fitting.command import checked, parser_for, provenance, workers
from fitting.folds import FOLDS, held_out
from fitting.rounds import as_text, fit_rounds, record_round, save_round
from tracker.following.association.decision import WEIGHTS


def main() -> None:
    parser = parser_for("python -m fitting", __doc__, WEIGHTS)
    parser.add_argument("--rounds", type=int, default=6)
    args = checked(parser)
    if args.rounds < 1:
        parser.error(f"--rounds is {args.rounds}: give 1 or more")
    paths = [args.work / f"round-{seed}.npz" for seed in range(args.rounds)]
    with workers() as pool:
        for seed, path in enumerate(paths):
            if not path.exists():
                print(f"Round {seed + 1} of {args.rounds}", flush=True)
                by_fold = list(
                    pool.map(partial(fit_rounds, args.data, paths[:seed]), range(FOLDS if seed else 0))
                )
                save_round(path, record_round(args.data, seed, by_fold, pool))
        whole, *by_fold = pool.map(partial(fit_rounds, args.data, paths), [None, *range(FOLDS)])
    for fold, stored in enumerate(by_fold):
        held_out(args.work, fold, WEIGHTS).write_text(as_text(stored))
    command = f"python -m fitting DATA WORK --rounds {args.rounds}"
    args.out.write_text(as_text(provenance(command, args.data) | whole))
    print(f"Wrote {args.out}")


if __name__ == "__main__":
    main()
