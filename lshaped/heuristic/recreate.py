"""Kernels that put removed customers back, each where the surrogate cost rises least."""

import math

from lshaped.heuristic.fleet import vehicle_to_open, vehicle_to_take
from lshaped.heuristic.limits import fine_on, further_fine, guessed_excess
from lshaped.heuristic.routes import (
    attach,
    below,
    empty_slot,
    own_slot,
    resize,
    set_vehicle,
    touch,
    uniform,
    unsigned,
)
from lshaped.heuristic.segments import add_time_fines, fine_in_day, lone_passage
from lshaped.heuristic.state import INNER, NONE, State
from lshaped.heuristic.values import excess_with
from recourse.jit import kernel

NEAR_CUSTOMERS = 20
RANDOM_CUSTOMERS = 3

_AHEAD, _BEHIND = -2, -3
"""In the place of a position in a route: on a new route next to it, in the same day."""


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
    size, round_trips = route.size, state.round_trips[kind]
    driven = state.vehicles[kind].distance_cost * control.driven
    leaving, arriving = state.distances[customer], state.arrivals[customer]
    least, place = cutoff, -1
    for position in range(size + 1):
        before, after = unsigned(row[position]), unsigned(row[position + 1])
        detour = arriving[before] + leaving[after] - state.distances[before, after]
        rises[position] = driven * detour
        if rises[position] < least:
            least, place = rises[position], position
    if place < 0 or (control.timed and not add_time_fines(state, slot, customer, cutoff)):
        return cutoff, -1

    bulk, trip = customers[customer].bulk, round_trips[customer]
    ratio = route.ratio * control.emphasis
    base = min(route.forward, route.backward) if control.symmetric else route.forward
    least, place = cutoff, -1
    for direction in range(2 if control.symmetric and ratio > 0 else 1):
        later = (route.backward if direction else route.forward) - base
        carried = route.bulk
        extra = trips[carried + bulk] - trips[carried]
        for step in range(size + 1):
            position = step if direction else size - step
            rise = rises[unsigned(position)] + ratio * (later + extra * trip)
            if rise < least:
                if uniform(control) > control.blink:
                    least, place = rise, position
                else:
                    rises[position] = math.inf
            if trips[unsigned(carried + bulk)] > 0:
                passed = unsigned(row[unsigned(position + direction)])
                carried -= customers[passed].bulk
                earlier = trips[unsigned(carried + bulk)] - trips[unsigned(carried)]
                later += (extra - earlier) * round_trips[passed]
                extra = earlier
    return least, place


@kernel(**INNER)
def _next_to(state: State, host: int, new: int, customer: int, cutoff: float) -> tuple[float, int]:
    """Like ``_best_position``, for a route of this customer in the empty slot ``new``, ahead of or
    behind ``host``."""
    control, route = state.control[0], state.routes[host]
    kind, vehicle = route.vehicle, state.vehicles[route.vehicle]
    trip = state.distances[vehicle.depot, customer] + state.arrivals[vehicle.depot, customer]
    trips = state.trips[kind, state.customers[customer].bulk] * state.round_trips[kind, customer]
    cost = control.driven * vehicle.distance_cost * trip + control.emphasis * route.ratio * trips
    cost += fine_on(state, new, kind, customer)
    least, place = cutoff, -1
    for side in (_BEHIND, _AHEAD):
        if cost < least and uniform(control) > control.blink:
            rise = cost + fine_in_day(state, host, side == _BEHIND, lone_passage(state, customer))
            if rise < least:
                least, place = rise, side
    return least, place


@kernel(**INNER)
def _choose(state: State, customer: int, new: int) -> tuple[int, int, int]:
    """The best route, class and position for a customer. All are -1 if it skipped them all.

    It looks at the routes of its neighbours and of a few random customers, at the routes
    touched in this iteration, at the empty slot ``new``, and at its own in the start plan.
    """
    control, customers, routes = state.control[0], state.customers, state.routes
    load, own = customers[customer].load, own_slot(customers[customer])
    neighbours = state.neighbours[customer]
    near = min(NEAR_CUSTOMERS, len(neighbours))
    others = near + RANDOM_CUSTOMERS + control.touched
    best, best_slot, best_kind, best_position = math.inf, -1, -1, -1
    control.stamp += 1
    for index in range(others + 1 + (own >= 0)):
        if index < near:
            slot = customers[unsigned(neighbours[index])].slot
        elif index < near + RANDOM_CUSTOMERS:
            slot = customers[1 + below(control, control.customers)].slot
        elif index < others:
            slot = state.touched[index - near - RANDOM_CUSTOMERS]
        else:
            slot = new if index == others else own
        if slot < 0 or routes[slot].stamp == control.stamp:
            continue
        route = routes[slot]
        route.stamp, kind = control.stamp, route.vehicle
        if route.size == 0:
            if control.days >= control.most_days or (slot < control.names and slot != own):
                continue
            kind, fine = vehicle_to_open(state, slot, customer, best)
            if fine < best and state.vehicles[kind].depot != state.stops[slot, 0]:
                set_vehicle(state, slot, kind)
        else:
            if control.multi_trip:
                rise, position = _next_to(state, slot, new, customer, best)
                if position != -1:
                    best, best_slot, best_kind, best_position = rise, slot, kind, position
            fine = further_fine(state, slot, customer)
            unfit = state.vehicles[kind].has_peers and fine > 0
            if unfit and (control.only_load or guessed_excess(state, slot, kind, customer) > 0):
                kind, fine = vehicle_to_take(state, slot, customer)
        if fine >= best:
            continue
        rise, position = _best_position(state, slot, kind, customer, best - fine)
        if position < 0:
            continue
        if control.careful:
            vehicle = state.vehicles[kind]
            in_doubt = min(vehicle.lightest_refused, vehicle.heaviest_allowed) < route.load + load
            if in_doubt and guessed_excess(state, slot, kind, customer) == 0:
                fine += control.penalty * excess_with(state, slot, vehicle, position, customer)
        if rise + fine < best:
            best, best_slot, best_kind, best_position = rise + fine, slot, kind, position
    return best_slot, best_kind, best_position


@kernel(**INNER)
def insert(state: State, customer: int, alone: bool) -> None:
    """Inserts a customer where it fits best or, if ``alone``, on a new vehicle if there is one."""
    control, routes = state.control[0], state.routes
    new = empty_slot(state, own_slot(state.customers[customer]))
    slot, kind, position = new, NONE, 0
    if not alone or control.days >= control.most_days:
        slot, kind, position = _choose(state, customer, new)
    elif control.depots > 1 and uniform(control) < 0.7:
        kind = vehicle_to_open(state, slot, customer, math.inf)[0]
    elif control.mixed:
        kind = below(control, len(state.vehicles))
    if slot < 0:
        slot, position = state.touched[below(control, control.touched)], 0
        while routes[slot].size == 0 and control.days >= control.most_days:
            slot = (slot + 1) % len(routes)
    if position < 0:
        attach(state, new, slot, position == _BEHIND)
        slot, position = new, 0
    touch(state, slot)
    if kind >= 0 and kind != routes[slot].vehicle:
        set_vehicle(state, slot, kind)
    row, size = state.stops[slot], routes[slot].size
    for index in range(size, position, -1):
        row[index + 1] = row[index]
    row[position + 1] = customer
    resize(state, slot, size + 1)
