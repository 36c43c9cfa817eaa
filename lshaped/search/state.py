"""The state that a solve shares with its methods: the clock, the best plan and the bound."""

from __future__ import annotations

import dataclasses
import logging
import math
import threading
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, Protocol

import numpy as np

from lshaped.core.model import Model, Plan
from lshaped.core.progress import Progress
from lshaped.search import clock
from lshaped.search.callbacks import (
    Callback,
    Cut,
    Point,
    checked_cuts,
    overriding,
)
from lshaped.search.options import Options
from recourse.errors import InputError
from recourse.setting import Route

logger = logging.getLogger("lshaped")

CUT_TOLERANCE = 1e-6

FIRST_PLAN = 1.0
"""Until it has a plan, a search may take this many seconds whatever its time limit."""


class PlanSource(Protocol):
    def exchange(self) -> None:
        """Offer the search the best plan found elsewhere."""


class Search:
    """A method reads the limits from here, and reports plans and bounds as it finds them.

    A method runs on a thread of its own, and should return soon after ``stopping()``. Whatever it
    has reported by then is the result, whether it returns or not.

    Attributes
    ----------
    plan, cost
        The best plan that every rule and callback accepts; None and infinity before the first.
    bound
        A proven lower bound on every plan; minus infinity before the first.
    halt
        One int64, for ``halted(halt)`` in kernels. It is set at the time limit and by Ctrl-C.
    bounds
        The best bound from each solver, by its name in a result.
    prover
        Gurobi or SCIP while it has the tree. Only its own bound then ends the search.
    statistics
        For the result: plain numbers such as node counts.
    helper
        The heuristic on a second thread, where there is one.
    retractions
        How often a user's later cut has excluded the best plan. Reductions that rested on that
        plan's cost must then be undone.
    """

    def __init__(
        self, model: Model, options: Options | None = None, callbacks: Sequence[Callback] = ()
    ) -> None:
        self.model = model
        self.options = options or Options()
        self.callbacks = tuple(callbacks)
        self.plan: Plan | None = None
        self.cost = math.inf
        self.bound = -math.inf
        self.infeasible: str | None = None
        self.stopped_by: str | None = None
        self.halt = np.zeros(1, dtype=np.int64)
        self.bounds: dict[str, float] = {}
        self.prover: str | None = None
        self.statistics: dict[str, Any] = {}
        self.cut_families: dict[str, dict[str, float]] = {}
        self.notes: list[str] = []
        self.history: list[Progress] = []
        self.user_cuts: dict[int, dict[Hashable, Cut]] = {}
        self.helper: PlanSource | None = None
        self.retractions = 0
        self.started = clock.now()
        self.lock = threading.RLock()
        self._separating = overriding(callbacks, "separate")
        self._accepting = overriding(callbacks, "accept")
        self._watching = overriding(callbacks, "progress")
        self._watched = -math.inf

    def elapsed(self) -> float:
        """Seconds since the start, without compiling and loading kernels."""
        return clock.now() - self.started

    def remaining(self) -> float:
        limit = self.options.time_limit
        if limit is None:
            return math.inf
        return max(0.0, (limit if self.plan else max(limit, FIRST_PLAN)) - self.elapsed())

    def stop(self, reason: str) -> None:
        """End the search. The first reason given goes into the result."""
        self.stopped_by = self.stopped_by or reason
        self.halt[0] = 1

    def stopping(self) -> bool:
        """Whether the method should return now, being out of time, stopped or done."""
        self.model.raise_pending()
        if self.remaining() <= 0:
            self.stop("time limit")
        if self._watching and self.elapsed() > self._watched + 0.2:
            self.notify()
        return bool(self.halt[0]) or self.closed()

    @property
    def cutoff(self) -> float:
        """A bound of this or more ends the search, so anything that costs more may be pruned.

        What is pruned is then known only to cost that much: report no larger bound for it.
        """
        return self.cost - self.options.gap * abs(self.cost) * (1 - 1e-6) if self.plan else math.inf

    def closed(self) -> bool:
        bound = self.bounds.get(self.prover, -math.inf) if self.prover else self.bound
        return self.infeasible is not None or self.closes(bound)

    def closes(self, bound: float) -> bool:
        """Whether a bound is within the gap that was asked for."""
        return self.plan is not None and bound >= self.cutoff - 1e-11 * abs(self.cost)

    @property
    def can_reject(self) -> bool:
        """Whether a callback may refuse a plan that the model allows."""
        return bool(self._separating or self._accepting)

    def offer(self, routes: Iterable[Route]) -> bool:
        """Check a plan, turn each route the cheaper way, and keep it if it is the best so far.

        Returns whether the plan is allowed, better or not.
        """
        model = self.model
        plan = model.as_plan(routes)
        fleet = model.min_routes <= len(plan) <= model.max_routes
        if not fleet or sum(map(len, plan)) != model.n:
            return False
        oriented = [model.orient(route) for route in plan]
        cost = sum(cost for _, cost in oriented)
        plan = tuple(sorted(route for route, _ in oriented))
        if math.isinf(cost) or not self.accepts(plan):
            return False
        if cost < self.cost - 1e-12 * abs(cost):
            with self.lock:
                self.plan, self.cost = plan, cost
                if cost <= 0 and model.never_negative:
                    self.bound = cost
                self.history.append(self.progress())
            self.notify()
        return True

    def accepts(self, plan: Plan) -> bool:
        """Whether the users' callbacks accept a plan that the model allows."""
        if self._separating:
            point = self._as_point(plan)
            violated = [cut for callback in self._separating for cut in self.ask(callback, point)]
            if any(not cut.theta for cut in violated):
                return False
        for callback in self._accepting:
            verdict = callback.accept(plan)
            if not isinstance(verdict, bool | np.bool_):
                raise InputError(f"{callback.name}.accept must give True or False, not {verdict!r}")
            if not verdict:
                return False
        return True

    def ask(self, callback: Callback, point: Point) -> list[Cut]:
        """A callback's violated cuts, with those on edges alone that it gave earlier.

        Such a cut binds every plan from then on.
        """
        known = self.user_cuts.setdefault(id(callback), {})
        given = [c for c in checked_cuts(callback, point) if c.violation(point) > CUT_TOLERANCE]
        on_edges = {_cut_key(cut): cut for cut in given if not cut.theta}
        earlier = (cut for key, cut in known.items() if key not in on_edges)
        cuts = given + [cut for cut in earlier if cut.violation(point) > CUT_TOLERANCE]
        fresh = [cut for key, cut in on_edges.items() if key not in known]
        known.update(on_edges)
        if fresh and self.plan is not None:
            best = self._as_point(self.plan)
            if any(cut.violation(best) > CUT_TOLERANCE for cut in fresh):
                with self.lock:
                    self.plan, self.cost = None, math.inf
                    self.retractions += 1
                    self.history.append(self.progress())
        return cuts

    def raise_bound(self, bound: float, solver: str) -> None:
        """Report that no plan costs less than ``bound`` or, if that is less, than the best plan."""
        bound = float(min(bound, self.cost))
        says_nothing = bound < 0 < self.cost
        if math.isfinite(bound) and bound > self.bounds.get(solver, -math.inf) and not says_nothing:
            with self.lock:
                self.bounds[solver] = bound
                if bound > self.bound:
                    self.bound = bound
                    if not self.history or self.elapsed() > self.history[-1].seconds + 0.05:
                        self.history.append(self.progress())

    def withdraw_bound(self, solver: str) -> None:
        """Forget what a solver has claimed, now that it has shown numerical trouble."""
        with self.lock:
            self.bounds.pop(solver, None)
            self.bound = max(self.bounds.values(), default=-math.inf)
            left = self.progress().bound
            self.history = [
                dataclasses.replace(state, bound=left) if (state.bound or 0) > self.bound else state
                for state in self.history
            ]

    @property
    def solver(self) -> str | None:
        """What gave the bound. Gurobi or SCIP starts from our root's, and must only match it."""
        bounds = dict(self.bounds)
        for name in ("gurobi", "scip"):
            if name in bounds and bounds[name] >= self.bound - 1e-5 * abs(self.bound):
                return name
        return max(bounds, key=bounds.__getitem__, default=None)

    def prove_infeasible(
        self, reason: str = "no plan meets all the rules with this fleet", solver: str | None = None
    ) -> None:
        if self.plan is not None:
            raise RuntimeError("a method declared infeasible a problem that has a plan")
        self.infeasible = reason
        self.bounds = {solver: math.inf} if solver else {}

    def count(self, name: str, amount: int = 1) -> None:
        self.statistics[name] = self.statistics.get(name, 0) + amount

    def note(self, text: str) -> None:
        """Tell the user something in one line, now and in the result."""
        if text not in self.notes:
            self.notes.append(text)
            logger.info(text)

    def progress(self) -> Progress:
        objective = None if self.plan is None else self.cost
        return Progress(self.elapsed(), objective, self.bound if self.bound > -math.inf else None)

    def notify(self) -> None:
        """Show the state to the callbacks that watch it."""
        self._watched = self.elapsed()
        for callback in self._watching:
            if callback.progress(self.progress()):
                self.stop("callback")

    def _as_point(self, plan: Plan) -> Point:
        """The plan with each route's recourse cost shared equally among its customers."""
        model = self.model
        x, theta = np.zeros((model.n + 1, model.n + 1)), np.zeros(model.n + 1)
        for route in plan:
            np.add.at(x, ((0, *route), (*route, 0)), 1)
            theta[list(route)] = model.weight * model.evaluator.cost(route) / len(route)
        return Point(x + x.T, theta, plan)


def _cut_key(cut: Cut) -> Hashable:
    return frozenset(cut.edges.items()), cut.lower, cut.upper
