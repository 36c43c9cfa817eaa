"""The annealing loop: ruin, recreate, and accept or undo on the true expected cost."""

import math

import numpy as np

from lshaped.heuristic.days import move_routes
from lshaped.heuristic.estimate import estimate
from lshaped.heuristic.fleet import has_room, refit
from lshaped.heuristic.links import first_of, leads, write_tour
from lshaped.heuristic.pool import remember
from lshaped.heuristic.recreate import insert, sort_removed
from lshaped.heuristic.routes import below, resize, touch, undo, uniform
from lshaped.heuristic.ruin import (
    change_vehicle,
    exchange_edges,
    remove_moved,
    remove_route,
    remove_strings,
    rename,
    shift_customer,
)
from lshaped.heuristic.state import INNER, NONE, Array, Record, State
from lshaped.heuristic.values import settle
from lshaped.search.functions import call
from recourse.jit import halted, kernel

# Shares of the iterations.
EXCHANGE_SHARE = 0.2
SHIFT_SHARE = 0.04
NEW_ROUTE_SHARE = 0.02
CLOSED_ROUTE_SHARE = 0.005
VEHICLE_SHARE = 0.15  # of a mixed fleet's iterations, as are the next two
REFIT_SHARE = 0.9
THRIFTY_SHARE = 0.6
DAY_SHARE = 0.15  # with several routes a day
RECALL_SHARE = 0.15  # with moves
RENAME_SHARE = 0.02  # with names
AUDIT_SHARE = 0.01  # priced exactly, whatever the estimate says
FEASIBLE_SHARE = 0.6  # spent on allowed plans; the penalty adapts to that


@kernel(**INNER)
def _wandering(control: Record) -> bool:
    """Whether only a callback is against the current plan. Any change is then worth a try."""
    return control.vetoed and control.faults == 0 and control.surplus == 0


@kernel(**INNER)
def _surplus(control: Record) -> int:
    return max(0, control.moves - control.most_moves)


@kernel(**INNER)
def _draw_tactics(control: Record, vehicles: Array) -> None:
    """Draws the settings that differ from one iteration to the next."""
    control.blink = (
        0.5 * uniform(control) if uniform(control) < 0.1 or _wandering(control) else 0.01
    )
    control.emphasis = 1.4 - (0.8 + 0.6 * control.doubt) * uniform(control)
    if control.mixed:
        control.thrift = 1.0 if uniform(control) < THRIFTY_SHARE else uniform(control) ** 2
    if control.overtime:
        control.leeway = 0.98 + 0.04 * uniform(control)
    if control.names:
        control.toll = 2 * control.move_penalty * uniform(control) ** 2
    guessing = vehicles[-1].rules > 0 and uniform(control) > 0.03
    control.careful = guessing and uniform(control) < 0.5
    for vehicle in vehicles:
        low = min(vehicle.lightest_refused, vehicle.heaviest_allowed)
        high = max(vehicle.lightest_refused, vehicle.heaviest_allowed)
        vehicle.guess = math.inf
        if guessing and high < math.inf:
            vehicle.guess = high if control.careful else low + uniform(control) * (high - low)


@kernel(**INNER)
def _recall(state: State, seed: int) -> int:
    """Sends home those who have moved to a route, and perhaps to the home of one of them, which
    frees their moves for others. Returns that one, which is the first from ``seed`` on."""
    control, customers = state.control[0], state.customers
    for _ in range(control.customers):
        if customers[seed].home != NONE and customers[seed].home != customers[seed].slot:
            break
        seed = seed % control.customers + 1
    remove_moved(state, customers[seed].slot)
    if customers[seed].home != NONE and uniform(control) < 0.7:
        remove_moved(state, customers[seed].home)
    toll, control.toll = control.toll, control.most_toll
    for index in range(control.removed):
        insert(state, state.removed[index], np.bool_(False))
    control.toll, control.removed = toll, 0
    return seed


