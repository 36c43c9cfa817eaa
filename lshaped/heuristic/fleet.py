"""Kernels that choose the classes of a mixed fleet or of several depots, by estimated cost."""

import math

import numpy as np

from lshaped.heuristic.limits import fine_on
from lshaped.heuristic.links import first_of, leads
from lshaped.heuristic.routes import set_vehicle
from lshaped.heuristic.segments import delay, late_alone
from lshaped.heuristic.state import INNER, State
from recourse.jit import kernel


@kernel(**INNER, forceinline=True)
def vehicle_to_open(state: State, slot: int, customer: int, cutoff: float) -> tuple[int, float]:
    """The free class for a new day of this customer, and its cost beside travel and time. That
    is infinite if none costs under ``cutoff`` in all.

    The customers who follow will share the fixed cost, so only ``control.thrift`` of it counts.
    """
    control = state.control[0]
    least, chosen, rise = cutoff, state.routes[slot].vehicle, math.inf
    for kind in range(len(state.vehicles)):
        vehicle = state.vehicles[kind]
        trip = state.distances[vehicle.depot, customer] + state.arrivals[vehicle.depot, customer]
        cost = control.thrift * vehicle.fixed_cost
        travel = control.driven * vehicle.distance_cost * trip
        if vehicle.used >= vehicle.count or cost + travel >= least:
            continue
        cost += fine_on(state, slot, kind, customer)
        if control.timed and control.depots > 1:
            travel += control.penalty * late_alone(state, kind, customer)
        if cost + travel < least:
            least, chosen, rise = cost + travel, kind, cost
    return chosen, rise


@kernel(**INNER, forceinline=True)
def _day_with(state: State, slot: int, kind: int, customer: int) -> float:
    """The cost of a day on a class of the same depot, with the fines for a customer in ``slot``."""
    vehicle, other = state.vehicles[kind], first_of(state.routes, slot)
    cost, fines = vehicle.fixed_cost, 0.0
    while other >= 0:
        cost += vehicle.distance_cost * state.routes[other].length
        fines += fine_on(state, other, kind, customer if other == slot else 0)
        other = state.routes[other].after
    return state.control[0].thrift * cost + fines


@kernel(**INNER)
def vehicle_to_take(state: State, slot: int, customer: int) -> tuple[int, float]:
    """The class at its depot for a route that is unfit for this customer, and the rise in cost."""
    vehicles, own = state.vehicles, state.routes[slot].vehicle
    least, chosen = math.inf, own
    for kind in range(len(vehicles)):
        vehicle = vehicles[kind]
        if vehicle.depot == vehicles[own].depot and (vehicle.used < vehicle.count or kind == own):
            cost = _day_with(state, slot, kind, customer)
            if cost < least:
                least, chosen = cost, kind
    return chosen, least - _day_with(state, slot, own, np.int64(0))


@kernel(**INNER)
def has_room(state: State) -> bool:
    """Whether the vehicles in use can take the whole load, or no less of it than before.

    A plan on too small a fleet looks cheap, and no move of customers can repair it.
    """
    control, room, gained = state.control[0], 0.0, 0.0
    if not control.mixed or control.multi_trip:
        return True
    for vehicle in state.vehicles:
        room += vehicle.used * min(vehicle.load_limit, control.load)
    for index in range(control.touched):
        route, old = state.routes[state.touched[index]], state.saved_routes[index]
        gained += (route.size > 0) * min(state.vehicles[route.vehicle].load_limit, control.load)
        gained -= (old.size > 0) * min(state.vehicles[old.vehicle].load_limit, control.load)
    return room >= control.load or gained >= 0


@kernel(**INNER)
def cost_on(state: State, slot: int, kind: int) -> float:
    """The estimated cost of a route on a class, without the fixed cost and the rules on time."""
    control, route, vehicle = state.control[0], state.routes[slot], state.vehicles[kind]
    row, trips, carried, surrogate = state.stops[slot], state.trips[kind], 0, 0.0
    for position in range(1, route.size + 1 if control.recourse_weight > 0 else 0):
        here, before = row[position], trips[carried]
        carried += state.customers[here].bulk
        surrogate += (trips[carried] - before) * state.round_trips[kind, here]
    length = route.length
    if vehicle.depot != row[0]:
        length -= state.distances[row[0], row[1]] + state.arrivals[row[0], row[route.size]]
        length += state.distances[vehicle.depot, row[1]]
        length += state.arrivals[vehicle.depot, row[route.size]]
    cost = vehicle.distance_cost * control.driven * length + fine_on(state, slot, kind, np.int64(0))
    return cost + control.emphasis * route.ratio * surrogate


@kernel(**INNER, forceinline=True)
def _day_on(state: State, slot: int, kind: int) -> float:
    cost = state.vehicles[kind].fixed_cost
    while slot >= 0:
        cost += cost_on(state, slot, kind)
        slot = state.routes[slot].after
    return cost


@kernel(**INNER)
def refit(state: State) -> None:
    """Gives each touched day the best class that is free, or that another of them would trade."""
    control, routes, vehicles = state.control[0], state.routes, state.vehicles
    for index in range(control.touched):
        slot = state.touched[index]
        if not leads(routes[slot]):
            continue
        own = routes[slot].vehicle
        current = _day_on(state, slot, own)
        best, chosen, partner = 0.0, own, -1
        for kind in range(len(vehicles)):
            change = _day_on(state, slot, kind) - current if kind != own else 0.0
            if change < best:
                change += delay(state, slot, kind)
            if change >= best:
                continue
            if vehicles[kind].used < vehicles[kind].count:
                best, chosen, partner = change, kind, -1
                continue
            for other in state.touched[: control.touched]:
                if leads(routes[other]) and routes[other].vehicle == kind:
                    total = change + _day_on(state, other, own) - _day_on(state, other, kind)
                    if total < best:
                        total += delay(state, other, own)
                    if total < best:
                        best, chosen, partner = total, kind, other
        if partner >= 0:
            set_vehicle(state, partner, own)
        if chosen != own:
            set_vehicle(state, slot, chosen)
