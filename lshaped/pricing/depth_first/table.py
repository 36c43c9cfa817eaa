"""Completion bounds that are value vectors, for policies on independent discrete demand.

The bound is the optimal cost of an easier problem: after each customer the driver sees the load
and is free to choose any next customer, within the expected load that is left and an ng-memory.
Every way to drive the rest of a route under classical recourse, a threshold rule, optimal
restocking or the switch policy is one strategy of that problem. No triangle inequality is needed.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshaped.pricing.interruptions import DONE, HALTED
from lshaped.pricing.simd import LANES, add, least, lesser, load, multiply, spread, store, subtract
from lshaped.search.work import TICKS, Meter, pause
from recourse.demand import Floats, Ints
from recourse.jit import inlined, kernel

NEVER = 1e30
"""Stands for infinity in value vectors, where a probability of 0 may multiply it."""

_WIDE = 64
"""With more possible demands than this, it pays to look for flat stretches of a value vector."""


class Moves(NamedTuple):
    """What a driver's moves cost, in reduced and weighted terms, and what customers ask for."""

    direct: Floats  # [i, j]
    refilled: Floats  # [i, j]: by way of the depot; infinite if the policy never restocks
    charges: Floats  # [i, j]: the part of both that comes from the duals
    failure: Floats  # [j]: one forced round trip
    capacity: int
    stride: int  # the length of a value vector; its padding repeats the value at the capacity
    highest: Ints  # [j]: the largest demand
    start: Ints
    probability: Floats  # as in IndependentDemand
    work: Floats
    serve_ticks: int  # the work of serving one customer


class ValueTable(NamedTuple):
    """Vectors by state: ``(room * nodes + node) * memories + memory``.

    ``room`` is the levels left once the node is served, and ``memory`` has a bit for each of the
    node's neighbours that has been visited.
    """

    arrival: Floats  # flat; the values before the node is served
    after: Floats  # flat; those after it
    lowest: Floats  # [state]: the least of ``arrival``
    full: Floats  # [state]: ``arrival`` with a full load
    memories: int
    bit: NDArray[np.int16]  # [i, j]: the bit of j among the neighbours of i, or 0
    carried: NDArray[np.int16]  # [i, memory, j]: the memory at j after i; -1 if j is in it
    memory_bulk: Ints  # [i, memory]: the levels of i and of the customers remembered
    order: NDArray[np.int16]  # [i]: the customers, first those where i's memory does not matter
    independent: Ints  # [i]: how many those are


@inlined
def fill(values: Floats, at: int, stride: int, value: float) -> None:
    for k in range(0, stride, LANES):
        store(values, at + k, spread(value))


@inlined
def copy(source: Floats, source_at: int, values: Floats, at: int, stride: int) -> None:
    for k in range(0, stride, LANES):
        store(values, at + k, load(source, source_at + k))


@inlined
def relax(
    moves: Moves, here: int, following: int, ahead: Floats, ahead_at: int, out: Floats, at: int
) -> None:
    """Lower a vector to the cost of going on to ``following``, directly or after restocking."""
    direct = spread(moves.direct[here, following])
    refilled = spread(moves.refilled[here, following] + ahead[ahead_at + moves.capacity])
    for k in range(0, moves.stride, LANES):
        way = lesser(add(direct, load(ahead, ahead_at + k)), refilled)
        store(out, at + k, lesser(load(out, at + k), way))


@inlined
def _is_flat(values: Floats, at: int, size: int) -> bool:
    """Whether ``size`` entries are all the same, but for rounding."""
    first, low = spread(values[at]), spread(0.0)
    for k in range(at, at + size, LANES):
        difference = subtract(load(values, k), first)
        low = lesser(low, lesser(difference, subtract(spread(0.0), difference)))
    return -least(low) <= 1e-13 * abs(values[at])


