"""The annealing loop: ruin, recreate, and accept or undo on the true expected cost."""

import math

from lshaped.heuristic.fleet import has_room, refit
from lshaped.heuristic.pool import remember
from lshaped.heuristic.recreate import insert, sort_removed
from lshaped.heuristic.routes import (
    barred_excess,
    below,
    overload,
    resize,
    touch,
    trace,
    turn,
    undo,
    uniform,
    write_tour,
)
from lshaped.heuristic.ruin import (
    change_vehicle,
    exchange_edges,
    remove_route,
    remove_strings,
    shift_customer,
)
from lshaped.heuristic.segments import guessed_overtime, summarise
from lshaped.heuristic.state import INNER, Array, Record, State
from lshaped.heuristic.values import settle
from lshaped.search.functions import call
from recourse.jit import halted, kernel
from recourse.legs import detour

# Shares of the iterations.
EXCHANGE_SHARE = 0.2
SHIFT_SHARE = 0.04
NEW_ROUTE_SHARE = 0.02
CLOSED_ROUTE_SHARE = 0.005
VEHICLE_SHARE = 0.15  # of a mixed fleet's iterations, as are the next two
REFIT_SHARE = 0.9
THRIFTY_SHARE = 0.6
AUDIT_SHARE = 0.01  # priced exactly, whatever the estimate says
FEASIBLE_SHARE = 0.6  # spent on allowed plans; the penalty adapts to that

CAUTION = 1.5  # mean errors taken off an estimate


@kernel(**INNER)
def _wandering(control: Record) -> bool:
    """Whether only a callback is against the current plan. Any change is then worth a try."""
    return control.vetoed and control.faults == 0


@kernel(**INNER)
def _draw_tactics(control: Record, vehicles: Array) -> None:
    """Draws the settings that differ from one iteration to the next."""
    control.blink = (
        0.5 * uniform(control) if uniform(control) < 0.1 or _wandering(control) else 0.01
    )
    control.emphasis = 1.4 - (0.8 + 0.6 * control.doubt) * uniform(control)
    if control.mixed:
        control.thrift = 1.0 if uniform(control) < THRIFTY_SHARE else uniform(control) ** 2
    if control.shift < math.inf:
        control.guessed_shift = control.shift * (0.98 + 0.04 * uniform(control))
    guessing = vehicles[-1].rules > 0 and uniform(control) > 0.03
    control.careful = guessing and uniform(control) < 0.5
    for vehicle in vehicles:
        low = min(vehicle.lightest_refused, vehicle.heaviest_allowed)
        high = max(vehicle.lightest_refused, vehicle.heaviest_allowed)
        vehicle.guess = math.inf
        if guessing and high < math.inf:
            vehicle.guess = high if control.careful else low + uniform(control) * (high - low)


@kernel(**INNER)
def _ruin(state: State, open_route: bool) -> None:
    """Breaks the plan up near a random customer, often one on an infeasible route.

    A new route pays only if it relieves many others, so more is removed for one.
    """
    control = state.control[0]
    count = len(state.customers) - 1
    seed = 1 + below(control, count)
    if control.faults > 0 and uniform(control) < 0.5:
        for _ in range(4 * control.used):
            if state.routes[state.customers[seed].slot].excess > 0:
                break
            seed = 1 + below(control, count)
    draw = uniform(control)
    if draw > 1 - SHIFT_SHARE:
        shift_customer(state, seed)
        return
    if control.mixed and uniform(control) < VEHICLE_SHARE:
        change_vehicle(state, seed)
    elif draw < EXCHANGE_SHARE:
        exchange_edges(state, seed)
        if uniform(control) < 0.5:
            return
    elif draw < EXCHANGE_SHARE + CLOSED_ROUTE_SHARE and count < 30 * (control.used - 1):
        remove_route(state, seed)
    remove_strings(state, seed, control.ruin_size * (1 + 2 * open_route * uniform(control)))
    sort_removed(state)


@kernel(**INNER)
def _adopt(state: State) -> None:
    """Takes up the routes that the caller wrote; ``state.removed`` lists the other customers."""
    control = state.control[0]
    control.blink, control.emphasis, control.thrift = 0.0, 1.0, 1.0
    control.careful, control.guessed_shift = state.vehicles[-1].rules > 0, control.shift
    for vehicle in state.vehicles:
        vehicle.guess = math.inf
    for slot in range(len(state.routes)):
        size = 0
        while state.stops[slot, size + 1] != 0:
            size += 1
        if size > 0:
            touch(state, slot)
            resize(state, slot, size)


@kernel(**INNER)
def _with_refill(state: State, slot: int) -> float:
    """A low estimate of a route's recourse if the driver refills at the best edge when needed.

    That is far under the surrogate where a route passes the depot.
    """
    route, row = state.routes[slot], state.stops[slot]
    trips = state.trips[route.vehicle]
    share = state.control[0].recourse_weight * min(0.8, 1.5 * trips[route.bulk])
    least, carried = math.inf, 0
    for position in range(1, route.size):
        here, following = row[position], row[position + 1]
        carried += state.customers[here].bulk
        failures = trips[carried] + trips[route.bulk - carried]
        restocking = share * detour(state.legs, here, following)
        least = min(least, restocking + failures * state.customers[here].trip)
    return state.vehicles[route.vehicle].distance_cost * least if route.size > 1 else math.inf


