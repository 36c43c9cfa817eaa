"""Pricing for any policy and any rules: elementary routes, bounded by an ng-relaxation.

This is the label type of scenarios, normal demand, chance and robust rules that are not a smaller
capacity, and whatever a user gives as a function.
"""

from __future__ import annotations

import numpy as np

from lshaped.pricing.master.routes import NO_ROUTES, Routes
from lshaped.pricing.master.rows import Prices
from lshaped.pricing.network import Network
from lshaped.pricing.pricers.ng import NgPricer, OutOfRoom
from lshaped.pricing.pricers.pricer import Priced, slow_to_evaluate
from lshaped.search.pricing_options import PricingOptions
from lshaped.search.state import Search
from recourse.demand import Flags
from recourse.rules import RouteCheck

_BEAMS = (2, 12)
_COMFORTABLE_LABELS = 150_000


class ElementaryPricer(NgPricer):
    """A path's own shifted recourse cost bounds that of its routes, unless the policy looks ahead:
    costs arise along the way, and none is negative."""

    depth_first = True

    def __init__(
        self,
        network: Network,
        search: Search,
        options: PricingOptions,
        checks: tuple[RouteCheck, ...] | None = None,
    ) -> None:
        """``checks`` are the rules that its labels do not keep, if not all of the network's."""
        super().__init__(network, search, options)
        vehicle = self.vehicle
        evaluator = vehicle.evaluator
        self.checks = network.checks if checks is None else checks
        self.merges = not any(check.directed for check in self.checks)
        if not vehicle.weight:
            return
        self.arc_cost = vehicle.arc_cost.copy()
        if evaluator.keeps_order:
            self.prefix = (
                evaluator.path_bound if evaluator.looks_ahead else vehicle.shifted_recourse
            )
            self.merges &= not (evaluator.restocks or evaluator.looks_ahead)
            if slow_to_evaluate(vehicle):
                self.prefix, self.merges = None, False
        else:
            self.arc_cost[1:, 0] += vehicle.weight * evaluator.route_floor
            self.prefix, self.merges = evaluator.prefix_bound or evaluator.path_bound, False

    def price(self, prices: Prices, allowed: Flags, stage: int) -> Priced:
        if stage == 0 and slow_to_evaluate(self.vehicle):
            return self.scout(prices, allowed)
        graph = self.stage_graph(prices, allowed, stage)
        exact, threshold = stage == self.stages, -self.network.tolerance
        beam = 0 if exact else _BEAMS[stage]
        try:
            forward = self.label(graph, threshold, beam)
            backward = self.turned(graph, forward, threshold, beam)
        except OutOfRoom:
            return Priced(NO_ROUTES)
        allowed = np.isfinite(graph.into.T)
        for room in (4 * _COMFORTABLE_LABELS, 2**30):
            routes, complete = self.enumerate(
                prices, allowed, forward, backward, threshold, room, beam
            )
            if complete or len(routes) or not exact:
                break
        if exact:
            self.difficulty = max(self.enumerated / _COMFORTABLE_LABELS, self.work / 3e6)
        return self.best_of(routes, prices, exact and complete)

    def forbid_cycles(self, routes: Routes) -> bool:
        return False