@inlined
def serve(
    moves: Moves, node: int, after: Floats, after_at: int, out: Floats, at: int, lowest: int
) -> None:
    """The values on arrival at a customer, from those after it, for the loads from ``lowest`` up.

    The two vectors may be the same. ``lowest`` is a whole number of lanes.
    """
    capacity, stride, work = moves.capacity, moves.stride, moves.work
    highest = moves.highest[node]
    # work[zero + k] is the cost if the load minus the demand comes to k.
    zero = 0
    while zero < highest:
        zero += capacity
    charge = (zero // capacity) * moves.failure[node]
    for first in range(0, zero + 1, capacity):
        trips = spread(charge if first < zero else 0.0)
        for k in range(0, stride, LANES):
            store(work, first + k, add(load(after, after_at + k), trips))
        charge -= moves.failure[node]
    begin, end = moves.start[node], moves.start[node + 1]
    origin = zero - highest + end - 1
    for k in range(lowest, stride, 4 * LANES):
        one = two = three = four = spread(0.0)
        last = end
        if end - begin > _WIDE and _is_flat(work, zero - highest + k, end - begin + 4 * LANES):
            one = two = three = four = spread(work[zero - highest + k])
            last = begin
        for point in range(begin, last):
            chance, source = spread(moves.probability[np.uint64(point)]), origin + k - point
            one = add(one, multiply(chance, load(work, source)))
            two = add(two, multiply(chance, load(work, source + LANES)))
            three = add(three, multiply(chance, load(work, source + 2 * LANES)))
            four = add(four, multiply(chance, load(work, source + 3 * LANES)))
        store(out, at + k, one)
        if k + LANES < stride:
            store(out, at + k + LANES, two)
        if k + 2 * LANES < stride:
            store(out, at + k + 2 * LANES, three)
        if k + 3 * LANES < stride:
            store(out, at + k + 3 * LANES, four)
    for k in range(at + capacity + 1, at + stride):
        out[k] = out[at + capacity]


@inlined
def _choose(
    moves: Moves,
    table: ValueTable,
    bulk: Ints,
    node: int,
    memory: int,
    room: int,
    begin: int,
    end: int,
    ceiling: float,
    at: int,
) -> float:
    """Lower ``after`` at ``at`` by the moves to ``order[node, begin:end]``.

    Returns a new ceiling, a cost that can be had at every load; it is not yet applied.
    """
    nodes = len(bulk)
    for place in range(begin, end):
        following = table.order[node, place]
        carried = table.carried[node, memory, following]
        left = room - bulk[following]
        if left < 0 or carried < 0:
            continue
        state = (left * nodes + following) * table.memories + carried
        ceiling = min(ceiling, moves.refilled[node, following] + table.full[state])
        direct = moves.direct[node, following]
        if direct + table.lowest[state] < ceiling:
            source = state * moves.stride
            for k in range(0, moves.stride, LANES):
                way = add(spread(direct), load(table.arrival, source + k))
                store(table.after, at + k, lesser(load(table.after, at + k), way))
    return ceiling


@kernel(allocates=False)
def fill_table(moves: Moves, table: ValueTable, bulk: Ints, levels: int, meter: Meter) -> int:
    """Compute every state that a path from the depot can reach."""
    nodes, stride, after = len(bulk), moves.stride, table.after
    for room in range(levels):
        for node in range(1, nodes):
            if bulk[node] + room > levels:
                continue
            if pause(meter):
                return HALTED
            first = (room * nodes + node) * table.memories
            split = table.independent[node]
            meter[TICKS] += split * (6 + stride // LANES)
            fill(after, first * stride, stride, NEVER)
            home = min(moves.direct[node, 0], NEVER)
            shared = _choose(moves, table, bulk, node, 0, room, 0, split, home, first * stride)
            for memory in range(table.memories - 1, -1, -1):
                if table.memory_bulk[node, memory] + room > levels:
                    continue
                state = first + memory
                at = state * stride
                meter[TICKS] += moves.serve_ticks + (nodes - split) * (6 + stride // LANES)
                copy(after, first * stride, after, at, stride)
                ceiling = _choose(
                    moves, table, bulk, node, memory, room, split, nodes - 1, shared, at
                )
                for k in range(at, at + stride, LANES):
                    store(after, k, lesser(load(after, k), spread(ceiling)))
                serve(moves, node, after, at, table.arrival, at, 0)
                low = load(table.arrival, at)
                for k in range(at + LANES, at + stride, LANES):
                    low = lesser(low, load(table.arrival, k))
                table.lowest[state] = least(low)
                table.full[state] = table.arrival[at + moves.capacity]
    return DONE


def new_table(neighbours: Ints, bulk: Ints, levels: int, stride: int) -> ValueTable:
    """An empty table. Row i of ``neighbours`` lists the other customers that i remembers."""
    nodes, size = neighbours.shape
    memories = 1 << size
    every = np.arange(nodes)
    bit = np.zeros((nodes, nodes), np.int16)
    bit[every[1:, None], neighbours[1:]] = 1 << np.arange(size)
    held = (np.arange(memories)[None, :, None] & bit[:, None, :]) != 0
    held[every, :, every] = True
    carried = np.where(held, -1, (held[:, :, neighbours] << np.arange(size)).sum(axis=3))
    matters = (carried[:, :, 1:] != carried[:, :1, 1:]).any(axis=1)
    states = levels * nodes * memories
    return ValueTable(
        aligned(states * stride),
        aligned(states * stride),
        np.empty(states),
        np.empty(states),
        memories,
        bit,
        carried.astype(np.int16),
        held @ bulk,
        (np.argsort(matters, axis=1, kind="stable") + 1).astype(np.int16),
        (~matters).sum(axis=1),
    )


def aligned(size: int) -> Floats:
    """Zeros that start on a cache line."""
    values = np.zeros(size + LANES)
    skip = -values.ctypes.data % 64 // 8
    return values[skip : skip + size]
