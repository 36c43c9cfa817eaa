"""Threads that take turns on a fixed number of cores, a slice of work at a time.

Every method, and every part of one that can run beside another, is a *task* with a thread of its
own. Only as many tasks run as there are cores to use. When a task has done a slice of work, in
Python or inside a kernel, it stops where it is and the scheduler says who goes on. With one core,
exactly one task runs at any time and slices end on counted work, so a run can be repeated.
"""

from __future__ import annotations

import contextlib
import ctypes
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from lshaped.search.work import HALT, PAUSE, SLICE, TICKS, TICKS_PER_UNIT

SHORTEST_SLICE, LONGEST_SLICE, SLICE_SHARE = 0.002, 0.05, 0.02
"""A slice is this share of the work so far, within those limits."""

_ENDLESS = 2**62


@dataclass(eq=False)
class Account:
    """What one method has done and shown.

    Attributes
    ----------
    ticks
        Its work on all threads, up to the end of their last slices.
    statistics, cuts
        For the result: plain counts, and the count and seconds of each cut family.
    estimate
        A value that its bound is about to reach, though that is not yet proven.
    rough_bound
        Its bound is a stopgap so far, which says nothing of how near it is to a proof.
    leaps
        Its bound rises in long steps, and one that is not finished gains nothing.
    idle_rounds
        For the heuristic: the coolings in a row that brought no better plan.
    plan_work
        It would rather wait until the heuristic has done this much work, or has stalled.
    """

    name: str
    ticks: int = 0
    statistics: dict[str, float] = field(default_factory=dict)
    cuts: dict[str, dict[str, float]] = field(default_factory=dict)
    estimate: float | None = None
    rough_bound: bool = False
    leaps: bool = False
    idle_rounds: int = 0
    plan_work: float = 0.0

    @property
    def work(self) -> float:
        return self.ticks / TICKS_PER_UNIT


class Policy(Protocol):
    def choose(self, ready: list[Account], busy: bool) -> Account | None:
        """Who gets a free core. It may stay free only while another is ``busy``."""


class Task:
    """Of a method's tasks, that of the lowest ``rank`` goes first, and equals take turns."""

    def __init__(self, workers: Workers, account: Account, rank: int = 0) -> None:
        self.workers, self.account, self.rank = workers, account, rank
        self.meter = np.zeros(4, dtype=np.int64)
        self.meter[[HALT, SLICE, PAUSE]] = workers.halted, _ENDLESS, _PAUSE_ADDRESS
        self.cells = memoryview(self.meter.data)  # the same entries, faster from Python
        self.booked = 0
        self.gate = threading.Semaphore(0)
        self.thread: threading.Thread | None = None

    @property
    def work(self) -> float:
        return (self.booked + self.cells[TICKS]) / TICKS_PER_UNIT


_current = threading.local()


@ctypes.CFUNCTYPE(None)
def _pause() -> None:
    _current.task.workers.pause()


_PAUSE_ADDRESS = ctypes.cast(_pause, ctypes.c_void_p).value or 0


