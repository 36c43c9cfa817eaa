"""Kernels that put removed customers back, each where the surrogate cost rises least."""

import math

from lshaped.heuristic.fleet import vehicle_to_take
from lshaped.heuristic.routes import (
    below,
    empty_slot,
    guessed_excess,
    resize,
    set_vehicle,
    touch,
    uniform,
)
from lshaped.heuristic.segments import add_time_fines
from lshaped.heuristic.state import INNER, State
from lshaped.heuristic.values import excess_with
from recourse.jit import kernel

NEAR_CUSTOMERS = 20
RANDOM_CUSTOMERS = 3


@kernel(**INNER)
def sort_removed(state: State) -> None:
    """Orders ``state.removed`` at random, or by load, or by distance from the depot."""
    control, removed, keys = state.control[0], state.removed, state.scratch
    draw = uniform(control)
    for index in range(control.removed):
        customer = removed[index]
        if draw < 0.36:
            key = uniform(control)
        elif draw < 0.72:
            key = -state.customers[customer].load * (1 + 0.1 * uniform(control))
        elif draw < 0.91:
            key = -state.customers[customer].trip
        else:
            key = state.customers[customer].trip
        place = index
        while place > 0 and keys[place - 1] > key:
            keys[place], removed[place] = keys[place - 1], removed[place - 1]
            place -= 1
        keys[place], removed[place] = key, customer


@kernel(**INNER)
def _best_position(
    state: State, slot: int, kind: int, customer: int, cutoff: float
) -> tuple[float, int]:
    """The cheapest rise in surrogate cost under ``cutoff``, and the position to insert after.

    With T the table of trips, w the customer's bulk, W_i the bulk up to stop i and
    D(x) = T(x + w) - T(x), inserting after stop p raises the surrogate recourse by
    D(W_p) trip(customer) + sum over i > p of (D(W_i) - D(W_(i-1))) trip(i). One pass from each
    end gives that for all positions and both directions. The position is -1 if none qualifies.
    """
    control, route, row = state.control[0], state.routes[slot], state.stops[slot]
    customers, trips, rises = state.customers, state.trips[kind], state.scratch
    size, rate = route.size, state.vehicles[kind].distance_cost
    driven = rate * control.driven
    leaving, arriving = state.distances[customer], state.arrivals[customer]
    least, place = cutoff, -1
    for position in range(size + 1):
        before, after = row[position], row[position + 1]
        detour = arriving[before] + leaving[after] - state.distances[before, after]
        rises[position] = driven * detour
        if rises[position] < least:
            least, place = rises[position], position
    if place < 0 or (control.timed and not add_time_fines(state, slot, customer, cutoff)):
        return cutoff, -1

    bulk, trip = customers[customer].bulk, rate * customers[customer].trip
    ratio = route.ratio * control.emphasis
    base = min(route.forward, route.backward) if control.symmetric else route.forward
    least, place = cutoff, -1
    for direction in range(2 if control.symmetric and ratio > 0 else 1):
        later = (route.backward if direction else route.forward) - base
        carried = route.bulk
        extra = trips[carried + bulk] - trips[carried]
        for step in range(size + 1):
            position = step if direction else size - step
            rise = rises[position] + ratio * (later + extra * trip)
            if rise < least:
                if uniform(control) > control.blink:
                    least, place = rise, position
                else:
                    rises[position] = math.inf
            if trips[carried + bulk] > 0:
                passed = customers[row[position + direction]]
                carried -= passed.bulk
                earlier = trips[carried + bulk] - trips[carried]
                later += (extra - earlier) * rate * passed.trip
                extra = earlier
    return least, place


@kernel(**INNER)
def _choose(state: State, customer: int) -> tuple[int, int, int]:
    """The best route, class and position for a customer. All are -1 if it skipped them all.

    It looks at the routes of its neighbours and of a few random customers, at the routes
    touched in this iteration, and at an empty route.
    """
    control, customers, routes = state.control[0], state.customers, state.routes
    load = customers[customer].load
    near = min(NEAR_CUSTOMERS, state.neighbours.shape[1])
    best, best_slot, best_kind, best_position = math.inf, -1, -1, -1
    control.stamp += 1
    for index in range(near + RANDOM_CUSTOMERS + control.touched + 1):
        if index < near:
            slot = customers[state.neighbours[customer, index]].slot
        elif index < near + RANDOM_CUSTOMERS:
            slot = customers[1 + below(control, len(customers) - 1)].slot
        elif index < near + RANDOM_CUSTOMERS + control.touched:
            slot = state.touched[index - near - RANDOM_CUSTOMERS]
        else:
            slot = empty_slot(control, routes)
        if slot < 0 or routes[slot].stamp == control.stamp:
            continue
        route = routes[slot]
        route.stamp = control.stamp
        loaded, kind = route.load + load, route.vehicle
        vehicle = state.vehicles[kind]
        fine = control.penalty * (
            guessed_excess(control, vehicle, loaded) - guessed_excess(control, vehicle, route.load)
        )
        fine += control.penalty * state.barred[kind, customer]
        fits = fine == 0
        if route.size == 0 or (control.mixed and not fits):
            kind, fine = vehicle_to_take(state, slot, customer)
            vehicle = state.vehicles[kind]
            fits = guessed_excess(control, vehicle, loaded) == 0
        if fine >= best:
            continue
        rise, position = _best_position(state, slot, kind, customer, best - fine)
        if position < 0:
            continue
        in_doubt = min(vehicle.lightest_refused, vehicle.heaviest_allowed) < loaded
        if control.careful and in_doubt and fits:
            fine += control.penalty * excess_with(state, slot, vehicle, position, customer)
        if rise + fine < best:
            best, best_slot, best_kind, best_position = rise + fine, slot, kind, position
    return best_slot, best_kind, best_position


@kernel(**INNER)
def insert(state: State, customer: int, alone: bool) -> None:
    """Inserts a customer where it fits best or, if ``alone``, on a new route if there is one."""
    control = state.control[0]
    slot, kind, position = empty_slot(control, state.routes) if alone else -1, -1, 0
    if slot < 0:
        slot, kind, position = _choose(state, customer)
    elif control.mixed:
        kind = below(control, len(state.vehicles))
    if slot < 0:
        slot, position = state.touched[below(control, control.touched)], 0
    touch(state, slot)
    if control.mixed and kind >= 0 and kind != state.routes[slot].vehicle:
        set_vehicle(state, slot, kind)
    row, size = state.stops[slot], state.routes[slot].size
    for index in range(size, position, -1):
        row[index + 1] = row[index]
    row[position + 1] = customer
    resize(state, slot, size + 1)
