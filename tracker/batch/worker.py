"""One job on a worker. Running it twice is harmless, which is what lets Dask replace a killed worker."""

import os
import socket
from collections.abc import Sequence
from dataclasses import dataclass, replace

from distributed import get_worker

from tracker import __version__
from tracker.batch import records
from tracker.batch.drafts import Drafts, data_sets, discard_drafts
from tracker.batch.jobs import BatchJob, Outcome
from tracker.batch.manners import keep_to, running
from tracker.cli import explain
from tracker.cli.arguments import parse_arguments
from tracker.cli.follow import job_from, run_job
from tracker.cli.interrupts import Interrupts
from tracker.errors import InputError
from tracker.outputs.files import check_outputs


@dataclass(frozen=True)
class Share:
    """How much of the machine a job may use."""

    threads: int = 1
    cores: Sequence[Sequence[int]] = ()
    """For each worker of the local cluster, by its number. An existing cluster's workers are left alone."""


class _Cancellation(Interrupts):
    """Dask cannot stop a task's thread, so the run asks at each frame whether anyone still wants it."""

    def __init__(self, key: str) -> None:
        super().__init__()
        self._worker, self._key = get_worker(), key

    def check(self) -> None:
        task = self._worker.state.tasks.get(self._key)
        if task is None or task.state == "cancelled":
            raise InputError("the job was cancelled: run the batch again")


def work(job: BatchJob, share: Share, task_key: str, version: str) -> Outcome:
    """Track one video and record that it is finished. Any failure is returned, to fail only this job."""
    try:
        _check_worker(job, version)
        if share.cores:
            keep_to(share.cores[int(str(get_worker().name)) % len(share.cores)])
        # The last attempt's worker may have been killed between finishing and saying so.
        outcome = records.finished(job) or _attempt(job, share, _Cancellation(task_key))
    except Exception as error:
        return _failure(error)
    if outcome.ok:
        discard_drafts(job)
    return outcome


def _check_worker(job: BatchJob, version: str) -> None:
    worker = f"the worker on {socket.gethostname()}"
    if version != __version__:
        raise InputError(f"{worker} has sievetrack {__version__}: install {version} there too")
    if not os.path.isdir(job.folder):
        raise InputError(f"{worker} cannot see {job.folder}: mount it at the same path on every machine")


def _attempt(job: BatchJob, share: Share, cancellation: Interrupts) -> Outcome:
    with running.job(share.threads) as heard, Drafts(job) as drafts:
        try:
            stamps = records.input_stamps(job)
            video = job.path(job.video)
            if os.path.exists(video) and not (os.path.isfile(video) or os.path.isdir(video)):
                raise InputError(f"{video} is a device or a pipe: a batch reads files and folders of images")
            drafts.prepare()
            _check_final_outputs(job)
            records.forget(job)
            summary = run_job(parse_arguments(job.command(drafts.paths)), interrupts=cancellation)
            files = drafts.publish()
            shown = [file.removeprefix(os.path.join(job.folder, "")) for file in files]
            outcome = Outcome(True, str(replace(summary, files=shown)), tuple(map(drafts.reveal, heard)))
            records.remember(job, stamps, files, outcome)
            return outcome
        except Exception as error:
            # Another attempt may have finished first, and cleared away this one's drafts.
            return records.finished(job) or Outcome(False, drafts.reveal(_failure(error).message))


def _check_final_outputs(job: BatchJob) -> None:
    """The run itself sees only the drafts' paths."""
    run = job_from(parse_arguments(job.command(job.outputs())))
    files = run.outputs.files([target.name for target in run.targets])
    check_outputs(
        files, [file for path in job.inputs() for file in records.input_files(path)], data_sets(job)
    )


def _failure(error: Exception) -> Outcome:
    unexpected = f"{type(error).__name__}: {error}. Track this video alone to see the traceback"
    return Outcome(False, explain(error) or unexpected)
