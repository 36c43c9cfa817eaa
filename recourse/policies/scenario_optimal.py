"""Scenario-optimal recourse: the cheapest round trips for a driver who knows the day's demands.

From Ota and Fukasawa, "On Vehicle Routing Problems with Stochastic Demands: Scenario-Optimal
Recourse Policies". In each scenario it takes the cheapest set of round trips, at most one from each
customer, such that every stretch of consecutive customers with demand d has ⌈d / Q⌉ − 1 of them.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from recourse.bounds import FrameBound, cheapest_failure
from recourse.demand import Floats, ScenarioDemand, Stops
from recourse.errors import InputError
from recourse.jit import inlined, kernel
from recourse.policy import Evaluator
from recourse.risk import scenario_totals
from recourse.setting import RouteFunction, Setting, Tables


@dataclass(frozen=True)
class ScenarioOptimal:
    """A bound under the cost of classical recourse. No driver can follow it."""

    name: ClassVar[str] = "scenario-optimal"

    def bind(self, setting: Setting) -> Evaluator:
        setting.refuse_measures(
            f"the policy {self.name}", "its trips are defined by a single total; use classical"
        )
        demand = setting.demand
        if not isinstance(demand, ScenarioDemand):
            raise InputError(
                f"the policy {self.name} needs scenarios, from --history or an .svrp file, "
                f"and the demand is {demand.name}"
            )
        for customer, scenario in np.argwhere(demand.values > setting.capacity)[:1]:
            raise InputError(
                f"the policy {self.name} makes at most one round trip from a customer, but in "
                f"scenario {scenario + 1} customer {customer} needs more than a whole load"
            )
        work_size = 2 * len(demand.weights) + 2 * len(demand) + 4
        cost = RouteFunction(_cost, setting.tables, work_size)
        bound = FrameBound(_frame, setting.tables, work_size, exact_on_paths=True)
        return Evaluator(
            setting, cost, None, looks_ahead=True, frame_bound=lambda _: bound, path_bound=cost
        )


@kernel(allocates=False)
def _cost(tables: Tables, route: Stops, work: Floats) -> float:
    return _frame(tables, route, len(route), 0, 0.0, False, work)


@kernel(allocates=False)
def _frame(
    tables: Tables, path: Stops, head: int, tail: int, restock: float, whole: bool, work: Floats
) -> float:
    """The bound of a frame (see ``bounds.FRAME_FUNCTION``), and the cost of one with no middle.

    The middle acts as one customer who may make any number of its cheapest trips. That drops the
    stretches which end inside it, and a path in a longer route only has more stretches.
    """
    days, capacity, count = len(tables.weights), float(tables.capacity), len(path)
    middle, used, paid = path[head : count - tail], work[2 * days :], work[2 * days + count + 2 :]
    totals = scenario_totals(tables, path, work[:days])
    middles = scenario_totals(tables, middle, work[days : 2 * days])
    bound, cheapest = 0.0, cheapest_failure(tables, middle)
    for day in range(days):
        if totals[day] <= capacity:
            continue
        used[0] = paid[0] = 0.0
        states = 1
        for position in range(count):
            here, known = path[position], not head <= position < count - tail
            if known or position == head:
                demand = tables.scenarios[here, day] if known else middles[day]
                trip = tables.legs.round_trip[here] if known else cheapest
                states = _serve(used, paid, states, demand, trip, known, capacity)
        bound += tables.weights[day] * paid[states - 1]
    return bound


@inlined
def _serve(
    used: Floats, paid: Floats, states: int, demand: float, trip: float, once: bool, capacity: float
) -> int:
    """Carry the states over a customer, and return how many there are then.

    A state is the load used and the cost paid. They are kept by rising load and falling cost.
    """
    emptied = np.inf
    for state in range(states):
        load, cost = used[state] + demand, paid[state]
        trips = 0.0 if load <= capacity else np.ceil(load / capacity) - 1
        used[state], paid[state] = load - trips * capacity, cost + trips * trip
        if trips == 0 or not once:
            emptied = min(emptied, paid[state] + trip)
    if emptied < np.inf:
        used[states], paid[states] = 0.0, emptied
        states += 1
    for state in range(1, states):
        load, cost, slot = used[state], paid[state], state
        while slot and used[slot - 1] > load:
            used[slot], paid[slot] = used[slot - 1], paid[slot - 1]
            slot -= 1
        used[slot], paid[slot] = load, cost
    kept = 1
    for state in range(1, states):
        if paid[state] < paid[kept - 1]:
            used[kept], paid[kept] = used[state], paid[state]
            kept += 1
    return kept
