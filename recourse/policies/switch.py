"""The switch policy: optimal restocking, and two neighbours on the route may swap places.

From Florio, Feillet, Poggi and Vidal, "Vehicle Routing with Stochastic Demands and Partial
Reoptimization", equations 6 to 10. Value vectors here include the travel still to come.

With the customers before position p served, the driver has two ways on: to the customer at p
(``planned``), or to the one at p + 1 and then back to the one at p (``swapped``).
"""

import functools
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from recourse.day import Decisions
from recourse.demand import Floats, Stops
from recourse.jit import kernel
from recourse.legs import Legs, leg, planned_travel, via_depot
from recourse.policies.restocking import TIE, with_independent_demand
from recourse.policy import Evaluator
from recourse.recursion import highest_demand, serve
from recourse.setting import Route, RouteFunction, Setting, Tables


@dataclass(frozen=True)
class Switch:
    """Restock, and swap the next two customers, wherever that lowers the expected cost.

    The recourse cost is negative where swapping saves more than the depot trips cost.
    """

    name: ClassVar[str] = "switch"

    def bind(self, setting: Setting) -> Evaluator:
        setting.refuse_measures(
            f"the policy {self.name}", "its rules are worked out over a single load; use restocking"
        )
        setting = with_independent_demand(setting, self.name)
        cost = RouteFunction(_cost, setting.tables, setting.work_size(9))
        return Evaluator(
            setting,
            cost,
            functools.partial(_decisions, cost),
            restocks=True,
            looks_ahead=True,
            keeps_order=False,
            route_floor=-np.inf,
            shifted=cost.shifted(),
        )


@kernel(allocates=False)
def _relax_move(legs: Legs, here: int, following: int, ahead: Floats, out: Floats) -> None:
    """Lower ``out`` to the cost of going on to ``following``, directly or after restocking."""
    direct = leg(legs, here, following)
    refilled = via_depot(legs, here, following) + ahead[len(ahead) - 1]
    for load in range(len(ahead)):
        out[load] = min(out[load], direct + ahead[load], refilled)


@kernel(allocates=False)
def _arrive(
    tables: Tables,
    waiting: Stops,
    here: int,
    lowest: int,
    planned: Floats,
    swapped: Floats,
    out: Floats,
    work: Floats,
) -> None:
    """The values on arrival at ``here``, after whom the ``waiting`` customers are left.

    ``planned`` and ``swapped`` are the values on arrival at the first and at the second of those.
    """
    out[:] = leg(tables.legs, here, 0) if not len(waiting) else np.inf
    if len(waiting):
        _relax_move(tables.legs, here, waiting[0], planned, out)
    if len(waiting) > 1:
        _relax_move(tables.legs, here, waiting[1], swapped, out)
    serve(tables, here, lowest, out, out, out, work)


@kernel(allocates=False)
def _sweep(tables: Tables, route: Stops, values: Floats, rows: int, work: Floats) -> float:
    """The expected cost of the route, travel included.

    ``values`` holds, for position p in row ``p % rows``, three vectors: on arrival by the planned
    way, by the swapped way, and back at p after the swap. Three rows are enough for the cost, and
    then loads that cannot occur are skipped.
    """
    size, legs = tables.capacity + 1, tables.legs

    def vector(position: int, kind: int) -> Floats:
        first = (position % rows * 3 + kind) * size
        return values[first : first + size]

    used = 0  # the most that the customers before a position can take
    for customer in route:
        used += highest_demand(tables, customer)
    for p in range(len(route) - 1, -1, -1):
        here = route[p]
        used -= highest_demand(tables, here)
        lowest = max(0, size - 1 - used) if rows == 3 else 0
        planned, swapped, back = vector(p, 0), vector(p, 1), vector(p, 2)
        ahead, swapping = vector(p + 1, 0), vector(p + 1, 1)
        _arrive(tables, route[p + 1 :], here, lowest, ahead, swapping, planned, work)
        if p + 1 < len(route):
            other, ahead, swapping = route[p + 1], vector(p + 2, 0), vector(p + 2, 1)
            later = max(0, lowest - highest_demand(tables, other))
            _arrive(tables, route[p + 2 :], here, later, ahead, swapping, back, work)
            swapped[:] = np.inf
            _relax_move(legs, other, here, back, swapped)
            serve(tables, other, lowest, swapped, swapped, swapped, work)
    best = leg(legs, 0, route[0]) + vector(0, 0)[size - 1]
    if len(route) > 1:
        best = min(best, leg(legs, 0, route[1]) + vector(0, 1)[size - 1])
    return best


@kernel(allocates=False)
def _cost(tables: Tables, route: Stops, work: Floats) -> float:
    split = 9 * (tables.capacity + 1)
    cost = _sweep(tables, route, work[:split], 3, work[split:])
    return cost if tables.shifted else cost - planned_travel(tables.legs, route)


def _decisions(cost: RouteFunction, route: Route) -> Decisions:
    """States 3p, 3p + 1 and 3p + 2 are the three arrivals of ``_sweep`` at position p."""
    tables, nodes = cost.tables, cost.checked(route)
    legs, size, count = tables.legs, tables.capacity + 1, len(nodes)
    rows = count + 3
    values = np.zeros((3 * rows, size))
    _sweep(tables, nodes, values.ravel(), rows, cost.work)
    states = 3 * count - 2
    customer = np.array([nodes[s // 3 + (s % 3 == 1)] for s in range(states)], dtype=np.int64)
    following = np.full((states, 2, size), -1, dtype=np.int32)
    restock = np.zeros((states, 2, size), dtype=np.bool_)

    def ways_on(position: int) -> list[int]:
        return [s for s in (3 * position, 3 * position + 1) if s < states]

    for state, here in enumerate(customer):
        position, kind = divmod(state, 3)
        best = np.full(size, np.inf)
        for target in [state + 1] if kind == 1 else ways_on(position + 1 + (kind == 2)):
            there = customer[target]
            refilled = legs.via_depot(here, there) + values[target, -1]
            for refill, value in enumerate([legs.straight(here, there) + values[target], refilled]):
                better = value < best * (1 - TIE)
                best = np.where(better, value, best)
                following[state, :, better] = target
                restock[state, :, better] = refill
    first = min(ways_on(0), key=lambda s: legs.straight(0, customer[s]) + values[s, -1])
    return Decisions(customer, following, restock, first)
