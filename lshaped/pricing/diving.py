"""The search for plans during the tree: dives among the routes with low reduced costs."""

from __future__ import annotations

import numpy as np

from lshaped.pricing.dual_bound import DualBound
from lshaped.pricing.master.capacity_cuts import lifted
from lshaped.pricing.master.program import Master
from lshaped.pricing.master.routes import NO_ROUTES, Routes
from lshaped.pricing.master.rows import Prices
from lshaped.pricing.master.subset_row_cuts import HALVES, violated_subset_rows
from lshaped.pricing.parameters import PARAMETERS
from lshaped.pricing.pricer import Pricer
from recourse.demand import Flags


class Diver:
    def __init__(self, pricer: Pricer, dual_bound: DualBound) -> None:
        self.network, self.search, self.options = pricer.network, pricer.search, pricer.options
        self.pricer, self.dual_bound = pricer, dual_bound
        self._begun = self._last = self.search.method_work()
        self._credit, self._failures = 0.0, 0
        self._reach = 0.003

    def dive_if_due(
        self, master: Master, pool: Routes | None, allowed: Flags, prices: Prices
    ) -> None:
        """Spend the work that has been saved up, if it is enough."""
        search, pays = self.search, self._failures < PARAMETERS.fruitless_dives
        before, now = search.cost, search.method_work()
        share = PARAMETERS.dive_share if pays else PARAMETERS.late_dive_share
        self._credit += share * (now - self._last) / self.dual_bound.nodes.threads
        self._last = now
        least = max(PARAMETERS.least_dive_work, 0.02 * (now - self._begun))
        if self._credit < least or not self.options.pool_plans:
            return
        begun = search.thread_work()
        self._dive(master, pool or self._promising(master, allowed, prices), prices, self._credit)
        self._credit -= search.thread_work() - begun
        self._last = search.method_work()
        self._failures = 0 if search.cost < before else self._failures + 1

    def dive_before_enumeration(
        self, master: Master, allowed: Flags, prices: Prices, difficulty: float
    ) -> None:
        """Dive while that pays, if pricing is hard: listing the routes in a wide gap is harder."""
        search = self.search
        for _ in range(4 if self.options.pool_plans and difficulty > 0.03 else 0):
            before, reach = search.cost, self._reach
            routes = self._promising(master, allowed, prices)
            self._dive(master, routes, prices, 0.2 + 3 * difficulty)
            covered = reach * abs(master.value) >= self.dual_bound.cutoff - master.value
            if self._reach >= reach and (
                covered or (search.cost >= before and self._reach == reach)
            ):
                break
        self._last = search.method_work()

    def _promising(self, master: Master, allowed: Flags, prices: Prices) -> Routes:
        """Routes within a share of the master's value, which adapts to how many there are."""
        gap = min(self._reach * abs(master.value), self.dual_bound.cutoff - master.value)
        routes = self.pricer.promising(prices, allowed, gap) if gap > 0 else NO_ROUTES
        if routes is None:
            self._reach *= 0.5
        elif len(routes) < PARAMETERS.dive_columns:
            self._reach = min(2 * self._reach, 0.05)
        return (routes or NO_ROUTES) + master.routes

    def _dive(self, master: Master, routes: Routes, prices: Prices, work: float) -> None:
        """Fix the route with the largest value, again and again, with few departures from that."""
        search, dual_bound = self.search, self.dual_bound
        routes = routes.elementary()
        routes = routes[np.argsort(prices.reduced_costs(routes))[: PARAMETERS.dive_columns]]
        program = Master(
            self.network, search, 2 * abs(dual_bound.cutoff), [*map(lifted, master.rows)], routes
        )
        work = min(work, PARAMETERS.most_dive_work)
        most = search.thread_work() + work
        for _ in range(PARAMETERS.dive_cut_rounds if self.options.subset_row_cuts else 0):
            if search.thread_work() > most - work / 2 or not program.solve_under(dual_bound.cutoff):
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
            while search.thread_work() < most and program.solve_under(dual_bound.cutoff):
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

        for departures in range(1, PARAMETERS.discrepancies + 1):
            descend(departures)
