"""The pieces of a backward recursion over the load, for independent discrete demand.

A value vector has Q + 1 entries: the expected cost still to come, for each load on board.
"""

from typing import Any

from numba import types

from recourse.demand import Floats, Stops
from recourse.jit import kernel
from recourse.setting import TABLES, Tables

_VECTOR = types.float64[::1]
STEP = types.void(
    TABLES, types.int64, types.int64, types.float64, types.float64, types.int64, *[_VECTOR] * 3
)
"""The signature ``step(tables, here, following, detour, tail, lowest, ahead, out, work)``.

From ``ahead``, the recourse cost on arrival at ``following``, a step writes to ``out`` that on
arrival at ``here``, for the loads from ``lowest`` up. ``detour`` is what restocking between the
two costs, and ``tail`` the expected demand of all customers after ``here``. ``work`` has
``Setting.work_size(1)`` entries. A step is monotone in ``ahead``.
"""


@kernel(allocates=False, inline="always")
def detour_cost(distance: Floats, here: int, following: int) -> float:
    """What restocking between two customers adds. It is negative on some non-metric matrices."""
    return distance[here, 0] + distance[0, following] - distance[here, following]


@kernel(allocates=False, inline="always")
def move_costs(tables: Tables, detour: float) -> tuple[float, float]:
    """What driving straight on and what restocking add to the recourse cost.

    Shifted, the cheaper of the two adds nothing.
    """
    credit = min(detour, 0.0) if tables.shifted else 0.0
    return -credit, detour - credit


@kernel(allocates=False, inline="always")
def highest_demand(tables: Tables, customer: int) -> int:
    return tables.low[customer] + tables.start[customer + 1] - tables.start[customer] - 1


@kernel(allocates=False)
def serve(
    tables: Tables,
    customer: int,
    failure_cost: float,
    lowest: int,
    after: Floats,
    after_failure: Floats,
    out: Floats,
    work: Floats,
) -> None:
    """The value vector on arrival at a customer, for the loads from ``lowest`` up.

    ``after`` holds the values once the customer is served, and ``after_failure`` those that apply
    if serving took depot trips, at ``failure_cost`` each. ``out`` may be either of them.
    ``work`` has ``Setting.work_size(0)`` entries.
    """
    capacity = tables.capacity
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
        work[k] = trips * failure_cost + after_failure[left]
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
def serve_last(tables: Tables, customer: int, lowest: int, out: Floats, work: Floats) -> None:
    """The recourse cost on arrival at the last customer of a route."""
    for load in range(tables.capacity + 1):
        out[load] = 0.0
    serve(tables, customer, tables.failure_cost[customer], lowest, out, out, out, work)


@kernel(allocates=False, inline="always")
def recursion_cost(step: Any, tables: Tables, route: Stops, work: Floats) -> float:
    """The recourse cost of a route under ``step``. ``work`` has ``Setting.work_size(2)`` entries.

    Loads that the customers before cannot bring about are skipped.
    """
    capacity = tables.capacity
    values, rest = work[: capacity + 1], work[capacity + 1 :]
    used = 0
    for position in range(len(route) - 1):
        used += highest_demand(tables, route[position])
    serve_last(tables, route[-1] + 0, max(0, capacity - used), values, rest)
    tail = 0.0
    for position in range(len(route) - 2, -1, -1):
        here, following = route[position] + 0, route[position + 1] + 0
        used -= highest_demand(tables, here)
        tail += tables.mean[following]
        detour = detour_cost(tables.distance, here, following)
        step(tables, here, following, detour, tail, max(0, capacity - used), values, values, rest)
    return values[capacity]
