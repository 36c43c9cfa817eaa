"""The cheapest route on every set of customers, where those are few: a recursion over the sets.

A label is the end of a route, with its value vector. A policy's step is monotone and passes on a
constant, and sees of the later customers only the next one and their total expected demand. So of
two labels on the same set and first customer, one that is clearly cheaper at every load stands for
both. This needs no duals, and no relaxation that could be far from the policy.
"""

from typing import NamedTuple

import numpy as np

from lshaped.pricing.column_pool import ColumnPool, keep_route, new_pool
from lshaped.pricing.interruptions import DONE, FULL, HALTED
from lshaped.pricing.master.routes import Routes
from lshaped.pricing.network import Network
from lshaped.pricing.pricer import Pricer, pooled_routes
from lshaped.pricing.route_functions import (
    RouteFunctions,
    along,
    is_allowed,
    may_grow,
    route_functions,
)
from lshaped.pricing.simd import bit_of, least_difference, padded
from lshaped.search.work import TICKS, TICKS_PER_UNIT, Meter, pause
from recourse.demand import Flags, Floats, Ints, Stops
from recourse.jit import inlined, kernel
from recourse.recursion import backward_step

MOST_CUSTOMERS = 16


class _Labels(NamedTuple):
    """Label 0 is the depot's. Those of one set and first customer form a list."""

    recourse: Floats  # [label, load]: the shifted recourse cost from arrival at its first customer
    values: Floats  # [label, load]: all its cost, with the ties' perturbation; padded
    arcs: Floats  # [label]: the part of that which is on its arcs
    parent: Stops  # [label]: the same without its first customer
    following: Stops  # [label]: the next in its list, or 0
    first: Stops  # [set, customer]: the first of the list, or 0
    node: Stops  # [label]
    route: Stops  # scratch space
    bits: Ints  # scratch space for the set, as ``keep_route`` takes it


def can_list_all(network: Network) -> bool:
    """A rule that looks at the order could refuse the label that stands for the others."""
    vehicle = network.vehicle
    undirected = not any(check.directed for check in vehicle.checks)
    stepped = vehicle.evaluator.step is backward_step
    return vehicle.n <= MOST_CUSTOMERS and stepped and undirected


def all_routes(pricer: Pricer, allowed: Flags, cutoff: float, work: float) -> Routes | None:
    """For each set its cheapest route, if a plan under ``cutoff`` could have it. None if that takes
    more than this work, or the memory."""
    network, vehicle = pricer.network, pricer.vehicle
    size = vehicle.setting.capacity + 1
    room = int(min(pricer.bytes / 2 / (16 * padded(size) + 20), 2**31 - 1))
    labels = _Labels(
        np.empty((room, size)),
        np.empty((room, padded(size))),
        np.zeros(room),
        np.zeros(room, np.int32),
        np.zeros(room, np.int32),
        np.zeros((1 << vehicle.n, network.nodes), np.int32),
        np.zeros(room, np.int32),
        np.zeros(network.nodes, np.int32),
        np.zeros((1, 1), np.int64),
    )
    functions = route_functions(network, vehicle.checks)
    pool = new_pool(4 << vehicle.n, vehicle.n, 1)
    arcs = np.where(allowed, vehicle.arc_cost + network.ties, np.inf)
    ticks = int(work * TICKS_PER_UNIT)
    outcome = _list_routes(
        functions, arcs, cutoff + network.slack, ticks, labels, pool, pricer.search.meter
    )
    return pooled_routes([pool], network.rounding) if pricer.checked(outcome) == DONE else None


@inlined
def _enter(labels: _Labels, members: int, node: int, new: int, rounding: float) -> int:
    """Put a label in its list and drop those that it beats, unless one beats it. Gives the number
    of comparisons, as a negative one less 1 if it is beaten."""
    values, stride = labels.values, labels.values.shape[1]
    compared, before, other = 0, 0, labels.first[members, node]
    while other:
        compared += 1
        if least_difference(values, new * stride, values, other * stride, stride) > rounding:
            return -1 - compared
        later = labels.following[other]
        if least_difference(values, other * stride, values, new * stride, stride) <= rounding:
            before = other
        elif before:
            labels.following[before] = later
        else:
            labels.first[members, node] = later
        other = later
    labels.following[new], labels.first[members, node] = labels.first[members, node], new
    return compared


