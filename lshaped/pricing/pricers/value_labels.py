"""Backward ng-labels with value vectors, for classical recourse and optimal restocking.

A label is the end of a route. Its vectors hold the reduced cost from its first customer on, for
each load: one once that customer is served, and one on arrival there.

Whatever comes before, the driver has at least Q − D on board, with D the demand served so far. A
driver who acts as is best for the label B can do the same ahead of the label A, so A costs at most
E[max of A(q) − B(q) over q ≥ Q − D] more. That grows with D, and ``demand_tails`` bounds D for all
starts that fit. A dominates B if this is not above 0, and the ng-conditions hold.
"""

from typing import NamedTuple

import numpy as np

from lshaped.pricing.pricers.labels import (
    ARC_TICKS,
    COMPARISON_TICKS,
    DONE,
    EXTENSION_TICKS,
    FULL,
    HALTED,
    Graph,
    Labels,
    arrival_penalty,
    completes,
    penalties,
    remembers,
    sort_pairs,
    write_bits,
)
from lshaped.pricing.pricers.value_table import NEVER, Moves, ValueTable, copy, fill, relax, serve
from lshaped.pricing.simd import LANES, add, inlined, least, lesser, load, spread, store, subtract
from lshaped.search.work import TICKS, Meter, pause
from recourse.demand import Floats, IndependentDemand, Ints
from recourse.jit import kernel


class Values(NamedTuple):
    """What labels have beyond ``Labels``, whose ``cost`` is the least entry of ``arrival``."""

    after: Floats  # flat, by label
    arrival: Floats
    full: Floats  # [label]: ``arrival`` with a full load
    likely: Floats  # [label]: ``arrival`` after the heaviest start, which orders the candidates
    full_after: Floats  # [label]: ``after`` with a full load
    tails: Floats  # see ``demand_tails``


def demand_tails(demand: IndependentDemand, weight: Ints, levels: int, capacity: int) -> Floats:
    """``[room, q]``: at least the chance that customers of ``room`` levels or fewer, repeats
    allowed, leave a load of q or less without a refill."""
    kinds = {}
    for customer in range(1, len(weight)):
        chances = np.bincount(*demand.distribution(customer))
        kinds[weight[customer], chances.tobytes()] = chances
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
def _no_dearer(moves: Moves, values: Values, one: int, other: int, room: int, slack: float) -> bool:
    """Whether no start makes ``one`` cost over ``slack`` more than ``other``."""
    after, stride = values.after, moves.stride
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
    graph: Graph,
    moves: Moves,
    labels: Labels,
    values: Values,
    node: int,
    level: int,
    new: int,
    meter: Meter,
) -> bool:
    """Whether a label of the pool dominates the one in row ``new``."""
    bits, cost = labels.bits, values.full_after[new]
    room = graph.levels - level + graph.weight[node]
    while labels.best[node, level] <= cost:
        for other in range(labels.first[node, level], labels.last[node, level]):
            meter[TICKS] += COMPARISON_TICKS
            ahead, slack = values.full_after[other] - cost, 0.0
            if ahead > 0:
                continue
            for word in range(bits.shape[1]):
                extra = bits[other, word] & ~bits[new, word]
                if extra:
                    if word < graph.set_words:
                        slack = -np.inf
                        break
                    slack -= penalties(graph.penalty, word, extra)
            if ahead <= slack:
                meter[TICKS] += moves.stride // 2
                if _no_dearer(moves, values, other, new, room, slack):
                    return True
        level -= 1
    return False


@inlined
def _summarise(moves: Moves, labels: Labels, values: Values, label: int, room: int) -> None:
    """Write the scalars of a label that leaves ``room`` levels."""
    arrival, at = values.arrival, label * moves.stride
    low = load(arrival, at)
    for k in range(at + LANES, at + moves.stride, LANES):
        low = lesser(low, load(arrival, k))
    labels.cost[label] = least(low)
    likely = values.full[label] = arrival[at + moves.capacity]
    for q in range(moves.capacity):
        likely += values.tails[room, q] * (arrival[at + q] - arrival[at + q + 1])
    values.likely[label] = likely


