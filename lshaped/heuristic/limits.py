"""Kernels that hold a route against all limits on sums, in constant time.

Those are its load, the further sums of ``State.weights``, its pins and its moves. Each kernel takes
a class for the route, and a customer to add to it, which is 0 for none.
"""

import math

import numpy as np

from lshaped.heuristic.state import INNER, Record, State
from recourse.jit import kernel


@kernel(**INNER, forceinline=True)
def overload(control: Record, load: float, limit: float) -> float:
    """The excess of a load over a limit. Even the slightest counts for ``control.step``."""
    return load - limit + control.step if load > limit else 0.0


@kernel(**INNER, forceinline=True)
def _on_load(control: Record, load: float, limit: float, guess: float) -> float:
    return overload(control, load, limit) + overload(control, load, guess)


@kernel(**INNER)
def _excess(state: State, slot: int, kind: int, customer: int, guess: float) -> float:
    control, route, added = state.control[0], state.routes[slot], state.customers[customer]
    held = state.fits[slot, kind] * (route.held + (added.pin == slot))
    excess = control.pin_excess * (route.pinned + (added.pin >= 0) - held)
    if not control.exempts or route.size + (customer > 0) > 1:
        excess += _on_load(control, route.load + added.load, state.vehicles[kind].load_limit, guess)
    for column in range(control.sums):
        total = state.sums[slot, column] + state.weights[customer, column]
        excess += overload(control, total, state.limits[kind, column])
    return excess


@kernel(**INNER)
def known_excess(state: State, slot: int) -> float:
    """The excess of a route as it is, as far as its sums tell."""
    return _excess(state, slot, state.routes[slot].vehicle, np.int64(0), math.inf)


@kernel(**INNER, forceinline=True)
def guessed_excess(state: State, slot: int, kind: int, customer: int) -> float:
    """The same, with this iteration's guess at the load that the other rules allow."""
    return _excess(state, slot, kind, customer, state.vehicles[kind].guess)


@kernel(**INNER, forceinline=True)
def moves_on(state: State, slot: int, kind: int, customer: int) -> int:
    """On a class that its name does not fit, a route is a new one."""
    route, home = state.routes[slot], state.customers[customer].home
    return route.movable + (home >= 0) - state.fits[slot, kind] * (route.staying + (home == slot))


@kernel(**INNER)
def _fine(state: State, slot: int, kind: int, customer: int) -> float:
    control = state.control[0]
    fine = control.penalty * guessed_excess(state, slot, kind, customer)
    return fine + control.toll * moves_on(state, slot, kind, customer)


@kernel(**INNER, forceinline=True)
def fine_on(state: State, slot: int, kind: int, customer: int) -> float:
    """What the guessed excess and the moves cost in this iteration."""
    control, vehicle = state.control[0], state.vehicles[kind]
    if not control.only_load:
        return _fine(state, slot, kind, customer)
    load = state.routes[slot].load + state.customers[customer].load
    return control.penalty * _on_load(control, load, vehicle.load_limit, vehicle.guess)


@kernel(**INNER, forceinline=True)
def further_fine(state: State, slot: int, customer: int) -> float:
    """What a customer adds to that on the route's own class."""
    control, route = state.control[0], state.routes[slot]
    kind, vehicle = route.vehicle, state.vehicles[route.vehicle]
    if not control.only_load:
        return _fine(state, slot, kind, customer) - _fine(state, slot, kind, np.int64(0))
    load, limit = route.load + state.customers[customer].load, vehicle.load_limit
    before = _on_load(control, route.load, limit, vehicle.guess)
    return control.penalty * (_on_load(control, load, limit, vehicle.guess) - before)


@kernel(**INNER)
def add_up(state: State, slot: int) -> None:
    """Updates a route's further sums, and its counts of pins and moves."""
    control, route, row = state.control[0], state.routes[slot], state.stops[slot]
    for column in range(control.sums):
        total = 0.0
        for position in range(1, route.size + 1):
            total += state.weights[row[position], column]
        state.sums[slot, column] = total
    if control.names:
        route.pinned = route.held = route.movable = route.staying = 0
        for position in range(1, route.size + 1):
            customer = state.customers[row[position]]
            route.pinned += customer.pin >= 0
            route.held += customer.pin == slot
            route.movable += customer.home >= 0
            route.staying += customer.home == slot
        route.moves = moves_on(state, slot, route.vehicle, np.int64(0))
