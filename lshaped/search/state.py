"""The state that a solve shares with its methods: the limits, the best plan and the bound."""

from __future__ import annotations

import dataclasses
import logging
import math
import threading
from collections.abc import Iterable, Sequence

from lshaped.core.model import Model, Plan, Tours
from lshaped.core.progress import Progress
from lshaped.core.start_plan import StartPlan
from lshaped.search import clock
from lshaped.search.callbacks import Callback, Cut, Point, overriding
from lshaped.search.changes import Changes
from lshaped.search.keeper import Keeper
from lshaped.search.options import Options
from lshaped.search.verdicts import CUT_TOLERANCE, Verdicts
from lshaped.search.work import TICKS_PER_UNIT, Meter, recourse_ticks, rule_ticks
from lshaped.search.workers import Account, Workers
from recourse.setting import Route

logger = logging.getLogger("lshaped")

FIRST_PLAN = 1.0
"""Until it has a plan, a search may take this many seconds whatever its time limit."""

_HISTORY_STEP = 0.05  # the least work between two entries of the history that differ by the bound
_RESULT_EFFORT = 2.0  # a result takes so many times as long as pricing its routes both ways
_SAVED_HORIZON = 3600.0
_CALL_TICKS = 10_000  # for pricing a route from Python


class Search:
    """A method counts its work here, and reports plans and bounds as it finds them.

    It should return soon after ``stopping()``. Whatever it has reported by then is the result,
    whether it returns or not. All of this may be called from several threads.

    Attributes
    ----------
    plan, cost
        The best plan that every rule and callback accepts; None and infinity before the first.
    tours
        The same routes with their classes; none before the first plan.
    start
        The plan that the user starts from, which may lack customers.
    changes, extra_cost
        What ``Callback.prepare`` has changed, which is set before any plan is offered; and the part
        of ``cost`` that is due to it.
    bound
        A proven lower bound on every plan; minus infinity before the first.
    bounds
        The best bound from each solver, by its name in a result.
    prover
        Gurobi or SCIP while it has the tree. Only its own bound then ends the search.
    threads
        How many tasks may run at once. A user's functions are called one at a time, so it is 1
        where the search needs any.
    budget
        The work that the limits allow one thread, about. It may be infinite.
    horizon
        The work within which a proof is sought: the budget, or more where later runs can go on.
    keeper, seed
        What saves or lends open nodes; and the heuristic's seed, which a resumed search moves on.
    retractions
        How often a user's later cut has excluded the best plan. Reductions that rested on that
        plan's cost must then be undone.
    """

    def __init__(
        self, model: Model, options: Options | None = None, callbacks: Sequence[Callback] = ()
    ) -> None:
        self.model = model
        self.options = options = options or Options()
        self.callbacks = tuple(callbacks)
        self.plan: Plan | None = None
        self.tours: Tours = ()
        self.start: StartPlan | None = None
        self._pricing_seconds = 0.0
        self.cost = math.inf
        self.changes: Changes | None = None
        self.extra_cost = 0.0
        self.bound = -math.inf
        self.bounds: dict[str, float] = {}
        self.prover: str | None = None
        self.infeasible: str | None = None
        self.stopped_by: str | None = None
        self.notes: list[str] = []
        self.history: list[Progress] = []
        self.retractions = 0
        self.keeper, self.seed = Keeper(), options.seed
        self.started = clock.now()
        self.lock = threading.RLock()
        self.verdicts = Verdicts(model, callbacks)
        steering = overriding(callbacks, "propose") or overriding(callbacks, "branch")
        own_code = model.has_own_code or self.can_reject or steering
        self.threads = 1 if own_code else options.threads
        self.workers = Workers(self.threads)
        self.budget = min(
            options.time_limit or math.inf, (options.work_limit or math.inf) / self.threads
        )
        self.horizon = max(self.budget, _SAVED_HORIZON if options.checkpoint else 0.0)
        self.stop_ticks = recourse_ticks(model.largest) + rule_ticks(model.largest)
        self._watching = overriding(callbacks, "progress")
        self._watcher = threading.RLock()
        self._watched = self._recorded = -math.inf

    @property
    def meter(self) -> Meter:
        """The calling thread's, for its kernels."""
        return self.workers.task.meter

    @property
    def account(self) -> Account:
        """That of the method which the calling thread works for."""
        return self.workers.task.account

    def spend(self, ticks: float) -> None:
        """Count work. Other methods may have their turn before this returns."""
        self.workers.spend(ticks)

    def spend_on_routes(self, routes: int, stops: int) -> None:
        """Count the work of pricing and checking routes from Python."""
        self.spend(routes * _CALL_TICKS + stops * self.stop_ticks)

    def thread_work(self) -> float:
        """The calling thread's work, for the budget of a step."""
        return self.workers.task.work

    def method_work(self) -> float:
        """The work of the calling thread's method."""
        task = self.workers.task
        return task.account.work + task.work - task.booked / TICKS_PER_UNIT

    def total_work(self) -> float:
        """The work of all methods."""
        return self.method_work() - self.account.work + self.workers.ticks / TICKS_PER_UNIT

    def wait_for_plan(self, work: float) -> None:
        """Before a step that rests on the best plan: let the heuristic get to so much work,
        unless it stalls sooner."""
        self.account.plan_work = work
        self.workers.pause()
        self.account.plan_work = 0.0

    def elapsed(self) -> float:
        """Seconds since the start, without compiling and loading kernels."""
        return clock.now() - self.started

    def remaining(self) -> float:
        """The seconds that the time limit leaves, less those for pricing the result. No choice in a
        search may rest on this."""
        limit = self.options.time_limit
        if limit is None:
            return math.inf
        limit = limit - self._pricing_seconds if self.plan else max(limit, FIRST_PLAN)
        return max(0.0, limit - self.elapsed())

    def stop(self, reason: str) -> None:
        """End the search. The first reason given goes into the result."""
        if not self.halted:
            self.stopped_by = reason
        self.workers.halt()

    @property
    def halted(self) -> bool:
        return self.workers.halted

    def stopping(self) -> bool:
        """Whether the method should return now, being out of time, stopped or done."""
        self.model.raise_pending()
        if self.remaining() <= 0:
            self.stop("time limit")
        if self._watching and self.elapsed() > self._watched + 0.2:
            self.notify()
        for target in self.changes.targets if self.changes else ():
            if target.reached(self.progress()) and not self.halted and not self.closed():
                self.note(f"The search stops at the {target.parameter} that prepare has set.")
                self.stop("callback")
        return self.halted or self.closed()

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
        return self.verdicts.can_reject or bool(self.changes and self.changes.can_reject)

    def offer(self, routes: Iterable[Route]) -> bool:
        """Check a plan, give each route its best direction and class, and keep the best so far.

        Returns whether the plan is allowed, better or not.
        """
        model = self.model
        plan = model.as_plan(routes)
        fleet = model.min_routes <= len(plan) <= model.max_routes
        if not fleet or sum(len(stops) - stops.count(0) for stops in plan) != model.n:
            return False
        begun = clock.now()
        plan, cost = model.best_way(plan)
        seconds = (clock.now() - begun) / len(model.classes)
        plan = tuple(sorted(plan))
        allowed = math.isfinite(cost) and self.accepts(plan)
        unchanged = cost
        if allowed and self.changes:
            allowed = math.isfinite(cost := self.changes.cost(plan, unchanged))
            self.spend(self.changes.ticks)
        tours = model.tours(plan) if allowed and cost < self.cost else ()
        with self.lock:
            if better := bool(tours) and cost < self.cost - 1e-12 * abs(cost):
                self.cost, self.plan, self.extra_cost = cost, plan, cost - unchanged
                self.tours, self._pricing_seconds = tours, _RESULT_EFFORT * seconds
                if cost <= (self.changes.least if self.changes else 0) and model.never_negative:
                    self.bound = cost
                self.history.append(self.progress())
        if better:
            self.notify()
        ways = 2 * len(model.classes)
        self.spend_on_routes(ways * len(plan), ways * model.n)
        return allowed

    def accepts(self, plan: Plan) -> bool:
        """Whether the users' callbacks accept a plan that the model allows. Rows of the native
        model that need its cost are left to ``offer``."""
        if self.changes and not self.changes.may_allow(plan):
            return False
        return self.verdicts.accepts(plan, self.ask)

    def ask(self, callback: Callback, point: Point) -> list[Cut]:
        """A callback's cuts on θ, and its violated cuts on edges. The best plan is retracted if a
        new one of those excludes it."""
        cuts, fresh = self.verdicts.cuts(callback, point)
        if fresh and self.plan is not None:
            best = self.verdicts.as_point(self.plan)
            if any(cut.violation(best) > CUT_TOLERANCE for cut in fresh):
                with self.lock:
                    self.plan, self.tours, self.cost = None, (), math.inf
                    self.retractions += 1
                    self.history.append(self.progress())
        return cuts

    def raise_bound(self, bound: float, solver: str, even_negative: bool = False) -> None:
        """Report that no plan costs less than ``bound`` or, if that is less, than the best plan.

        A negative bound on a positive cost is dropped, until one is given ``even_negative``.
        """
        even_negative = even_negative or -math.inf < self.bound < 0
        bound = float(min(bound, self.cost))
        says_nothing = bound < 0 < self.cost and not (self.changes or even_negative)
        if math.isfinite(bound) and bound > self.bounds.get(solver, -math.inf) and not says_nothing:
            with self.lock:
                self.bounds[solver] = max(bound, self.bounds.get(solver, bound))
                if bound > self.bound:
                    self.bound = bound
                    if (work := self.total_work()) > self._recorded + _HISTORY_STEP:
                        self._recorded = work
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

    def count(self, name: str, amount: float = 1) -> None:
        statistics = self.account.statistics
        with self.lock:
            statistics[name] = statistics.get(name, 0) + amount

    @property
    def nodes_left(self) -> float:
        """How many more nodes the node limit allows the calling thread's method."""
        return (self.options.node_limit or math.inf) - self.account.statistics.get("nodes", 0)

    def next_node(self, is_root: bool) -> int | None:
        """Count a node and give its number, from 1. At the node limit, stop the search and give
        None; but a root that is begun again may be finished."""
        with self.lock:
            if self.nodes_left > 0:
                self.count("nodes")
                return int(self.account.statistics["nodes"])
        if is_root:
            return 1
        self.stop("node limit")
        return None

    def count_cuts(self, *rounds: tuple[str, int, float]) -> None:
        """Book the name of a family, the cuts that it found and the seconds that it took."""
        account = self.account
        with self.lock:
            for family, count, seconds in rounds:
                tally = account.cuts.setdefault(family, {"count": 0, "seconds": 0.0})
                tally["count"] += count
                tally["seconds"] += seconds
                account.statistics["cuts"] = account.statistics.get("cuts", 0) + count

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
        with self._watcher:
            self._watched = self.elapsed()
            for callback in self._watching:
                if callback.progress(self.progress()):
                    self.stop("callback")
