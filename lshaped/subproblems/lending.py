"""The coordinator: a tree lends its best waiting nodes to helpers, and goes on with the others.

A loan stays in the tree, with its bound, until what is left of it is back. The tree never waits:
with nothing else to do it takes a loan back. So a helper that is lost, slow or late loses nothing.
"""

from __future__ import annotations

import collections
import functools
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

from lshaped.search.state import Search
from lshaped.search.work import TICKS_PER_UNIT
from lshaped.subproblems.frontier import Codec
from lshaped.subproblems.loans import Loan, Return
from lshaped.subproblems.trees import Trees

LEAST_WORK, MOST_WORK, SHARE = 0.25, 2.0, 0.01
"""A loan is for this share of the tree's own work so far, within these limits."""

LEADING = 0.25
"""A method with less than this share of the work leaves the nearby cores to the others' threads."""

MOST_NODES = 64
PLENTY = 4
"""With so many waiting nodes for each helper, each gets a second loan to go on with at once."""


class Helpers(Protocol):
    """``ready`` of them can take a loan, and ``busy`` loans are out."""

    ready: int
    busy: int

    def send(self, loan: Loan, back: Callable[[Return], None]) -> None:
        """Return at once. ``back`` is called on any thread, or never."""


@dataclass(eq=False)
class _Ledger:
    """One tree's loans: the nodes that fill one, and those that are back and not yet booked."""

    codec: Codec[Any]
    nodes: int = 1
    back: collections.deque[tuple[_Lent, Return]] = field(default_factory=collections.deque)


@dataclass(eq=False)
class _Lent:
    work: float
    nodes: list[tuple[float, Any]] = field(default_factory=list)


class LendingTrees(Trees):
    """A method lends only during its own turns, so the helpers follow the scheduler's shares.

    The core of a helper that is ``nearby`` and has no loan goes to this process's threads. They
    divide the listings of a root, and run the methods side by side.
    """

    def __init__(self, search: Search, helpers: Helpers, nearby: bool = False) -> None:
        super().__init__(search)
        self._borrows_cores = nearby and not search.model.has_own_code
        self._helpers, self._ledgers = helpers, dict[str, _Ledger]()
        self._exchanging = collections.defaultdict[str, threading.Lock](threading.Lock)

    def watch(self, method: str, tree: Any) -> None:
        super().watch(method, tree)
        self._ledgers[method] = _Ledger(self.watched[method])

    def exchange(self, nodes: object) -> None:
        method = self.search.account.name
        ledger = self._ledgers.get(method)
        # No thread waits for this lock, so its holder may pause.
        if ledger and ledger.codec.nodes is nodes and self._exchanging[method].acquire(False):
            try:
                while ledger.back:
                    self._book(ledger, *ledger.back.popleft())
                while not self.search.halted and self._lend(method, ledger):
                    pass
                if self._borrows_cores:
                    idle = max(self._helpers.ready - self._helpers.busy, 0)
                    self.search.workers.cores = self.search.threads + idle
            finally:
                self._exchanging[method].release()

    def _lend(self, method: str, ledger: _Ledger) -> bool:
        search, helpers, codec = self.search, self._helpers, ledger.codec
        waiting = len(codec.nodes)
        room = helpers.ready * (2 if waiting >= PLENTY * helpers.ready else 1) - helpers.busy
        own = search.account.work + search.account.statistics.get("worker_work", 0)
        if room <= 0 or (self._borrows_cores and own < LEADING * search.total_work()):
            return False
        lent = _Lent(min(max(SHARE * search.method_work(), LEAST_WORK), MOST_WORK))
        lent.nodes = codec.nodes.lend(lent, min(ledger.nodes, math.ceil(waiting / (room + 1))))
        if lent.nodes:
            loan = Loan(method, codec.frontier(lent.nodes, math.inf), search.plan, lent.work)
            helpers.send(loan, functools.partial(_come_back, ledger, lent))
        return bool(lent.nodes)

    def _book(self, ledger: _Ledger, lent: _Lent, back: Return) -> None:
        search, codec = self.search, ledger.codec
        search.workers.book(int(back.work * TICKS_PER_UNIT))
        search.count("worker_work", back.work)
        if search.total_work() >= (search.options.work_limit or math.inf):
            search.stop("work limit")
        if back.plan and back.plan != search.plan:
            search.offer(back.plan)
        if back.frontier is None:
            codec.nodes.recall(lent)
            return
        left = codec.opened(back.frontier)
        if not codec.nodes.settle(lent, left, back.frontier.rest):
            return
        codec.count((node for _, node in lent.nodes), -1)
        codec.count((node for _, node in left), 1)
        fuller = len(lent.nodes) * 2 if back.work < lent.work else ledger.nodes * 3 // 4
        ledger.nodes = min(max(fuller, 1), MOST_NODES)
        search.count("worker_nodes", back.statistics.get("nodes", 0))
        for name, amount in back.statistics.items():
            search.count(name, 0 if name == "cuts" else amount)  # which come by family
        search.count_cuts(*((name, int(c["count"]), c["seconds"]) for name, c in back.cuts.items()))
        for note in back.notes:
            search.note(note)


def _come_back(ledger: _Ledger, lent: _Lent, back: Return) -> None:
    ledger.back.append((lent, back))
