"""Kernels that break a plan up: string removal, edge exchange and a few blind moves.

String removal follows Christiaens and Vanden Berghe, "Slack Induction by String Removals for
Vehicle Routing Problems".
"""

import numpy as np

from lshaped.heuristic.routes import (
    attach,
    below,
    empty_slot,
    own_slot,
    resize,
    reverse,
    set_vehicle,
    touch,
    uniform,
)
from lshaped.heuristic.state import INNER, NONE, Array, State
from recourse.jit import kernel

LONGEST_STRING = 10
EXCHANGE_NEIGHBOURS = 10


@kernel(**INNER)
def _position(row: Array, customer: int) -> int:
    position = 1
    while row[position] != customer:
        position += 1
    return position


@kernel(**INNER)
def remove_strings(state: State, seed: int, target: float) -> None:
    """Removes about ``target`` customers: a string from each of some routes near ``seed``.

    Half of the strings have a gap, a run of customers in the middle that stays on the route.
    """
    control, customers = state.control[0], state.customers
    longest = min(control.customers / control.used, 1.5 * target, LONGEST_STRING)
    if uniform(control) < 0.1:
        longest = min(control.customers / control.used, 3.0 * LONGEST_STRING)
    strings = 1 + int(uniform(control) * max(4 * target / (1 + longest) - 1, 1.5))
    control.stamp += 1
    for rank in range(state.neighbours.shape[1]):
        customer = state.neighbours[seed, rank]
        slot = customers[customer].slot
        if slot < 0 or state.routes[slot].stamp == control.stamp:
            continue
        touch(state, slot)
        state.routes[slot].stamp = control.stamp
        row, size = state.stops[slot], state.routes[slot].size
        length = min(size, 1 + int(uniform(control) * min(size, longest)))
        gap = gap_start = 0
        if 1 < length < size and uniform(control) < 0.5:
            gap = 1 + below(control, size - length)
            gap_start = 1 + below(control, length - 1)
        position, span = _position(row, customer), length + gap
        earliest, latest = max(1, position - span + 1), min(position, size - span + 1)
        first = earliest + below(control, latest - earliest + 1)
        kept = first
        for position in range(first, size + 1):
            offset = position - first
            if offset >= span or gap_start <= offset < gap_start + gap:
                row[kept] = row[position]
                kept += 1
            else:
                state.removed[control.removed] = row[position]
                customers[row[position]].slot = -1
                control.removed += 1
        resize(state, slot, kept - 1)
        strings -= 1
        if strings == 0:
            break


@kernel(**INNER)
def remove_route(state: State, seed: int) -> None:
    """Removes all customers on the route of ``seed``."""
    control, slot = state.control[0], state.customers[seed].slot
    touch(state, slot)
    for position in range(1, state.routes[slot].size + 1):
        customer = state.stops[slot, position]
        state.removed[control.removed] = customer
        state.customers[customer].slot = -1
        control.removed += 1
    resize(state, slot, np.int64(0))


@kernel(**INNER)
def remove_moved(state: State, slot: int) -> None:
    """Removes the customers whose home is another route."""
    control, row, kept = state.control[0], state.stops[slot], 0
    touch(state, slot)
    for position in range(1, state.routes[slot].size + 1):
        customer = state.customers[row[position]]
        if customer.home == NONE or customer.home == slot:
            kept += 1
            row[kept] = row[position]
        else:
            state.removed[control.removed], customer.slot = row[position], NONE
            control.removed += 1
    resize(state, slot, kept)


@kernel(**INNER)
def _unload(state: State, slot: int) -> None:
    """Removes a string of customers that leaves the route within its load, or with one stop."""
    control, route, row = state.control[0], state.routes[slot], state.stops[slot]
    vehicle, size, load = state.vehicles[route.vehicle], route.size, route.load
    position = 1 + below(control, size)
    while size > 1 and load > min(vehicle.load_limit, vehicle.guess):
        position = min(position, size)
        customer = state.customers[row[position]]
        state.removed[control.removed], customer.slot = row[position], -1
        control.removed += 1
        for later in range(position, size):
            row[later] = row[later + 1]
        size, load = size - 1, load - customer.load
    resize(state, slot, size)


@kernel(**INNER)
def _rotate(state: State, slot: int, depot: int) -> None:
    """Lets a route's cycle of customers start where it is cheapest to enter from a depot."""
    row, size, distances = state.stops[slot], state.routes[slot].size, state.distances
    least, cut = np.inf, size
    for position in range(1, size + 1):
        last, first = row[position], row[position % size + 1]
        detour = distances[last, depot] + distances[depot, first] - distances[last, first]
        if detour < least:
            least, cut = detour, position
    reverse(row, 1, cut)
    reverse(row, cut + 1, size)
    reverse(row, 1, size)


@kernel(**INNER)
def _other_class(state: State, seed: int, own: int) -> int:
    """A random one, and more often one whose depot is near."""
    control, vehicles = state.control[0], state.vehicles
    least, chosen = np.inf, own
    for _ in range(max(1, control.depots - 1)):
        kind = (own + 1 + below(control, len(vehicles) - 1)) % len(vehicles)
        if state.distances[vehicles[kind].depot, seed] < least:
            least, chosen = state.distances[vehicles[kind].depot, seed], kind
    return chosen


