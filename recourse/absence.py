"""Routes on which the driver passes over every customer who has no order that day.

The others keep their order, and a route with no order does not leave the depot. The expected travel
is that of Jaillet, "A Priori Solution of a Traveling Salesman Problem in Which a Random Subset of
the Customers Are Visited". Classical failures are the same as without skipping. Under optimal
restocking the driver knows who is next, and nothing about later customers.

``Tables.parameters`` has the rows named below, the last of which may begin a matrix of arc costs to
take off. With scenarios, ``low[start[i]:start[i + 1]]`` are those in which customer i orders.
"""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np

from recourse.demand import Floats, IndependentDemand, ScenarioDemand, Stops
from recourse.errors import InputError
from recourse.jit import kernel
from recourse.policies import Classical, NoRecourse, OptimalRestocking
from recourse.policies.restocking import TIE
from recourse.policy import Evaluator, Policy
from recourse.recursion import detour_cost, move_costs, serve
from recourse.setting import Route, RouteFunction, Setting, Tables
from recourse.simulation import RouteDays

_PRESENT, _HOME, _FACTORS, _ARCS = range(4)
"""Rows: the chance of an order, the cost of the way home, the factors below, and the matrix."""

_TRAVEL, _RECOURSE, _PLANNED, _RESTOCKS = range(4)
"""The factors on expected travel, on recourse and on planned travel, and whether to restock."""

_MOST_VALUES = 50_000_000
_MOST_BOUNDED = 600  # customers for which arc floors are worked out


@dataclass(frozen=True, eq=False)
class Skipping:
    """A policy applied to one setting, with absent customers skipped.

    Attributes
    ----------
    travel, recourse
        The expected distance between the customers who order, and what depot trips add to it.
    objective
        For the search: an evaluator whose cost, added to the planned travel, gives the expected
        travel plus the weighted recourse.
    present
        Each node's chance of an order.
    weighted, credit
        What the objective has beyond the expected sum of ``legs``, which is never negative; and the
        weight of a way through the depot that is shorter than the direct one.
    """

    setting: Setting
    travel: RouteFunction
    recourse: RouteFunction
    objective: Evaluator
    restocks: bool
    present: Floats
    weighted: RouteFunction
    credit: float

    @property
    def legs(self) -> Floats:
        """``[i, j]``: the least that going from an order at i to one at j adds to the objective."""
        return _legs(self.setting.tables.distance, self.credit)

    def refills(self, route: Route) -> np.ndarray:
        """``[i, j, load]``, by position: whether to restock after i if the next order is j's."""
        size, tables = self.setting.capacity + 1, self.recourse.tables
        if not self.restocks:
            return np.broadcast_to(False, (len(route), len(route), size))
        if len(route) ** 2 * size > 10 * _MOST_VALUES:
            raise InputError(
                f"the driver's rules for {len(route)} stops at a capacity of {size - 1:,} steps "
                "are too large; count in larger steps with --unit"
            )
        self.recourse(route)
        ahead = self.recourse.work[: len(route) * size].reshape(-1, size)
        stops, distance = list(route), tables.distance
        detours = distance[stops, :1] + distance[:1, stops] - distance[np.ix_(stops, stops)]
        saving = ahead - ahead[:, -1:] - TIE * distance[0, stops, None]
        return detours[:, :, None] < saving

    def drive(self, route: Route, demands: Floats, returns: bool = True) -> RouteDays:
        """Play the days. ``visits`` has every planned stop. No ``returns``: failures are free."""
        tables, refills = self.setting.tables, self.refills(route)
        days, capacity = len(demands), float(self.setting.capacity)
        cost, load = np.zeros(days), np.full(days, capacity)
        nodes, last = np.append(route, 0), np.full(days, -1)
        failures, restocks = np.zeros((2, days, len(route)), np.int64)
        for position, customer in enumerate(route):
            on = np.flatnonzero(demands[:, customer] > 0)
            before = last[on]
            refill = refills[before, position, load[on].astype(np.int64)] & (before >= 0)
            restocks[on[refill], before[refill]] = 1
            by_depot = tables.distance[nodes[before], 0] + tables.distance[0, customer]
            cost[on] += np.where(refill, by_depot, tables.distance[nodes[before], customer])
            left = np.where(refill, capacity, load[on]) - demands[on, customer]
            failures[on, position] = trips = np.maximum(np.ceil(-left / capacity), 0)
            load[on], last[on] = left + trips * capacity, position
            cost[on] += returns * trips * tables.failure_cost[customer]
        cost += tables.distance[nodes[last], 0]
        return RouteDays(cost, np.tile(nodes[:-1], (days, 1)), failures, restocks)


