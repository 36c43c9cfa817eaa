"""Lower bounds on the recourse cost of customers whose order is only partly known.

They hold for every policy that keeps the planned order. A *frame* is a path whose first ``head``
and last ``tail`` customers are known, while those in the middle come in any order. Its bound
covers the failures at its customers and the restocking between them.

Costs are *shifted* (see ``Evaluator.shifted``): a restocking trip that costs less than nothing, as
on a non-metric matrix, is credited to its arc in advance. What is left is never negative.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba.types import boolean, float64, int64

from recourse.demand import Floats, Stops
from recourse.jit import inlined, kernel
from recourse.legs import Legs, detour
from recourse.recursion import backward_step, serve
from recourse.risk import peak_totals, total_distribution
from recourse.setting import ROUTE_FUNCTION, Route, RouteFunction, Tables

_TABLES, _ROUTE, _WORK = ROUTE_FUNCTION.args
FRAME_FUNCTION = float64(_TABLES, _ROUTE, int64, int64, float64, boolean, _WORK)
"""The signature ``bound(tables, path, head, tail, restock, whole, work)``.

``restock`` is at most the shifted cost of restocking on any edge that touches the middle. With
``whole`` the path is an entire route; otherwise it may stand anywhere in one. The bound is concave
in ``restock`` and never negative, so it falls at most in proportion to ``restock``.
"""


class FrameBound(RouteFunction):
    """A compiled bound on frames. ``exact_on_paths`` says that ``whole`` gains nothing."""

    signature = FRAME_FUNCTION

    def __init__(
        self, function: Any, tables: Tables, work_size: int = 0, exact_on_paths: bool = False
    ) -> None:
        super().__init__(function, tables, work_size)
        self.exact_on_paths = exact_on_paths

    def __call__(self, route: Route | np.ndarray) -> float:
        """The bound for a path that is driven in this order, anywhere in a route."""
        return self.of_frame(route, len(route), 0, math.inf, False)

    def of_frame(
        self, path: Route | np.ndarray, head: int, tail: int, restock: float, whole: bool
    ) -> float:
        return self.function(self.tables, self.checked(path), head, tail, restock, whole, self.work)


def restocking_costs(legs: Legs) -> Floats:
    """For each pair of customers, the shifted cost of restocking in the cheaper direction."""
    detours = legs.detours()
    return np.maximum(np.minimum(detours, detours.T), 0)


@inlined
def added_trips(trips: float, before: float) -> float:
    """A rise in expected trips, less its rounding error, which a huge penalty would magnify."""
    return max(0.0, trips - before - 1e-14 * trips)


@kernel(allocates=False)
def cheapest_failure(tables: Tables, customers: Stops) -> float:
    cost = np.inf
    for customer in customers:
        cost = min(cost, tables.legs.round_trip[customer])
    return cost


@kernel(allocates=False)
def _cross_middle(
    tables: Tables, middle: Stops, restock: float, values: Floats, work: Floats
) -> None:
    """Carry ``values`` back over customers in unknown order, and over the edges at both ends.

    Either the vehicle passes them all without a return, and its load falls by their total demand,
    or it pays for at least one return, or for two if the demand is a whole load more than it has.
    The bound lets the driver know that total in advance.
    """
    size = tables.capacity + 1
    totals, costs = work[: 2 * size], work[2 * size : 5 * size]
    beyond = total_distribution(tables, middle, totals, costs[: 2 * size])
    trip = min(restock, cheapest_failure(tables, middle))
    least = np.inf
    for load in range(size):
        least = min(least, values[load])
    # costs[2Q + 1 + k] is the cost if the load minus the total comes to k.
    for k in range(2 * size - 1):
        costs[k] = least + trip * (2 if k < size else 1)
    after = costs[2 * size - 1 :]
    for load in range(size):
        after[load] = min(values[load], least + restock)
        values[load] = beyond * (least + 2 * trip)
    for total in range(2 * size):
        chance = totals[total]
        if chance > 1e-12:
            source = costs[2 * size - 1 - total :]
            for load in range(size):
                values[load] += chance * source[load]


@kernel(allocates=False)
def recursion_frame(
    tables: Tables, path: Stops, head: int, tail: int, restock: float, whole: bool, work: Floats
) -> float:
    """The bound of a frame on independent demand. ``work`` has ``Setting.work_size(6)`` entries.

    A path that is not a whole route is entered with the load that suits it best. Thresholds that
    look ahead are not known on it, and optimal restocking, which no rule beats, stands in for them.
    """
    size, count = tables.capacity + 1, len(path)
    by_rule = tables.terms[0].by_rule and (whole or not tables.terms[0].looks_ahead)
    values, scratch = work[:size], work[size:]
    values[:] = 0.0
    following, rest = 0, 0.0
    for position in range(count - 1, -1, -1):
        here = path[position]
        if head <= position < count - tail:
            if position == head:
                _cross_middle(tables, path[head : count - tail], restock, values, scratch)
        elif position == head - 1 and head + tail < count:
            serve(tables, here, 0, values, values, values, scratch)
        else:
            backward_step(tables, by_rule, here, following, rest, 0, values, values, scratch)
        following, rest = here, rest + tables.mean[here]
    bound = values[size - 1]
    if not whole:
        for load in range(size):
            bound = min(bound, values[load])
    return bound


@kernel(allocates=False)
def scenario_frame(
    tables: Tables, path: Stops, head: int, tail: int, restock: float, whole: bool, work: Floats
) -> float:
    """The bound of a frame on scenarios, which may be correlated.

    On a whole route that is never restocked, the running total alone says where each failure
    falls. Otherwise it says only that the t-th return comes no later than the customer who takes
    the total past t loads, so that return costs at least the cheapest one up to there. The same
    goes for further measures of load, with the total of the tightest.
    """
    weights, capacity = tables.weights, float(tables.capacity)
    totals = work[: len(weights)]
    totals[:] = 0.0
    count, restocks = len(path), tables.terms[0].has_thresholds
    several = tables.terms[0].further_measures > 0
    bound, before, cost = 0.0, 0.0, np.inf
    for position in range(count):
        here = path[position]
        in_middle = head <= position < count - tail
        if whole and not (restocks or several) and not (in_middle and position > head):
            cost = np.inf
        cost = min(cost, tables.legs.round_trip[here])
        if restocks and in_middle:
            cost = min(cost, restock)
        elif restocks and position and not head < position == count - tail:
            cost = min(cost, max(0.0, detour(tables.legs, path[position - 1], here)))
        demands = tables.scenarios[here]
        for day in range(len(weights)):
            totals[day] += demands[day]
        if not in_middle or position == count - tail - 1:
            if several:
                peak_totals(tables, path[: position + 1], work)
            trips = 0.0
            for day in range(len(weights)):
                trips += weights[day] * max(0.0, np.ceil(totals[day] / capacity) - 1)
            bound += cost * added_trips(trips, before)
            before = trips
    return bound
