"""Where the jobs run: on this machine's cores, or on a Dask cluster."""

import logging
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager
from dataclasses import replace
from types import ModuleType
from typing import Any

from proxmcmc_rt.batch.region import FAILED, Job, Outcome, run_job
from proxmcmc_rt.errors import InputError, RunError, import_extra
from proxmcmc_rt.sampling.threads import map_on_threads

Deliver = Callable[[Job, Outcome], None]

_CONNECT_SECONDS = 10


def run_locally(jobs: list[Job], deliver: Deliver, cores: int) -> None:
    """Run on threads, which share the compiled code. Outcomes are delivered one at a time."""
    turn, over = threading.Lock(), threading.Event()
    share = max(1, cores // len(jobs))

    def work(job: Job) -> None:
        outcome = run_job(_with_cores(job, share))
        with turn:
            if not over.is_set():
                deliver(job, outcome)

    try:
        map_on_threads(work, jobs, cores)
    finally:
        # After Ctrl-C, a region that is still under way must not write to the folder.
        with turn:
            over.set()


def run_on_cluster(
    jobs: list[Job], deliver: Deliver, cluster: Any, say: Callable[[str], None]
) -> None:
    """Run a task per job. Dask gives the tasks of a worker that dies to the others."""
    distributed = import_extra("distributed", "dask", "A batch on a cluster")
    with _connected(distributed, cluster) as client:
        if not client.nthreads():
            say("The cluster has no workers yet. Waiting for some.")
        pending = {client.submit(run_job, _with_cores(job, 1), pure=False): job for job in jobs}
        try:
            for future in distributed.as_completed(list(pending), loop=client.loop):
                job = pending.pop(future)
                deliver(job, _outcome(distributed, future, job))
                future.release()
        finally:
            for future in pending:
                future.release()


def _with_cores(job: Job, cores: int) -> Job:
    return replace(job, options=job.options | {"cores": cores})


@contextmanager
def _connected(distributed: ModuleType, cluster: Any) -> Iterator[Any]:
    """The caller's client, left open, or a new one for an address."""
    if isinstance(cluster, distributed.Client):
        if cluster.status != "running" or cluster.asynchronous:
            raise InputError("The Dask client is closed or asynchronous. Give an ordinary one.")
        yield cluster
        return
    if not isinstance(cluster, str) or not cluster.strip():
        raise InputError(
            f"Give a Dask scheduler's address, as tcp://HOST:8786, or a Client; got {cluster!r}."
        )
    try:
        client = distributed.Client(cluster, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise RunError(
            f"Cannot reach a Dask scheduler at {cluster}: {error}. Check that it is running, and "
            "write its address as tcp://HOST:PORT."
        ) from error
    # Dask logs a traceback for a lost connection, which is reported here in plain words.
    with distributed.utils.silence_logging_cmgr(logging.CRITICAL), closing(client):
        yield client


def _outcome(distributed: ModuleType, future: Any, job: Job) -> Outcome:
    try:
        return future.result()
    except CancelledError as error:
        raise RunError(
            "The Dask scheduler went away or cancelled the work. Run the batch again: the regions "
            "that are saved in its folder are not repeated."
        ) from error
    except distributed.KilledWorker:
        reason = "Its workers died. Check their logs and memory, then run the batch again."
    except Exception as error:
        reason = (
            f"A worker could not run it ({type(error).__name__}: {error}). Check that every worker "
            "has the same proxmcmc-rt and libraries as this machine."
        )
    return Outcome(job.region, FAILED, reason)
