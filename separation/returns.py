"""The search for sets of customers that make too few returns to the depot.

A set S on v paths needs Σ over t ≥ v of P(D(S) > tQ) returns (see ``recourse.returns``). That is
convex in v, so the line through any two neighbouring values of it is a cut. On scenarios these are
the scenario recourse inequalities of Ota and Fukasawa, "On Vehicle Routing Problems with
Stochastic Demands: Scenario-Optimal Recourse Policies", summed over the scenarios.

The search takes each total as normal. It only picks sets, so no cut rests on that.
"""

from typing import NamedTuple

import numpy as np

from recourse.demand import Flags, Floats, Ints
from recourse.jit import kernel
from separation.support import EPSILON, components, scrambled, shrink

_LEAST_SHORTFALL = 1e-3
_MOVES, _TABU = 8, 4
_PULL = 0.3
"""What a load of demand counts for in the local search, which would otherwise be blind wherever
an overflow is all but impossible or all but certain."""


class Groups(NamedTuple):
    """A point with its chains shrunk. Group 0 is the depot, and demand is in loads."""

    edges: Floats  # as from ``shrink``
    restocks: Floats  # likewise
    failures: Floats
    mean: Floats
    covariance: Floats


# The sums over a set. A row of ``ties`` has, for each group, its share in the same sum if it joins.
_BOUNDARY, _RETURNS, _VARIANCE, _MEAN = range(4)


def short_sets(
    x: Floats, restocks: Floats, failures: Floats, mean: Floats, covariance: Floats, most: int
) -> tuple[Flags, int]:
    """The sets that seem shortest of returns, as a row of flags each, and the ticks of the search.

    ``restocks[i, j]`` is the chance of restocking on an edge, and ``failures[i]`` the expected
    returns from a customer. ``mean`` and ``covariance`` are in loads.
    """
    # A customer that is tied to a set by a whole edge, and makes no return, only adds demand to it.
    quiet = failures + restocks.sum(axis=1) < EPSILON
    label = components(x * quiet * quiet[:, None], 1 - EPSILON)
    groups = Groups(
        shrink(x, label),
        shrink(restocks, label),
        np.bincount(label, failures).astype(np.float64, copy=False),
        np.bincount(label, mean).astype(np.float64, copy=False),
        _summed(covariance, label),
    )
    size = len(groups.mean)
    found, shortfalls = np.zeros((4 * size, size), np.bool_), np.zeros(4 * size)
    steps = _search(groups, found, shortfalls)
    best = (-shortfalls).argsort(kind="stable")[: min(most, np.count_nonzero(shortfalls))]
    return found[best][:, label], 5 * size * steps


@kernel(brief=True)
def _summed(matrix: Floats, label: Ints) -> Floats:
    size = 0
    for group in label:
        size = max(size, group + 1)
    out = np.zeros((size, size))
    for i in range(len(label)):
        for j in range(len(label)):
            out[label[i], label[j]] += matrix[i, j]
    return out


@kernel(allocates=False, inline="always")
def _shortfall(boundary: float, returns: float, variance: float, mean: float) -> float:
    """About the returns that a set lacks."""
    paths, spread = max(boundary / 2, 1.0), np.sqrt(max(variance, 0.0)) + 1e-9
    needed, load = 0.0, np.floor(paths)
    while load < min(mean + 3.5 * spread, paths + 50):
        z = (mean - load) / spread
        w = z * (0.78 + z * z * (0.17 + 0.012 * z * z))
        chance = 1.0 if z > 3.5 else 0.5 + 0.5 * w / np.sqrt(1 + w * w)
        needed += chance * min(load + 1 - paths, 1.0)
        load += 1
    return needed - returns


@kernel(allocates=False, inline="always")
def _moved(
    groups: Groups, sums: Floats, ties: Floats, group: int, sign: float
) -> tuple[float, float, float, float]:
    """The sums if a group joins the set (``sign`` 1) or leaves it (−1)."""
    return (
        sums[_BOUNDARY] + sign * (groups.edges[group, group] - 2 * ties[_BOUNDARY, group]),
        sums[_RETURNS] + sign * (groups.failures[group] + ties[_RETURNS, group]),
        sums[_VARIANCE] + 2 * sign * ties[_VARIANCE, group] + groups.covariance[group, group],
        sums[_MEAN] + sign * groups.mean[group],
    )


