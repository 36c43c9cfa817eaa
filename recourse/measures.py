"""The step of a day with several measures of load, such as weight and volume.

At a stop the driver serves the share of the order that the tightest measure allows, makes a trip,
has all measures full again, and repeats. What is left then depends on where each trip fell, and not
on the totals alone. So the first measure's cost is no bound on the true one, but each measure's
total does bound the number of returns.

Every measure is scaled so that its capacity is ``Tables.capacity``. ``orders[measure, day]`` are
those of one stop, such as ``tables.scenarios[customer::nodes]``. The loads of that day are
``loads[first]`` and the entries after it.
"""

from __future__ import annotations

import numpy as np

from recourse.demand import Floats, Stops
from recourse.jit import inlined, kernel
from recourse.setting import TOLERANCE, Tables


@inlined
def share_on_board(loads: Floats, first: int, orders: Floats, day: int, capacity: float) -> float:
    """The share of an order that is met without a trip."""
    share = 1.0
    for measure in range(len(orders)):
        load, order = loads[first + measure], orders[measure, day]
        if order - load > capacity * TOLERANCE and order > 0:
            share = min(share, max(load, 0.0) / order)
    return share


@inlined
def unload_measures(loads: Floats, first: int, orders: Floats, day: int, capacity: float) -> float:
    """Take an order from the loads, and give the round trips that this takes."""
    lacking, largest = 1 - share_on_board(loads, first, orders, day, capacity), 0.0
    if lacking == 0:
        for measure in range(len(orders)):
            loads[first + measure] -= orders[measure, day]
        return 0.0
    for measure in range(len(orders)):
        largest = max(largest, orders[measure, day])
    trips = max(1.0, np.ceil(lacking * largest / capacity - TOLERANCE))
    last_share = lacking - (trips - 1) * capacity / largest
    for measure in range(len(orders)):
        loads[first + measure] = capacity - last_share * orders[measure, day]
    return trips


@inlined
def runs_low(loads: Floats, first: int, least: Floats, capacity: float) -> bool:
    """Whether any measure is under its threshold."""
    low = False
    for measure in range(len(least)):
        low |= loads[first + measure] + 2 * capacity * TOLERANCE < least[measure]
    return low


@inlined
def serve_measures(
    loads: Floats, orders: Floats, day: int, least: Floats, capacity: float
) -> tuple[float, bool]:
    """Serve a stop, and restock under the thresholds ``least`` unless it took a trip. Gives the
    trips, and whether the driver restocks. ``loads`` has all days, one after the other."""
    first = day * len(orders)
    trips = unload_measures(loads, first, orders, day, capacity)
    restocks = trips == 0 and runs_low(loads, first, least, capacity)
    for measure in range(len(orders) if restocks else 0):
        loads[first + measure] = capacity
    return trips, restocks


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
