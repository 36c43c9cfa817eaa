"""Kernels that get the exact recourse and the rules' verdict for a route, through a cache."""

import numpy as np

from lshaped.heuristic.limits import known_excess, overload
from lshaped.heuristic.links import first_of, write_day
from lshaped.heuristic.routes import chain, reverse, turn
from lshaped.heuristic.segments import summarise
from lshaped.heuristic.state import INNER, Array, Record, State
from lshaped.search.functions import DIRECTED, call
from recourse.jit import kernel


@kernel(**INNER)
def _value(state: State, index: int, stops: Array) -> float:
    """The value of function ``index`` on a route. A cache entry gives way to any newer one."""
    function = state.functions[index]
    key = np.uint64(index + 1)
    for position in range(len(stops)):
        tag = state.customers[stops[position]].tag
        key = chain(key, tag) if function[DIRECTED] else key + tag
    entry = state.cache[key & np.uint64(len(state.cache) - 1)]
    if entry.key != key:
        entry.key, entry.value = key, call(function, stops)
        state.control[0].evaluations += 1
    return entry.value


@kernel(**INNER)
def rule_excess(state: State, vehicle: Record, stops: Array, load: float) -> float:
    """How far a route breaks the first rule that refuses it, as a load; 0 if none does."""
    control = state.control[0]
    for index in range(vehicle.cost + 1, vehicle.cost + vehicle.rules + 1):
        share = _value(state, index, stops)
        if share > 0:
            vehicle.lightest_refused = min(vehicle.lightest_refused, load)
            return control.step + min(share, 1.0) * load
    if not control.exempts or len(stops) > 1:
        vehicle.heaviest_allowed = max(vehicle.heaviest_allowed, load)
    return 0.0


@kernel(**INNER)
def excess_with(state: State, slot: int, vehicle: Record, place: int, customer: int) -> float:
    """The rules' excess for a route with a customer added after position ``place``."""
    route, row = state.routes[slot], state.stops[slot]
    stops = state.tour[: route.size + 1]
    for position in range(route.size):
        stops[position + (position >= place)] = row[position + 1]
    stops[place] = customer
    load = route.load + state.customers[customer].load
    excess = rule_excess(state, vehicle, stops, load)
    if excess > 0 and state.control[0].symmetric:
        reverse(stops, np.int64(0), route.size)
        excess = min(excess, rule_excess(state, vehicle, stops, load))
    return excess


@kernel(**INNER)
def _overtime(state: State, first: int) -> float:
    """The excess of a summarised day as driven, from which its stretch is learnt."""
    control, day = state.control[0], state.routes[first]
    vehicle, length = state.vehicles[day.vehicle], write_day(state, first, state.tour, np.int64(0))
    share = _value(state, vehicle.overtime, state.tour[: length - 1])
    if day.busy > 0.3 * vehicle.shift:
        day.stretch = (1 + share) * vehicle.shift / day.busy
        control.stretch += 0.01 * (day.stretch - control.stretch)
    return overload(control, control.pace * vehicle.shift * share, 0.0)


@kernel(**INNER)
def settle(state: State, slot: int) -> None:
    """Gives a route its exact recourse and excess, and turns it if the other way is better.

    The other way is not priced where the surrogate is about right and clearly against it. The
    excess in time is kept by the route that leads the day, which must be settled last.
    """
    control, route, row = state.control[0], state.routes[slot], state.stops[slot]
    route.recourse = route.excess = 0.0
    if route.size == 0:
        return
    stops, vehicle = row[1 : route.size + 1], state.vehicles[route.vehicle]
    over, first, own_excess = known_excess(state, slot), first_of(state.routes, slot), 0.0
    for attempt in range(2):
        in_time = by_rules = recourse = 0.0
        if control.timed:
            summarise(state, first)
            in_time = state.routes[first].late
            if attempt == 1 and over + in_time > route.excess:
                turn(state, slot)
                break
            if vehicle.shift < np.inf:
                in_time += _overtime(state, first)
        if vehicle.rules > 0 and over == 0:
            by_rules = rule_excess(state, vehicle, stops, route.load)
        elif vehicle.rules > 0:
            within = min(route.load, vehicle.load_limit)
            by_rules = control.step + max(0.0, within - vehicle.heaviest_allowed)
        excess = over + in_time + by_rules
        if control.recourse_weight > 0:
            recourse = control.recourse_weight * _value(state, vehicle.cost, stops)
        if attempt == 1:
            dearer = route.travel + recourse >= route.travel_back + route.recourse
            if excess > route.excess or (excess == route.excess and dearer):
                turn(state, slot)
                break
        route.recourse, route.excess, own_excess = recourse, excess, over + by_rules
        saving = route.travel - route.travel_back
        trusted = abs(recourse - route.forward) < 0.3 * route.forward
        if control.doubt == 1 and control.recourse_weight > 0:
            saving = np.inf
        elif control.driven < 1:  # the recourse is mostly the distance that is skipped
            saving = control.driven * saving + route.forward - 0.8 * route.backward
        elif trusted:
            saving += recourse - 0.8 * route.backward * recourse / route.forward
        else:
            saving += abs(recourse)
        if attempt == 1 or route.size == 1 or (excess == over and saving <= 1e-9 * route.travel):
            break
        turn(state, slot)
    if slot != first:
        route.excess = own_excess
    if control.recourse_weight > 0 and control.driven == 1:
        ratio = (route.recourse + control.small_cost) / (route.forward + control.small_cost)
        route.ratio = min(max(ratio, 0.05), 3.0)
