"""Pricing under one fill-rate, chance or robust rule: backward ng-labels that carry a vector."""

from __future__ import annotations

import numpy as np

from lshaped.pricing.master.routes import NO_ROUTES
from lshaped.pricing.master.rows import Prices
from lshaped.pricing.network import Network
from lshaped.pricing.pricers.graph import reverse
from lshaped.pricing.pricers.ng import BEAMS, NgPricer, OutOfRoom
from lshaped.pricing.pricers.pricer import Priced
from lshaped.pricing.pricers.resource_labels import (
    DISTRIBUTION,
    FILL_RATES,
    MOMENTS,
    SCENARIO_LOADS,
    Resource,
)
from lshaped.pricing.simd import padded
from lshaped.search.pricing_options import PricingOptions
from lshaped.search.state import Search
from recourse.demand import Flags, IndependentDemand, ScenarioDemand
from recourse.rules.fill_rate import FillCheck
from recourse.setting import TOLERANCE

_COMFORTABLE_WORK = 1e7
_SAMPLES = 20


def resource_of(network: Network) -> Resource | None:
    """The vector that decides the vehicle's one remaining rule, if there is such a vector."""
    vehicle = network.vehicle
    if vehicle.weight or len(network.checks) != 1 or not network.checks[0].hereditary:
        return None
    (check,), demand, chance = network.checks, vehicle.setting.demand, vehicle.problem.chance
    if not network.exact_levels and vehicle.load_limit < check.load_limit:
        return None
    tables = check.excess.tables
    size, room = tables.capacity + 1, tables.capacity * (1 + TOLERANCE)
    if isinstance(check, FillCheck):
        target = check.target - TOLERANCE
        return Resource(FILL_RATES, size, target, room, tables) if check.collective else None
    if check.kind == "moments":
        independent = not isinstance(demand, ScenarioDemand) and not tables.covariance.size
        return Resource(MOMENTS, 2, check.safety_factor, room, tables) if independent else None
    if chance is not None and check.kind == "scenarios":
        return Resource(SCENARIO_LOADS, len(tables.weights), chance + TOLERANCE, room, tables)
    if chance is not None and check.kind == "distribution":
        return Resource(DISTRIBUTION, size, 1 - chance - TOLERANCE, room, tables)
    return None


def _most_levels(network: Network, target: float) -> int:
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


class ResourcePricer(NgPricer):
    """The first two stages label by load alone, up to where most routes meet the rule, and test
    what they find. The others are bounded by forward labels on the proven load limit."""

    stages = 3

    def __init__(self, network: Network, search: Search, options: PricingOptions) -> None:
        super().__init__(network, search, options)
        self.check, self.checks = network.checks[0], ()
        self.resource = resource = resource_of(network)
        assert resource is not None
        self.stride = padded(resource.size)
        if resource.kind == DISTRIBUTION:
            network.lower_levels(_most_levels(network, resource.target))
        self.likely_levels = self._likely_levels()

    def price(self, prices: Prices, allowed: Flags, stage: int) -> Priced:
        graph = self.stage_graph(prices, allowed, stage if stage != 2 else self.stages)
        threshold, exact = -self.network.tolerance, stage == self.stages
        try:
            if stage < 2:
                graph = graph._replace(levels=min(graph.levels, self.likely_levels + stage))
                labels = self.label(graph, threshold, BEAMS[stage])
                return self.at_true_cost(self.closures(graph, labels, backward=False), prices)
            forward = self.label(graph, threshold, 0 if exact else 12)
            graph, beam, levels = reverse(graph), 0 if exact else 4, graph.levels
            labels = self.pool_for(graph, beam, self.stride)
            self.extend(
                graph, labels, 1, levels, forward, levels, threshold, beam, resource=self.resource
            )
        except OutOfRoom:
            return Priced(NO_ROUTES)
        if exact:
            self.difficulty = self.work / _COMFORTABLE_WORK
        return self.best_of(self.closures(graph, labels, backward=True), prices, exact)

    def _likely_levels(self) -> int:
        """The highest level at which most random routes meet the rule. Only a guide."""
        weight, generator = self.network.weight, np.random.default_rng(0)
        orders = [generator.permutation(self.vehicle.n) + 1 for _ in range(_SAMPLES)]

        def mostly_allowed(levels: int) -> bool:
            allowed = 0
            for order in orders:
                route, room = [], levels
                for customer in order:
                    if weight[customer] <= room:
                        route.append(customer)
                        room -= weight[customer]
                allowed += not route or self.check.allows(route)
            return allowed >= 0.7 * _SAMPLES

        low, high = 1, self.network.levels
        while low < high:
            middle = (low + high + 1) // 2
            low, high = (middle, high) if mostly_allowed(middle) else (low, middle - 1)
        return low
