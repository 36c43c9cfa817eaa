"""Keep each thread of a Dask cluster supplied with one job."""

from __future__ import annotations

import contextlib
import dataclasses
import logging
import math
import time
import uuid
from collections.abc import Callable, Generator, Iterator
from typing import Any, TypeVar

from distributed import Client, KilledWorker, wait

from lshaped.batch.jobs import Job, Outcome, crash
from lshaped.cluster.connection import threads_of
from lshaped.cluster.process import ask_process

logger = logging.getLogger("lshaped")

Tag = TypeVar("Tag")

_MODULE = "lshaped.batch.child"
_COMPILATION_SECONDS = 900.0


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
                before, threads, counted = threads, threads_of(client), time.monotonic()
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


def solve_job(job: Job, key: str) -> Outcome:
    """Run on a worker, as the task named ``key``."""
    patience = 2 * (job.search.get("time_limit") or math.inf) + _COMPILATION_SECONDS
    answer = ask_process(_MODULE, job, key, patience)
    if answer.error:
        return Outcome(error=answer.error, details=answer.details)
    return dataclasses.replace(answer.value, megabytes=answer.megabytes)


def _outcome(future: Any) -> Outcome:
    try:
        return future.result()
    except KilledWorker:
        return Outcome(error="each worker that took the case died")
    except Exception as error:
        if future.client.status != "running":
            raise
        return crash(error)
