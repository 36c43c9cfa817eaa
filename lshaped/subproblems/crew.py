"""Helpers on a Dask cluster. One thread talks to Dask, so that no tree waits for it."""

from __future__ import annotations

import contextlib
import functools
import pickle
import queue
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from typing import Any

from lshaped.cluster.process import ask_process, close_idle, starting
from lshaped.core.instance import WARNING
from lshaped.search import clock
from lshaped.search.errands import Errand
from lshaped.search.state import Search
from lshaped.subproblems.loans import Brief, Loan, Return

_MODULE = "lshaped.subproblems.helper"
_RECOUNT_SECONDS = 1.0
_CLOSING_SECONDS = 5.0
_FAILURES = 3
"""After so many failures in a row for each helper, no more is sent."""

_Back = Callable[[Return], None]


class Crew:
    """``Helpers`` on ``scheduler``, or else on a new cluster of ``count`` local processes.

    No helper is ready before it has the ``brief``, and has loaded its kernels.
    """

    def __init__(self, search: Search, count: int, scheduler: Any) -> None:
        self.ready = self.busy = 0
        self.brief: Brief | None = None
        self._search, self._count, self._scheduler = search, count, scheduler
        self._lock, self._ended = threading.RLock(), False
        self._events: queue.SimpleQueue[Callable[[Any], None]] = queue.SimpleQueue()
        self._running: dict[Any, _Back] = {}
        self._threads, self._starting, self._failures = -1, 0, 0

    def send(self, loan: Loan, back: _Back) -> None:
        def done(answer: Return) -> None:
            with self._lock:
                self.busy -= 1
            back(answer)

        with self._lock:
            self.busy += 1
        self._events.put(functools.partial(self._submit, loan, done))

    @contextlib.contextmanager
    def at_work(self) -> Iterator[None]:
        """Around the search. A scheduler is joined first, since its address may be wrong; a local
        cluster starts beside the search."""
        with contextlib.ExitStack() as stack:
            client = None if self._scheduler is None else stack.enter_context(self._connect())
            talking = Errand(functools.partial(self._talk, client))
            talking.start()
            try:
                yield
            finally:
                self._ended = True
                self._events.put(lambda _: None)
                if talking.wait(clock.now() + _CLOSING_SECONDS) == "interrupt":
                    self._search.stopped_by = "interrupt"

    def _connect(self) -> contextlib.AbstractContextManager[Any]:
        from lshaped.cluster.connection import connect

        return connect(self._count, self._scheduler)

    def _talk(self, joined: Any) -> None:
        try:
            while not (self.brief or self._ended):
                time.sleep(0.005)
            with contextlib.ExitStack() as stack:
                rehearsal = pickle.dumps((self.brief, None))
                with starting(_MODULE, self._count, rehearsal, lambda: self._ended):
                    client = joined or stack.enter_context(self._connect())
                try:
                    self._serve(client)
                finally:
                    if self._running and client.status == "running":
                        client.cancel(list(self._running))
        except Exception as error:
            self._warn(f"the cluster is lost ({_words(error)}), so this process goes on alone")
        finally:
            self.ready = 0
            for back in self._running.values():
                back(Return())
            if not joined:
                close_idle(_MODULE)

    def _serve(self, client: Any) -> None:
        from lshaped.cluster.connection import threads_of

        counted = -_RECOUNT_SECONDS
        while not self._ended:
            if time.monotonic() > counted + _RECOUNT_SECONDS:
                counted, before, self._threads = time.monotonic(), self._threads, threads_of(client)
                if not self._threads and before:
                    self._search.note("The scheduler has no workers; any that come will join in.")
                self.ready = min(self.ready, self._threads)
                for _ in range(self._threads - self.ready - self._starting):
                    self._starting += 1
                    self._submit(None, self._started, client)
            if self._failures >= _FAILURES * max(self._threads, 1):
                self._warn("the workers keep failing, so this process goes on alone")
                return
            with contextlib.suppress(queue.Empty):
                self._events.get(timeout=_RECOUNT_SECONDS)(client)

    def _started(self, answer: Return) -> None:
        self._starting -= 1
        self.ready += answer.work > 0

    def _submit(self, loan: Loan | None, back: _Back, client: Any) -> None:
        import dask

        key, request = f"lshaped-{uuid.uuid4().hex}", pickle.dumps((self.brief, loan))
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
            future = client.submit(ask_process, _MODULE, request, key, key=key)
        self._running[future] = back
        future.add_done_callback(lambda _: self._events.put(functools.partial(self._fetch, future)))

    def _fetch(self, future: Any, client: Any) -> None:
        try:
            answer = future.result(timeout=60)
            back = Return(error=answer.error) if answer.error else pickle.loads(answer.value)
        except Exception as error:
            if client.status != "running":
                raise
            back = Return(error=_words(error))
        future.release()
        self._failures = self._failures + 1 if back.error else 0
        if back.error:
            self._warn(f"a worker failed, and its nodes are searched again: {back.error}")
        self._running.pop(future)(back)

    def _warn(self, text: str) -> None:
        if not self._ended:
            self._search.note(WARNING + text)


def _words(error: Exception) -> str:
    killed = type(error).__name__ == "KilledWorker"
    return "it died" if killed else f"{type(error).__name__}: {error}".removesuffix(": ")
