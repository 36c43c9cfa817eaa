"""The one cutting loop behind the root relaxation and both solvers."""

from __future__ import annotations

import collections
import copy
import math
import threading
from typing import NamedTuple

import numpy as np

from lshaped.branch_and_cut.cuts import Family, built_in_families
from lshaped.branch_and_cut.cuts.audit import Audit
from lshaped.branch_and_cut.cuts.base import UserCuts
from lshaped.branch_and_cut.formulation import Formulation, NodePoint
from lshaped.search import clock
from lshaped.search.callbacks import Point, overriding
from lshaped.search.state import Search
from recourse.demand import Floats
from recourse.jit import kernel
from separation.graph import Graph, Row
from separation.routes import has_plan
from separation.support import routes_of

WHOLE_VIOLATION = 2e-5
"""Above the solvers' feasibility tolerance, or they would return the same point for ever."""

FRACTIONAL_VIOLATION = 5e-3

PRICED = 1e-6
"""A whole point stands for its plan if its objective is within this share of the plan's cost."""

_SIGHTINGS = 3
"""A plan that comes back this often has cuts that the solver's tolerances pass over."""

_ROW_TICKS = 15_000


class Origin(NamedTuple):
    """Where a tree's points come from, as ``NodePoint`` has it."""

    depth: int | None = None
    node: int | None = None
    solved: bool = False


ROOT = Origin(0, 1, solved=True)


