"""Backward ng-labels with value vectors, for classical recourse and optimal restocking.

A label is the end of a route. Its vectors hold the reduced cost from its first customer on, for
each load: one once that customer is served, and one on arrival there.

Whatever comes before, the driver has at least Q − D on board, with D the demand served so far. A
driver who acts as is best for the label B can do the same ahead of the label A, so A costs at most
E[max of A(q) − B(q) over q ≥ Q − D] more. That grows with D, and ``demand_tails`` bounds D for all
starts that fit. A dominates B if this is not above 0, A leaves as much room, and
the conditions of ``labels.dominated`` on memory and resources hold.
"""

from typing import NamedTuple

import numpy as np

from lshaped.pricing.depth_first.table import NEVER, Moves, ValueTable, copy, fill, relax, serve
from lshaped.pricing.graph import Graph, remembers
from lshaped.pricing.interruptions import DONE, HALTED
from lshaped.pricing.labelling.labels import (
    COMPARISON_TICKS,
    COUNT,
    EXTENSION_TICKS,
    ONLY_ONE,
    Labels,
    no_lower,
    slack_after_bits,
)
from lshaped.pricing.simd import LANES, add, least, lesser, load, spread, store, subtract
from lshaped.search.work import TICKS, Meter, pause
from recourse.demand import Floats, IndependentDemand, Ints
from recourse.jit import inlined, kernel


class Values(NamedTuple):
    """What labels have beyond ``Labels``, whose ``cost`` is the least entry of ``arrival`` and
    whose ``best`` is the least of ``full_after``. The graph's arcs cost no more than ``moves``."""

    moves: Moves
    bulk: Ints  # [node]: its levels of load
    tails: Floats  # see ``demand_tails``
    after: Floats  # flat, by label
    arrival: Floats
    full: Floats  # [label]: ``arrival`` with a full load
    likely: Floats  # [label]: ``arrival`` after the heaviest start, which orders the candidates
    full_after: Floats  # [label]: ``after`` with a full load
    room: Ints  # [label]: the levels of load that it leaves for a start


def demand_tails(demand: IndependentDemand, bulk: Ints, levels: int, capacity: int) -> Floats:
    """``[room, q]``: at least the chance that customers of ``room`` levels or fewer, repeats
    allowed, leave a load of q or less without a refill."""
    kinds = {}
    for customer in range(1, len(bulk)):
        chances = np.bincount(*demand.distribution(customer))
        kinds[bulk[customer], chances.tobytes()] = chances
    tails = np.zeros((levels + 1, capacity + 1))
    tails[:, capacity] = 1
    for room in range(1, levels + 1):
        tails[room] = tails[room - 1]
        for (size, _), chances in kinds.items():
            if size <= room:
                before = np.append(tails[room - size], np.ones(len(chances) - 1))
                np.maximum(tails[room], np.correlate(before, chances), out=tails[room])
    return tails * (1 + 1e-12)


@inlined
def _no_dearer(values: Values, node: int, one: int, other: int, slack: float) -> bool:
    """Whether no start up to ``node`` makes ``one`` cost over ``slack`` more than ``other``."""
    moves, after = values.moves, values.after
    stride, room = moves.stride, values.room[other] + values.bulk[node]
    one_at, other_at = one * stride, other * stride
    total = top = values.full_after[one] - values.full_after[other]
    for k in range(stride - LANES, -1, -LANES):
        if -least(subtract(load(after, other_at + k), load(after, one_at + k))) > top:
            for q in range(min(k + LANES, moves.capacity) - 1, k - 1, -1):
                higher = max(top, after[one_at + q] - after[other_at + q])
                total += values.tails[room, q] * (higher - top)
                top = higher
            if total > slack:
                return False
    return True


@inlined
def _dominated(
    graph: Graph, labels: Labels, values: Values, node: int, level: int, meter: Meter
) -> bool:
    """Whether a label of the pool dominates the new one."""
    new = labels.used[COUNT]
    cost = values.full_after[new]
    while labels.best[node, level] <= cost:
        for other in range(labels.first[node, level], labels.last[node, level]):
            meter[TICKS] += COMPARISON_TICKS
            lead = cost - values.full_after[other]
            if lead < 0 or values.room[other] < values.room[new]:
                continue
            slack = slack_after_bits(graph, labels.bits, other, labels.bits, new, ONLY_ONE, lead)
            if slack >= 0 and no_lower(labels, other, new):
                meter[TICKS] += values.moves.stride // 2
                if _no_dearer(values, node, other, new, slack - lead):
                    return True
        level -= 1
    return False