@inlined
def _trace(labels: _Labels, label: int) -> int:
    """Write the label's customers to ``labels.route``, and count them."""
    length = 0
    while label:
        labels.route[length], label = labels.node[label], labels.parent[label]
        length += 1
    return length


@kernel(allocates=False)
def _list_routes(
    functions: RouteFunctions,
    arcs: Floats,
    cutoff: float,
    ticks: int,
    labels: _Labels,
    pool: ColumnPool,
    meter: Meter,
) -> int:
    """A set comes after all its subsets."""
    tables, work, weight = functions.cost.tables, functions.cost.work, functions.weight
    nodes, size, count, by_rule = len(arcs), tables.capacity + 1, 1, tables.terms[0].by_rule
    for members in range(1, len(labels.first)):
        length, load, ways_in = 0, 0.0, 0.0
        for node in range(1, nodes):
            if members & bit_of(node):
                labels.route[length], length, load = node, length + 1, load + tables.mean[node]
            else:
                ways_in += _cheapest_way_in(arcs, node)
        if not may_grow(functions, labels.route[:length]):
            continue
        for node in range(1, nodes):
            rest = members ^ bit_of(node)
            if rest > members:
                continue
            ceiling = cutoff - ways_in - _cheapest_way_in(arcs, node)
            tail = max(load - tables.mean[node], 0.0)
            for following in range(1 if rest else 0, nodes if rest else 1):
                parent = labels.first[rest, following] if rest else -1
                while parent and arcs[node, following] < np.inf:
                    if count == len(labels.arcs) or ticks < 0:
                        return FULL
                    if pause(meter):
                        return HALTED
                    parent = max(parent, 0)
                    ahead, out = labels.recourse[parent], labels.recourse[count]
                    backward_step(tables, by_rule, node, following, tail, 0, ahead, out, work)
                    labels.arcs[count] = labels.arcs[parent] + arcs[node, following]
                    least, compared = np.inf, -1
                    for k in range(labels.values.shape[1]):
                        cost = labels.arcs[count] + weight * out[min(k, size - 1)]
                        labels.values[count, k], least = cost, min(least, cost)
                    if least <= ceiling:
                        compared = _enter(labels, members, node, count, functions.rounding)
                    if compared >= 0:
                        labels.node[count], labels.parent[count], count = node, parent, count + 1
                    spent = functions.cost.ticks + 2 * size + abs(compared) * (12 + size // 3)
                    meter[TICKS], ticks = meter[TICKS] + spent, ticks - spent
                    parent = labels.following[parent]
            if not _close(functions, arcs, labels, members, node, pool):
                return FULL
    return DONE


@inlined
def _cheapest_way_in(arcs: Floats, node: int) -> float:
    least = np.inf
    for other in range(len(arcs)):
        least = min(least, arcs[other, node])
    return least


@inlined
def _close(
    functions: RouteFunctions,
    arcs: Floats,
    labels: _Labels,
    members: int,
    node: int,
    pool: ColumnPool,
) -> bool:
    """Offer the pool the routes of a list that are cheapest at a full load. False if no room."""
    full, least = labels.recourse.shape[1] - 1, np.inf
    label = labels.first[members, node] if arcs[0, node] < np.inf else 0
    while label:
        if labels.values[label, full] <= least + functions.rounding:
            least = min(least, labels.values[label, full])
            route = labels.route[: _trace(labels, label)]
            if is_allowed(functions, route):
                cost = along(functions.arc_cost, route) + functions.arc_cost[route[-1], 0]
                cost += functions.weight * labels.recourse[label, full]
                labels.bits[0, 0] = members
                if not keep_route(pool, route, labels.bits, 0, cost, functions):
                    return False
        label = labels.following[label]
    return True
