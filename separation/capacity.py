"""Rounded capacity cuts: x(δ(S)) ≥ 2k(S), which is x(S) ≤ |S| − k(S).

k(S) = max(1, ⌈mean(S) / limit⌉) routes are needed for S, so the cut always holds. It is due to
Laporte and Nobert. The search tries components, a tabu search on the shrunk graph, and minimum
cuts. It is exact on whole points.
"""

import numpy as np
from numpy.typing import NDArray

from recourse.demand import Flags, Floats, Ints
from recourse.jit import kernel
from separation.support import EPSILON, Support, components, scrambled

_LEAST_VIOLATION = 1e-3
_ROUNDING = 1e-9


def capacity_sets(
    x: Floats,
    mean: Floats,
    limit: float,
    most: int = 50,
    support: Support | None = None,
    thorough: bool = True,
) -> tuple[NDArray[np.bool_], Ints]:
    """The most violated sets found, as a row of flags each, and the routes that each needs.

    ``x`` is the symmetric matrix of edge values. ``limit`` may be infinite. Without ``thorough``,
    minimum cuts are not tried.
    """
    support = support or Support(x)
    share = support.by_group(mean) / limit
    return _search(
        support.shrunk, support.label, support.order, support.boundary, share, most, thorough
    )


@kernel
def _search(
    shrunk: Floats,
    label: Ints,
    order: Ints,
    boundary: Floats,
    share: Floats,
    most: int,
    thorough: bool,
) -> tuple[Flags, Ints]:
    groups, count = len(shrunk), 0
    found = np.zeros((6 * groups, groups), np.bool_)
    component = components(shrunk, EPSILON)
    for group in range(1, groups):
        found[component[group] - 1, group], count = True, max(count, component[group])
    count = _tabu(shrunk, share, order, boundary, found, count)
    sets, needed = _most_violated(shrunk, share, found[:count], label, most)
    if thorough and not len(sets):
        _minimum_cuts(shrunk, share, found)
        sets, needed = _most_violated(shrunk, share, found[:groups], label, most)
    return sets, needed


@kernel
def _most_violated(
    shrunk: Floats, share: Floats, found: Flags, label: Ints, most: int
) -> tuple[Flags, Ints]:
    """The most violated of the sets of groups, as sets of nodes, and the routes for each."""
    needs, violation = np.zeros(len(found), np.int64), np.zeros(len(found))
    _measure(shrunk, share, found, needs, violation)
    sets, needed = np.zeros((most, len(label)), np.bool_), np.zeros(most, np.int64)
    count = 0
    while count < min(most, len(found)):
        best = 0
        for k in range(len(found)):
            best = k if violation[k] > violation[best] else best
        if violation[best] == 0:
            break
        for node in range(len(label)):
            sets[count, node] = found[best, label[node]]
        needed[count], violation[best] = needs[best], 0.0
        count += 1
    return sets[:count], needed[:count]


@kernel(allocates=False, inline="always")
def _shortfall(share: float, boundary: float) -> float:
    return 2 * max(1.0, np.ceil(share - _ROUNDING)) - boundary


@kernel
def _measure(shrunk: Floats, share: Floats, sets: Flags, needed: Ints, violation: Floats) -> None:
    """Write the routes that each new set of groups needs, and by how much its boundary is short.

    Of two sets that are equally short, the smaller gets a little more.
    """
    keys = np.zeros(len(sets), np.uint64)
    for k in range(len(sets)):
        total = boundary = size = 0.0
        for i in range(len(shrunk)):
            if sets[k, i]:
                total, size, keys[k] = total + share[i], size + 1, keys[k] + scrambled(i)
        fresh = size > 0
        for earlier in range(k):
            fresh &= keys[earlier] != keys[k]
        for i in range(len(shrunk) if fresh else 0):
            if sets[k, i]:
                for j in range(len(shrunk)):
                    boundary += shrunk[i, j] * (not sets[k, j])
        if fresh and _shortfall(total, boundary) > _LEAST_VIOLATION:
            needed[k] = _shortfall(total, 0.0) / 2
            violation[k] = _shortfall(total, boundary) + 1e-4 * (len(shrunk) - size)


