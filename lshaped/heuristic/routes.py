"""Kernels that edit routes, summarise them and take edits back."""

import numpy as np

from lshaped.heuristic.state import INNER, Array, Record, State
from recourse.jit import kernel

_MIX = np.uint64(0x9E3779B97F4A7C15)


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
def overload(control: Record, load: float, limit: float) -> float:
    """The excess of a load over a limit. Even the slightest counts for ``control.step``."""
    return load - limit + control.step if load > limit else 0.0


@kernel(**INNER)
def guessed_excess(control: Record, vehicle: Record, load: float) -> float:
    """The excess of a route as far as its load tells, with this iteration's guess at the rules."""
    return overload(control, load, vehicle.load_limit) + overload(control, load, vehicle.guess)


@kernel(**INNER)
def barred_excess(state: State, slot: int, kind: int) -> float:
    """The excess that a route has on a class for the customers whom that may not visit."""
    excess = 0.0
    for position in range(state.routes[slot].size if state.control[0].restricted else 0):
        excess += state.barred[kind, state.stops[slot, position + 1]]
    return excess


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
    """Saves a route before its first edit in this iteration, so that ``undo`` can restore it."""
    control, route = state.control[0], state.routes[slot]
    if route.touched:
        return
    state.touched[control.touched] = slot
    state.saved_routes[control.touched] = route
    control.touched += 1
    route.touched = True
    for position in range(1, route.size + 1):
        state.saved_stops[control.saved] = state.stops[slot, position]
        control.saved += 1


@kernel(**INNER)
def undo(state: State) -> None:
    """Restores every route touched in this iteration."""
    control = state.control[0]
    cursor = 0
    for index in range(control.touched):
        slot, saved = state.touched[index], state.saved_routes[index]
        route = state.routes[slot]
        control.used += (saved.size > 0) - (route.size > 0)
        state.vehicles[route.vehicle].used -= route.size > 0
        state.vehicles[saved.vehicle].used += saved.size > 0
        saved.summarised = False
        state.routes[slot] = saved
        for position in range(1, saved.size + 1):
            customer = state.saved_stops[cursor]
            state.stops[slot, position] = customer
            state.customers[customer].slot = slot
            cursor += 1
        state.stops[slot, saved.size + 1] = 0


@kernel(**INNER)
def empty_slot(control: Record, routes: Array) -> int:
    """A slot that holds no route, or -1 if the whole fleet is in use."""
    if control.used == len(routes):
        return -1
    if routes[control.spare].size > 0:
        control.spare = 0
        while routes[control.spare].size > 0:
            control.spare += 1
    return control.spare


@kernel(**INNER)
def resize(state: State, slot: int, size: int) -> None:
    """Ends an edited route after ``size`` stops; updates its load, bulk and surrogates.

    A new route whose class is used up gets the next one that is not.
    """
    control, route, row = state.control[0], state.routes[slot], state.stops[slot]
    customers, vehicles, opened = state.customers, state.vehicles, (size > 0) - (route.size > 0)
    if opened > 0:
        route.stretch = control.stretch
        while vehicles[route.vehicle].used >= vehicles[route.vehicle].count:
            route.vehicle = (route.vehicle + 1) % len(vehicles)
    vehicle, trips = vehicles[route.vehicle], state.trips[route.vehicle]
    control.used += opened
    vehicle.used += opened
    route.size, route.summarised, route.length = size, False, 0.0
    row[size + 1] = 0
    for position in range(size + 1 if control.mixed else 0):
        route.length += state.distances[row[position], row[position + 1]]
    load = forward = backward = trips_ahead = trips_back = 0.0
    ahead = back = 0
    for position in range(1, size + 1):
        customer, mirror = customers[row[position]], customers[row[size + 1 - position]]
        customer.slot = slot
        load += customer.load
        ahead += customer.bulk
        back += mirror.bulk
        forward += (trips[ahead] - trips_ahead) * customer.trip
        backward += (trips[back] - trips_back) * mirror.trip
        trips_ahead, trips_back = trips[ahead], trips[back]
    route.load, route.bulk = load, ahead
    route.forward = vehicle.distance_cost * forward
    route.backward = vehicle.distance_cost * backward


@kernel(**INNER)
def set_vehicle(state: State, slot: int, kind: int) -> None:
    """Puts a touched route on another class."""
    route = state.routes[slot]
    state.vehicles[route.vehicle].used -= route.size > 0
    state.vehicles[kind].used += route.size > 0
    route.vehicle = kind
    resize(state, slot, route.size)


@kernel(**INNER)
def trace(state: State, slot: int) -> None:
    """Updates the travel cost and the hash of a route, in both directions."""
    route, row = state.routes[slot], state.stops[slot]
    size = route.size
    travel = travel_back = 0.0
    key = key_back = _MIX
    for position in range(size + 1 if size else 0):
        travel += state.distances[row[position], row[position + 1]]
        travel_back += state.arrivals[row[position], row[position + 1]]
        key = chain(key, state.customers[row[position]].tag)
        key_back = chain(key_back, state.customers[row[size + 1 - position]].tag)
    vehicle = state.vehicles[route.vehicle]
    fixed_cost = vehicle.fixed_cost if size else 0.0
    route.travel = fixed_cost + vehicle.distance_cost * travel
    route.travel_back = fixed_cost + vehicle.distance_cost * travel_back
    route.key, route.key_back = key, key_back


@kernel(**INNER)
def turn(route: Record, row: Array) -> None:
    """Drives a route the other way round. Its recourse and excess are left to the caller."""
    reverse(row, 1, route.size)
    route.travel, route.travel_back = route.travel_back, route.travel
    route.forward, route.backward = route.backward, route.forward
    route.key, route.key_back = route.key_back, route.key
    route.summarised = False


@kernel(**INNER)
def write_tour(state: State, tour: Array) -> int:
    """Writes all routes into ``tour``, each followed by a 0, and returns the length."""
    length = slot = 0
    for _ in range(state.control[0].used):
        while state.routes[slot].size == 0:
            slot += 1
        for position in range(1, state.routes[slot].size + 2):
            tour[length] = state.stops[slot, position]
            length += 1
        slot += 1
    return length