def skipping(policy: Policy, setting: Setting, weight: float) -> Skipping:
    """Apply ``none``, ``classical`` or ``restocking``. ``weight`` is that of the recourse cost."""
    demand, restocks = setting.demand, isinstance(policy, OptimalRestocking)
    if not (restocks or isinstance(policy, Classical | NoRecourse)):
        raise InputError(
            f"--skip-absent takes the policies none, classical and restocking, not {policy.name}"
        )
    if not isinstance(demand, ScenarioDemand | IndependentDemand):
        raise InputError(
            "--skip-absent needs demands that can be 0, and normal ones never are; "
            "use a history or a discrete family"
        )
    tables, present = _with_presence(setting, restocks)
    rows = len(demand) + 1 if restocks else 2
    if restocks and rows * setting.capacity > _MOST_VALUES:
        raise InputError(
            f"restocking with --skip-absent is too large for {rows - 1:,} customers at a capacity "
            f"of {setting.capacity:,} steps; count in larger steps with --unit"
        )
    home, on_scenarios = tables.distance[:, 0], isinstance(demand, ScenarioDemand)

    def function(
        factors: tuple[float, ...], ways_home: Floats = home, arcs: Floats | None = None
    ) -> RouteFunction:
        parameters = np.zeros((_ARCS + (0 if arcs is None else len(arcs)), max(len(home), 4)))
        parameters[_PRESENT, : len(home)], parameters[_HOME, : len(home)] = present, ways_home
        parameters[_FACTORS, :4] = (*factors, restocks)
        parameters[_ARCS:, : len(home)] = 0 if arcs is None else arcs
        own = tables._replace(parameters=parameters, shifted=bool(factors[0] and factors[1]))
        kernel = _scenario_cost if on_scenarios else _independent_cost
        return RouteFunction(kernel, own, setting.work_size(rows))

    weight = 0.0 if isinstance(policy, NoRecourse) else weight
    objective = Evaluator(setting, function((1, weight, -1)), None, keeps_order=False)
    if len(demand) <= _MOST_BOUNDED:
        potential = np.minimum(home, 10 * np.quantile(home[1:], 0.25, method="lower"))
        floor = _arc_floor(setting, present, potential, weight * restocks)
        objective = dataclasses.replace(
            objective,
            arc_floor=floor,
            shifted=function((1, weight, 0), arcs=floor),
            prefix_bound=function((1, weight, 0), potential, floor),
        )
    else:
        objective = dataclasses.replace(objective, shifted=function((1, weight, 0)))
    recourse = function((0, not isinstance(policy, NoRecourse), 0))
    travel, weighted = function((1, 0, 0)), function((0, weight, 0)).shifted()
    return Skipping(
        setting, travel, recourse, objective, restocks, present, weighted, weight * restocks
    )


def _with_presence(setting: Setting, restocks: bool) -> tuple[Tables, Floats]:
    """The tables, and each node's chance of an order. Restocking needs the sizes given an order."""
    demand, tables = setting.demand, setting.tables
    if isinstance(demand, ScenarioDemand):
        nodes, scenarios = np.nonzero(demand.values)
        start = np.searchsorted(nodes, np.arange(len(demand) + 2))
        present = (demand.values > 0) @ demand.weights
        return tables._replace(start=start, low=np.ascontiguousarray(scenarios)), present
    assert isinstance(demand, IndependentDemand)
    chances = demand.probability.copy()
    chances[demand.start[:-1][demand.low == 0]] = 0
    present = np.where(
        demand.low > 0, 1.0, np.minimum(np.add.reduceat(chances, demand.start[:-1]), 1)
    )
    chances /= np.repeat(np.where(present > 0, present, 1), np.diff(demand.start))
    return tables._replace(probability=chances) if restocks else tables, present


def _legs(distance: Floats, credit: float) -> Floats:
    via_depot = distance[:, :1] + distance[:1]
    return np.where(via_depot < distance, (1 - credit) * distance + credit * via_depot, distance)


def _arc_floor(setting: Setting, present: Floats, potential: Floats, credit: float) -> Floats:
    """``[i, j]``: the least that arriving at j adds to the objective if i is planned before it.

    Each leg is charged the rise in ``potential`` too, which is at most the way home. So a path has
    paid for its return as it goes. If i has no order, j is reached at best by its cheapest leg.
    """
    distance, demand = setting.tables.distance, setting.demand
    legs = _legs(distance, credit) - potential[:, None] + potential
    np.fill_diagonal(legs, np.inf)
    cheapest = legs.min(axis=0)
    np.fill_diagonal(legs, 0)
    both, only_head = np.outer(present, present), np.outer(1 - present, present)
    if isinstance(demand, ScenarioDemand):
        orders = (demand.values > 0) * demand.weights
        both, only_head = (demand.values > 0) @ orders.T, (demand.values == 0) @ orders.T
    both[0], only_head[0] = present, 0
    floor = both * legs + only_head * cheapest
    np.fill_diagonal(floor, 0)
    return floor


