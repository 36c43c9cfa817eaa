"""A plan with its θ as users know it, and whether their cuts hold for it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from lshaped.branch_and_cut.cuts.shares import recourse_shares
from lshaped.branch_and_cut.formulation import Formulation
from lshaped.core.model import Plan
from lshaped.search.callbacks import Cut, InvalidCut
from lshaped.search.small_program import Variables, minimise
from lshaped.search.verdicts import plan_matrix
from recourse.demand import Floats, Ints
from recourse.setting import Route

_EXCESS = 1e-5
"""The share of a plan's cost by which cuts may overprice it, for the tails that a law loses."""


@dataclass(frozen=True, eq=False)
class ThetaCut:
    """factors · x[ends] + theta · θ ≥ lower, from the callback of that name; ``theta`` is ≥ 0."""

    name: str
    cut: Cut
    ends: Ints
    factors: Floats
    theta: Floats
    lower: float

    @classmethod
    def of(cls, name: str, cut: Cut, customers: int) -> ThetaCut:
        sign, side = (1, cut.lower) if math.isfinite(cut.lower) else (-1, cut.upper)
        theta = np.zeros(customers + 1)
        theta[list(cut.theta)] = list(cut.theta.values())
        ends = np.array([i * len(theta) + j for i, j in cut.edges], np.int64)
        factors = np.array(list(cut.edges.values()))
        return cls(name, cut, ends, sign * factors, sign * theta, sign * side)


@dataclass(eq=False)
class PricedPlan:
    """A plan, with each route in the direction driven, and its θ.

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
    bounds: list[tuple[ThetaCut, float]] = field(default_factory=list)

    @classmethod
    def of(
        cls, formulation: Formulation, plan: Plan, shares_of: Callable[[Route], Floats | None]
    ) -> PricedPlan:
        """``shares_of`` gives what ``route_theta`` does."""
        vehicle, x = formulation.vehicle, plan_matrix(plan, formulation.model.n)
        costs, least = list(map(vehicle.cost, plan)), formulation.least_theta(x)
        theta, known = least.copy(), True
        for route, cost in zip(plan, costs, strict=True):
            stops = list(route)
            if (shares := shares_of(route)) is not None:
                theta[stops] = shares
            else:
                remainder = formulation.remainder(route, cost)
                theta[stops] += max(remainder, 0.0) / formulation.scale / len(route)
                known = False
        gross = float(abs(x * formulation.edge_cost).sum() + abs(theta).sum())
        gross += sum(map(vehicle.travel, plan))
        floor = None if known else np.minimum(least, theta)
        return cls(plan, sum(costs), gross, x.ravel(), theta, floor)

    def fault(self, bounds: Iterable[ThetaCut]) -> InvalidCut | None:
        """The error for the first of these cuts that excludes the plan, if one does.

        Where θ is known only in total, that is when no way to share it meets all the cuts.
        """
        slack, unmet = _EXCESS * abs(self.cost) + 1e-9 * self.gross, None
        for bound in bounds:
            need = bound.lower - (bound.factors * self.x[bound.ends]).sum()
            need -= slack + 1e-9 * abs(bound.lower)
            if self.least is not None and (bound.theta * self.least).sum() < need:
                self.bounds.append((bound, need))
            if unmet is None and (bound.theta * self.theta).sum() < need:
                unmet = bound
        if unmet is None or _shared_anew(self):
            return None
        values = ", ".join(f"θ[{i}] = {self.theta[i]:.7g}" for i in unmet.cut.theta)
        total = f"θ that sum to {self.theta.sum():.7g}, too little for the cuts so far"
        return self.excluded(unmet.name, unmet.cut, values if self.least is None else total)

    def excluded(self, name: str, cut: Cut, values: str) -> InvalidCut:
        message = (
            f"{name}.separate has given a cut that is not valid: {cut} excludes the "
            f"plan {self.plan}, which costs {self.cost:.7g} and has {values}"
        )
        return InvalidCut(message, name, cut, self.plan)


def route_theta(formulation: Formulation, route: Route) -> Floats | None:
    """Each stop's recourse cost, and its part of what the arcs cost above their edges. None if
    the policy does not say."""
    vehicle, arcs = formulation.vehicle, ((0, *route), (*route, 0))
    shares = recourse_shares(vehicle.evaluator, tuple(route)) if vehicle.weight else 0.0
    if shares is None:
        return None
    halves = (vehicle.distance[arcs] - formulation.edge_cost[arcs]) / 2
    halves[[0, -1]] *= 2
    return vehicle.weight * shares + halves[:-1] + halves[1:]


def _shared_anew(priced: PricedPlan) -> bool:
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
