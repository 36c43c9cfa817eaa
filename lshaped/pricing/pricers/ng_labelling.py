"""Labelling of ng-routes (Baldacci, Mingozzi and Roberti), bucket by bucket in order of load.

A label dominates another at the same customer if it has no more load, remembers no customer that
the other does not, and is no dearer even after paying for each cut in which only it is half way
(Jepsen, Petersen, Spoorendonk and Pisinger). A label with a ``Resource`` runs backward, and its
vector must also be nowhere lower.
"""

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
from lshaped.pricing.pricers.resource_labels import Resource, advance
from lshaped.pricing.simd import inlined, least_difference
from lshaped.search.work import TICKS, Meter, pause
from recourse.demand import Flags
from recourse.jit import kernel


@inlined
def dominated(
    graph: Graph, labels: Labels, node: int, level: int, cost: float, new: int, meter: Meter
) -> bool:
    """Whether a label of the pool dominates the one whose bits and vectors are in row ``new``."""
    bits, vectors, stride = labels.bits, labels.vectors, labels.vectors.shape[1]
    compared = 0
    while labels.best[node, level] <= cost:
        compared += 1
        for other in range(labels.first[node, level], labels.last[node, level]):
            slack = cost - labels.cost[other]
            if slack < 0:
                break
            compared += 1
            for word in range(bits.shape[1]):
                extra = bits[other, word] & ~bits[new, word]
                if extra:
                    if word < graph.set_words:
                        slack = -1.0
                    else:
                        slack -= penalties(graph.penalty, word, extra)
                    if slack < 0:
                        break
            if slack >= 0 and (
                stride == 0
                or least_difference(vectors, other * stride, vectors, new * stride, stride) > -1e-14
            ):
                meter[TICKS] += COMPARISON_TICKS * compared
                return True
        level -= 1
    meter[TICKS] += COMPARISON_TICKS * compared
    return False


@kernel(allocates=False)
def extend_labels(
    graph: Graph,
    labels: Labels,
    from_level: int,
    to_level: int,
    opposite: Labels,
    reach: int,
    threshold: float,
    beam: int,
    resource: Resource | None,
    meter: Meter,
) -> int:
    """Fill the buckets of the levels given, both included.

    ``opposite`` is complete up to level ``reach``. A label with no more room than that is kept
    only if it is part of a route with a reduced cost under ``threshold``. A ``beam`` above 0 keeps
    at most that many labels in a bucket, which is not exact. ``resource`` may be None.
    """
    bits, waiting_cost, waiting_parent = labels.bits, labels.waiting_cost, labels.waiting_parent
    count, work = labels.used[0], labels.used[1]
    spare = 1 if resource is None else 4
    for level in range(from_level, to_level + 1):
        for node in range(1, len(graph.weight)):
            labels.best[node, level] = labels.best[node, level - 1]
            before = level - graph.weight[node]
            if before < 0:
                continue
            room = graph.levels - before
            bounded = room <= reach
            cutoff = threshold - opposite.best[node, room] if bounded else np.inf
            waiting = 0
            for previous in range(len(graph.weight)):
                arc = graph.into[node, previous]
                if arc == np.inf:
                    continue
                for parent in range(labels.first[previous, before], labels.last[previous, before]):
                    base = labels.cost[parent] + arc
                    if base >= cutoff:
                        break
                    if remembers(bits, parent, node):
                        continue
                    work += 1
                    if bounded and not completes(
                        graph, opposite, node, room, threshold - base, bits, parent, meter
                    ):
                        continue
                    cost = base + arrival_penalty(graph, bits, parent, node)
                    if resource is None:
                        write_bits(graph, bits, parent, node, count)
                        if dominated(graph, labels, node, level, cost, count, meter):
                            continue
                    waiting_cost[waiting], waiting_parent[waiting] = cost, parent
                    waiting += 1
                    if count + waiting >= len(waiting_cost):
                        return FULL
                    if beam and waiting >= 2 * beam * spare:
                        sort_pairs(waiting_cost, waiting_parent, waiting)
                        waiting = beam * spare
                        cutoff = min(cutoff, waiting_cost[waiting - 1])
            sort_pairs(waiting_cost, waiting_parent, waiting)
            first = labels.first[node, level] = labels.last[node, level] = count
            for place in range(waiting):
                if pause(meter):
                    return HALTED
                cost, parent = waiting_cost[place], waiting_parent[place] + 0
                write_bits(graph, bits, parent, node, count)
                if resource is not None:
                    work += 40
                    if not advance(resource, labels.vectors, parent, node, count):
                        continue
                if dominated(graph, labels, node, level, cost, count, meter):
                    continue
                labels.cost[count], labels.parent[count], labels.node[count] = cost, parent, node
                labels.best[node, level] = min(labels.best[node, level], cost)
                count += 1
                labels.last[node, level] = labels.used[0] = count
                if count - first == beam:
                    break
            meter[TICKS] += ARC_TICKS * len(graph.weight) + EXTENSION_TICKS * (
                work - labels.used[1]
            )
            labels.used[1] = work
            if pause(meter):
                return HALTED
    return DONE


@kernel(allocates=False)
def mark_usable_arcs(
    graph: Graph, labels: Labels, opposite: Labels, threshold: float, usable: Flags, meter: Meter
) -> int:
    """Set ``usable[j, i]`` where a route under ``threshold`` goes from i to j, in the direction
    of ``labels``. Both pools are complete for that threshold."""
    nodes = len(graph.weight)
    for previous in range(nodes):
        for level in range(graph.levels + 1):
            room = graph.levels - level
            for label in range(labels.first[previous, level], labels.last[previous, level]):
                meter[TICKS] += ARC_TICKS * nodes
                if pause(meter):
                    return HALTED
                if labels.cost[label] + graph.into[0, previous] < threshold:
                    usable[0, previous] = True
                for node in range(1, nodes):
                    if usable[node, previous] or remembers(labels.bits, label, node):
                        continue
                    allowance = threshold - labels.cost[label] - graph.into[node, previous]
                    if completes(graph, opposite, node, room, allowance, labels.bits, label, meter):
                        usable[node, previous] = True
    return DONE
