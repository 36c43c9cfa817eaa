"""How long a vehicle's day takes, as planned and as driven: the kernels of the rules on time.

``recourse.timing`` gives the meanings. A day is its routes, with a 0 between two.
"""

from __future__ import annotations

import numpy as np

from recourse.day import ROUNDING, attend, stop_times, unload
from recourse.demand import Floats, Stops
from recourse.jit import inlined, kernel
from recourse.legs import leg, via_depot
from recourse.measures import RESTOCKS, serve_days
from recourse.recursion import threshold_after
from recourse.setting import TOLERANCE, Tables

_BACK = 0.5  # as an index, it is the depot


@inlined
def _plan(tables: Tables, route: Stops, slack: float) -> tuple[float, float, float]:
    """The departure, the duration, and the most by which a window is missed, if each closing time
    is later by the share ``slack`` of itself."""
    nodes, here = tables.nodes, 0
    moving, needed, latest, missed = 0.0, nodes[0].opens, np.inf, 0.0
    for position in range(len(route) + 1):
        following = route[position] if position < len(route) else 0
        stay = nodes[here].service if here or not position else tables.terms[0].turnaround
        moving += stay + leg(tables.legs, here, following)
        needed = max(needed, nodes[following].opens - moving)  # a departure without waiting
        in_time = nodes[following].closes * (1 + slack) - moving  # the last one for this window
        latest, missed, here = min(latest, in_time), max(missed, needed - in_time), following
    departure = max(nodes[0].opens, min(needed, latest))
    return departure, moving + max(needed - departure, 0.0), missed


@kernel(allocates=False)
def planned_excess(tables: Tables, route: Stops, work: Floats) -> float:
    _, duration, missed = _plan(tables, route, ROUNDING)
    return max(missed, duration - tables.terms[0].limit) / tables.terms[0].day_length


@kernel(allocates=False)
def overtime_excess(tables: Tables, route: Stops, work: Floats) -> float:
    """The duration that is exceeded with at most the given chance, less the limit, as a share of
    the shift.

    ``work`` holds each scenario's time since the departure; the node that its driver is at, which
    is ``_BACK`` at the depot after a route; and its loads.
    """
    terms, count = tables.terms[0], len(tables.weights)
    clocks, places, loads = work[:count], work[count : 2 * count], work[2 * count :]
    departure, first = _plan(tables, route, 0.0)[0], 0
    for day in range(count):
        clocks[day], places[day] = 0.0, 0.0
    for end in range(len(route) + 1):
        if end == len(route) or route[end] == 0:
            _drive_route(tables, route[first:end], departure, loads, clocks, places)
            first = end + 1
    for day in range(count):
        loads[day] = tables.weights[day]
    longest = _upper_quantile(clocks, loads, terms.chance + TOLERANCE)
    return (longest - min(terms.limit, terms.closing - departure)) / terms.day_length


@inlined
def _drive_route(
    tables: Tables, route: Stops, departure: float, loads: Floats, clocks: Floats, places: Floats
) -> None:
    """Drivers who do not skip all go on to the same node, and may restock on the way."""
    times, nodes, terms, count = tables.legs, tables.nodes, tables.terms[0], len(tables.weights)
    capacity, setting_out = float(tables.capacity), leg(times, 0, route[0])
    measures = 1 + terms.further_measures
    loads[: measures * count], events = capacity, loads[measures * count :]
    for day in range(0 if terms.skips else count):
        clocks[day] += setting_out + terms.turnaround * (places[day] == _BACK)
        places[day] = _BACK
    for position in range(len(route)):
        here, following = route[position], route[position + 1] if position + 1 < len(route) else 0
        stop, demands = stop_times(times, nodes, here, departure), tables.scenarios[here]
        if measures > 1:
            serve_days(tables, route, position, loads)
        if terms.skips:
            for day in tables.order_days[nodes[here].first_day : nodes[here].end_day]:
                arrival = clocks[day] + leg(times, np.uint32(places[day]), here)
                arrival += terms.turnaround * (places[day] == _BACK)
                if measures > 1:
                    trips = events[day]
                else:
                    loads[day], trips = unload(loads[day], demands[day], capacity)
                clocks[day], places[day] = attend(stop, arrival, trips)[1], here
            continue
        straight, refilled = leg(times, here, following), via_depot(times, here, following)
        if measures > 1:
            for day in range(count):
                done = attend(stop, clocks[day], max(events[day], 0.0))[1]
                clocks[day] = done + (refilled if events[day] == RESTOCKS else straight)
            continue
        threshold = threshold_after(tables, route, position)
        for day in range(count):
            left, trips = unload(loads[day], demands[day], capacity)
            restocks = (trips == 0) & (left < threshold)
            done = attend(stop, clocks[day], trips)[1]
            clocks[day] = done + (refilled if restocks else straight)
            loads[day] = capacity if restocks else left
    for day in range(count if terms.skips else 0):
        clocks[day] += leg(times, np.uint32(places[day]), 0)
        places[day] = _BACK if places[day] else 0.0


@kernel(allocates=False)
def _upper_quantile(values: Floats, weights: Floats, chance: float) -> float:
    """The least value above which the weights are at most ``chance``, or 0 if all of them are.

    This is quickselect, and overwrites both arrays.
    """
    count, found = len(values), 0.0
    while count:
        pivot, above, equal = values[count // 2], 0.0, 0.0
        for place in range(count):
            above += weights[place] * (values[place] > pivot)
            equal += weights[place] * (values[place] == pivot)
        higher, kept = above > chance, 0
        if not higher and above + equal > chance:
            return pivot
        if higher:
            found = pivot
        else:
            chance -= above + equal
        for place in range(count):
            values[kept], weights[kept] = values[place], weights[place]
            kept += values[place] > pivot if higher else values[place] < pivot
        count = kept
    return found