@kernel(allocates=False)
def _toggle(groups: Groups, sums: Floats, ties: Floats, inside: Flags, group: int) -> None:
    sign = -1.0 if inside[group] else 1.0
    sums[0], sums[1], sums[2], sums[3] = _moved(groups, sums, ties, group, sign)
    inside[group] = sign > 0
    own_edges, own_restocks = ties[_BOUNDARY, group], ties[_RETURNS, group]
    for other in range(len(inside)):
        ties[_BOUNDARY, other] += sign * groups.edges[group, other]
        ties[_RETURNS, other] += sign * groups.restocks[group, other]
        ties[_VARIANCE, other] += sign * groups.covariance[group, other]
    ties[_BOUNDARY, group], ties[_RETURNS, group] = own_edges, own_restocks


@kernel
def _search(groups: Groups, found: Flags, shortfalls: Floats) -> int:
    """Fill rows of ``found``, and return the number of steps taken.

    From each group a set grows by the neighbour that adds the fewest paths and returns. For each
    number of loads, the best of these sets starts a brief tabu search.
    """
    size = len(groups.mean)
    sums, ties = np.zeros(4), np.zeros((3, size))
    inside, frozen = np.zeros(size, np.bool_), np.zeros(size, np.int64)
    order, scores, loads = np.zeros(size, np.int64), np.zeros(size), np.zeros(size, np.int64)
    started, kept = np.zeros(1 << 12, np.uint64), np.zeros(len(found), np.uint64)
    steps = 0
    for seed in range(1, size):
        sums[:], ties[:], inside[:] = 0.0, 0.0, False
        chosen = seed + 0
        for step in range(size - 1):
            _toggle(groups, sums, ties, inside, chosen)
            order[step], loads[step] = chosen, int(min(sums[_MEAN], 1e6) + 0.5)
            scores[step] = _shortfall(sums[0], sums[1], sums[2], sums[3])
            scores[step] += _PULL * (sums[_MEAN] - sums[_BOUNDARY] / 2)
            least = np.inf
            for group in range(1, size):
                tie = ties[_BOUNDARY, group]
                rise = groups.edges[group, group] / 2 - tie + 1e3 * (tie < EPSILON)
                rise += groups.failures[group] + ties[_RETURNS, group] - _PULL * groups.mean[group]
                if rise < least and not inside[group]:
                    chosen, least = group, rise
        steps += size
        step = 0
        while step < size - 1:
            start = step
            while step < size - 1 and loads[step] == loads[start]:
                start = step if scores[step] > scores[start] else start
                step += 1
            key = np.uint64(0)
            for position in range(start + 1):
                key += scrambled(order[position])
            if scores[start] < -0.4 or started[key >> np.uint64(52)] == key:
                continue
            started[key >> np.uint64(52)] = key
            sums[:], ties[:], inside[:], frozen[:] = 0.0, 0.0, False, 0
            for position in range(start + 1):
                _toggle(groups, sums, ties, inside, order[position])
            steps += start + 3 * _MOVES
            slot = 0
            for row in range(len(found)):
                slot = row if shortfalls[row] < shortfalls[slot] else slot
            count = start + 1
            for move in range(1, _MOVES + 1):
                shortfall = _shortfall(sums[0], sums[1], sums[2], sums[3])
                fresh = shortfall > max(shortfalls[slot], _LEAST_SHORTFALL)
                for row in range(len(found) if fresh else 0):
                    fresh &= kept[row] != key
                if fresh:
                    shortfalls[slot], kept[slot] = shortfall, key
                    for group in range(size):
                        found[slot, group] = inside[group]
                chosen, best = 0, -np.inf
                for group in range(1, size):
                    movable = count > 1 if inside[group] else ties[_BOUNDARY, group] > EPSILON
                    if movable and frozen[group] < move:
                        boundary, returns, variance, mean = _moved(
                            groups, sums, ties, group, -1.0 if inside[group] else 1.0
                        )
                        score = _shortfall(boundary, returns, variance, mean)
                        score += _PULL * (mean - boundary / 2)
                        if score > best:
                            chosen, best = group, score
                if chosen == 0:
                    break
                count += -1 if inside[chosen] else 1
                key = key - scrambled(chosen) if inside[chosen] else key + scrambled(chosen)
                frozen[chosen] = move + _TABU
                _toggle(groups, sums, ties, inside, chosen)
    return steps
