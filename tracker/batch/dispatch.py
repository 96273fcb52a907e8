"""Hands the jobs to a cluster and collects their outcomes."""

import contextlib
import os
import pickle
import queue
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Protocol

from distributed import Client, Future, KilledWorker

from tracker.batch.jobs import BatchJob, Outcome
from tracker.batch.worker import Share, Task, work
from tracker.errors import InputError

_POLL_SECONDS = 1.0
_KILLED = (
    "every worker that tried it died: it may need more memory than there is, or crash the decoder. "
    "Track this video alone to see"
)
_SCHEDULER_LOST = "the scheduler was lost: run the same command again to go on from the finished videos"


class Listener(Protocol):
    def waiting(self, workers: int) -> None:
        """Called each second in which nothing else happens."""

    def compiling(self) -> None: ...

    def restarted(self, job: BatchJob) -> None:
        """The job's worker was lost."""


def dispatch(
    client: Client, jobs: Sequence[BatchJob], share: Share, listener: Listener
) -> Iterator[tuple[BatchJob, Outcome]]:
    """Each job with its outcome, as they end."""
    suspects = []
    # The largest go first, so that the batch does not end with one worker on a long video.
    for job, outcome in _run(client, sorted(jobs, key=_size, reverse=True), share, listener):
        if outcome is None:
            suspects.append(job)
        else:
            yield job, outcome
    # Dask blames a worker's death on every task that it held, even one that was only waiting there.
    for suspect in suspects:
        listener.restarted(suspect)
        for job, outcome in _run(client, [suspect], share, listener):
            yield job, outcome or Outcome(False, _KILLED)


def _size(job: BatchJob) -> int:
    with contextlib.suppress(OSError):
        return os.path.getsize(job.path(job.video))
    return 0


def _run(
    client: Client, jobs: Sequence[BatchJob], share: Share, listener: Listener
) -> Iterator[tuple[BatchJob, Outcome | None]]:
    """The outcome is None for a job that Dask gave up on because its workers died."""
    news: queue.SimpleQueue[Future | dict[str, str]] = queue.SimpleQueue()
    topic = f"sievetrack-{os.urandom(16).hex()}"
    client.subscribe_topic(topic, lambda event: news.put(event[1]))
    pending: dict[object, tuple[BatchJob, Future]] = {}
    for rank, job in enumerate(jobs):
        task = Task(f"{topic}-{rank}", topic)
        future = client.submit(_sealed(partial(work, job, share, task)), key=task.key, priority=-rank)
        pending[task.key] = job, future
        future.add_done_callback(news.put)
    started = set()
    while pending:
        try:
            item = news.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            listener.waiting(_count_workers(client))
            continue
        if isinstance(item, Future):
            yield pending.pop(item.key)[0], _outcome(item)
        elif item["event"] == "compiling":
            listener.compiling()
        elif item["key"] in started and item["key"] in pending:
            listener.restarted(pending[item["key"]][0])
        else:
            started.add(item["key"])


def _sealed(call: Callable[[], Outcome]) -> Callable[[], Outcome]:
    """A task that imports sievetrack only as it runs, and holds no bytecode, as a lambda would.

    A worker dies of a task that it cannot unpickle, and of another Python's bytecode.
    """
    return partial(eval, "loads(packed)()", {"loads": pickle.loads, "packed": pickle.dumps(call)})


def _count_workers(client: Client) -> int:
    if client.status == "running":
        with contextlib.suppress(OSError, RuntimeError, AttributeError):  # it can close during the call
            return len(client.nthreads())
    raise InputError(_SCHEDULER_LOST)


def _outcome(future: Future) -> Outcome | None:
    if future.cancelled():
        raise InputError(_SCHEDULER_LOST)
    try:
        return future.result()
    except KilledWorker:
        return None
    except Exception as error:  # `work` returns its own failures, so this one is the cluster's
        return Outcome(
            False,
            f"the cluster could not run it ({type(error).__name__}: {error}): install this version of "
            "sievetrack, with its batch extra, for every worker",
        )
