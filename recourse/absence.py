"""Routes on which the driver passes over every customer who has no order that day.

The others keep their order, and a route with no order does not leave the depot. The expected travel
is that of Jaillet, "A Priori Solution of a Traveling Salesman Problem in Which a Random Subset of
the Customers Are Visited". Classical failures are the same as without skipping. Under optimal
restocking the driver knows who is next, and nothing about later customers. With several measures of
load, an amount in any of them is an order.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from recourse.day import Decisions, unload
from recourse.demand import Floats, IndependentDemand, ScenarioDemand, Stops
from recourse.errors import InputError
from recourse.jit import inlined, kernel
from recourse.legs import Legs, leg, planned_travel, via_depot
from recourse.measures import serve_days
from recourse.policies import Classical, NoRecourse, OptimalRestocking
from recourse.policies.restocking import known_cost, known_decisions, pays_to_restock
from recourse.policy import Evaluator, Policy
from recourse.recursion import move_costs, recursion_cost, serve
from recourse.setting import Route, RouteFunction, Setting, Tables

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
    weighted
        What the objective has beyond the expected sum of ``legs``. It is never negative.
    credit
        How many times the objective counts what a way through the depot saves on the direct one.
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
        return self.setting.legs.least(self.credit)

    def decisions(self, route: Route) -> Decisions:
        if not self.restocks:
            return Decisions.in_order(route, 0, skips=True)
        if self.setting.further:
            return known_decisions(self.recourse, route)
        size = self.setting.capacity + 1
        rules = Decisions.in_order(route, size - 1, skips=True)
        self.recourse(route)  # leaves the values on arrival at each stop in its scratch space
        stops, ahead = rules.customer, self.recourse.work[: len(route) * size].reshape(-1, size)
        rules.restock[:] = pays_to_restock(self.setting.legs, stops[:, None], stops, ahead)
        return rules


def skipping(policy: Policy, setting: Setting, factor: float) -> Skipping:
    """Apply ``none``, ``classical`` or ``restocking``. Recourse counts ``factor`` times."""
    setting = setting.for_measures()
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
    if restocks and not setting.further and rows * setting.capacity > _MOST_VALUES:
        raise InputError(
            f"restocking with --skip-absent is too large for {rows - 1:,} customers at a capacity "
            f"of {setting.capacity:,} steps; count in larger steps with --unit"
        )
    cost = (
        _scenario_cost if isinstance(demand, ScenarioDemand) and not restocks else _independent_cost
    )
    home = setting.legs.straight(np.arange(len(present)), 0)
    tables = tables.having(presence=present, way_home=home, by_rule=not restocks)
    pays = not isinstance(policy, NoRecourse)
    credit, recourse_alone = factor * restocks, tables.having(recourse_factor=factor * pays)
    both = recourse_alone.having(travel_factor=1)._replace(shifted=True)

    def function(tables: Tables) -> RouteFunction:
        return RouteFunction(cost, tables, setting.work_size(rows))

    floor = prefix_bound = None
    beyond_plan = function(both.having(less_planned=True))
    if len(demand) <= _MOST_BOUNDED:
        potential = np.minimum(home, 10 * np.quantile(home[1:], 0.25, method="lower"))
        floor = _arc_floor(setting, present, potential, credit)
        both = both._replace(arc_floor=floor)
        prefix_bound = function(both.having(way_home=potential))
    objective = Evaluator(
        setting,
        beyond_plan,
        None,
        keeps_order=False,
        shifted=function(both),
        arc_floor=floor,
        prefix_bound=prefix_bound,
    )
    travel = function(tables.having(travel_factor=1))
    recourse = function(tables.having(recourse_factor=pays))
    weighted = function(recourse_alone).shifted()
    return Skipping(setting, travel, recourse, objective, restocks, present, weighted, credit)


def _with_presence(setting: Setting, restocks: bool) -> tuple[Tables, Floats]:
    """The tables, and each node's chance of an order. Restocking needs the sizes given an order."""
    demand, tables = setting.demand, setting.tables
    if isinstance(demand, ScenarioDemand):
        return tables.skipping(), setting.orders @ demand.weights
    assert isinstance(demand, IndependentDemand)
    chances = demand.probability.copy()
    chances[demand.start[:-1][demand.low == 0]] = 0
    present = np.where(
        demand.low > 0, 1.0, np.minimum(np.add.reduceat(chances, demand.start[:-1]), 1)
    )
    chances /= np.repeat(np.where(present > 0, present, 1), np.diff(demand.start))
    return tables._replace(probability=chances) if restocks else tables, present


