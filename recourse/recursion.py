"""The pieces of a backward recursion over the load, for independent discrete demand.

A value vector has Q + 1 entries: the expected cost still to come, for each load on board.
"""

import math

from recourse.demand import Floats, Stops
from recourse.jit import inlined, kernel
from recourse.legs import detour
from recourse.setting import TOLERANCE, Tables


@inlined
def restocking_threshold(tables: Tables, here: int, following: int, rest: float) -> int:
    """The least whole load with which a driver who follows a rule goes straight on.

    ``rest`` is the expected demand of all customers after ``here``.
    """
    threshold = (
        tables.nodes[here].of_capacity * tables.capacity
        + tables.nodes[following].of_next * tables.mean[following]
        + tables.nodes[here].of_rest * rest
    )
    if len(tables.thresholds):
        threshold += tables.thresholds[here, following]
    return math.ceil(min(threshold, tables.capacity) * (1 - TOLERANCE))


@inlined
def threshold_after(tables: Tables, route: Stops, position: int) -> int:
    """``restocking_threshold`` at a position of a route. It is 0 after the last customer."""
    if position + 1 == len(route) or not tables.terms[0].has_thresholds:
        return 0
    rest = 0.0  # summed afresh, since a difference of sums would not be exactly 0
    for later in range(position + 1, len(route) if tables.terms[0].looks_ahead else 0):
        rest += tables.mean[route[later]]
    return restocking_threshold(tables, route[position], route[position + 1], rest)


@inlined
def move_costs(tables: Tables, here: int, following: int) -> tuple[float, float]:
    """What driving straight on and what restocking add to the recourse cost.

    Shifted, the cheaper of the two adds nothing.
    """
    added = detour(tables.legs, here, following)
    credit = min(added, 0.0) if tables.shifted else 0.0
    return -credit, added - credit


@inlined
def highest_demand(tables: Tables, customer: int) -> int:
    return tables.low[customer] + tables.start[customer + 1] - tables.start[customer] - 1


@kernel(allocates=False)
def serve(
    tables: Tables,
    customer: int,
    lowest: int,
    after: Floats,
    after_failure: Floats,
    out: Floats,
    work: Floats,
) -> None:
    """The value vector on arrival at a customer, for the loads from ``lowest`` up.

    ``after`` holds the values once the customer is served, and ``after_failure`` those that apply
    if serving took depot trips. ``out`` may be either of them.
    ``work`` has ``Setting.work_size(0)`` entries.
    """
    capacity, round_trip = tables.capacity, tables.legs.round_trip[customer]
    chances = tables.probability[tables.start[customer] : tables.start[customer + 1]]
    points = len(chances)
    loads = capacity + 1 - lowest
    # work[k] is the cost if the load minus the demand comes to least + k.
    least = lowest - highest_demand(tables, customer)
    size = loads + points - 1
    short = min(size, max(0, -least))
    trips = (capacity - 1 - least) // capacity
    left = least + trips * capacity
    for k in range(short):
        work[k] = trips * round_trip + after_failure[left]
        left += 1
        if left == capacity:
            left = 0
            trips -= 1
    source, target = after[max(least, 0) :], work[short:size]
    for k in range(len(target)):
        target[k] = source[k]
    target = out[lowest : capacity + 1]
    for k in range(loads):
        target[k] = 0.0
    for point in range(points):
        chance = chances[points - 1 - point]
        if chance > 0:
            source = work[point:]
            for k in range(loads):
                target[k] += chance * source[k]


@kernel(allocates=False)
def backward_step(
    tables: Tables,
    by_rule: bool,
    here: int,
    following: int,
    rest: float,
    lowest: int,
    ahead: Floats,
    out: Floats,
    work: Floats,
) -> None:
    """From the recourse cost ``ahead``, on arrival at ``following``, write to ``out`` that on
    arrival at ``here``, for the loads from ``lowest`` up. It is monotone in ``ahead``.

    ``by_rule``, the driver restocks under ``restocking_threshold`` and never after a failure.
    Otherwise they restock wherever that costs less. After the last customer ``following`` is 0.
    ``out`` may be ``ahead``, and ``work`` has ``Setting.work_size(1)`` entries.
    """
    size = tables.capacity + 1
    after, after_failure = work[:size], out
    if not following:
        for load in range(size):
            out[load] = 0.0
        after = out
    elif by_rule and not tables.terms[0].has_thresholds:
        after = after_failure = ahead
    else:
        straight, refill = move_costs(tables, here, following)
        refilled = refill + ahead[size - 1]
        if by_rule:
            threshold = restocking_threshold(tables, here, following, rest)
            for load in range(size):
                out[load] = straight + ahead[load]
            for load in range(size):
                after[load] = refilled if load < threshold else out[load]
        else:
            for load in range(size):
                after[load] = min(straight + ahead[load], refilled)
            after_failure = after
    serve(tables, here, lowest, after, after_failure, out, work[size:])


@kernel(allocates=False)
def recursion_cost(tables: Tables, route: Stops, work: Floats) -> float:
    """The recourse cost of a route. ``work`` has ``Setting.work_size(2)`` entries.

    Loads that the customers before cannot bring about are skipped.
    """
    capacity, by_rule = tables.capacity, tables.terms[0].by_rule
    values, scratch = work[: capacity + 1], work[capacity + 1 :]
    used, following, rest = 0, 0, 0.0
    for customer in route:
        used += highest_demand(tables, customer)
    for position in range(len(route) - 1, -1, -1):
        here = route[position]
        used -= highest_demand(tables, here)
        lowest = max(0, capacity - used)
        backward_step(tables, by_rule, here, following, rest, lowest, values, values, scratch)
        following, rest = here, rest + tables.mean[here]
    return values[capacity]