@kernel(allocates=False)
def extend_value_labels(
    graph: Graph,
    moves: Moves,
    labels: Labels,
    values: Values,
    opposite: Labels,
    threshold: float,
    beam: int,
    meter: Meter,
) -> int:
    """Fill all buckets with the labels that may be part of a route under ``threshold``.

    ``graph`` runs backward, and its arcs cost no more than ``moves``. ``opposite`` has forward
    labels on the same arcs. ``labels.best`` is the least of ``full_after``. A ``beam`` above 0
    keeps at most that many labels in a bucket, which is not exact, and needs no ``opposite``.
    """
    bits, keys, parents = labels.bits, labels.waiting_cost, labels.waiting_parent
    stride, after, arrival, count = moves.stride, values.after, values.arrival, labels.used[0]
    fill(arrival, 0, stride, 0.0)
    values.full[0] = values.likely[0] = 0.0
    for level in range(1, graph.levels + 1):
        for node in range(1, len(graph.weight)):
            labels.best[node, level] = labels.best[node, level - 1]
            before = level - graph.weight[node]
            if before < 0:
                continue
            room = graph.levels - before
            cutoff = np.inf if beam else threshold - opposite.best[node, room]
            worst, waiting = np.inf, 0
            for following in range(len(graph.weight)):
                arc = graph.into[node, following]
                if arc == np.inf:
                    continue
                direct, refilled = moves.direct[node, following], moves.refilled[node, following]
                begin, end = labels.first[following, before], labels.last[following, before]
                meter[TICKS] += ARC_TICKS + COMPARISON_TICKS * (end - begin)
                for parent in range(begin, end):
                    base = labels.cost[parent] + arc
                    if base >= cutoff:
                        continue
                    key = min(direct + values.likely[parent], refilled + values.full[parent])
                    if key >= worst or remembers(bits, parent, node):
                        continue
                    if not beam and not completes(
                        graph, opposite, node, room, threshold - base, bits, parent, meter
                    ):
                        continue
                    meter[TICKS] += EXTENSION_TICKS
                    keys[waiting] = key + arrival_penalty(graph, bits, parent, node)
                    parents[waiting] = parent
                    waiting += 1
                    if count + waiting >= len(keys):
                        return FULL
                    if beam and waiting >= 4 * beam:
                        sort_pairs(keys, parents, waiting)
                        waiting = 2 * beam
                        worst = keys[waiting - 1]
            sort_pairs(keys, parents, waiting)
            first = labels.first[node, level] = labels.last[node, level] = count
            for place in range(waiting):
                parent, at = parents[place] + 0, count * stride
                following, penalty = labels.node[parent], arrival_penalty(graph, bits, parent, node)
                direct = spread(moves.direct[node, following] + penalty)
                refilled = spread(moves.refilled[node, following] + penalty + values.full[parent])
                for k in range(0, stride, LANES):
                    way = add(direct, load(arrival, parent * stride + k))
                    store(after, at + k, lesser(way, refilled))
                values.full_after[count] = after[at + moves.capacity]
                write_bits(graph, bits, parent, node, count)
                meter[TICKS] += EXTENSION_TICKS + stride // 2
                if _dominated(graph, moves, labels, values, node, level, count, meter):
                    continue
                serve(moves, node, after, at, arrival, at, 0)
                _summarise(moves, labels, values, count, graph.levels - level)
                meter[TICKS] += moves.serve_ticks + 4 * stride
                labels.parent[count], labels.node[count] = parent, node
                labels.best[node, level] = min(labels.best[node, level], values.full_after[count])
                count += 1
                labels.last[node, level] = labels.used[0] = count
                if count - first == beam:
                    break
            if pause(meter):
                return HALTED
    return DONE


@kernel(allocates=False)
def table_from_labels(
    graph: Graph, moves: Moves, labels: Labels, values: Values, table: ValueTable, meter: Meter
) -> int:
    """Fill a table with the least, at each load, of the labels that fit each state.

    For every start and every end that make a route under the labels' threshold, one of them is no
    dearer after that start. The start pays the cuts' penalties at the label's own customer.
    """
    nodes, stride, after = len(graph.weight), moves.stride, table.after
    for node in range(1, nodes):
        for room in range(graph.levels - graph.weight[node] + 1):
            first, level = (room * nodes + node) * table.memories, room + graph.weight[node]
            size = table.memories * stride
            if room:
                copy(after, (first - nodes * table.memories) * stride, after, first * stride, size)
            else:
                fill(after, first * stride, size, NEVER)
            for label in range(labels.first[node, level], labels.last[node, level]):
                remembered, parent = 0, labels.parent[label] + 0
                for other in range(1, nodes):
                    remembered |= table.bit[node, other] * remembers(labels.bits, label, other)
                for memory in range(table.memories):
                    if not memory & remembered:
                        at, following = (first + memory) * stride, labels.node[parent] + 0
                        relax(moves, node, following, values.arrival, parent * stride, after, at)
                meter[TICKS] += nodes + size // LANES
            for state in range(first, first + table.memories):
                if table.memory_weight[node, state - first] + room <= graph.levels:
                    serve(moves, node, after, state * stride, table.arrival, state * stride, 0)
                    meter[TICKS] += moves.serve_ticks + stride
            if pause(meter):
                return HALTED
    return DONE