@kernel(**INNER)
def change_vehicle(state: State, seed: int) -> None:
    """Puts the route of ``seed`` on another class, in a trade with the nearest route on it if none
    is free. A route that has gained room may take in a neighbouring one."""
    control, routes, vehicles = state.control[0], state.routes, state.vehicles
    slot = state.customers[seed].slot
    own, other = routes[slot].vehicle, -1
    kind = _other_class(state, seed, own)
    same_depot = vehicles[kind].depot == vehicles[own].depot
    trades = vehicles[kind].used == vehicles[kind].count or uniform(control) < 0.2
    for customer in state.neighbours[seed]:
        near = state.customers[customer].slot
        if near != slot and (not trades or routes[near].vehicle == kind) and uniform(control) < 0.4:
            other = near
            break
    if trades and other < 0:
        return
    rotates = not same_depot and uniform(control) < 0.8
    touch(state, slot)
    if rotates:
        _rotate(state, slot, vehicles[kind].depot)
    set_vehicle(state, slot, kind)
    _unload(state, slot)
    if trades:
        touch(state, other)
        if rotates:
            _rotate(state, other, vehicles[own].depot)
        set_vehicle(state, other, own)
        _unload(state, other)
    elif other >= 0 and kind > own and same_depot and routes[other].size < 3 * LONGEST_STRING:
        remove_route(state, np.int64(state.stops[other, 1]))


@kernel(**INNER)
def shift_customer(state: State, seed: int) -> None:
    """Moves ``seed`` to a random place on its route, whatever the surrogate says."""
    slot = state.customers[seed].slot
    touch(state, slot)
    row, size = state.stops[slot], state.routes[slot].size
    position, target = _position(row, seed), 1 + below(state.control[0], size)
    step = 1 if target > position else -1
    for place in range(position, target, step):
        row[place] = row[place + step]
    row[target] = seed
    resize(state, slot, size)


@kernel(**INNER)
def _swap_tails(state: State, slot: int, kept: int, other: int, other_kept: int) -> None:
    """Two touched routes keep so many stops each, and swap the rest."""
    row, other_row = state.stops[slot], state.stops[other]
    tail, other_tail = state.routes[slot].size - kept, state.routes[other].size - other_kept
    for step in range(max(tail, other_tail)):
        here, there = kept + 1 + step, other_kept + 1 + step
        mine = row[here] if step < tail else 0
        if step < other_tail:
            row[here] = other_row[there]
        if step < tail:
            other_row[there] = mine
    resize(state, other, other_kept + tail)
    resize(state, slot, kept + other_tail)


@kernel(**INNER)
def rename(state: State, seed: int) -> None:
    """Gives the route of ``seed`` the name that ``seed`` has in the start plan, in a trade with the
    route that has it. If it has that name already, it loses it."""
    slot, other = state.customers[seed].slot, own_slot(state.customers[seed])
    if other < 0 or other == slot:
        other = state.control[0].names
        while other < len(state.routes) and state.routes[other].size > 0:
            other += 1
    if other == len(state.routes):
        return
    touch(state, slot)
    touch(state, other)
    if state.routes[other].size == 0:  # the vehicle goes with the stops
        attach(state, other, slot, np.bool_(True))
    _swap_tails(state, slot, np.int64(0), other, np.int64(0))


@kernel(**INNER)
def exchange_edges(state: State, seed: int) -> None:
    """Joins ``seed`` to a random near neighbour or to the depot, by 2-opt or by swapping tails.

    These moves shift long parts of routes, which reinserting single customers seldom does.
    """
    control, customers = state.control[0], state.customers
    slot = customers[seed].slot
    touch(state, slot)
    row, size = state.stops[slot], state.routes[slot].size
    if control.symmetric and uniform(control) < 0.5:
        reverse(row, 1, size)
    position = _position(row, seed)
    rank = below(control, min(EXCHANGE_NEIGHBOURS, state.neighbours.shape[1]))
    partner = state.neighbours[seed, rank]
    other = customers[partner].slot
    if rank == 0:  # a customer is its own first neighbour; here that stands for the depot
        other = empty_slot(state, np.int64(NONE)) if uniform(control) < 0.3 else NONE
        if other >= 0 and control.multi_trip:
            attach(state, other, slot, np.bool_(True))
        elif other >= 0 and control.depots > 1:
            set_vehicle(state, other, state.routes[slot].vehicle)
    if other < 0:
        reverse(row, 1, position)
        if uniform(control) < 0.5:  # the same cycle, entered from the depot at another edge
            reverse(row, position + 1, size)
            reverse(row, 1, size)
    elif other == slot:
        far = _position(row, partner)
        reverse(row, min(position, far) + 1, max(position, far))
    else:
        touch(state, other)
        other_row, other_size = state.stops[other], state.routes[other].size
        if control.symmetric and uniform(control) < 0.5:
            reverse(other_row, 1, other_size)
        other_kept = _position(other_row, partner) - 1 if other_size else 0
        _swap_tails(state, slot, position, other, other_kept)
        return
    resize(state, slot, size)
