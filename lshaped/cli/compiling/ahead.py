"""While a first solve compiles what it needs now, idle cores compile what it will need later.

A spare process solves the same problem for a moment with one method alone. The search meets its
work only as files in the cache, so its path is the same with or without it.
"""

from __future__ import annotations

import contextlib
import functools
import os
import threading
from collections.abc import Iterator, Mapping
from typing import Any

from numba.core import event

from lshaped import Problem, solve
from lshaped.cli.compiling.folder import cache_folder
from lshaped.cli.compiling.process import Process
from lshaped.core.model import Model
from lshaped.scheduling import Scheduler
from lshaped.search.options import Options, available_cores
from lshaped.search.state import Search

_MOST_PROCESSES = 2  # one for each exact method
_MOST_CUSTOMERS = 200  # above that, an exact method takes longer to set up than to compile
_WORK = 0.3


@contextlib.contextmanager
def compiling_ahead(problem: Problem, keywords: Mapping[str, Any]) -> Iterator[None]:
    """Around ``solve(problem, **keywords)``. Nothing starts unless some kernel must be compiled."""
    spares = _Spares(problem, keywords)
    try:
        with event.install_listener("numba:compile", spares):
            yield
    finally:
        spares.close()


class _Spares(event.Listener):
    def __init__(self, problem: Problem, keywords: Mapping[str, Any]) -> None:
        self._problem, self._keywords = problem, dict(keywords)
        self._processes: list[Process] = []
        self._lock = threading.Lock()
        self._may_start = (
            keywords.get("method") != "heuristic"
            and not problem.plugin  # a user's code runs in this process alone
            and problem.instance.num_customers <= _MOST_CUSTOMERS
        )

    def on_start(self, _: event.Event) -> None:
        with self._lock, contextlib.suppress(OSError):  # the search then compiles all by itself
            may_start, self._may_start = self._may_start, False
            if not may_start or cache_folder() is None:
                return
            cores = min(self._keywords.get("threads") or available_cores(), available_cores())
            count = min(cores - 1, _MOST_PROCESSES)
            for rank in range(count):
                call = functools.partial(_rehearse, self._problem, self._keywords, rank, count)
                self._processes.append(Process(call))

    def on_end(self, _: event.Event) -> None:
        """The processes go on until the search ends."""

    def close(self) -> None:
        with self._lock:
            self._may_start = False
            for process in self._processes:
                process.close()


def _rehearse(problem: Problem, keywords: dict[str, Any], rank: int, count: int) -> None:
    """In process ``rank`` of ``count``: run its share of the exact methods, the last to join first.

    The search needs the heuristic at once, so it compiles that itself.
    """
    if hasattr(os, "nice"):
        os.nice(10)  # on a busy machine, the search itself goes first
    options = Options(**{name: value for name, value in keywords.items() if name != "threads"})
    scheduler = Scheduler(Search(Model(problem), options))
    exact = [name for name in scheduler.names[::-1] if name not in ("heuristic", scheduler.reserve)]
    for method in exact[rank::count]:
        solver = "builtin" if method == "lshaped" else "auto"  # which takes no licence
        solve(problem, method=method, solver=solver, without=["heuristic"], work_limit=_WORK)
