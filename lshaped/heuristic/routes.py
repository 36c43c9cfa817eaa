"""Kernels that edit routes, summarise them and take edits back."""

import numpy as np

from lshaped.heuristic.limits import add_up
from lshaped.heuristic.links import book, detach, first_of, leads, link
from lshaped.heuristic.state import INNER, NONE, Array, Record, State
from recourse.jit import kernel

_MIX = np.uint64(0x9E3779B97F4A7C15)


@kernel(**INNER, forceinline=True)
def unsigned(index: int) -> np.uint64:
    """As an index it needs no test for being negative, which tells in the innermost loops."""
    return np.uint64(index)


@kernel(**INNER)
def uniform(control: Record) -> float:
    """The next number in (0, 1) from the search's own generator (xorshift64)."""
    bits = control.random
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    bits ^= bits << np.uint64(17)
    control.random = bits
    return (np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel(**INNER)
def below(control: Record, count: int) -> int:
    """A random whole number from 0 to ``count - 1``."""
    return int(uniform(control) * count)


@kernel(**INNER)
def chain(key: np.uint64, tag: np.uint64) -> np.uint64:
    """The hash of a sequence with hash ``key``, extended by the customer with ``tag``."""
    key = (key ^ tag) * _MIX
    return key ^ (key >> np.uint64(29))


@kernel(**INNER)
def reverse(row: Array, first: int, last: int) -> None:
    """Reverses ``row[first..last]``, both ends included."""
    while first < last:
        row[first], row[last] = row[last], row[first]
        first += 1
        last -= 1


@kernel(**INNER)
def touch(state: State, slot: int) -> None:
    """Saves a route and the rest of its day before their first edit in this iteration, so that
    ``undo`` can restore them."""
    control, routes = state.control[0], state.routes
    if routes[slot].touched:
        return
    slot = first_of(routes, slot)
    while slot >= 0:
        route = routes[slot]
        state.touched[control.touched] = slot
        state.saved_routes[control.touched] = route
        control.touched += 1
        route.touched = True
        for position in range(1, route.size + 1):
            state.saved_stops[control.saved] = state.stops[slot, position]
            control.saved += 1
        slot = route.after


@kernel(**INNER)
def undo(state: State) -> None:
    """Restores every route touched in this iteration."""
    control = state.control[0]
    cursor = 0
    for index in range(control.touched):
        slot, saved = state.touched[index], state.saved_routes[index]
        book(state, state.routes[slot], -1)
        book(state, saved, 1)
        control.moves += saved.moves - state.routes[slot].moves
        saved.summarised = False
        state.routes[slot] = saved
        for position in range(1, saved.size + 1):
            customer = state.saved_stops[cursor]
            state.stops[slot, position] = customer
            state.customers[customer].slot = slot
            cursor += 1
        depot = state.vehicles[saved.vehicle].depot
        state.stops[slot, 0] = state.stops[slot, saved.size + 1] = depot
        if control.sums:
            add_up(state, slot)


@kernel(**INNER, forceinline=True)
def own_slot(customer: Record) -> int:
    """The slot of its pin, or else of its home, or ``NONE``."""
    return customer.pin if customer.pin >= 0 else customer.home


@kernel(**INNER, forceinline=True)
def empty_slot(state: State, wanted: int) -> int:
    """The slot ``wanted`` if that is one and empty, or else an empty one without a name. ``NONE``
    if there can be no further route."""
    control, routes = state.control[0], state.routes
    if control.used == len(routes) - control.names:
        return NONE
    if wanted >= 0 and routes[wanted].size == 0:
        return wanted
    if routes[control.spare].size > 0:
        control.spare = control.names
        while routes[control.spare].size > 0:
            control.spare += 1
    return control.spare


@kernel(**INNER)
def free_class(state: State, kind: int) -> int:
    """That class or, if it is used up, the next one that is not. There must be one."""
    while state.vehicles[kind].used >= state.vehicles[kind].count:
        kind = (kind + 1) % len(state.vehicles)
    return kind


@kernel(**INNER)
def resize(state: State, slot: int, size: int) -> None:
    """Ends an edited route after ``size`` stops; updates its sums and surrogates.

    A route that opens a day gets a free class, and one that is emptied leaves its day.
    """
    control, route, row = state.control[0], state.routes[slot], state.stops[slot]
    if size == 0 and (route.before >= 0 or route.after >= 0):
        detach(state, slot)
    if size == 0:
        book(state, route, -1)
    elif route.size == 0:
        if route.before == NONE:
            route.vehicle = free_class(state, route.vehicle)
        else:
            route.vehicle = state.routes[route.before].vehicle
        route.size, route.stretch = size, control.stretch
        book(state, route, 1)
    customers, kind = state.customers, route.vehicle
    trips, round_trips = state.trips[kind], state.round_trips[kind]
    route.size, length = size, 0.0
    state.routes[first_of(state.routes, slot)].summarised = False
    row[0] = row[size + 1] = state.vehicles[kind].depot
    for position in range(size + 1 if control.mixed or control.multi_trip else 0):
        length += state.distances[unsigned(row[position]), unsigned(row[position + 1])]
    route.length = length
    load = forward = backward = trips_ahead = trips_back = 0.0
    ahead = back = 0
    for position in range(1, size + 1):
        here, mirror = unsigned(row[position]), unsigned(row[unsigned(size + 1 - position)])
        customer = customers[here]
        customer.slot = slot
        load += customer.load
        ahead += customer.bulk
        back += customers[mirror].bulk
        now_ahead, now_back = trips[unsigned(ahead)], trips[unsigned(back)]
        forward += (now_ahead - trips_ahead) * round_trips[here]
        backward += (now_back - trips_back) * round_trips[mirror]
        trips_ahead, trips_back = now_ahead, now_back
    route.load, route.bulk, route.forward, route.backward = load, ahead, forward, backward
    if not control.only_load:
        control.moves -= route.moves
        add_up(state, slot)
        control.moves += route.moves


@kernel(**INNER)
def set_vehicle(state: State, slot: int, kind: int) -> None:
    """Puts a touched route and the rest of its day on another class."""
    slot = first_of(state.routes, slot)
    while slot >= 0:
        route = state.routes[slot]
        book(state, route, -1)
        route.vehicle = kind
        book(state, route, 1)
        resize(state, slot, route.size)
        slot = route.after


@kernel(**INNER)
def attach(state: State, slot: int, host: int, behind: bool) -> None:
    """Puts an empty or a loose route into the day of ``host``, next to that. It is then to be
    resized."""
    routes = state.routes
    touch(state, slot)
    touch(state, host)
    before, after = (host, routes[host].after) if behind else (routes[host].before, host)
    routes[slot].vehicle = routes[host].vehicle
    link(state, before, slot)
    link(state, slot, after)


@kernel(**INNER)
def trace(state: State, slot: int) -> None:
    """Updates the travel cost and the hash of a route, in both directions."""
    route, row = state.routes[slot], state.stops[slot]
    size = route.size
    travel = travel_back = 0.0
    key = key_back = _MIX
    for position in range(size + 1 if size else 0):
        here, following = unsigned(row[position]), unsigned(row[position + 1])
        travel += state.distances[here, following]
        travel_back += state.arrivals[here, following]
        key = chain(key, state.customers[here].tag)
        key_back = chain(key_back, state.customers[row[size + 1 - position]].tag)
    vehicle = state.vehicles[route.vehicle]
    fixed_cost = vehicle.fixed_cost if leads(route) else 0.0
    route.travel = fixed_cost + vehicle.distance_cost * travel
    route.travel_back = fixed_cost + vehicle.distance_cost * travel_back
    route.key, route.key_back = key, key_back


@kernel(**INNER)
def turn(state: State, slot: int) -> None:
    """Drives a route the other way round. Its recourse and excess are left to the caller."""
    route = state.routes[slot]
    reverse(state.stops[slot], 1, route.size)
    route.travel, route.travel_back = route.travel_back, route.travel
    route.forward, route.backward = route.backward, route.forward
    route.key, route.key_back = route.key_back, route.key
    state.routes[first_of(state.routes, slot)].summarised = False
