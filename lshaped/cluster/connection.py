"""Start or join a Dask cluster."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Iterator
from typing import Any

import dask
from distributed import Client, LocalCluster, Worker

from recourse import InputError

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


def threads_of(client: Client) -> int:
    return sum(client.nthreads().values())