@kernel(**INNER)
def _ruin(state: State, open_route: bool) -> None:
    """Breaks the plan up near a random customer, often one on an infeasible route.

    A new route pays only if it relieves many others, so more is removed for one.
    """
    control, routes = state.control[0], state.routes
    count = control.customers
    seed = 1 + below(control, count)
    if control.faults > 0 and uniform(control) < 0.5:
        for _ in range(4 * control.used):
            slot = state.customers[seed].slot
            if routes[slot].excess > 0 or routes[first_of(routes, slot)].excess > 0:
                break
            seed = 1 + below(control, count)
    draw = uniform(control)
    if draw > 1 - SHIFT_SHARE:
        shift_customer(state, seed)
        return
    if control.moves > 0 and uniform(control) < RECALL_SHARE:
        recalled = _recall(state, 1 + below(control, count))
        seed = recalled if uniform(control) < 0.5 else seed
    elif control.names and uniform(control) < RENAME_SHARE:
        rename(state, seed)
    elif control.multi_trip and uniform(control) < DAY_SHARE:
        move_routes(state, seed)
        if uniform(control) < 0.5:
            return
    elif control.mixed and uniform(control) < VEHICLE_SHARE:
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
    control.careful, control.leeway = state.vehicles[-1].rules > 0, 1.0
    control.toll = control.move_penalty
    for vehicle in state.vehicles:
        vehicle.guess = math.inf
    for first in range(len(state.routes)):
        slot = first if state.routes[first].before == NONE and state.stops[first, 1] else NONE
        while slot >= 0:
            size = 0
            while state.stops[slot, size + 1] != 0:
                size += 1
            touch(state, slot)
            resize(state, slot, size)
            slot = state.routes[slot].after


@kernel(**INNER)
def _verify(state: State, rise: float, threshold: float) -> bool:
    """Replaces estimates by exact values, route by route, while the rise stays under threshold.
    The routes that lead days come last."""
    control = state.control[0]
    penalised = control.cost + control.penalty * control.excess
    penalised += control.move_penalty * control.surplus
    for leading in range(0 if control.multi_trip else 1, 2):
        for index in range(control.touched):
            slot, old = state.touched[index], state.saved_routes[index]
            route = state.routes[slot]
            if rise >= threshold or halted(state.halt):
                return False
            if not route.changed or (route.before == NONE) != leading:
                continue
            guess = route.recourse
            settle(state, slot)
            rise += route.travel + route.recourse + control.penalty * route.excess - route.hope
            if route.size > 0 and old.size > 0:
                control.error += 0.002 * (abs(route.recourse - guess) - control.error)
                control.exposure += 0.002 * (
                    abs(guess) + abs(old.recourse) + 1e-6 * control.small_cost - control.exposure
                )
            if leads(route):
                remember(state, slot, penalised + rise)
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
    allowed = faults == 0 and _surplus(control) == 0
    if control.vetting and allowed and changed:
        refused = call(state.functions[-1], state.tour[: write_tour(state, state.tour)]) > 0
        if refused and not control.vetoed:
            return False
        control.vetoed = refused
    control.cost, control.excess, control.faults = cost, excess if faults else 0.0, faults
    control.surplus = _surplus(control)
    for index in range(control.touched):
        state.routes[state.touched[index]].touched = False
    if allowed and not control.vetoed and cost < control.best - 1e-10 * abs(cost):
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
            missing = control.least_days - control.days
            alone = missing > 0 and uniform(control) * (control.removed - index) < missing
            insert(state, state.removed[index], alone or (open_route and index == 0))

        if control.mixed and not control.fresh and uniform(control) < REFIT_SHARE:
            refit(state)
        rise = estimate(state, uniform(control) < AUDIT_SHARE * (1 + 10 * control.doubt))
        rise += control.move_penalty * (_surplus(control) - control.surplus)
        complete = control.days >= control.least_days and (control.fresh or has_room(state))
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
        if control.names:
            pull = FEASIBLE_SHARE if control.surplus > 0 else FEASIBLE_SHARE - 1
            adapted = control.move_penalty * (1 + control.agility * pull)
            control.move_penalty = min(max(adapted, 0.1 * control.temperature), control.most_toll)
