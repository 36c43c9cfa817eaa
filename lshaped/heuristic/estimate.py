"""Kernels that estimate a candidate's cost, so that few candidates need exact values."""

import math

from lshaped.heuristic.limits import known_excess, overload
from lshaped.heuristic.links import first_of, leads
from lshaped.heuristic.routes import trace, turn
from lshaped.heuristic.segments import guessed_overtime, summarise
from lshaped.heuristic.state import INNER, State
from recourse.jit import kernel
from recourse.legs import detour

CAUTION = 1.5  # mean errors taken off an estimate


@kernel(**INNER)
def _with_refill(state: State, slot: int) -> float:
    """A low estimate of a route's recourse if the driver refills at the best edge when needed.

    That is far under the surrogate where a route passes the depot.
    """
    route, row, distances = state.routes[slot], state.stops[slot], state.distances
    trips, round_trips = state.trips[route.vehicle], state.round_trips[route.vehicle]
    share = state.control[0].recourse_weight * min(0.8, 1.5 * trips[route.bulk])
    share *= state.vehicles[route.vehicle].distance_cost
    least, carried, depot = math.inf, 0, row[0]
    for position in range(1, route.size):
        here, following = row[position], row[position + 1]
        carried += state.customers[here].bulk
        failures = trips[carried] + trips[route.bulk - carried]
        if len(state.legs.by_refill):
            way = detour(state.legs, here, following)
        else:
            way = distances[here, depot] + distances[depot, following] - distances[here, following]
        least = min(least, share * way + failures * round_trips[here])
    return least


@kernel(**INNER)
def _find_changes(state: State) -> None:
    """Traces the touched routes, turns them the likelier way, and sets their ``changed``. With any
    route of a day, the one that leads it has changed."""
    control, routes = state.control[0], state.routes
    for index in range(control.touched):
        slot, old = state.touched[index], state.saved_routes[index]
        route = routes[slot]
        trace(state, slot)
        if route.key_back == old.key and route.key != old.key and control.symmetric:
            turn(state, slot)
        relinked = route.before != old.before or route.after != old.after
        route.changed = route.key != old.key or route.vehicle != old.vehicle or relinked
        if route.changed and control.symmetric and route.backward < route.forward:
            turn(state, slot)
    for slot in state.touched[: control.touched if control.multi_trip else 0]:
        routes[first_of(routes, slot)].changed |= routes[slot].changed


@kernel(**INNER)
def estimate(state: State, audit: bool) -> float:
    """An optimistic estimate of the rise in penalised cost; each route's share is in its ``hope``.

    A changed route's recourse is estimated from its last exact value and the change in the
    surrogate, less a multiple of the error seen so far. Unchanged routes keep their values.
    """
    control, rise = state.control[0], 0.0
    _find_changes(state)
    for index in range(control.touched):
        slot, old = state.touched[index], state.saved_routes[index]
        route = state.routes[slot]
        if not route.changed:
            continue
        vehicle, skipped = state.vehicles[route.vehicle], 0.0
        if control.driven < 1:
            fixed = vehicle.fixed_cost * leads(route)
            fixed -= state.vehicles[old.vehicle].fixed_cost * leads(old)
            skipped = (1 - control.driven) * (route.travel - old.travel - fixed)
        route.recourse = old.recourse + old.ratio * (route.forward - old.forward) - skipped
        error = control.error / control.exposure * (abs(route.recourse) + abs(old.recourse))
        excess, exempt = known_excess(state, slot), control.exempts and route.size == 1
        if route.load > vehicle.lightest_refused and vehicle.heaviest_allowed > 0 and not exempt:
            excess += overload(control, route.load, 1.03 * vehicle.heaviest_allowed)
        if control.timed and leads(route):
            summarise(state, slot)
            excess += route.late
            excess += guessed_overtime(control, route, route.busy, 1.03 * vehicle.shift)
        route.hope = route.travel + control.penalty * excess
        if audit:
            route.hope = -1e3 * control.temperature
        elif route.size > 0:
            recourse = route.recourse - max(CAUTION * error, control.doubt * route.recourse)
            if control.restocks and control.driven == 1:
                recourse = min(recourse, _with_refill(state, slot))
            route.hope += recourse
        rise += route.hope - (old.travel + old.recourse + control.penalty * old.excess)
    return rise