@kernel
def _tabu(
    shrunk: Floats, share: Floats, order: Ints, boundary: Floats, found: Flags, count: int
) -> int:
    """Append violated sets of groups to ``found``, and return how many rows it then has.

    Each greedy order is cut off where it is most promising for each number of routes. From there,
    groups move in and out, and a group that has moved stays put for a few steps.
    """
    groups = len(shrunk)
    inside = np.zeros(groups, np.bool_)
    tied = np.zeros(groups)
    frozen = np.zeros(groups, np.int64)
    for seed in range(groups - 1):
        load, step, kept = 0.0, 0, 0
        while step < groups - 1 and kept < 5:
            # Take the sets that need the same number of routes, and the best start among them.
            routes = _shortfall(load + share[order[seed, step]], 0.0)
            start, start_load = step, 0.0
            while step < groups - 1 and _shortfall(load + share[order[seed, step]], 0.0) == routes:
                load += share[order[seed, step]]
                if boundary[seed, step] <= boundary[seed, start]:
                    start, start_load = step, load
                step += 1
            edge, size, total = boundary[seed, start], start + 1, start_load
            if routes - edge < -1.5:
                continue
            for group in range(groups):
                inside[group], tied[group], frozen[group] = False, 0.0, 0
            for position in range(size):
                inside[order[seed, position]] = True
                for group in range(groups):
                    tied[group] += shrunk[order[seed, position], group]
            best = _LEAST_VIOLATION
            for move in range(1, 10):
                if _shortfall(total, edge) > best:
                    best = _shortfall(total, edge)
                    for group in range(groups):
                        found[count, group] = inside[group]
                chosen, score, change = 0, -np.inf, 0.0
                for group in range(1, groups):
                    if frozen[group] < move and (size > 1 or not inside[group]):
                        if inside[group]:
                            delta, after = 2 * tied[group] - 3 * shrunk[group, group], -share[group]
                        else:
                            delta, after = shrunk[group, group] - 2 * tied[group], share[group]
                        value = _shortfall(total + after, edge + delta) + 0.5 * after
                        if value > score:
                            chosen, score, change = group, value, delta
                if chosen == 0:
                    break
                sign = -1 if inside[chosen] else 1
                inside[chosen], frozen[chosen] = sign > 0, move + 4
                edge, total, size = edge + change, total + sign * share[chosen], size + sign
                for group in range(groups):
                    tied[group] += sign * shrunk[chosen, group]
            if best > _LEAST_VIOLATION:
                count += 1
                kept += 1
    return count


@kernel
def _minimum_cuts(shrunk: Floats, share: Floats, found: Flags) -> None:
    """Write to ``found[g]`` a set with group g that has the least x(δ(S)) − 2 × share(S).

    The depot is the sink. Each group has a supply of twice its share, and g an unlimited one. The
    set is what the leftover supply can still reach when no more can flow.
    """
    groups = len(shrunk)
    spare = np.zeros((groups, groups))
    supply = np.zeros(groups)
    parent = np.zeros(groups, np.int64)
    queue = np.zeros(groups, np.int64)
    for seed in range(1, groups):
        for i in range(groups):
            supply[i] = 2 * share[i] + 1e9 * (i == seed)
            for j in range(groups):
                spare[i, j] = shrunk[i, j]
        while True:
            size = 0
            for group in range(groups):
                parent[group] = -1
                if group and supply[group] > EPSILON:
                    parent[group], queue[size] = group, group
                    size += 1
            position = 0
            while position < size and parent[0] < 0:
                node = queue[position]
                position += 1
                for other in range(groups):
                    if parent[other] < 0 and spare[node, other] > EPSILON:
                        parent[other], queue[size] = node, other
                        size += 1
            if parent[0] < 0:
                break
            node, amount = 0, np.inf
            while parent[node] != node:
                amount, node = min(amount, spare[parent[node], node]), parent[node]
            amount = min(amount, supply[node])
            supply[node] -= amount
            node = 0
            while parent[node] != node:
                spare[parent[node], node] -= amount
                spare[node, parent[node]] += amount
                node = parent[node]
        for group in range(groups):
            found[seed, group] = parent[group] >= 0
