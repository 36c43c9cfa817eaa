"""Pricing of elementary routes, where a route's cost or one of its rules is no resource.

That is so for recourse on scenarios, on normal demand and with absent customers, for rules on
correlated moments and on the day as driven, and for whatever a user gives as a function.
"""

from __future__ import annotations

import numpy as np

from lshaped.pricing.labelling.carried import is_light, is_resource
from lshaped.pricing.labelling.pricer import COMFORTABLE_EXTENSIONS, NgPricer
from lshaped.pricing.master.routes import Routes
from lshaped.pricing.master.rows import Prices
from lshaped.pricing.parameters import PARAMETERS
from lshaped.pricing.pricer import Priced, slow_to_evaluate
from recourse.demand import Flags

_BEAMS = (2, 12, 24)
_COMFORTABLE_PATHS = 150_000


class PathPricer(NgPricer):
    """Ng-labels with the light resources bound the paths. Where only travel counts, they give the
    routes themselves until a rule that is no resource turns out to bind."""

    depth_first = True

    @property
    def _lists(self) -> bool:
        return bool(self.vehicle.weight) or not all(map(is_resource, self.passes.carried.checks))

    def find(self, prices: Prices, allowed: Flags, stage: int) -> Priced | None:
        if not self._lists:
            return super().find(prices, allowed, stage)
        if stage == 0 and slow_to_evaluate(self.vehicle):
            return self._scout(prices, allowed)
        passes, exact, threshold = self.passes, stage == self.stages, -self.network.tolerance
        graph, beam = self.graph(prices, allowed, stage == 1), 0 if exact else _BEAMS[stage]
        forward = passes.forward(graph, threshold, beam)
        # Coarse levels bound the paths nearly as well as the true load would.
        lax = () if passes.carried.timed else self.load_rule
        light = [check for check in self.waiting if is_light(check) and check not in lax]
        most = PARAMETERS.refused_share / 2
        if light and self.sift(self.closures(graph, forward), light, most) is None:
            return None
        both = forward, passes.backward(graph, forward, threshold, beam)
        allowed = np.isfinite(graph.into.T)
        for room in (4 * _COMFORTABLE_PATHS, 2**30):
            routes, complete = self.elementary(prices, allowed, both, threshold, room, beam)
            if complete or len(routes) or not exact:
                break
        if exact:
            by_paths = self.lister.paths / _COMFORTABLE_PATHS
            self.difficulty = max(by_paths, passes.extensions / COMFORTABLE_EXTENSIONS)
        return self.best_of(routes, prices, exact and complete)

    def _scout(self, prices: Prices, allowed: Flags) -> Priced | None:
        """Columns for a model whose routes are slow to evaluate, from travel costs alone."""
        graph = self.graph(prices, allowed, sparse=True)
        labels = self.passes.forward(graph, -self.network.tolerance, 8)
        routes = self.best_of(self.closures(graph, labels), prices, False).routes
        elementary = routes.elementary()
        if 4 * len(elementary) < len(routes) and super().forbid_cycles(routes):
            return None
        return self.at_true_cost(elementary, prices)

    def forbid_cycles(self, routes: Routes) -> bool:
        return not self.generates(routes).all() if self._lists else super().forbid_cycles(routes)

    def generates(self, routes: Routes) -> Flags:
        return routes.are_elementary() if self._lists else super().generates(routes)
