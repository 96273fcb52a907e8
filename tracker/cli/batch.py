"""`python -m tracker batch JOBS.csv`: many videos, on Dask's distributed scheduler."""

import argparse
import contextlib
import os
import time
from collections.abc import Sequence
from importlib.util import find_spec
from typing import TYPE_CHECKING, NoReturn

from tracker.cli.arguments import parse_arguments
from tracker.cli.interrupts import Interrupts
from tracker.cli.terminal import COMPILING, on_terminal, say, show_transient
from tracker.errors import InputError, UsageError

if TYPE_CHECKING:
    from tracker.batch.jobs import BatchJob, Outcome

_CONNECT_SECONDS = 10.0
_MOST_LISTED = 10
_EPILOG = """\
JOBS.csv has a row for each video. Its paths are relative to the table:

  video,bbox,out,overlay
  cat.mp4,"120,80,64,48",cat.csv,cat-overlay.mp4
  day2/dog.mp4,"300,90,70,50@2.5s",,

The box may also be four columns x, y, w, h, with name and frame. Rows with the
same video and out are one job: several targets, or corrections. More columns
are named as the tracking command's flags, such as annotations, start, format,
calibrate or blur; a switch such as thorough takes yes or no.

Run the same command again to resume: finished videos are not redone.
exit status: 0 all done, 1 a job failed, 2 wrong usage, 130 interrupted"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see batch --help)")


def _parse_arguments(argv: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="sievetrack batch",
        description="Track many videos side by side, on this machine or on a Dask cluster.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("jobs", metavar="JOBS.csv", help="the videos and their boxes")
    add("--out-dir", metavar="FOLDER", help="for jobs with no out (default: results, beside the table)")
    add("--summary", metavar="FILE", help="one table with a row for each video and target")
    add("--workers", type=int, metavar="N", help="the local cluster's size (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="use an existing cluster, such as tcp://HOST:8786")
    add("--ca-file", metavar="FILE", help="for videos at https addresses: the certificates to trust (PEM)")
    add("--insecure", action="store_true", help="for those: trust any certificate")
    add("--redo", action="store_true", help="track finished videos again too")
    add("-q", "--quiet", action="store_true", help="report only failures and warnings")
    arguments = parser.parse_args(argv)
    if arguments.summary is not None and not arguments.summary.lower().endswith(".csv"):
        parser.error(f"--summary cannot write {arguments.summary!r}: name it .csv")
    if arguments.workers is not None and arguments.workers < 1:
        parser.error(f"--workers is {arguments.workers}: give 1 or more")
    if arguments.workers is not None and arguments.scheduler is not None:
        parser.error("--workers sizes the local cluster: leave it out with --scheduler")
    if arguments.scheduler is not None and not arguments.scheduler.strip():
        parser.error("--scheduler is empty: give tcp://HOST:PORT, or leave it out for a local cluster")
    return arguments


class _Report:
    """A line for each job as it ends, and the closing line."""

    def __init__(self, total: int, quiet: bool, interrupts: Interrupts) -> None:
        self._total, self._quiet, self._interrupts = total, quiet, interrupts
        self._compiled = False
        self._began = time.monotonic()
        self._tracked = self._skipped = 0
        self._had_workers = True
        self.failed: list[BatchJob] = []

    @property
    def _ended(self) -> int:
        return self._tracked + self._skipped + len(self.failed)

    def note(self, message: str) -> None:
        if not self._quiet:
            say(message)

    def skipped(self, job: "BatchJob", outcome: "Outcome") -> None:
        self._skipped += 1
        self._warn(job, outcome)

    def ended(self, job: "BatchJob", outcome: "Outcome") -> None:
        if outcome.ok:
            self._tracked += 1
            self.note(f"[{self._ended}/{self._total}] {job.video}: {outcome.message}")
        else:
            self.failed.append(job)
            name = job.video or "a job"
            say(f"[{self._ended}/{self._total}] {name} failed ({job.where}): {outcome.message}")
        self._warn(job, outcome)

    def _warn(self, job: "BatchJob", outcome: "Outcome") -> None:
        for warning in outcome.warnings:
            say(f"warning: {job.video}: {warning}")

    def compiling(self) -> None:
        if not self._compiled:
            self.note(COMPILING)
        self._compiled = True

    def restarted(self, job: "BatchJob") -> None:
        say(f"warning: {job.video}: its worker died, so it starts again ({job.where})")

    def waiting(self, workers: int) -> None:
        self._interrupts.check()
        if self._had_workers and not workers:
            say("the scheduler has no workers: waiting for one to join")
        self._had_workers = workers > 0
        if on_terminal() and not self._quiet:
            minutes, seconds = divmod(round(time.monotonic() - self._began), 60)
            show_transient(f"{self._ended}/{self._total} after {minutes}:{seconds:02d}; workers: {workers}")

    def __str__(self) -> str:
        parts = [f"{self._tracked} tracked"]
        if self._skipped:
            parts.append(f"{self._skipped} already finished")
        if self.failed:
            names = ", ".join(job.video or job.where for job in self.failed[:_MOST_LISTED])
            parts.append(f"{len(self.failed)} failed ({names}{', ...' * (len(self.failed) > _MOST_LISTED)})")
        if self._ended < self._total:
            parts.append(f"{self._total - self._ended} left")
        seconds = time.monotonic() - self._began
        return f"{self._total} job{'s' * (self._total != 1)}: {', '.join(parts)}, in {seconds:.1f} s"


def main(argv: Sequence[str]) -> int:
    arguments = _parse_arguments(argv)
    if not (find_spec("distributed") and find_spec("threadpoolctl")):
        raise InputError('a batch needs Dask: run `pip install ".[batch]"` in your clone of sievetrack')
    from tracker.batch import records
    from tracker.batch.jobs import Outcome
    from tracker.batch.summaries import gather
    from tracker.batch.table import read_jobs

    jobs = read_jobs(arguments.jobs, arguments.out_dir, arguments.summary)
    _apply_trust(jobs, arguments)
    interrupts = Interrupts()
    report, to_do = _Report(len(jobs), arguments.quiet, interrupts), []
    for job in jobs:
        translate(job)
        if job.problem:
            report.ended(job, Outcome(False, job.problem))
        elif not arguments.redo and (outcome := records.finished(job)):
            report.skipped(job, outcome)
        else:
            to_do.append(job)
    with interrupts:
        try:
            if to_do:
                _run(to_do, arguments, report, interrupts)
        except (KeyboardInterrupt, Exception):
            if not interrupts.count:
                raise
            say(f"interrupted; {report}. Run it again{' without --redo' * arguments.redo} to go on")
            return 130
    failed = set(map(id, report.failed))
    for table in gather(job for job in jobs if id(job) not in failed):
        report.note(f"gathered the summaries in {table}")
    if report.failed or not arguments.quiet:
        say(str(report))
    return 1 if report.failed else 0


def translate(job: "BatchJob") -> None:
    """Have the tracking command read the job's flags, so that a cell takes exactly what its flag takes."""
    from tracker.video.jobs import KEYWORDS

    try:
        flags = vars(parse_arguments(job.command()))
    except InputError as error:
        job.problem = job.problem or str(error)
    else:
        job.keywords = {name: value for name, value in flags.items() if name in KEYWORDS}


