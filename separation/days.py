"""Sets of customers that are entered too seldom on a day, or get too few loads.

A day is one scenario or the average of several. With y its legs, a set S is entered y(δ(S)) / 2
times. That is at least the chance that S is visited and, together with the returns to the depot
from within S, at least E⌈d(S) / Q⌉. The second is the scenario inequality of Ota and Fukasawa.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from recourse.demand import Flags, Floats, Ints
from recourse.jit import kernel


class DayPoint(NamedTuple):
    """A fractional day. The matrices are symmetric, and count both directions."""

    legs: Floats  # [i, j]
    restocks: Floats  # [i, j]: those of the legs that go by way of the depot
    visits: Floats  # [i]: half of the legs at a node
    failures: Floats  # [i]
    demand: Floats  # [i, scenario]
    chances: Floats  # [scenario], which sum to 1
    capacity: float
    skips: bool  # whether a set without demand is left out
    needs: Floats = np.zeros(0)  # if given, what a set needs by its loads rounded up


class DaySets(NamedTuple):
    """The best set from each seed: first for the entries alone, and then with the returns."""

    members: Flags  # [with returns, seed, node]
    supply: Floats  # [with returns, seed]: the left side of the inequality
    need: Floats  # its right side


def day_sets(point: DayPoint, seeds: Ints, pull: float) -> DaySets:
    """Grow a set from each seed, by the customer that adds least to the left side less ``pull``
    times its share of a load."""
    nodes = len(point.visits)
    found = DaySets(np.zeros((2, nodes, nodes), np.bool_), *np.zeros((2, 2, nodes)))
    shares = np.einsum("is,s->i", point.demand, point.chances) / point.capacity
    if len(point.needs):
        shares *= point.needs[-1] / len(point.needs)
    rises = point.visits + pull * (point.failures - shares)
    rises[0] = np.inf
    _grow(point, seeds, rises, found)
    return found


@kernel
def _grow(point: DayPoint, seeds: Ints, rises: Floats, found: DaySets) -> None:
    nodes, scenarios = point.demand.shape
    order, loads = np.zeros(nodes, np.int64), np.zeros(scenarios)
    rise, joined, refilled = np.zeros(nodes), np.zeros(nodes), np.zeros(nodes)
    for seed in seeds:
        for node in range(nodes):
            rise[node], joined[node], refilled[node] = rises[node], 0.0, 0.0
        for scenario in range(scenarios):
            loads[scenario] = 0.0
        entries = returns = 0.0
        new, entries_size, returns_size = seed, 0, 0
        for size in range(1, nodes):
            order[size - 1], rise[new] = new, np.inf
            entries += point.visits[new] - joined[new]
            returns += point.failures[new] + refilled[new]
            visited = fills = 0.0
            for scenario in range(scenarios):
                loads[scenario] += point.demand[new, scenario]
                if loads[scenario] > 0 or not point.skips:
                    needed = max(1.0, np.ceil(loads[scenario] / point.capacity))
                    if len(point.needs):
                        needed = point.needs[int(needed)]
                    visited += point.chances[scenario]
                    fills += point.chances[scenario] * needed
            if _improves(found, 0, seed, entries, visited):
                entries_size = size
            if fills > visited and _improves(found, 1, seed, entries + returns, fills):
                returns_size = size
            for node in range(nodes):
                joined[node] += point.legs[new, node]
                refilled[node] += point.restocks[new, node]
                rise[node] += point.restocks[new, node] - point.legs[new, node]
            new = _least(rise)
        for place in range(entries_size):
            found.members[0, seed, order[place]] = True
        for place in range(returns_size):
            found.members[1, seed, order[place]] = True


@kernel(allocates=False, inline="always")
def _improves(found: DaySets, kind: int, seed: int, supply: float, need: float) -> bool:
    """Keep the two sides if they are clearly further apart than those of a smaller set."""
    better = need - supply > found.need[kind, seed] - found.supply[kind, seed] + 1e-3
    if better:
        found.supply[kind, seed], found.need[kind, seed] = supply, need
    return better


@kernel(allocates=False)
def _least(values: Floats) -> int:
    best, least = 0, values[0]
    for place in range(1, len(values)):
        if values[place] < least:
            best, least = place, values[place]
    return best
