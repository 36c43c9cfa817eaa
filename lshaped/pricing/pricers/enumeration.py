"""All elementary routes under a reduced cost, for any policy and any rules.

A path is dropped when no ng-path of a relaxation completes it cheaply enough (Baldacci,
Christofides and Mingozzi). Its *score* is its perturbed travel cost, plus a bound on the recourse
cost that has arisen so far. Where what follows a path depends only on its set and its last
customer, the path with the lowest score stands for all that are clearly higher.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshaped.pricing.pricers.column_pool import ColumnPool, keep_route, same_set, set_hash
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
    remembers,
    sort_pairs,
    write_bits,
)
from lshaped.pricing.pricers.resource_labels import Resource, advance
from lshaped.pricing.pricers.route_functions import (
    BoundKernel,
    RouteFunctions,
    along,
    may_grow,
    value,
)
from lshaped.pricing.simd import inlined, least_difference
from lshaped.search.work import TICKS, Meter, pause
from recourse.demand import Floats
from recourse.jit import kernel


class Scoring(NamedTuple):
    """How paths are scored, and the scratch space for it."""

    into: Floats  # [j, i]: the least that the arc adds to a score
    prefix: BoundKernel  # a bound on the recourse cost of a path; only for forward labels
    backward: bool
    merges: bool
    score: Floats  # [label]
    slots: NDArray[np.int32]  # a hash table of labels, by set and last customer
    path: NDArray[np.int32]


@inlined
def _path(labels: Labels, scoring: Scoring, parent: int, node: int) -> tuple[int, int]:
    """Where in ``scoring.path`` this writes a label's customers and ``node``, in driving order."""
    path = scoring.path
    step = 1 if scoring.backward else -1
    place = 0 if scoring.backward else len(path) - 1
    path[place] = node
    while parent:
        place += step
        path[place] = labels.node[parent]
        parent = labels.parent[parent]
    return (0, place + 1) if scoring.backward else (place, len(path))


@inlined
def _is_new(
    graph: Graph, labels: Labels, scoring: Scoring, node: int, new: int, to_beat: float
) -> bool:
    """Enter a label, unless an earlier one has its set and its customer, vectors as high, and a
    score under ``to_beat``."""
    slots = scoring.slots
    bits, vectors, stride, mask = (
        labels.bits,
        labels.vectors,
        labels.vectors.shape[1],
        len(slots) - 1,
    )
    slot = (set_hash(bits, new, graph.set_words) + 40_503 * node) & mask
    while slots[slot]:
        other = slots[slot]
        alike = labels.node[other] == node and same_set(bits, new, bits, other, graph.set_words)
        if (
            alike
            and scoring.score[other] < to_beat
            and (
                stride == 0
                or least_difference(vectors, other * stride, vectors, new * stride, stride) > -1e-14
            )
        ):
            return False
        slot = (slot + 1) & mask
    slots[slot] = new
    return True


@inlined
def score_path(
    labels: Labels,
    scoring: Scoring,
    functions: RouteFunctions,
    parent: int,
    node: int,
    meter: Meter,
) -> tuple[float, float]:
    """The score of a label's path on to ``node``, and by how much its recourse has raised that.

    The rise is infinite for a path that no allowed route has.
    """
    begin, end = _path(labels, scoring, parent, node)
    path = scoring.path[begin:end]
    meter[TICKS] += 4 * EXTENSION_TICKS + len(path) * (functions.guard.ticks + scoring.prefix.ticks)
    if not may_grow(functions, path):
        return np.inf, np.inf
    key, rise = scoring.score[parent] + scoring.into[node, labels.node[parent]], 0.0
    if scoring.prefix.active:
        bound = along(functions.arc_cost, path) + along(functions.ties, path)
        rise = max(bound + functions.weight * value(scoring.prefix, path) - key, 0.0)
    return key + rise, rise


@inlined
def enter_path(
    graph: Graph,
    labels: Labels,
    scoring: Scoring,
    functions: RouteFunctions,
    parent: int,
    node: int,
    new: int,
    key: float,
    beam: int,
) -> bool:
    """Complete the label whose vector is in row ``new``, unless an earlier one stands for it.

    ``key`` is its score or, with a ``beam``, its reduced cost.
    """
    write_bits(graph, labels.bits, parent, node, new)
    to_beat = np.inf if beam else key - functions.rounding
    if scoring.merges and not _is_new(graph, labels, scoring, node, new, to_beat):
        return False
    previous = labels.node[parent]
    cost = labels.cost[parent] + graph.into[node, previous]
    cost += arrival_penalty(graph, labels.bits, parent, node)
    reached = scoring.score[parent] + scoring.into[node, previous]
    rise = key - (cost if beam else reached)
    labels.cost[new], scoring.score[new] = cost + rise, reached + rise
    labels.parent[new], labels.node[new] = parent, node
    return True


