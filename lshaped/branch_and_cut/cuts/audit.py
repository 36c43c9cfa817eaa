"""Hold the users' cuts on θ against the plans that the search has priced."""

from __future__ import annotations

import collections
import functools
import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

import numpy as np

from lshaped.branch_and_cut.cuts.shares import recourse_shares
from lshaped.branch_and_cut.formulation import Formulation
from lshaped.core.model import Plan
from lshaped.search.callbacks import Cut, overriding
from lshaped.search.small_program import Variables, minimise
from lshaped.search.state import Search
from lshaped.search.verdicts import plan_matrix
from recourse.demand import Floats, Ints
from recourse.errors import InputError

_PLANS = 12
"""So many of the latest plans are held against each new cut. The best plan always is."""

_EXCESS = 1e-5
"""The share of a plan's cost by which cuts may overprice it, for the tails that a law loses."""


@dataclass(frozen=True, eq=False)
class _Bound:
    """factors · x[ends] + theta · θ ≥ lower, from the callback of that name; ``theta`` is ≥ 0."""

    name: str
    cut: Cut
    ends: Ints
    factors: Floats
    theta: Floats
    lower: float


@dataclass(eq=False)
class _Priced:
    """A plan, with each route in its best direction, and its θ as users know it.

    If the policy does not give that by customer, ``least`` has a bound under it. ``theta`` is then
    one way to share each route's cost that meets the ``bounds`` so far. ``gross`` is the size of
    the terms that θ was computed from.
    """

    plan: Plan
    cost: float
    gross: float
    x: Floats
    theta: Floats
    least: Floats | None
    bounds: list[tuple[_Bound, float]] = field(default_factory=list)


class Audit:
    """Raises ``InputError`` for a cut on θ that fails on a plan.

    Where a plan's θ is known only in total, that is when no way to share it meets all the cuts.
    """

    def __init__(self, formulation: Formulation, search: Search) -> None:
        self._formulation, self._search = formulation, search
        self._active = bool(overriding(search.callbacks, "separate"))
        self._bounds: dict[Hashable, _Bound] = {}
        self._plans: collections.OrderedDict[Plan, _Priced | None] = collections.OrderedDict()
        self._shares = functools.lru_cache(10_000)(self._route_theta)

    def add_plan(self, routes: Plan | None) -> None:
        """Check an allowed plan against the cuts so far, and keep it for those to come."""
        if not self._active or routes is None:
            return
        plan = tuple(sorted(min(route, route[::-1]) for route in routes))
        if plan not in self._plans:
            self._plans[plan] = None
            self._check(plan, list(self._bounds.values()))
        self._plans.move_to_end(plan)
        if len(self._plans) > _PLANS:
            self._plans.popitem(last=False)

    def add_cuts(self, name: str, cuts: Iterable[Cut]) -> None:
        """Check a callback's cuts against the plans that are kept."""
        self.add_plan(self._search.plan)
        bounds = []
        for cut in (cut for cut in cuts if cut.theta):
            key = (*cut.edges.items(), *cut.theta.items(), cut.lower, cut.upper)
            if key not in self._bounds:
                bounds.append(self._bounds.setdefault(key, self._bound(name, cut)))
        for plan in list(self._plans):
            self._check(plan, bounds)

    def _bound(self, name: str, cut: Cut) -> _Bound:
        sign, side = (1, cut.lower) if math.isfinite(cut.lower) else (-1, cut.upper)
        theta = np.zeros(self._formulation.model.n + 1)
        theta[list(cut.theta)] = list(cut.theta.values())
        ends = np.array([i * len(theta) + j for i, j in cut.edges], np.int64)
        factors = np.array(list(cut.edges.values()))
        return _Bound(name, cut, ends, sign * factors, sign * theta, sign * side)

    def _route_theta(self, route: tuple[int, ...]) -> Floats | None:
        """Each stop's recourse cost, and its part of what the arcs cost above their edges."""
        vehicle, arcs = self._formulation.vehicle, ((0, *route), (*route, 0))
        shares = recourse_shares(vehicle.evaluator, route) if vehicle.weight else 0.0
        if shares is None:
            return None
        halves = (vehicle.distance[arcs] - self._formulation.edge_cost[arcs]) / 2
        halves[[0, -1]] *= 2
        return vehicle.weight * shares + halves[:-1] + halves[1:]

    def _priced(self, routes: Plan) -> _Priced:
        formulation, model = self._formulation, self._formulation.model
        plan, cost = model.best_way(routes)
        x = plan_matrix(plan, model.n)
        least = formulation.least_theta(x)
        theta, known = least.copy(), True
        for route in plan:
            stops = list(route)
            if (shares := self._shares(route)) is not None:
                theta[stops] = shares
            else:
                remainder = formulation.remainder(route, formulation.vehicle.cost(route))
                theta[stops] += max(remainder, 0.0) / formulation.scale / len(route)
                known = False
        gross = float(abs(x * formulation.edge_cost).sum() + abs(theta).sum())
        gross += sum(map(formulation.vehicle.travel, plan))
        return _Priced(
            plan, cost, gross, x.ravel(), theta, None if known else np.minimum(least, theta)
        )

    def _check(self, plan: Plan, bounds: list[_Bound]) -> None:
        if not bounds:
            return
        priced = self._plans[plan] = self._plans[plan] or self._priced(plan)
        slack, unmet = _EXCESS * abs(priced.cost) + 1e-9 * priced.gross, None
        for bound in bounds:
            need = bound.lower - (bound.factors * priced.x[bound.ends]).sum()
            need -= slack + 1e-9 * abs(bound.lower)
            if priced.least is not None and (bound.theta * priced.least).sum() < need:
                priced.bounds.append((bound, need))
            if unmet is None and (bound.theta * priced.theta).sum() < need:
                unmet = bound
        # A later cut on edges may have excluded the plan, and cuts on θ need not hold for it then.
        if unmet is None or _shared_anew(priced) or not self._search.accepts(priced.plan):
            return
        values = ", ".join(f"θ[{i}] = {priced.theta[i]:.7g}" for i in unmet.cut.theta)
        total = f"θ that sum to {priced.theta.sum():.7g}, too little for the cuts so far"
        raise InputError(
            f"{unmet.name}.separate has given a cut that is not valid: {unmet.cut} excludes the "
            f"plan {priced.plan}, which costs {priced.cost:.7g} and has "
            f"{values if priced.least is None else total}"
        )


def _shared_anew(priced: _Priced) -> bool:
    """Look for another way to share each route's cost that meets the bounds, if θ is not known."""
    from scipy import sparse

    if (least := priced.least) is None:
        return False
    on_routes = np.zeros((len(priced.plan), len(least)))
    for number, route in enumerate(priced.plan):
        on_routes[number, list(route)] = 1
    matrix = np.vstack([-on_routes, *(bound.theta for bound, _ in priced.bounds)])
    sides = np.array([*-(on_routes @ priced.theta), *(need for _, need in priced.bounds)])
    sides -= matrix @ least
    size, none = abs(sides).max(), np.zeros(len(least))
    # As much as possible above the least, so that no route's cost is left unshared.
    variables = Variables(none - 1, none, on_routes.sum(axis=0), none > 0)
    cost, above = minimise(variables, sparse.csr_array(matrix), sides / size)
    if math.isfinite(cost):
        priced.theta = least + size * above
    return math.isfinite(cost)