@kernel(allocates=False, inline="always")
def _on_arcs(tables: Tables, route: Stops) -> float:
    """The planned travel times its factor, less the arcs of the matrix."""
    parameters, previous, total = tables.parameters, 0, 0.0
    for position in range(len(route) + 1):
        here = route[position] + 0 if position < len(route) else 0
        if parameters[_FACTORS, _PLANNED]:
            total += parameters[_FACTORS, _PLANNED] * tables.distance[previous, here]
        if len(parameters) > _ARCS:
            total -= parameters[_ARCS + previous, here]
        previous = here
    return total


@kernel(allocates=False)
def _scenario_cost(tables: Tables, route: Stops, work: Floats) -> float:
    """``work`` holds each scenario's load, and then the node that its driver is at."""
    weights, capacity, factors = tables.weights, float(tables.capacity), tables.parameters[_FACTORS]
    count, travel, recourse = len(weights), 0.0, 0.0
    for day in range(count):
        work[day], work[count + day] = capacity, 0.0
    for here in route:
        failures = 0.0
        for entry in range(tables.start[here], tables.start[here + 1]):
            s = np.uint64(tables.low[np.uint64(entry)])
            travel += weights[s] * tables.distance[np.uint64(work[np.uint64(count) + s]), here]
            left = work[s] - tables.scenarios[here, s]
            if left < 0:
                trips = np.ceil(-left / capacity)
                failures += weights[s] * trips
                left += trips * capacity
            work[s], work[np.uint64(count) + s] = left, here
        recourse += failures * tables.failure_cost[here]
    for day in range(count):
        travel += weights[day] * tables.parameters[_HOME, np.uint64(work[count + day])]
    return factors[_TRAVEL] * travel + factors[_RECOURSE] * recourse + _on_arcs(tables, route)


@kernel(allocates=False)
def _independent_cost(tables: Tables, route: Stops, work: Floats) -> float:
    """Shifted, a leg already has the credit for a way through the depot that is shorter."""
    present, factors = tables.parameters[_PRESENT], tables.parameters[_FACTORS]
    distance, weight = tables.distance, factors[_RECOURSE]
    credit, travel = weight * factors[_RESTOCKS] * tables.shifted, 0.0
    for position in range(-1, len(route) if factors[_TRAVEL] else -1):
        here = route[position] + 0 if position >= 0 else 0
        chance = present[here] if here else 1.0
        for later in range(position + 1, len(route)):
            if chance < 1e-30:
                break
            following = route[later]
            leg, via_depot = distance[here, following], distance[here, 0] + distance[0, following]
            if via_depot < leg:
                leg = (1 - credit) * leg + credit * via_depot
            travel += chance * present[following] * leg
            chance *= 1 - present[following]
        travel += chance * tables.parameters[_HOME, here]
    recourse = 0.0
    if weight and factors[_RESTOCKS]:
        recourse = _restocking(tables, route, work)
    elif weight:
        recourse = _classical(tables, route, work)
    return travel + weight * recourse + _on_arcs(tables, route)


@kernel(allocates=False)
def _classical(tables: Tables, route: Stops, work: Floats) -> float:
    size = tables.capacity + 1
    values, rest = work[:size], work[size:]
    for load in range(size):
        values[load] = 0.0
    for position in range(len(route) - 1, -1, -1):
        here = route[position] + 0
        lowest = 0 if position else size - 1
        serve(tables, here, tables.failure_cost[here], lowest, values, values, values, rest)
    return values[size - 1]


@kernel(allocates=False)
def _restocking(tables: Tables, route: Stops, work: Floats) -> float:
    """``work`` begins with each position's recourse cost on arrival with an order, by load."""
    size, present = tables.capacity + 1, tables.parameters[_PRESENT]
    rest, total = work[len(route) * size :], 0.0
    for position in range(len(route) - 1, -1, -1):
        here, values = route[position] + 0, work[position * size : (position + 1) * size]
        for load in range(size):
            values[load] = 0.0
        unseen = 1.0
        for later in range(position + 1, len(route)):
            if unseen < 1e-30:
                break
            following, ahead = route[later] + 0, work[later * size :]
            straight, refill = move_costs(tables, detour_cost(tables.distance, here, following))
            refilled, chance = refill + ahead[size - 1], unseen * present[following]
            for load in range(size):
                values[load] += chance * min(straight + ahead[load], refilled)
            unseen *= 1 - present[following]
        serve(tables, here, tables.failure_cost[here], 0, values, values, values, rest)
        total = present[here] * values[size - 1] + (1 - present[here]) * total
    return total
