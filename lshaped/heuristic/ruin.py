"""Kernels that break a plan up: string removal, edge exchange and a few blind moves.

String removal follows Christiaens and Vanden Berghe, "Slack Induction by String Removals for
Vehicle Routing Problems".
"""

import numpy as np

from lshaped.heuristic.routes import (
    below,
    empty_slot,
    resize,
    reverse,
    set_vehicle,
    touch,
    uniform,
)
from lshaped.heuristic.state import INNER, Array, State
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
    longest = min((len(customers) - 1) / control.used, 1.5 * target, LONGEST_STRING)
    if uniform(control) < 0.1:
        longest = min((len(customers) - 1) / control.used, 3.0 * LONGEST_STRING)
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
def change_vehicle(state: State, seed: int) -> None:
    """Puts the route of ``seed`` on a random other type, in a trade with the nearest route on it if
    none is free. A route that has gained room may take in a neighbouring one."""
    control, routes, vehicles = state.control[0], state.routes, state.vehicles
    slot = state.customers[seed].slot
    own, other = routes[slot].vehicle, -1
    kind = (own + 1 + below(control, len(vehicles) - 1)) % len(vehicles)
    trades = vehicles[kind].used == vehicles[kind].count or uniform(control) < 0.2
    for customer in state.neighbours[seed]:
        near = state.customers[customer].slot
        if near != slot and (not trades or routes[near].vehicle == kind) and uniform(control) < 0.4:
            other = near
            break
    if trades and other < 0:
        return
    touch(state, slot)
    set_vehicle(state, slot, kind)
    _unload(state, slot)
    if trades:
        touch(state, other)
        set_vehicle(state, other, own)
        _unload(state, other)
    elif other >= 0 and kind > own and routes[other].size < 3 * LONGEST_STRING:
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
        other = empty_slot(control, state.routes) if uniform(control) < 0.3 else -1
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
        start = _position(other_row, partner) if other_size else 1
        tail, other_tail = size - position, other_size - start + 1
        for step in range(max(tail, other_tail)):
            here, there = position + 1 + step, start + step
            mine = row[here] if step < tail else 0
            if step < other_tail:
                row[here] = other_row[there]
            if step < tail:
                other_row[there] = mine
        size = position + other_tail
        resize(state, other, start - 1 + tail)
    resize(state, slot, size)