class Workers:
    """The tasks of one search. A thread that is not one of them counts work and never pauses."""

    def __init__(self, cores: int) -> None:
        self.cores = cores
        self.halted = False
        self.ticks = 0
        self.policy: Policy | None = None
        self._lock = threading.RLock()
        self._ready: list[Task] = []
        self._running: list[Task] = []
        self._outsider = Task(self, Account(""))

    @property
    def task(self) -> Task:
        """The calling thread's."""
        task = getattr(_current, "task", None)
        return task if task is not None and task.workers is self else self._outsider

    def spend(self, ticks: float) -> None:
        """Count work, and wait for the next slice if this one is used up."""
        cells = self.task.cells
        cells[TICKS] += int(ticks)
        if cells[TICKS] >= cells[SLICE]:
            self.pause()

    def book(self, ticks: int) -> None:
        """Count the work of another process. It uses up the work limit, and nobody's share."""
        with self._lock:
            self.ticks += ticks

    def pause(self) -> None:
        """End the calling task's slice, and return when it has the next."""
        task = self.task
        if task is not self._outsider:
            with self._lock:
                self._leave(task)
                self._ready.append(task)
                self._dispatch()
            task.gate.acquire()

    @contextlib.contextmanager
    def one_at_a_time(self) -> Iterator[None]:
        """For a task that fills all cores by itself: others run only while it pauses."""
        cores, self.cores = self.cores, 1
        try:
            yield
        finally:
            self.cores = cores

    def halt(self) -> None:
        """Tell every kernel to return. Tasks still get their turns, in which to unwind."""
        with self._lock:
            self.halted = True
            for task in (self._outsider, *self._ready, *self._running):
                task.cells[HALT] = 1

    def _leave(self, task: Task) -> None:
        ticks, task.cells[TICKS] = task.cells[TICKS], 0
        task.booked += ticks
        task.account.ticks += ticks
        self.ticks += ticks
        self._running.remove(task)

    def _dispatch(self, heir: Account | None = None) -> None:
        """Fill the free cores. A task that ends or waits leaves its core to its own method."""
        while self._ready and len(self._running) < self.cores:
            accounts = list(dict.fromkeys(task.account for task in self._ready))
            chosen: Account | None = heir if heir in accounts else accounts[0]
            if self.policy and not self.halted and chosen is not heir:
                chosen = self.policy.choose(accounts, bool(self._running))
            if chosen is None:
                return
            task = min((t for t in self._ready if t.account is chosen), key=lambda t: t.rank)
            self._ready.remove(task)
            self._running.append(task)
            length = min(
                max(SLICE_SHARE * self.ticks / TICKS_PER_UNIT, SHORTEST_SLICE), LONGEST_SLICE
            )
            task.cells[HALT], task.cells[SLICE] = self.halted, int(length * TICKS_PER_UNIT)
            task.gate.release()
            if task.thread is not None and task.thread.ident is None:
                task.thread.start()
            heir = None


class Group:
    """Tasks that one caller starts and then waits for. ``failed`` tells the others of an error."""

    def __init__(self, workers: Workers) -> None:
        self._workers, self._owner = workers, workers.task
        self._unfinished, self._waiting = 0, False
        self._errors: list[BaseException] = []

    @property
    def failed(self) -> bool:
        return bool(self._errors)

    def start(self, job: Callable[[], None], account: Account | None = None, rank: int = 0) -> None:
        """Run a job as a task of the caller's method, or of another, once it gets a core."""
        workers = self._workers
        task = Task(workers, account or self._owner.account, rank)
        name = f"lshaped-{task.account.name}"
        task.thread = threading.Thread(target=self._run, args=[task, job], name=name, daemon=True)
        with workers._lock:
            self._unfinished += 1
            workers._ready.append(task)
            if account is None:
                workers._dispatch()
                for other in workers._running:  # the scheduler may prefer the new task to these
                    if other.account is not task.account:
                        other.cells[SLICE] = 0

    def attempt(self, job: Callable[[], None]) -> None:
        """Run a job on the calling thread, and keep its error for ``join``."""
        try:
            job()
        except BaseException as error:
            self._errors.append(error)

    def join(self) -> None:
        """Give the core up until all the tasks have ended, and raise the first error."""
        workers, owner = self._workers, self._owner
        with workers._lock:
            self._waiting = waits = self._unfinished > 0
            if waits and owner in workers._running:
                workers._leave(owner)
            workers._dispatch(owner.account)
        if waits:
            owner.gate.acquire()
        if self._errors:
            raise self._errors[0]

    def _run(self, task: Task, job: Callable[[], None]) -> None:
        workers, owner = self._workers, self._owner
        _current.task = task
        task.gate.acquire()
        self.attempt(job)
        with workers._lock:
            workers._leave(task)
            self._unfinished -= 1
            if self._waiting and not self._unfinished:
                if owner is workers._outsider:
                    owner.gate.release()
                else:
                    workers._ready.insert(0, owner)
            workers._dispatch(task.account)