class CutLoop:
    """Turns the solver's points into cuts, and its candidates into plans.

    The search, not the solver, holds the best plan. A solver that takes a candidate whose θ is a
    tolerance too low only reports a bound that is lower than it could be. So no tolerance here can
    make a bound false: it decides only whether a cut is worth adding.
    """

    def __init__(self, formulation: Formulation, search: Search) -> None:
        self.formulation = formulation
        self.search = search
        self.graph = Graph(formulation.model.n)
        self.audit = Audit(formulation, search)
        self.families = self._new_families()
        self.restart_under = -math.inf
        self.origin = Origin()  # which the tree keeps up to date
        self._stale = threading.Event()
        self._proposing = overriding(search.callbacks, "propose")
        self._retractions = search.retractions
        self._sightings: collections.Counter[int] = collections.Counter()
        search.count_cuts(*((family.name, 0, 0.0) for family in self.families))

    def for_another_thread(self) -> CutLoop:
        """The same loop, with scratch space of its own."""
        twin = copy.copy(self)
        twin.families = self._new_families()
        return twin

    def _new_families(self) -> list[Family]:
        formulation, search = self.formulation, self.search
        separating = overriding(search.callbacks, "separate")
        users = [UserCuts(formulation, search, callback, self.audit) for callback in separating]
        return sorted(users + built_in_families(formulation, search), key=lambda f: f.needs_routes)

    @property
    def stale(self) -> bool:
        """Whether the plan that the reductions rest on is excluded, or the scale outdated.

        So it is once the cutoff is under ``restart_under``, where far more edges could be dropped.
        """
        search = self.search
        outdated = self.cutoff < self.restart_under or not self.formulation.suits(search.cost)
        if outdated or search.retractions != self._retractions:
            self._stale.set()  # for good: a solver may already have been told to stop
        return self._stale.is_set()

    @property
    def cutoff(self) -> float:
        """The scaled objective that a better plan stays under."""
        return self.formulation.to_beat(self.search.cost)

    def stopping(self) -> bool:
        return self.search.stopping() or self.stale

    def would_close(self, bound: float) -> bool:
        """Whether this scaled bound is within the gap that was asked for."""
        search = self.search
        return bound == math.inf or search.closes(self.formulation.proven(bound, search.cost))

    def report_bound(self, bound: float, solver: str = "builtin") -> None:
        """Pass on a scaled bound on the plans under the cutoff; infinity says there are none."""
        search = self.search
        with search.lock:
            if self.stale:
                return
            if bound == self.cutoff == math.inf:
                search.prove_infeasible(solver=solver)
            else:
                search.raise_bound(self.formulation.proven(bound, search.cost), solver)

    @property
    def exhaustive(self) -> bool:
        """Whether the root is all that is asked for, and so is cut until no more is found."""
        return self.search.options.node_limit == 1

    def record_root_bound(self, bound: float) -> None:
        """Put a scaled bound into the statistics as that of the root."""
        search = self.search
        if math.isfinite(proven := self.formulation.proven(bound, search.cost)):
            search.account.statistics["root_bound"] = float(min(proven, search.cost))

    def separate(self, values: Floats, thorough: bool = False, recourse: bool = True) -> list[Row]:
        """Cuts for a fractional point. Without ``recourse``, only those on feasibility."""
        point = self._point(values, False, thorough)
        self._propose(point)
        families = [f for f in self.families if recourse or not f.needs_routes]
        return self._rows(families, point, FRACTIONAL_VIOLATION)

    def enforce(self, values: Floats, added_cost: float = 0.0) -> list[Row]:
        """Cuts for a whole point. There are none only if it is a plan that θ covers.

        A plan that has been offered to the search is no better than the best one, so it may be
        excluded outright. That is the last resort where rounding or ``CAP`` leaves θ short.
        ``added_cost`` is what a user's variables add to the point's scaled objective.
        """
        point = self._point(values, True, False)
        self._propose(point)
        rows = self._rows([f for f in self.families if not f.needs_routes], point, WHOLE_VIOLATION)
        if rows:
            return rows
        if point.routes is None:
            raise RuntimeError("no capacity cut was found for a point with a subtour")
        on_recourse = [family for family in self.families if family.needs_routes]
        if self.search.offer(point.routes):
            self.audit.add_plan(point.routes)
            if self.formulation.keeps_best and self._is_priced(values, added_cost):
                return []
            rows = self._rows(on_recourse, point, WHOLE_VIOLATION)
            if rows:
                self._sightings[key := hash(point.routes)] += 1
                if self._sightings[key] < _SIGHTINGS:
                    return rows
            elif self._is_priced(values, added_cost):
                return []
        elif (changes := self.formulation.changes) and changes.rows.theta.any():
            rows = self._rows(on_recourse, point, WHOLE_VIOLATION)
        return [*rows, self.graph.at_most(has_plan(self.graph, point.routes, False), 0)]

    def _is_priced(self, values: Floats, added_cost: float) -> bool:
        formulation, cost = self.formulation, self.search.cost
        costs = formulation.objective(self.graph)
        objective = float((costs * values[: len(costs)]).sum()) + added_cost
        enough = formulation.scaled(cost - PRICED * min(abs(cost), abs(cost - formulation.offset)))
        return objective >= enough and not formulation.is_coarse(cost)

    def is_whole(self, values: Floats) -> bool:
        return _all_whole(values[: self.graph.size])

    def plan_values(self) -> Floats | None:
        """The edge values of the best plan, if the model has all its edges."""
        values = np.zeros(self.graph.size + 1)
        for route in self.search.plan or ():
            np.add.at(values, self.graph.column[(0, *route), (*route, 0)], 1)
        return None if values[-1] or math.isinf(self.search.cost) else values[:-1]

    def public_point(self, values: Floats) -> Point:
        """A fractional point as users know it."""
        return self.formulation.public_point(self._point(values, False, False))

    def _point(self, values: Floats, whole: bool, thorough: bool) -> NodePoint:
        graph = self.graph
        x = graph.matrix(np.rint(values) if whole else values)
        theta = np.concatenate([[0.0], values[graph.size : graph.size + graph.customers]])
        routes = routes_of(x) if whole else None
        restocks = restocking = None
        if (restock_cost := self.formulation.restock_cost) is not None:
            restocks = graph.matrix(values[graph.size + graph.customers :])
            restocking = restocks * restock_cost
        return NodePoint(
            x,
            theta,
            routes,
            self.origin.depth,
            self.origin.node,
            solved=self.origin.solved,
            graph=graph,
            values=values,
            whole=whole,
            thorough=thorough,
            restocks=restocks,
            restocking=restocking,
        )

    def _propose(self, point: NodePoint) -> None:
        for callback in self._proposing:
            routes = callback.propose(self.formulation.public_point(point))
            if routes is not None and not self.search.offer(routes):
                self.search.note(f"{callback.name} proposed a plan that is not allowed.")

    def _rows(self, families: list[Family], point: NodePoint, least: float) -> list[Row]:
        rows: list[Row] = []
        tallies, ticks, started = [], 0.0, clock.now()
        for family in families:
            capped = (self.formulation.capped(point.graph, r) for r in family.separate(point))
            found = [row for row in capped if row.violation(point.values) > least]
            before, started = started, clock.now()
            tallies.append((family.name, len(found), started - before))
            ticks += family.ticks(point)
            rows += found
        self.search.count_cuts(*tallies)
        self.search.spend(ticks + _ROW_TICKS * len(rows))
        return rows


@kernel(allocates=False, brief=True)
def _all_whole(values: Floats) -> bool:
    furthest = 0.0
    for value in values:
        furthest = max(furthest, abs(value - np.floor(value + 0.5)))
    return furthest < 1e-6
