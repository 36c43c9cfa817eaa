"""Kernels that choose the classes of a mixed fleet, by estimated cost."""

import math

from lshaped.heuristic.routes import barred_excess, guessed_excess, set_vehicle
from lshaped.heuristic.state import INNER, State
from recourse.jit import kernel


@kernel(**INNER)
def vehicle_to_take(state: State, slot: int, customer: int) -> tuple[int, float]:
    """The class for a route that is new, or unfit for this customer, and what the change costs.

    The customers who follow will share that cost, so only ``control.thrift`` of it counts.
    """
    control, route, vehicles = state.control[0], state.routes[slot], state.vehicles
    load, own = route.load + state.customers[customer].load, vehicles[route.vehicle]
    paid = own.fixed_cost + own.distance_cost * route.length if route.size else 0.0
    excess = guessed_excess(control, own, route.load) + barred_excess(state, slot, route.vehicle)
    trip = 0.0 if route.size else state.distances[0, customer] + state.arrivals[0, customer]
    least, chosen, rise = math.inf, route.vehicle, math.inf
    for kind in range(len(vehicles)):
        vehicle = vehicles[kind]
        if vehicle.used < vehicle.count or (kind == route.vehicle and route.size > 0):
            cost = vehicle.fixed_cost + vehicle.distance_cost * route.length - paid
            cost *= control.thrift
            barred = barred_excess(state, slot, kind) + state.barred[kind, customer]
            cost += control.penalty * (guessed_excess(control, vehicle, load) + barred - excess)
            if cost + vehicle.distance_cost * trip < least:
                least, chosen, rise = cost + vehicle.distance_cost * trip, kind, cost
    return chosen, rise


@kernel(**INNER)
def has_room(state: State) -> bool:
    """Whether the vehicles in use can take the whole load, or no less of it than before.

    A plan on too small a fleet looks cheap, and no move of customers can repair it.
    """
    control, room, gained = state.control[0], 0.0, 0.0
    if not control.mixed:
        return True
    for vehicle in state.vehicles:
        room += vehicle.used * min(vehicle.load_limit, control.load)
    for index in range(control.touched):
        route, old = state.routes[state.touched[index]], state.saved_routes[index]
        gained += (route.size > 0) * min(state.vehicles[route.vehicle].load_limit, control.load)
        gained -= (old.size > 0) * min(state.vehicles[old.vehicle].load_limit, control.load)
    return room >= control.load or gained >= 0


@kernel(**INNER)
def _cost_on(state: State, slot: int, kind: int) -> float:
    control, route, vehicle = state.control[0], state.routes[slot], state.vehicles[kind]
    trips, carried, surrogate = state.trips[kind], 0, 0.0
    for position in range(1, route.size + 1 if control.recourse_weight > 0 else 0):
        customer = state.customers[state.stops[slot, position]]
        surrogate += (trips[carried + customer.bulk] - trips[carried]) * customer.trip
        carried += customer.bulk
    driven = control.driven * route.length + control.emphasis * route.ratio * surrogate
    excess = guessed_excess(control, vehicle, route.load) + barred_excess(state, slot, kind)
    return vehicle.fixed_cost + vehicle.distance_cost * driven + control.penalty * excess


@kernel(**INNER)
def refit(state: State) -> None:
    """Gives each touched route the best class that is free, or that another of them would trade."""
    control, routes, vehicles = state.control[0], state.routes, state.vehicles
    for index in range(control.touched):
        slot = state.touched[index]
        if routes[slot].size == 0:
            continue
        own = routes[slot].vehicle
        current = _cost_on(state, slot, own)
        best, chosen, partner = 0.0, own, -1
        for kind in range(len(vehicles)):
            change = _cost_on(state, slot, kind) - current if kind != own else 0.0
            if change >= best:
                continue
            if vehicles[kind].used < vehicles[kind].count:
                best, chosen, partner = change, kind, -1
                continue
            for other in state.touched[: control.touched]:
                if routes[other].size > 0 and routes[other].vehicle == kind:
                    total = change + _cost_on(state, other, own) - _cost_on(state, other, kind)
                    if total < best:
                        best, chosen, partner = total, kind, other
        if partner >= 0:
            set_vehicle(state, partner, own)
        if chosen != own:
            set_vehicle(state, slot, chosen)
