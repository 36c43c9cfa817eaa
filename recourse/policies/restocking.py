"""Optimal restocking: after each customer, the cheaper of driving on and refilling first.

From Yang, Mathur and Ballou, "Stochastic Vehicle Routing Problem with Restocking".
"""

import functools
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from recourse.bounds import FrameBound, recursion_frame, scenario_frame
from recourse.day import Decisions
from recourse.demand import Flags, Floats, NormalDemand, ScenarioDemand, Stops
from recourse.errors import InputError
from recourse.jit import inlined, kernel
from recourse.legs import Legs, Nodes, leg
from recourse.measures import unload_measures
from recourse.policy import Evaluator
from recourse.recursion import backward_step, move_costs, recursion_cost
from recourse.setting import Route, RouteFunction, Setting, Tables

TIE = 1e-12
"""A driver restocks only where that saves more than this share of the costs compared."""


@dataclass(frozen=True)
class OptimalRestocking:
    """Restock wherever that lowers the expected cost of the rest of the route."""

    name: ClassVar[str] = "restocking"

    def bind(self, setting: Setting) -> Evaluator:
        if setting.further:
            return _on_known_orders(setting)
        setting = with_independent_demand(setting, self.name)
        cost = RouteFunction(recursion_cost, setting.tables, setting.work_size(2))
        shifted = cost.shifted()
        bound = FrameBound(recursion_frame, shifted.tables, setting.work_size(6), True)
        return Evaluator(
            setting,
            cost,
            functools.partial(_decisions, cost),
            backward_step,
            restocks=True,
            frame_bound=lambda _: bound,
            shifted=shifted,
        )


def pays_to_restock(legs: Legs, tails: Nodes, heads: Nodes, ahead: Floats) -> Flags:
    """For each leg and load, given the recourse cost on arrival at the head with each load."""
    least_saving = legs.detours(tails, heads) + TIE * legs.straight(0, heads)
    return least_saving[..., None] < ahead - ahead[..., -1:]


def _decisions(cost: RouteFunction, route: Route) -> Decisions:
    tables, nodes = cost.tables, [*cost.checked(route).tolist(), 0]
    decisions, values = Decisions.in_order(route, tables.capacity), np.zeros(tables.capacity + 1)
    for position in range(len(route) - 1, 0, -1):
        before, here, following = nodes[position - 1 : position + 2]
        backward_step(tables, False, here, following, 0.0, 0, values, values, cost.work)
        decisions.restock[position - 1] = pays_to_restock(tables.legs, before, here, values)
    return decisions


def _on_known_orders(setting: Setting) -> Evaluator:
    """With several measures of load, which have no vector over the loads."""
    if isinstance(setting.demand, ScenarioDemand):
        raise InputError(
            "with several measures of load the policy restocking needs fixed demand; "
            "on scenarios use classical, pi1, pi2 or pi3"
        )
    setting = setting.for_measures()
    tables = setting.tables.having(has_thresholds=True)  # for the frame, which holds for any
    cost = RouteFunction(known_cost, tables, setting.work_size(0))
    bound = FrameBound(scenario_frame, tables, setting.work_size(0))
    return Evaluator(
        setting,
        cost,
        functools.partial(known_decisions, cost),
        restocks=True,
        frame_bound=lambda _: bound,
        shifted=cost.shifted(),
    )


def known_decisions(cost: RouteFunction, route: Route) -> Decisions:
    """The stops before which to restock, whatever the load. ``cost`` ends in ``known_cost``."""
    skips = bool(cost.tables.terms[0]["skips"])
    decisions, position = Decisions.in_order(route, cost.tables.capacity, skips), 0
    cost(route)
    while (position := int(cost.work[position])) < len(route):
        decisions.restock[np.s_[:position, position] if skips else position - 1] = True
    return decisions


@kernel(allocates=False)
def known_cost(tables: Tables, route: Stops, work: Floats) -> float:
    """The least recourse cost on a single scenario: a shortest path over the restocking trips.

    For a driver who reaches a position with a full load, ``work`` gets the position before which
    they next restock, or the route's length; and after those, the cost from there on.
    """
    size, capacity = len(route), float(tables.capacity)
    refills, values = work[: size + 1], work[size + 1 : 2 * size + 2]
    loads = work[2 * size + 2 : 2 * size + 3 + tables.terms[0].further_measures]
    loads[:] = capacity
    refills[size], values[size], ahead, one_load = size, 0.0, size, True
    for start in range(size - 1, -1, -1):
        here, refills[start], values[start] = route[start], refills[ahead], values[ahead]
        if _passed_over(tables, here):
            continue
        one_load = one_load and not _trips(tables, here, loads)
        if not one_load:
            refills[start], values[start] = _best_stretch(tables, route, start, values, loads)
        elif ahead < size:  # nothing fails from here on, so each leg is a choice of its own
            straight, refill = move_costs(tables, here, route[ahead])
            values[start] += min(straight, refill)
            if refill + TIE * leg(tables.legs, 0, route[ahead]) < straight:
                refills[start] = ahead
        ahead = start
    return values[0]


@inlined
def _trips(tables: Tables, customer: int, loads: Floats) -> float:
    orders = tables.scenarios[customer :: len(tables.mean)]
    return unload_measures(loads, orders, 0, float(tables.capacity))


@inlined
def _passed_over(tables: Tables, customer: int) -> bool:
    node = tables.nodes[customer]
    return tables.terms[0].skips and node.first_day == node.end_day


@inlined
def _best_stretch(
    tables: Tables, route: Stops, start: int, values: Floats, loads: Floats
) -> tuple[int, float]:
    """The position of the next refill and the cost, from the ``values`` after ``start``."""
    capacity, spent, before, chosen, best = float(tables.capacity), 0.0, 0, 0, np.inf
    loads[:] = capacity
    for position in range(start, len(route)):
        here = route[position]
        if _passed_over(tables, here):
            continue
        if before:
            straight, refill = move_costs(tables, before, here)
            refilled = spent + refill + values[position]
            chosen = position if refilled <= best else chosen
            best, spent = min(best, refilled), spent + straight
        trips = _trips(tables, here, loads)
        spent, before = spent + trips * tables.legs.round_trip[here], here
    return len(route) if spent <= best + TIE * abs(best) else chosen, min(best, spent)


def with_independent_demand(setting: Setting, policy: str) -> Setting:
    """The setting with the independent discrete demand that optimal decisions need."""
    demand = setting.demand
    if isinstance(demand, ScenarioDemand):
        raise InputError(
            f"the policy {policy} needs independent demands, and scenarios are correlated; use "
            "classical, pi1, pi2 or pi3, or treat customers as independent with --demand empirical"
        )
    if isinstance(demand, NormalDemand) and demand.covariance is not None:
        raise InputError(
            f"the policy {policy} needs independent demands, and these normals are correlated; "
            "use classical, or give variances alone"
        )
    return setting.on_grid()
