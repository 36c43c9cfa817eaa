"""Pricing for a mixed fleet: a pricer for each vehicle class, behind the interface of one."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Self

import numpy as np

from lshaped.pricing.master.routes import NO_ROUTES, Routes
from lshaped.pricing.master.rows import Prices
from lshaped.pricing.network import Network
from lshaped.pricing.pricer import Priced, Pricer
from lshaped.search.pricing_options import PricingOptions
from lshaped.search.state import Search
from recourse.demand import Flags


class FleetPricer(Pricer):
    """A class's pricer sees that class's toll on the arcs at the depot, and its tolls on visits."""

    def __init__(
        self, network: Network, search: Search, options: PricingOptions, pricers: Sequence[Pricer]
    ) -> None:
        super().__init__(network, search, options)
        self.pricers = list(pricers)
        network.classes = [pricer.network for pricer in pricers]
        self.stages = max(pricer.stages for pricer in pricers)
        self.keeps_arcs = all(pricer.keeps_arcs for pricer in pricers)
        self.lifts_cuts = all(pricer.lifts_cuts for pricer in pricers)
        self.needs_limited_memory = any(pricer.needs_limited_memory for pricer in pricers)
        self.depth_first = any(pricer.depth_first for pricer in pricers)
        for pricer in pricers:
            pricer.never_list_all()

    def for_another_thread(self) -> Self:
        twin = copy.copy(self)
        twin.pricers = [pricer.for_another_thread() for pricer in self.pricers]
        return twin

    def most_threads(self) -> float:
        return min(pricer.most_threads() for pricer in self.pricers)

    def price(self, prices: Prices, allowed: Flags, stage: int) -> Priced:
        exact, found = stage == self.stages, []
        for kind, pricer in enumerate(self.pricers):
            own_stage = pricer.stages if exact else min(stage, pricer.stages - 1)
            found.append(pricer.price(*self._for_class(kind, prices, allowed), own_stage))
        if exact:
            self.difficulty = max(pricer.difficulty for pricer in self.pricers)
        routes = self.best_of(_joined([each.routes for each in found]), prices, False).routes
        leasts = [each.least for each in found if each.least is not None]
        if len(leasts) < len(found):
            return Priced(routes)
        total = max(self.model.max_routes * min(leasts), sum(each.total for each in found))
        return Priced(routes, min(leasts), total)

    def rough_total(self, prices: Prices, allowed: Flags) -> float:
        return sum(
            pricer.rough_total(*self._for_class(kind, prices, allowed))
            for kind, pricer in enumerate(self.pricers)
        )

    def fix_by_reduced_cost(
        self, prices: Prices, allowed: Flags, gap: float, effort: float
    ) -> tuple[Flags, Routes | None]:
        """The largest class comes first. If its routes are too many, the others' are not listed."""
        usable, pools = np.zeros_like(allowed), []
        for kind, pricer in reversed(list(enumerate(self.pricers))):
            arcs, pool = pricer.fix_by_reduced_cost(
                *self._for_class(kind, prices, allowed), gap, effort
            )
            usable |= arcs
            effort *= pool is not None
            pools += [] if pool is None else [pool]
        return usable, _joined(pools[::-1]) if len(pools) == len(self.pricers) else None

    def promising(self, prices: Prices, allowed: Flags, gap: float) -> Routes | None:
        found = []
        for kind, pricer in enumerate(self.pricers):
            routes = pricer.promising(*self._for_class(kind, prices, allowed), gap)
            if routes is None:
                return None
            found.append(routes)
        return _joined(found)

    def early_effort(self) -> float:
        return max(pricer.early_effort() for pricer in self.pricers)

    def forbid_cycles(self, routes: Routes) -> bool:
        learnt = [
            pricer.forbid_cycles(routes[routes.vehicle == kind])
            for kind, pricer in enumerate(self.pricers)
        ]
        return any(learnt)

    def generates(self, routes: Routes) -> Flags:
        fine = np.ones(len(routes), np.bool_)
        for kind, pricer in enumerate(self.pricers):
            fine[routes.vehicle == kind] = pricer.generates(routes[routes.vehicle == kind])
        return fine

    def _for_class(self, kind: int, prices: Prices, allowed: Flags) -> tuple[Prices, Flags]:
        tolls, network = prices.tolls.copy(), self.pricers[kind].network
        if len(prices.vehicles):
            tolls[0, 1:] += prices.vehicles[kind] / 2
            tolls[1:, 0] += prices.vehicles[kind] / 2
        fits = network.bulk[:, None] + network.bulk <= network.levels
        prizes = prices.prizes - prices.visits[kind] if len(prices.visits) else prices.prizes
        own = Prices(prizes, tolls, prices.cuts, prices.penalties, prices.constant)
        return own, allowed & fits & network.vehicle.possible_arcs


def _joined(by_class: Sequence[Routes]) -> Routes:
    return sum((routes.on(kind) for kind, routes in enumerate(by_class)), NO_ROUTES)
