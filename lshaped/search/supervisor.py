"""Run the search on other threads, while this one keeps the clock, reports and takes Ctrl-C."""

import threading
import time
from collections.abc import Callable

from lshaped.search import clock
from lshaped.search.reporter import Reporter
from lshaped.search.state import Search

GRACE = 1.2
"""Seconds that a halted method has to hand in its last plan and bound."""


_left_running: list[threading.Thread] = []


def supervise(search: Search, work: Callable[[], None]) -> None:
    """Return when the work does, or shortly after the search is halted.

    Python hands a signal to the main thread only, and only between its own instructions, so that
    thread must stay out of long kernels and solver calls.
    """
    errors: list[BaseException] = []
    done = threading.Event()

    def guarded() -> None:
        try:
            work()
        except KeyboardInterrupt:
            search.stop("interrupt")
        except MemoryError:
            search.stop("memory limit")
        except BaseException as error:
            errors.append(error)
        finally:
            done.set()

    worker = threading.Thread(target=guarded, name="lshaped-search", daemon=True)
    reporter = Reporter(search)
    deadline, loaded = None, clock.wall() - clock.now()
    while not done.is_set() and (deadline is None or time.perf_counter() < deadline):
        try:
            if worker.ident is None:
                worker.start()
            done.wait(min(0.05, max(search.remaining(), 0.005)))
            if search.remaining() <= 0:
                search.stop("time limit")
            if search.halted and deadline is None:
                deadline = time.perf_counter() + _grace(search, clock.wall() - clock.now() - loaded)
            reporter.tick()
        except KeyboardInterrupt:
            search.stop("interrupt")
            search.stopped_by = "interrupt"
    if not done.is_set():
        leave_running(worker)
    if errors:
        raise errors[0]
    search.model.raise_pending()
    reporter.report()


def _grace(search: Search, loading: float) -> float:
    """Loading kernels has already stretched a time limit, and pricing the plan is still to come."""
    limit = search.options.time_limit
    if limit is None or search.stopped_by != "time limit":
        return GRACE
    return min(GRACE, max(0.2, 0.1 * limit + 0.8 - loading))


def leave_running(worker: threading.Thread) -> None:
    _left_running.append(worker)


def left_running() -> bool:
    """Whether a halted method is still inside native code, which makes a normal exit unsafe."""
    return any(worker.is_alive() for worker in _left_running)
