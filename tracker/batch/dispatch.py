"""Hands the jobs to a cluster and collects their outcomes."""

import contextlib
import os
import pickle
import queue
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from distributed import Client, Future, KilledWorker

from tracker import __version__
from tracker.batch.jobs import BatchJob, Outcome
from tracker.batch.worker import Share, work
from tracker.errors import InputError

_POLL_SECONDS = 1.0
_KILLED = (
    "every worker that tried it died: it may need more memory than there is, or crash the decoder. "
    "Track this video alone to see"
)
_SCHEDULER_LOST = "the scheduler was lost: run the same command again to go on from the finished videos"


def dispatch(
    client: Client, jobs: Sequence[BatchJob], share: Share, on_waiting: Callable[[int], None]
) -> Iterator[tuple[BatchJob, Outcome]]:
    """Each job with its outcome, as they end. `on_waiting(workers)` is called each second in between."""
    suspects = []
    # The largest go first, so that the batch does not end with one worker on a long video.
    for job, outcome in _run(client, sorted(jobs, key=_size, reverse=True), share, on_waiting):
        if outcome is None:
            suspects.append(job)
        else:
            yield job, outcome
    # Dask blames a worker's death on every task that it held, even one that was only waiting there.
    for suspect in suspects:
        for job, outcome in _run(client, [suspect], share, on_waiting):
            yield job, outcome or Outcome(False, _KILLED)


def _size(job: BatchJob) -> int:
    with contextlib.suppress(OSError):
        return os.path.getsize(job.path(job.video))
    return 0


def _run(
    client: Client, jobs: Sequence[BatchJob], share: Share, on_waiting: Callable[[int], None]
) -> Iterator[tuple[BatchJob, Outcome | None]]:
    """The outcome is None for a job that Dask gave up on because its workers died."""
    ended: queue.SimpleQueue[Future] = queue.SimpleQueue()
    pending: dict[Future, BatchJob] = {}
    for rank, job in enumerate(jobs):
        key = f"sievetrack-{os.urandom(16).hex()}"
        future = client.submit(_sealed(partial(work, job, share, key, __version__)), key=key, priority=-rank)
        pending[future] = job
        future.add_done_callback(ended.put)
    while pending:
        try:
            future = ended.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            on_waiting(_count_workers(client))
        else:
            yield pending.pop(future), _outcome(future)


def _sealed(call: Callable[[], Outcome]) -> Callable[[], Outcome]:
    """A task that imports sievetrack only as it runs. A worker dies of a task that it cannot unpickle."""
    packed = pickle.dumps(call)
    return lambda: pickle.loads(packed)()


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
