"""Kernels that link routes into the days of vehicles, and count what is in use.

The routes of a day point to one another by ``before`` and ``after``. The first *leads* the day: it
stands for the vehicle, and bears its fixed cost and its excess in time. Without ``multi_trip`` each
route leads a day of its own.
"""

import numpy as np

from lshaped.heuristic.state import INNER, NONE, Array, Record, State
from recourse.jit import kernel


@kernel(**INNER, forceinline=True)
def leads(route: Record) -> bool:
    return route.size > 0 and route.before == NONE


@kernel(**INNER, forceinline=True)
def first_of(routes: Array, slot: int) -> int:
    """The slot that leads the day of this one."""
    while routes[slot].before >= 0:
        slot = routes[slot].before
    return slot


@kernel(**INNER, forceinline=True)
def book(state: State, route: Record, sign: int) -> None:
    """Adds a route to the counts of routes and vehicles, or takes it off them."""
    control = state.control[0]
    control.used += sign * (route.size > 0)
    control.days += sign * leads(route)
    state.vehicles[route.vehicle].used += sign * leads(route)


@kernel(**INNER)
def link(state: State, before: int, after: int) -> None:
    """Lets one touched route follow another. Either may be no slot."""
    routes = state.routes
    if before >= 0:
        routes[before].after = after
        routes[first_of(routes, before)].summarised = False
    if after >= 0:
        book(state, routes[after], -1)
        routes[after].before, routes[after].summarised = before, False
        book(state, routes[after], 1)


@kernel(**INNER)
def detach(state: State, slot: int) -> None:
    """Takes a touched route out of its day, and leaves it on a vehicle of its own."""
    route = state.routes[slot]
    link(state, route.before, route.after)
    route.after = NONE
    link(state, np.int64(NONE), slot)


@kernel(**INNER)
def write_day(state: State, slot: int, tour: Array, length: int) -> int:
    """Appends the day that a slot leads to ``tour[:length]``, with a 0 after each route, and
    returns the new length."""
    while slot >= 0:
        for position in range(1, state.routes[slot].size + 1):
            tour[length] = state.stops[slot, position]
            length += 1
        tour[length] = 0
        slot, length = state.routes[slot].after, length + 1
    return length


@kernel(**INNER)
def write_tour(state: State, tour: Array) -> int:
    """Writes all days into ``tour``, each ended by ``NONE``, and returns the length."""
    length = slot = 0
    for _ in range(state.control[0].days):
        while not leads(state.routes[slot]):
            slot += 1
        length = write_day(state, slot, tour, length)
        tour[length - 1] = NONE
        slot += 1
    return length
