"""The pool of good routes that set partitioning draws on."""

import numpy as np

from lshaped.heuristic.routes import chain
from lshaped.heuristic.state import INNER, State
from recourse.jit import kernel


@kernel(**INNER)
def _name(state: State, slot: int) -> int:
    """The slot's number from 1 if the route has a use for its name, or else 0."""
    route = state.routes[slot]
    return slot + 1 if route.held + route.staying > 0 and state.fits[slot, route.vehicle] else 0


@kernel(**INNER)
def remember(state: State, first: int, score: float) -> None:
    """Keeps the day that a slot leads, if it is allowed. It was seen in a plan of cost ``score``.

    Each set of customers has one place for each class and set of names, which holds its cheapest
    order. Of two sets with the same place, the one from the better plan stays. In a row of
    ``pool_stops`` each route is followed by minus its ``_name``.
    """
    routes, slot = state.routes, first
    key, size, moves, cost = np.uint64(routes[first].vehicle), 0, 0, 0.0
    while slot >= 0:
        route, name = routes[slot], _name(state, slot)
        size += route.size + 1
        if route.excess > 0 or size > state.pool_stops.shape[1]:
            return
        for position in range(1, route.size + 1):
            key += state.customers[state.stops[slot, position]].tag
        key += chain(np.uint64(name), np.uint64(0))
        moves, cost, slot = moves + route.moves, cost + route.travel + route.recourse, route.after
    key += chain(np.uint64(moves << 32), np.uint64(0))
    place = key & np.uint64(len(state.pool) - 1)
    entry = state.pool[place]
    if entry.key != key:
        if entry.size > 0 and entry.score <= score:
            return
        entry.key, entry.cost, entry.score = key, np.inf, score
        entry.vehicle, entry.moves = routes[first].vehicle, moves
    entry.score = min(entry.score, score)
    if cost < entry.cost:
        entry.cost, entry.size, slot, row = cost, 0, first, state.pool_stops[place]
        while slot >= 0:
            for position in range(routes[slot].size):
                row[entry.size + position] = state.stops[slot, position + 1]
            entry.size += routes[slot].size + 1
            row[entry.size - 1], slot = -_name(state, slot), routes[slot].after