@inlined
def close_route(
    graph: Graph,
    labels: Labels,
    scoring: Scoring,
    functions: RouteFunctions,
    label: int,
    threshold: float,
    pool: ColumnPool,
    meter: Meter,
) -> bool:
    """Pool the route that ends a label, if it is allowed and cheap enough. False if no room."""
    node = labels.node[label] + 0
    closed = labels.cost[label] + graph.into[0, node]
    if closed >= threshold:
        return True
    begin, end = _path(labels, scoring, labels.parent[label] + 0, node)
    route = scoring.path[begin:end]
    meter[TICKS] += len(route) * (functions.verdict.ticks + functions.cost.ticks)
    if value(functions.verdict, route) > 0:
        return True
    total = along(functions.arc_cost, route) + functions.arc_cost[route[-1], 0]
    total += functions.weight * value(functions.cost, route)
    closed += total + along(functions.ties, route) + functions.ties[route[-1], 0]
    wanted = closed - scoring.score[label] - scoring.into[0, node] < threshold
    return not wanted or keep_route(pool, route, labels.bits, label, total, functions)


@kernel(allocates=False)
def enumerate_routes(
    graph: Graph,
    labels: Labels,
    opposite: Labels,
    scoring: Scoring,
    functions: RouteFunctions,
    resource: Resource | None,
    threshold: float,
    beam: int,
    pool: ColumnPool,
    meter: Meter,
) -> int:
    """Put in ``pool`` the routes with a reduced cost under ``threshold``.

    ``graph`` forgets no customer, and ``opposite`` is complete for the threshold. A ``beam`` above
    0 keeps at most that many labels in a bucket, which is not exact.
    """
    bits = labels.bits
    waiting_key, waiting_parent = labels.waiting_cost, labels.waiting_parent
    count = 1
    scoring.score[0] = 0.0
    for level in range(1, graph.levels + 1):
        for node in range(1, len(graph.weight)):
            before = level - graph.weight[node]
            if before < 0:
                continue
            room = graph.levels - before
            cutoff = threshold - opposite.best[node, room]
            waiting = 0
            for previous in range(len(graph.weight)):
                arc = graph.into[node, previous]
                if arc == np.inf:
                    continue
                bucket = labels.last[previous, before] - labels.first[previous, before]
                meter[TICKS] += ARC_TICKS + COMPARISON_TICKS * bucket
                for parent in range(labels.first[previous, before], labels.last[previous, before]):
                    base = labels.cost[parent] + arc
                    if base >= cutoff or remembers(bits, parent, node):
                        continue
                    if not completes(
                        graph, opposite, node, room, threshold - base, bits, parent, meter
                    ):
                        continue
                    if pause(meter):
                        return HALTED
                    key, rise = score_path(labels, scoring, functions, parent, node, meter)
                    if rise > 0 and not completes(
                        graph, opposite, node, room, threshold - base - rise, bits, parent, meter
                    ):
                        continue
                    if beam:
                        key = base + rise + arrival_penalty(graph, bits, parent, node)
                    waiting_key[waiting], waiting_parent[waiting] = key, parent
                    waiting += 1
                    if count + waiting >= len(waiting_key):
                        return FULL
            sort_pairs(waiting_key, waiting_parent, waiting)
            first = labels.first[node, level] = count
            for place in range(waiting):
                if pause(meter):
                    return HALTED
                key, parent = waiting_key[place], waiting_parent[place] + 0
                meter[TICKS] += EXTENSION_TICKS * (3 if resource is None else 40)
                if resource is not None and not advance(
                    resource, labels.vectors, parent, node, count
                ):
                    continue
                if not enter_path(
                    graph, labels, scoring, functions, parent, node, count, key, beam
                ):
                    continue
                if not close_route(
                    graph, labels, scoring, functions, count, threshold, pool, meter
                ):
                    return FULL
                count += 1
                if count - first == beam:
                    break
            labels.last[node, level] = labels.used[0] = count
    return DONE
