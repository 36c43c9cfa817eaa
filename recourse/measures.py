"""The step of a day with several measures of load, such as weight and volume.

At a stop the driver serves the share of the order that the tightest measure allows, makes a trip,
has all measures full again, and repeats. What is left then depends on where each trip fell, and not
on the totals alone. So the first measure's cost is no bound on the true one, but each measure's
total does bound the number of returns.

Every measure is scaled so that its capacity is ``Tables.capacity``. ``orders[measure, day]`` are
those of one stop, such as ``tables.scenarios[customer::nodes]``. ``loads`` is a flat array in the
same order.
"""

from __future__ import annotations

import numpy as np

from recourse.demand import Floats, Stops
from recourse.jit import helper, inlined, kernel
from recourse.setting import TOLERANCE, Tables

RESTOCKS = -1.0


@inlined
def share_on_board(loads: Floats, orders: Floats, day: int, capacity: float) -> float:
    """The share of an order that is met without a trip."""
    share, days = 1.0, orders.shape[1]
    for measure in range(len(orders)):
        load, order = loads[measure * days + day], orders[measure, day]
        if order - load > capacity * TOLERANCE and order > 0:
            share = min(share, max(load, 0.0) / order)
    return share


@inlined
def unload_measures(loads: Floats, orders: Floats, day: int, capacity: float) -> float:
    """Take an order from the loads, and give the round trips that this takes."""
    lacking, largest, days = 1 - share_on_board(loads, orders, day, capacity), 0.0, orders.shape[1]
    if lacking == 0:
        for measure in range(len(orders)):
            loads[measure * days + day] -= orders[measure, day]
        return 0.0
    for measure in range(len(orders)):
        largest = max(largest, orders[measure, day])
    trips = max(1.0, np.ceil(lacking * largest / capacity - TOLERANCE))
    last_share = lacking - (trips - 1) * capacity / largest
    for measure in range(len(orders)):
        loads[measure * days + day] = capacity - last_share * orders[measure, day]
    return trips


@inlined
def runs_low(loads: Floats, least: Floats, day: int, days: int, capacity: float) -> bool:
    """Whether any measure is under its threshold."""
    low = False
    for measure in range(len(least)):
        low |= loads[measure * days + day] + 2 * capacity * TOLERANCE < least[measure]
    return low


@helper
def serve_days(tables: Tables, route: Stops, position: int, work: Floats) -> None:
    """Serve a stop in every scenario, and restock under the thresholds unless it took a trip.

    ``work`` begins with the loads. The next vector gets each scenario's trips, or ``RESTOCKS``.
    Most scenarios have neither, and those are done first, in loops without branches.
    """
    days, nodes, capacity = len(tables.weights), len(tables.mean), float(tables.capacity)
    here, measures = route[position], 1 + tables.terms[0].further_measures
    events = work[measures * days : (measures + 1) * days]
    least = work[(measures + 1) * days : (measures + 1) * days + measures]
    measure_thresholds(tables, route, position, least)
    events[:] = 0.0
    for measure in range(measures):
        loads, amounts = work[measure * days :], tables.scenarios[measure * nodes + here]
        safe = least[measure] - capacity * TOLERANCE
        for day in range(days):
            events[day] = 1.0 if loads[day] - amounts[day] < safe else events[day]
    for measure in range(measures):
        loads, amounts = work[measure * days :], tables.scenarios[measure * nodes + here]
        for day in range(days):
            loads[day] -= 0.0 if events[day] else amounts[day]
    orders = tables.scenarios[here::nodes]
    for day in range(days):
        if events[day]:
            events[day] = unload_measures(work, orders, day, capacity)
            if not events[day] and runs_low(work, least, day, days, capacity):
                events[day] = RESTOCKS
                for measure in range(measures):
                    work[measure * days + day] = capacity


@kernel(allocates=False)
def measure_thresholds(tables: Tables, route: Stops, position: int, least: Floats) -> None:
    """Write each measure's threshold at a position of a route: ``recursion.restocking_threshold``
    on that measure's own means, and not rounded, since a trip leaves parts of steps."""
    terms, nodes = tables.terms[0], tables.nodes
    for measure in range(len(least)):
        least[measure] = 0.0
        if position + 1 == len(route) or not terms.has_thresholds:
            continue
        here = nodes[route[position]]
        threshold = here.of_capacity * tables.capacity
        for later in range(position + 1, len(route) if terms.looks_ahead else position + 2):
            factor = here.of_rest + nodes[route[later]].of_next * (later == position + 1)
            threshold += factor * _mean(tables, measure, route[later])
        least[measure] = min(threshold, tables.capacity)


@inlined
def _mean(tables: Tables, measure: int, customer: int) -> float:
    if not measure:
        return tables.mean[customer]
    amounts, mean = tables.scenarios[measure * len(tables.mean) + customer], 0.0
    for day in range(len(amounts)):
        mean += tables.weights[day] * amounts[day]
    return mean