@inlined
def likely_value(values: Values, parent: int, following: int, node: int) -> float:
    """About what a label at ``following`` costs from ``node``, after the heaviest start. Infinite
    if it has no room for that customer."""
    if values.room[parent] < values.bulk[node]:
        return np.inf
    direct, refilled = values.moves.direct[node, following], values.moves.refilled[node, following]
    return min(direct + values.likely[parent], refilled + values.full[parent])


@inlined
def enter_values(
    graph: Graph,
    labels: Labels,
    values: Values,
    parent: int,
    node: int,
    level: int,
    penalty: float,
    meter: Meter,
) -> bool:
    """Write the new label's vectors and cost, unless it is dominated."""
    moves, after, arrival, new = values.moves, values.after, values.arrival, labels.used[COUNT]
    stride, following, at = moves.stride, labels.node[parent], new * moves.stride
    direct = spread(moves.direct[node, following] + penalty)
    refilled = spread(moves.refilled[node, following] + penalty + values.full[parent])
    for k in range(0, stride, LANES):
        store(after, at + k, lesser(add(direct, load(arrival, parent * stride + k)), refilled))
    values.full_after[new] = after[at + moves.capacity]
    room = values.room[new] = values.room[parent] - values.bulk[node]
    meter[TICKS] += EXTENSION_TICKS + stride // 2
    if _dominated(graph, labels, values, node, level, meter):
        return False
    serve(moves, node, after, at, arrival, at, 0)
    low = load(arrival, at)
    for k in range(at + LANES, at + stride, LANES):
        low = lesser(low, load(arrival, k))
    likely = values.full[new] = arrival[at + moves.capacity]
    for q in range(moves.capacity):
        likely += values.tails[room, q] * (arrival[at + q] - arrival[at + q + 1])
    labels.cost[new], values.likely[new] = least(low), likely
    labels.best[node, level] = min(labels.best[node, level], values.full_after[new])
    meter[TICKS] += moves.serve_ticks + 4 * stride
    return True


@kernel(allocates=False)
def table_from_labels(
    graph: Graph, labels: Labels, values: Values, table: ValueTable, meter: Meter
) -> int:
    """Fill a table with the least, at each load, of the labels that fit each state.

    For every start and every end that make a route under the labels' threshold, one of them is no
    dearer after that start. The start pays the cuts' penalties at the label's own customer.
    """
    moves, nodes, after = values.moves, len(graph.bulk), table.after
    stride = moves.stride
    for node in range(1, nodes):
        for room in range(graph.levels - max(graph.bulk[node], 1) + 1):
            first, level = (room * nodes + node) * table.memories, room + graph.bulk[node]
            size, below = table.memories * stride, (first - nodes * table.memories) * stride
            if room:
                copy(after, below, after, first * stride, size)
            else:
                fill(after, first * stride, size, NEVER)
            if room and labels.first[node, level] == labels.last[node, level]:
                copy(table.arrival, below, table.arrival, first * stride, size)
                meter[TICKS] += size
                continue
            for label in range(labels.first[node, level], labels.last[node, level]):
                remembered, parent = 0, labels.parent[label]
                for other in range(1, nodes):
                    remembered |= table.bit[node, other] * remembers(labels.bits, label, other)
                for memory in range(table.memories):
                    if not memory & remembered:
                        at, following = (first + memory) * stride, labels.node[parent]
                        relax(moves, node, following, values.arrival, parent * stride, after, at)
                meter[TICKS] += nodes + size // LANES
            for state in range(first, first + table.memories):
                if table.memory_bulk[node, state - first] + room <= graph.levels:
                    serve(moves, node, after, state * stride, table.arrival, state * stride, 0)
                    meter[TICKS] += moves.serve_ticks + stride
            if pause(meter):
                return HALTED
    return DONE