def _apply_trust(jobs: "list[BatchJob]", arguments: argparse.Namespace) -> None:
    """To the jobs at an address whose rows do not say whom to trust."""
    trust = {"insecure": [""]} if arguments.insecure else {}
    if arguments.ca_file is not None:
        trust["ca-file"] = [os.path.abspath(arguments.ca_file)]
    if trust and not any(job.address for job in jobs):
        raise UsageError("--ca-file and --insecure are for https addresses, and the table has none")
    for job in jobs:
        if job.address and not job.flags.keys() & {"ca-file", "insecure"}:
            job.flags |= trust


def _run(
    jobs: "list[BatchJob]", arguments: argparse.Namespace, report: _Report, interrupts: Interrupts
) -> None:
    from tracker.batch import cluster, records
    from tracker.batch.dispatch import dispatch
    from tracker.batch.staging import discard_staged
    from tracker.batch.worker import Share

    with contextlib.ExitStack() as stack:
        if arguments.scheduler:
            share = Share()
            client = stack.enter_context(cluster.existing_cluster(arguments.scheduler, _CONNECT_SECONDS))
        else:
            workers = min(arguments.workers or cluster.default_workers(), len(jobs))
            report.note(f"starting {workers} worker{'s' * (workers != 1)} on this machine")
            for job in jobs:  # once the workers are gone, for those that were stopped in mid-video
                stack.callback(discard_staged, job)
            share = cluster.share_of(workers)
            client = stack.enter_context(cluster.local_cluster(workers))
        for job in jobs if arguments.redo else ():
            with contextlib.suppress(InputError):
                records.forget(job)
        for job, outcome in dispatch(client, jobs, share, report):
            report.ended(job, outcome)
            if not outcome.ok:
                discard_staged(job)
        interrupts.finishing()
