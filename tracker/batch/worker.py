"""One job on a worker. Running it twice is harmless, which is what lets Dask replace a killed worker."""

import os
import socket
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from distributed import get_worker

from tracker import __version__, compiling
from tracker.batch import records
from tracker.batch.isolation import keep_to, running
from tracker.batch.jobs import RECORDS, BatchJob, Outcome
from tracker.batch.staging import Staging, data_sets, discard_staged
from tracker.batch.versions import PYTHON, other_python
from tracker.errors import InputError, explain
from tracker.files.writing import check_outputs
from tracker.video.jobs import Job, job_from
from tracker.video.tally import Stopwatch, Tally


@dataclass(frozen=True)
class Share:
    """How much of the machine a job may use."""

    threads: int = 1
    cores: Sequence[Sequence[int]] = ()
    """For each worker of the local cluster, by its number. An existing cluster's workers are left alone."""


@dataclass(frozen=True)
class Task:
    """What a job is to Dask, and to the command that waits for it."""

    key: str
    topic: str
    """Where the command listens for "started" and "compiling"."""
    version: str = __version__
    python: str = PYTHON


class _Line:
    """A running task's line to the command. Any of the job's threads may use it."""

    def __init__(self, task: Task) -> None:
        self._worker, self._task = get_worker(), task

    def tell(self, event: str) -> None:
        self._worker.log_event(self._task.topic, {"event": event, "key": self._task.key})

    def check(self) -> None:
        """Dask cannot stop a task's thread, so the run asks at each frame whether anyone still wants it."""
        state = self._worker.state.tasks.get(self._task.key)
        if state is None or state.state == "cancelled":
            raise InputError("the job was cancelled: run the batch again")


def work(job: BatchJob, share: Share, task: Task) -> Outcome:
    """Track one video and record that it is finished. Any failure is returned, to fail only this job."""
    try:
        _check_worker(job, task)
        if share.cores:
            keep_to(share.cores[int(str(get_worker().name)) % len(share.cores)])
        # The last attempt's worker may have been killed between finishing and saying so.
        outcome = records.finished(job) or _attempt(job, share, _Line(task))
    except Exception as error:
        return _failure(error)
    if outcome.ok:
        discard_staged(job)
    return outcome


def _check_worker(job: BatchJob, task: Task) -> None:
    worker = f"the worker on {socket.gethostname()}"
    if task.python != PYTHON:  # it has joined since the cluster was checked
        raise other_python(worker, PYTHON, task.python)
    if task.version != __version__:
        raise InputError(f"{worker} has sievetrack {__version__}: install {task.version} there too")
    if not os.path.isdir(job.folder):
        raise InputError(f"{worker} cannot see {job.folder}: mount it at the same path on every machine")


def _attempt(job: BatchJob, share: Share, line: _Line) -> Outcome:
    line.tell("started")
    with running.job(share.threads) as heard, Staging(job) as staging:
        try:
            stamps = records.input_stamps(job)
            video = job.path(job.video)
            if os.path.exists(video) and not (os.path.isfile(video) or os.path.isdir(video)):
                raise InputError(f"{video} is a device or a pipe: a batch reads files and folders of images")
            staging.prepare()
            _check_final_outputs(job)
            records.forget(job)
            with compiling.noting(lambda: line.tell("compiling")):
                tally = run_job(_writing_to(job, staging.paths), line.check)
            files = staging.publish()
            shown = [
                file.removeprefix(os.path.join(job.folder, ""))
                for file in files
                if RECORDS not in file.split(os.sep)
            ]
            outcome = Outcome(True, str(replace(tally, files=shown)), tuple(map(staging.reveal, heard)))
            records.remember(job, stamps, files, outcome)
            return outcome
        except Exception as error:
            # Another attempt may have finished first, and cleared away this one's files.
            return records.finished(job) or Outcome(False, staging.reveal(_failure(error).message))


def _writing_to(job: BatchJob, paths: dict[str, str]) -> Job:
    outputs = {flag.replace("-", "_"): path for flag, path in paths.items()}
    return job_from(job.source, **{**job.keywords, **outputs})


def run_job(job: Job, check: Callable[[], None]) -> Tally:
    from tracker.tracks import Tracks
    from tracker.video.run import Run  # the command itself has no use for the tracker

    tally = Tally(stopwatch=Stopwatch())

    def on_preparing(done: int, total: int) -> None:
        check()
        tally.step()

    with Run(job) as run:
        if run.source.live:
            raise InputError(f"{run.source.name} is a live stream, which never ends: track it on its own")
        for frame in run.frames(on_preparing=on_preparing):
            check()
            tally.count(Tracks.of(frame))
    return tally


def _check_final_outputs(job: BatchJob) -> None:
    """The run itself sees only the staged paths."""
    run = _writing_to(job, job.outputs())
    files = run.outputs.files([target.name for target in run.targets])
    check_outputs(
        files, [file for path in job.inputs() for file in records.input_files(path)], data_sets(job)
    )


def _failure(error: Exception) -> Outcome:
    unexpected = f"{type(error).__name__}: {error}. Track this video alone to see the traceback"
    return Outcome(False, explain(error) or unexpected)
