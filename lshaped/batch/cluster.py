"""Start or join a Dask cluster, and keep each of its threads supplied with one job."""

from __future__ import annotations

import contextlib
import logging
import time
import uuid
from collections.abc import Callable, Generator, Iterator
from typing import Any, TypeVar

import dask
from distributed import Client, KilledWorker, LocalCluster, Worker, wait

from lshaped.batch.jobs import Job, Outcome, crash
from lshaped.batch.worker import solve_job
from recourse import InputError

logger = logging.getLogger("lshaped")

Tag = TypeVar("Tag")

_LOOPBACK = "127.0.0.1"
_CONNECT_SECONDS = 10
_LOCAL_SETTINGS = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.tick.limit": "1h",  # a laptop may sleep
    "distributed.scheduler.worker-ttl": None,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


class _LoopbackWorker(Worker):
    """Given no address, a worker's HTTP server listens on all interfaces in Dask 2024.8.

    ``LocalCluster(worker_dashboard_address=...)`` would also start a dashboard on each worker.
    """

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings | {"dashboard_address": f"{_LOOPBACK}:0"})


@contextlib.contextmanager
def connect(jobs: int, scheduler: Any) -> Iterator[Client]:
    """A client of ``scheduler``, or else of a new cluster of ``jobs`` workers on loopback."""
    if isinstance(scheduler, Client):
        yield scheduler
    elif scheduler is not None:
        with _join(scheduler) as client:
            yield client
    else:
        # The workers only watch their solver processes, so they can live in this process. Then a
        # script needs no `__main__` guard, and nothing outlives it.
        with (
            dask.config.set(_LOCAL_SETTINGS),
            _hushed(logging.getLogger("distributed")),
            LocalCluster(
                n_workers=jobs,
                threads_per_worker=1,
                processes=False,
                worker_class=_LoopbackWorker,
                protocol="tcp://",
                host=_LOOPBACK,
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": f"{_LOOPBACK}:0"},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            ) as cluster,
            Client(cluster, set_as_default=False) as client,
        ):
            yield client


@contextlib.contextmanager
def _hushed(chatter: logging.Logger) -> Iterator[None]:
    """``silence_logs`` does not keep Dask's records from the handlers of the root logger."""
    level = chatter.level
    chatter.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        chatter.setLevel(level)


def _join(scheduler: Any) -> Client:
    try:
        return Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {scheduler}: {error}; "
            "give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786"
        ) from None


def spread(
    client: Client, jobs: Iterator[tuple[Tag, Job]], tick: Callable[[], None]
) -> Generator[tuple[Tag, Outcome], None, None]:
    """Yield each job's outcome as it ends, and call ``tick`` about once a second.

    No job waits on a worker, so a worker that dies takes only running jobs with it. Dask starts
    those again elsewhere. Raises ``ConnectionError`` if the scheduler is lost.
    """
    running: dict[Any, Tag] = {}
    threads, counted, more = -1, -1.0, True
    try:
        while more or running:
            if time.monotonic() - counted > 1:
                before, threads, counted = threads, _threads(client), time.monotonic()
                if threads == 0 != before:
                    logger.warning("the scheduler has no workers; waiting for one")
            while more and len(running) < max(threads, 1):
                if entry := next(jobs, None):
                    key = f"lshaped-{uuid.uuid4().hex}"
                    running[client.submit(solve_job, entry[1], key, key=key)] = entry[0]
                more = entry is not None
            if running:
                with contextlib.suppress(TimeoutError), client.as_current():
                    wait(list(running), timeout=1, return_when="FIRST_COMPLETED")
            for future in [future for future in running if future.done()]:
                outcome = _outcome(future)
                future.release()
                yield running.pop(future), outcome
            tick()
    except Exception as error:
        if client.status != "running":
            raise ConnectionError("the connection to the scheduler was lost") from error
        raise
    finally:
        if running and client.status == "running":
            client.cancel(list(running))


def _threads(client: Client) -> int:
    return sum(client.nthreads().values())


def _outcome(future: Any) -> Outcome:
    try:
        return future.result()
    except KilledWorker:
        return Outcome(error="each worker that took the case died")
    except Exception as error:
        if future.client.status != "running":
            raise
        return crash(error)