@kernel(**INNER)
def _estimate(state: State, audit: bool) -> float:
    """An optimistic estimate of the rise in penalised cost; each route's share is in its ``hope``.

    A changed route's recourse is estimated from its last exact value and the change in the
    surrogate, less a multiple of the error seen so far. Unchanged routes keep their values.
    """
    control = state.control[0]
    rise = 0.0
    for index in range(control.touched):
        slot, old = state.touched[index], state.saved_routes[index]
        route = state.routes[slot]
        trace(state, slot)
        if route.key_back == old.key and route.key != old.key and control.symmetric:
            turn(route, state.stops[slot])
        route.changed = route.key != old.key or route.vehicle != old.vehicle
        if not route.changed:
            continue
        if control.symmetric and route.backward < route.forward:
            turn(route, state.stops[slot])
        vehicle, skipped = state.vehicles[route.vehicle], 0.0
        if control.driven < 1:
            fixed = vehicle.fixed_cost * (route.size > 0)
            fixed -= state.vehicles[old.vehicle].fixed_cost * (old.size > 0)
            skipped = (1 - control.driven) * (route.travel - old.travel - fixed)
        route.recourse = old.recourse + old.ratio * (route.forward - old.forward) - skipped
        error = control.error / control.exposure * (abs(route.recourse) + abs(old.recourse))
        excess = overload(control, route.load, vehicle.load_limit)
        excess += barred_excess(state, slot, route.vehicle)
        if route.load > vehicle.lightest_refused and vehicle.heaviest_allowed > 0:
            excess += overload(control, route.load, 1.03 * vehicle.heaviest_allowed)
        if control.timed:
            summarise(state, slot)
            excess += route.late + guessed_overtime(
                control, route, route.busy, 1.03 * control.shift
            )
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


@kernel(**INNER)
def _verify(state: State, rise: float, threshold: float) -> bool:
    """Replaces estimates by exact values, route by route, while the rise stays under threshold."""
    control = state.control[0]
    for index in range(control.touched):
        slot, old = state.touched[index], state.saved_routes[index]
        route = state.routes[slot]
        if rise >= threshold or halted(state.halt):
            return False
        if not route.changed:
            continue
        estimate = route.recourse
        settle(state, slot)
        rise += route.travel + route.recourse + control.penalty * route.excess - route.hope
        if route.size > 0 and old.size > 0:
            control.error += 0.002 * (abs(route.recourse - estimate) - control.error)
            control.exposure += 0.002 * (
                abs(estimate) + abs(old.recourse) + 1e-6 * control.small_cost - control.exposure
            )
        if route.excess == 0:
            remember(state, slot, control.cost + control.penalty * control.excess + rise)
    return rise < threshold and not halted(state.halt)


@kernel(**INNER)
def _accept(state: State) -> bool:
    """Makes the candidate the current plan, unless callbacks reject it; records a new best."""
    control = state.control[0]
    cost, excess, faults, changed = control.cost, control.excess, control.faults, False
    for index in range(control.touched):
        route, old = state.routes[state.touched[index]], state.saved_routes[index]
        cost += (route.travel + route.recourse) - (old.travel + old.recourse)
        excess += route.excess - old.excess
        faults += (route.excess > 0) - (old.excess > 0)
        changed |= route.changed
    if control.vetting and faults == 0 and changed:
        refused = call(state.functions[-1], state.tour[: write_tour(state, state.tour)]) > 0
        if refused and not control.vetoed:
            return False
        control.vetoed = refused
    control.cost, control.excess, control.faults = cost, excess if faults else 0.0, faults
    for index in range(control.touched):
        state.routes[state.touched[index]].touched = False
    if faults == 0 and not control.vetoed and cost < control.best - 1e-10 * abs(cost):
        control.best = cost
        control.best_length = write_tour(state, state.best_tour)
    return True


@kernel(allocates=False)
def anneal(state: State, iterations: int) -> None:
    """Runs the search for some iterations, or until halted. See ``state.py`` for the arrays.

    If ``control.fresh`` is set, the first iteration completes the plan that the caller wrote and
    accepts it whatever it costs. The flag stays set if that iteration was halted.
    """
    control = state.control[0]
    for _ in range(iterations):
        if halted(state.halt):
            return
        control.touched = control.saved = 0
        threshold = -control.temperature * math.log(uniform(control))
        if control.fresh or _wandering(control):
            threshold = math.inf
        open_route = not control.fresh and uniform(control) < NEW_ROUTE_SHARE
        if control.fresh:
            _adopt(state)
        else:
            control.removed = 0
            _draw_tactics(control, state.vehicles)
            _ruin(state, open_route)

        for index in range(control.removed):
            if control.fresh and halted(state.halt):
                return
            missing = control.least_routes - control.used
            alone = missing > 0 and uniform(control) * (control.removed - index) < missing
            insert(state, state.removed[index], alone or (open_route and index == 0))

        if control.mixed and not control.fresh and uniform(control) < REFIT_SHARE:
            refit(state)
        rise = _estimate(state, uniform(control) < AUDIT_SHARE * (1 + 10 * control.doubt))
        complete = control.used >= control.least_routes and (control.fresh or has_room(state))
        if complete and _verify(state, rise, threshold) and _accept(state):
            control.fresh = False
        elif control.fresh:
            return
        else:
            undo(state)

        control.temperature *= control.cooling
        control.least_penalty *= control.tightening
        pull = FEASIBLE_SHARE if control.faults > 0 else FEASIBLE_SHARE - 1
        control.penalty *= 1 + control.agility * pull
        control.penalty = min(max(control.penalty, control.least_penalty), control.most_penalty)
