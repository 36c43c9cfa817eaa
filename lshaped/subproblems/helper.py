"""A helping process: it searches the nodes that it is lent, and gives back what is left."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import pickle
import queue
import threading
import traceback
from typing import Any

from lshaped.branch_and_cut import BranchAndCut
from lshaped.cluster import child
from lshaped.core.evaluation import versions
from lshaped.core.model import Model
from lshaped.pricing import Pricing
from lshaped.scheduling import Scheduler
from lshaped.search.keeper import Keeper
from lshaped.search.method import Method
from lshaped.search.options import Options
from lshaped.search.state import Search
from lshaped.subproblems.digest import probes, same_costs
from lshaped.subproblems.frontier import Codec, Frontier
from lshaped.subproblems.loans import Brief, Loan, Return
from lshaped.subproblems.trees import CODECS

_REHEARSAL = 0.05
"""The work of a first search, which loads kernels while no node waits for them."""


def serve() -> None:
    helper = Helper()
    child.serve(lambda request: (helper.answer(request), True))


class Helper:
    """Keeps the model and the trees of the last search that it has worked for."""

    def __init__(self) -> None:
        self._name, self._desks = "", dict[str, _Desk]()
        self._model: Model

    def answer(self, request: bytes) -> bytes:
        """The ``Return`` for a ``Brief`` and a ``Loan``. Without a loan it only gets ready."""
        try:
            return pickle.dumps(self._answer(*pickle.loads(request)))
        except Exception as error:
            return pickle.dumps(Return(error=_cause(error)))

    def close(self) -> None:
        self._name = ""
        while self._desks:
            self._desks.popitem()[1].close()

    def _answer(self, brief: Brief, loan: Loan | None) -> Return:
        if brief.name != self._name:
            self.close()
            if (version := versions()["lshaped"]) != brief.version:
                return Return(error=f"it has lshaped {version}, not {brief.version}")
            self._model = Model(brief.unpickled())
            if not same_costs(probes(self._model), brief.probes):
                return Return(error="some routes have another cost there, or are not allowed")
            self._name = brief.name
        if loan is None:
            options = dataclasses.replace(brief.options, work_limit=_REHEARSAL)
            scheduler = Scheduler(Search(self._model, options))
            scheduler.construct()
            scheduler.run()
            return Return(work=_REHEARSAL)
        if loan.method not in self._desks or self._desks[loan.method].ended:
            self._desks[loan.method] = _Desk(self._model, brief.options, loan.method)
        return self._desks[loan.method].work_on(loan)


class _PartialSearch(Search):
    """Its bound holds only for the nodes that it has, and so ends nothing."""

    reached = -math.inf

    def raise_bound(self, bound: float, solver: str, even_negative: bool = False) -> None:
        self.reached = bound

    def prove_infeasible(self, reason: str = "", solver: str | None = None) -> None:
        pass


class _Over(Exception):
    """The method wants to start its tree again, or is no longer needed."""


class _Desk(Keeper):
    """A method that runs on a thread, and waits between two nodes for its next loan.

    So it is set up once, and keeps what its cuts and its pricer have learnt.
    """

    def __init__(self, model: Model, options: Options, name: str) -> None:
        self.ended = False
        self._search = _PartialSearch(model, options)
        self._search.keeper = self
        self._loans: queue.SimpleQueue[Loan | None] = queue.SimpleQueue()
        self._returns: queue.SimpleQueue[Return] = queue.SimpleQueue()
        self._codec: Codec[Any] | None = None
        self._loan: Loan
        self._begun = 0.0
        method = BranchAndCut() if name == BranchAndCut.name else Pricing()
        threading.Thread(target=self._run, args=[method], daemon=True).start()

    def work_on(self, loan: Loan) -> Return:
        self._loans.put(loan)
        return self._returns.get()

    def close(self) -> None:
        self._loans.put(None)

    def resumes(self, method: str) -> bool:
        return True

    def scale(self, method: str, otherwise: float) -> float:
        return self._loan.frontier.footing.scale

    def restore(self, method: str, tree: Any) -> bool:
        if self._codec:
            raise _Over
        self._codec = CODECS[method](tree)
        if not self._codec.footing.matches(self._loan.frontier.footing):
            raise RuntimeError("its lshaped or its NumPy sets the tree up in another way")
        self._codec.take_over(self._loan.frontier)
        return True

    def between_nodes(self, nodes: object) -> None:
        search, codec = self._search, self._codec
        assert codec is not None
        used_up = search.thread_work() >= self._begun + self._loan.work
        if len(codec.nodes) and not (used_up or search.closes(search.reached)):
            return
        left = codec.frontier(*codec.nodes.snapshot())
        codec.count((node for _, node in codec.nodes.drain()), -1)
        self._returns.put(self._return(left))
        self._next_loan()
        if not codec.footing.matches(self._loan.frontier.footing):  # the owner has started again
            self._codec = None
            raise _Over
        codec.take_over(self._loan.frontier)

    def _run(self, method: Method) -> None:
        try:
            with contextlib.suppress(_Over):
                self._next_loan()
                method.run(self._search)
            codec = self._codec
            last = self._return(codec.frontier(*codec.nodes.snapshot()) if codec else None)
        except BaseException as error:
            last = Return(error=_cause(error))
        self.ended = True
        self._returns.put(last)

    def _next_loan(self) -> None:
        search, loan = self._search, self._loans.get()
        if loan is None:
            raise _Over
        self._loan, self._begun, search.reached = loan, search.thread_work(), -math.inf
        if loan.plan and loan.plan != search.plan:
            search.offer(loan.plan)

    def _return(self, frontier: Frontier | None) -> Return:
        search, account = self._search, self._search.account
        search.model.raise_pending()
        counts, account.statistics, account.cuts = (account.statistics, account.cuts), {}, {}
        work = search.thread_work() - self._begun
        return Return(frontier, search.plan, work, *counts, tuple(search.notes))


def _cause(error: BaseException) -> str:
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({place.filename}, line {place.lineno})"
