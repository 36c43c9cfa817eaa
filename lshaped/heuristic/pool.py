"""The pool of good routes that set partitioning draws on."""

import numpy as np

from lshaped.heuristic.state import INNER, State
from recourse.jit import kernel


@kernel(**INNER)
def remember(state: State, slot: int, score: float) -> None:
    """Keeps an allowed route that was seen in a plan of cost ``score``.

    Each set of customers has one place for each class, which holds its cheapest order. Of
    two sets with the same place, the one from the better plan stays.
    """
    route, row = state.routes[slot], state.stops[slot]
    if not 0 < route.size <= state.pool_stops.shape[1]:
        return
    key = np.uint64(route.vehicle)
    for position in range(1, route.size + 1):
        key += state.customers[row[position]].tag
    place = key & np.uint64(len(state.pool) - 1)
    entry, cost = state.pool[place], route.travel + route.recourse
    if entry.key != key:
        if entry.size > 0 and entry.score <= score:
            return
        entry.key, entry.size, entry.cost, entry.score = key, route.size, np.inf, score
        entry.vehicle = route.vehicle
    entry.score = min(entry.score, score)
    if cost < entry.cost:
        entry.cost = cost
        for position in range(route.size):
            state.pool_stops[place, position] = row[position + 1]
