"""The search for plans during the tree: dives among good routes, and the heuristic."""

from __future__ import annotations

import numpy as np

from lshaped import heuristic
from lshaped.pricing.dual_bound import DualBound
from lshaped.pricing.master.capacity_cuts import lifted
from lshaped.pricing.master.program import Master
from lshaped.pricing.master.routes import NO_ROUTES, Routes
from lshaped.pricing.master.rows import Prices
from lshaped.pricing.master.subset_row_cuts import HALVES, violated_subset_rows
from lshaped.pricing.network import Flags
from lshaped.pricing.pricers.pricer import Pricer

_SHARE, _LATE_SHARE = 0.3, 0.1
"""The share of the time that goes into plans, at first and once that stops paying."""

_COLUMNS = 2500
_DISCREPANCIES = 4
_CUT_ROUNDS = 3


class Diver:
    def __init__(self, pricer: Pricer, dual_bound: DualBound) -> None:
        self.network, self.search, self.options = pricer.network, pricer.search, pricer.options
        self.pricer, self.dual_bound = pricer, dual_bound
        self._begun = self._looked = self.search.elapsed()
        self._credit, self._attempts, self._failures = 0.0, 0, 0
        self._reach = 0.003

    def dive_if_due(
        self, master: Master, pool: Routes | None, allowed: Flags, prices: Prices
    ) -> None:
        """Spend the time that has been saved up, if it is enough."""
        search, options = self.search, self.options
        self._collect()
        before, now = search.cost, search.elapsed()
        self._credit += (_SHARE if self._failures < 3 else _LATE_SHARE) * (now - self._looked)
        self._looked = now
        if self._credit < max(0.08, 0.02 * (now - self._begun)):
            return
        self._attempts += 1
        if options.pool_plans and (self._attempts % 3 or not options.heuristic):
            routes = pool or self._promising(master, allowed, prices)
            self._dive(master, routes, prices, min(self._credit, 1.5))
        elif options.heuristic:
            heuristic.start(self.network.model, search, self._credit)
        self._looked = search.elapsed()
        self._credit -= self._looked - now
        self._failures = 0 if search.cost < before else self._failures + 1

    def bide(self) -> None:
        """Give the heuristic its share of a root that is slow to yield its first exact prices."""
        search = self.search
        self._collect()
        waited = search.elapsed() - self._looked
        if self.options.heuristic and waited > max(3.0, 0.3 * (self._looked - self._begun)):
            heuristic.start(self.network.model, search, _SHARE * waited)
            self._looked = search.elapsed()

    def dive_before_enumeration(
        self, master: Master, allowed: Flags, prices: Prices, difficulty: float
    ) -> None:
        """Dive while that pays, if pricing is hard: listing the routes in a wide gap is harder."""
        search = self.search
        for _ in range(4 if self.options.pool_plans and difficulty > 0.03 else 0):
            before, reach = search.cost, self._reach
            routes = self._promising(master, allowed, prices)
            self._dive(master, routes, prices, min(0.2 + 3 * difficulty, 1.5))
            covered = reach * abs(master.value) >= self.dual_bound.cutoff - master.value
            if self._reach >= reach and (
                covered or (search.cost >= before and self._reach == reach)
            ):
                break
        self._looked = search.elapsed()

    def _collect(self) -> None:
        if self.search.helper and self.search.plan and self.options.heuristic:
            self.search.helper.exchange()

    def _promising(self, master: Master, allowed: Flags, prices: Prices) -> Routes:
        """Routes within a share of the master's value, which adapts to how many there are."""
        gap = min(self._reach * abs(master.value), self.dual_bound.cutoff - master.value)
        routes = self.pricer.promising(prices, allowed, gap) if gap > 0 else NO_ROUTES
        if routes is None:
            self._reach *= 0.5
        elif len(routes) < _COLUMNS:
            self._reach = min(2 * self._reach, 0.05)
        return (routes or NO_ROUTES) + master.routes

    def _dive(self, master: Master, routes: Routes, prices: Prices, seconds: float) -> None:
        """Fix the route with the largest value, again and again, with few departures from that."""
        search, dual_bound = self.search, self.dual_bound
        routes = routes.elementary()
        routes = routes[np.argsort(prices.reduced_costs(routes))[:_COLUMNS]]
        program = Master(
            self.network, search, 2 * abs(dual_bound.cutoff), [*map(lifted, master.rows)], routes
        )
        deadline = search.elapsed() + seconds
        for _ in range(_CUT_ROUNDS if self.options.subset_row_cuts else 0):
            if search.elapsed() > deadline - seconds / 2 or not program.solve_under(
                dual_bound.cutoff
            ):
                break
            gap = dual_bound.cutoff - program.value
            useful = program.prices().reduced_costs(program.routes) < gap
            cuts = violated_subset_rows(*program.support(), self.network.nodes, HALVES, 40, False)
            if not cuts:
                break
            program.keep_routes(useful | program.basic()[0])
            program.add_rows(cuts)

        def descend(departures: int) -> None:
            barred: list[int] = []
            while search.elapsed() < deadline and program.solve_under(dual_bound.cutoff):
                values = np.where(program.values < 1 - 1e-6, program.values, 0.0)
                if values.max(initial=0.0) < 1e-6:
                    search.offer(program.support()[0].tuples())
                    break
                route = int(values.argmax())
                program.confine(route, 1, np.inf)
                descend(departures - len(barred))
                program.confine(route, 0, 0)
                barred.append(route)
                if len(barred) > departures:
                    break
            for route in barred:
                program.confine(route, 0, np.inf)

        for departures in range(1, _DISCREPANCIES + 1):
            descend(departures)
