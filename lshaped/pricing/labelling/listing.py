"""Labels as elementary paths, which list all routes under a reduced cost for any policy and rules.

A path is dropped when no ng-path of a relaxation completes it cheaply enough (Baldacci,
Christofides and Mingozzi). Its *score* is its perturbed travel cost, plus a bound on the recourse
cost that has arisen so far. Where what follows a path depends only on its set, its last customer
and its resources, the path with the lowest score stands for all that are clearly higher.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshaped.pricing.column_pool import ColumnPool, keep_route, same_set, set_hash
from lshaped.pricing.graph import Graph, arrival_penalty
from lshaped.pricing.labelling.labels import COUNT, EXTENSION_TICKS, Labels, no_lower
from lshaped.pricing.route_functions import (
    BoundKernel,
    RouteFunctions,
    along,
    is_allowed,
    may_grow,
    value,
)
from lshaped.search.work import TICKS, Meter
from recourse.demand import Floats
from recourse.jit import inlined


class Listing(NamedTuple):
    """How paths are scored, the scratch space for it, and where their routes go."""

    functions: RouteFunctions  # with the rules that no resource decides
    into: Floats  # [j, i]: the least that the arc adds to a score
    prefix: BoundKernel  # a bound on the recourse cost of a path; only for forward labels
    backward: bool
    merges: bool
    score: Floats  # [label]
    slots: NDArray[np.int32]  # a hash table of labels, by set and last customer
    path: NDArray[np.int32]
    pool: ColumnPool


@inlined
def _path(labels: Labels, listing: Listing, parent: int, node: int) -> tuple[int, int]:
    """Where in ``listing.path`` this writes a label's customers and ``node``, in driving order."""
    path = listing.path
    step = 1 if listing.backward else -1
    place = 0 if listing.backward else len(path) - 1
    path[place] = node
    while parent:
        place += step
        path[place] = labels.node[parent]
        parent = labels.parent[parent]
    return (0, place + 1) if listing.backward else (place, len(path))


@inlined
def _is_new(graph: Graph, labels: Labels, listing: Listing, node: int, to_beat: float) -> bool:
    """Enter the new label, unless an earlier one has its set and its customer, as much of every
    resource, and a score under ``to_beat``."""
    slots, bits, new, mask = listing.slots, labels.bits, labels.used[COUNT], len(listing.slots) - 1
    slot = (set_hash(bits, new, graph.set_words) + 40_503 * node) & mask
    while slots[slot]:
        other = slots[slot]
        alike = labels.node[other] == node and same_set(bits, new, bits, other, graph.set_words)
        if alike and listing.score[other] < to_beat and no_lower(labels, other, new):
            return False
        slot = (slot + 1) & mask
    slots[slot] = new
    return True


@inlined
def score_path(
    labels: Labels, listing: Listing, parent: int, node: int, meter: Meter
) -> tuple[float, float]:
    """The score of a label's path on to ``node``, and by how much its recourse has raised that.

    The rise is infinite for a path that no allowed route has.
    """
    begin, end = _path(labels, listing, parent, node)
    path, functions = listing.path[begin:end], listing.functions
    meter[TICKS] += 3 * EXTENSION_TICKS + len(path) * (functions.guard_ticks + listing.prefix.ticks)
    if not may_grow(functions, path):
        return np.inf, np.inf
    score, rise = listing.score[parent] + listing.into[node, labels.node[parent]], 0.0
    if listing.prefix.active:
        bound = along(functions.arc_cost, path) + along(functions.ties, path)
        rise = max(bound + functions.weight * value(listing.prefix, path) - score, 0.0)
    return score + rise, rise


@inlined
def enter_path(
    graph: Graph, labels: Labels, listing: Listing, parent: int, node: int, key: float, beam: int
) -> bool:
    """Write the new label's cost and score, unless an earlier label stands for it.

    ``key`` is its score or, with a ``beam``, its reduced cost.
    """
    to_beat = np.inf if beam else key - listing.functions.rounding
    if listing.merges and not _is_new(graph, labels, listing, node, to_beat):
        return False
    new, previous = labels.used[COUNT], labels.node[parent]
    cost = labels.cost[parent] + graph.into[node, previous]
    cost += arrival_penalty(graph, labels.bits, parent, node)
    reached = listing.score[parent] + listing.into[node, previous]
    rise = key - (cost if beam else reached)
    labels.cost[new], listing.score[new] = cost + rise, reached + rise
    return True


@inlined
def close_route(
    graph: Graph, labels: Labels, listing: Listing, label: int, threshold: float, meter: Meter
) -> bool:
    """Pool the route that ends a label, if it is allowed and cheap enough. False if no room."""
    node, functions = labels.node[label], listing.functions
    closed = labels.cost[label] + graph.into[0, node]
    if closed >= threshold:
        return True
    begin, end = _path(labels, listing, labels.parent[label], node)
    route = listing.path[begin:end]
    meter[TICKS] += len(route) * (functions.verdict_ticks + functions.cost.ticks)
    if not is_allowed(functions, route):
        return True
    total = along(functions.arc_cost, route) + functions.arc_cost[route[-1], 0]
    total += functions.weight * value(functions.cost, route)
    closed += total + along(functions.ties, route) + functions.ties[route[-1], 0]
    wanted = closed - listing.score[label] - listing.into[0, node] < threshold
    return not wanted or keep_route(listing.pool, route, labels.bits, label, total, functions)