def _arc_floor(setting: Setting, present: Floats, potential: Floats, credit: float) -> Floats:
    """``[i, j]``: the least that arriving at j adds to the objective if i is planned before it.

    Each leg is charged the rise in ``potential`` too, which is at most the way home. So a path has
    paid for its return as it goes. If i has no order, j is reached at best by its cheapest leg.
    """
    demand = setting.demand
    legs = setting.legs.least(credit) - potential[:, None] + potential
    np.fill_diagonal(legs, np.inf)
    cheapest = legs.min(axis=0)
    np.fill_diagonal(legs, 0)
    both, only_head = np.outer(present, present), np.outer(1 - present, present)
    if isinstance(demand, ScenarioDemand):
        orders = setting.orders
        chances = (orders * demand.weights).T
        both, only_head = orders @ chances, ~orders @ chances
    both[0], only_head[0] = present, 0
    floor = both * legs + only_head * cheapest
    np.fill_diagonal(floor, 0)
    return floor


@inlined
def _total(tables: Tables, route: Stops, travel: float, recourse: float) -> float:
    """Each cost times its factor, less what the tables leave out for the planned arcs."""
    terms = tables.terms[0]
    total = terms.travel_factor * travel + terms.recourse_factor * recourse
    if terms.less_planned:
        total -= planned_travel(tables.legs, route)
    if len(tables.arc_floor):
        floors = Legs(tables.arc_floor, 1.0, tables.legs.round_trip, tables.legs.by_refill)
        total -= planned_travel(floors, route)
    return total


@kernel(allocates=False)
def _scenario_cost(tables: Tables, route: Stops, work: Floats) -> float:
    """``work`` holds the node that each scenario's driver is at, and then its loads. As an unsigned
    index, that node needs no test for being negative."""
    weights, capacity = tables.weights, float(tables.capacity)
    count, measures = len(weights), 1 + tables.terms[0].further_measures
    places, loads, travel, recourse = work[:count], work[count : (measures + 1) * count], 0.0, 0.0
    places[:], loads[:] = 0.0, capacity
    for position, here in enumerate(route):
        node, failures = tables.nodes[here], 0.0
        if measures > 1:
            serve_days(tables, route, position, work[count:])
        for day in tables.order_days[node.first_day : node.end_day]:
            travel += weights[day] * leg(tables.legs, np.uint32(places[day]), here)
            if measures > 1:
                trips = work[(measures + 1) * count + day]
            else:
                loads[day], trips = unload(loads[day], tables.scenarios[here, day], capacity)
            places[day] = here
            failures += weights[day] * trips
        recourse += failures * tables.legs.round_trip[here]
    for day in range(len(weights)):
        travel += weights[day] * tables.nodes[np.uint32(places[day])].way_home
    return _total(tables, route, travel, recourse)


@kernel(allocates=False)
def _independent_cost(tables: Tables, route: Stops, work: Floats) -> float:
    """A leg is driven if both its ends order and nobody between them does. Shifted, it has the
    credit for a way through the depot that is shorter, as in ``Legs.least``."""
    nodes, terms, travel, recourse = tables.nodes, tables.terms[0], 0.0, 0.0
    credit = terms.recourse_factor if tables.shifted and not terms.by_rule else 0.0
    for position in range(-1, len(route) if terms.travel_factor else -1):
        here = route[position] if position >= 0 else 0
        chance = nodes[here].presence if here else 1.0
        for later in range(position + 1, len(route)):
            if chance < 1e-30:
                break
            following = route[later]
            cost = leg(tables.legs, here, following)
            refilled = via_depot(tables.legs, here, following)
            if refilled < cost:  # the compiler would turn a blend of the two into a difference
                cost = refilled if credit == 1 else cost + credit * (refilled - cost)
            travel += chance * nodes[following].presence * cost
            chance *= 1 - nodes[following].presence
        travel += chance * nodes[here].way_home
    if terms.recourse_factor and terms.by_rule:
        recourse = recursion_cost(tables, route, work)
    elif terms.recourse_factor and terms.further_measures:
        recourse = known_cost(tables, route, work)
    elif terms.recourse_factor:
        recourse = _restocking(tables, route, work)
    return _total(tables, route, travel, recourse)


@kernel(allocates=False)
def _restocking(tables: Tables, route: Stops, work: Floats) -> float:
    """``work`` begins with each position's recourse cost on arrival with an order, by load.

    After a stop, a later customer has the next order if nobody between them has one.
    """
    size, nodes = tables.capacity + 1, tables.nodes
    scratch, total = work[len(route) * size :], 0.0
    for position in range(len(route) - 1, -1, -1):
        here, values = route[position], work[position * size : (position + 1) * size]
        for load in range(size):
            values[load] = 0.0
        unseen = 1.0
        for later in range(position + 1, len(route)):
            if unseen < 1e-30:
                break
            following, ahead = route[later], work[later * size :]
            straight, refill = move_costs(tables, here, following)
            refilled, chance = refill + ahead[size - 1], unseen * nodes[following].presence
            for load in range(size):
                values[load] += chance * min(straight + ahead[load], refilled)
            unseen *= 1 - nodes[following].presence
        serve(tables, here, 0, values, values, values, scratch)
        total = nodes[here].presence * values[size - 1] + (1 - nodes[here].presence) * total
    return total
