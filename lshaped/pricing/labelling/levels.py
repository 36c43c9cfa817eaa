"""How many levels of load a route can have under the heavy rules, and how many it usually can."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lshaped.pricing.network import Network
from recourse.demand import IndependentDemand
from recourse.rules import RouteCheck
from recourse.setting import TOLERANCE

_SAMPLES = 20


def most_levels(network: Network, target: float) -> int:
    """A bound on the levels of a route whose demand fits with the chance ``target``.

    ``best[s]`` is above the distribution function of every route of s levels or more.
    """
    demand, size = network.vehicle.setting.demand, network.vehicle.setting.capacity + 1
    assert isinstance(demand, IndependentDemand)
    kinds = {}
    for customer in range(1, network.nodes):
        chances = np.bincount(*demand.distribution(customer))[:size]
        kinds[network.weight[customer], chances.tobytes()] = chances
    if network.levels * sum(size * len(chances) + 5000 for chances in kinds.values()) > 5e8:
        return network.levels
    best = [np.ones(size)]
    for level in range(1, network.levels + 1):
        ways = [np.convolve(best[max(0, level - w)], p)[:size] for (w, _), p in kinds.items()]
        best.append(np.max(ways, axis=0))
        if best[-1][-1] < target - TOLERANCE:
            return level - 1
    return network.levels


def likely_levels(network: Network, checks: Sequence[RouteCheck]) -> int:
    """The highest level at which most random routes meet the rules. Only a guide."""
    weight, generator = network.weight, np.random.default_rng(0)
    orders = [generator.permutation(network.model.n) + 1 for _ in range(_SAMPLES)]

    def mostly_allowed(levels: int) -> bool:
        allowed = 0
        for order in orders:
            route, room = [], levels
            for customer in order:
                if weight[customer] <= room:
                    route.append(customer)
                    room -= weight[customer]
            allowed += not route or all(check.allows(route) for check in checks)
        return allowed >= 0.7 * _SAMPLES

    low, high = 1, network.levels
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if mostly_allowed(middle) else (low, middle - 1)
    return low
