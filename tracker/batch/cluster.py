"""Starts the local cluster, or connects to an existing one."""

import contextlib
import logging
import os
import signal
import warnings
from collections.abc import Iterator
from multiprocessing import resource_tracker

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster
from distributed.system import MEMORY_LIMIT

from tracker.batch.versions import check_cluster
from tracker.batch.worker import Share
from tracker.errors import InputError, UsageError

_LOOPBACK = "127.0.0.1"
_MEMORY_FOR_A_WORKER = 700 << 20
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), 1)
_LOCAL_SETTINGS = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.scheduler.allowed-failures": 1,  # `dispatch` then gives a job a turn on its own
    "distributed.scheduler.worker-saturation": 1.0,  # no video waits behind a long one while a worker idles
    "distributed.worker.profile.enabled": False,
    # Without Dask's MALLOC_TRIM_THRESHOLD_, under which every frame's buffers are paged in afresh.
    "distributed.nanny.pre-spawn-environ": _ONE_THREAD,
}


def default_workers() -> int:
    """One for each core that this process may use, as far as the memory goes."""
    return max(min(CPU_COUNT, MEMORY_LIMIT // _MEMORY_FOR_A_WORKER), 1)


def share_of(workers: int) -> Share:
    cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
    ends = [len(cores) * number // workers for number in range(workers + 1)]
    shares = [cores[ends[number] : ends[number + 1]] for number in range(workers)]
    # With more workers than cores, the system spreads them better than a fixed plan would.
    return Share(max(CPU_COUNT // workers, 1), shares if all(shares) else ())


@contextlib.contextmanager
def local_cluster(workers: int) -> Iterator[Client]:
    """Processes of one thread each, which listen on loopback only and serve no pages."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(_quiet())
        stack.enter_context(dask.config.set(_LOCAL_SETTINGS))
        with _deaf_to_ctrl_c():
            cluster = stack.enter_context(_start(workers))
        yield stack.enter_context(Client(cluster, set_as_default=False))


def _start(workers: int) -> LocalCluster:
    try:
        return LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=True,
            host=_LOOPBACK,
            # Dask opens an HTTP port even with no dashboard.
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
            memory_limit=0,  # there is nothing to spill, so a limit could only pause a worker for good
            silence_logs=logging.CRITICAL + 1,
        )
    except RuntimeError as error:
        raise InputError(f"the local cluster did not start ({error}): try fewer --workers") from error


@contextlib.contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Threads and processes started here never hear Ctrl-C, of which each worker would print a traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # started later, it would lift the mask
    earlier = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, earlier)


@contextlib.contextmanager
def existing_cluster(address: str, timeout: float) -> Iterator[Client]:
    with _quiet():
        try:
            client = Client(address, timeout=timeout, set_as_default=False)
        except (ValueError, TypeError) as error:
            raise UsageError(f"cannot use the scheduler's address ({error}): give tcp://HOST:PORT") from None
        except (OSError, RuntimeError):
            raise InputError(
                f"no Dask scheduler answered at {address} in {timeout:g} s: check the address that "
                "`dask scheduler` printed, or leave out --scheduler for a local cluster"
            ) from None
        with client:
            check_cluster(client)
            yield client


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs tracebacks for what it recovers from. What it cannot recover from is reported by us."""
    earlier = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Mismatched versions")
            yield
    finally:
        logging.disable(earlier)
