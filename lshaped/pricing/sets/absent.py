"""Pricing with absent customers, where the sets that a route can take are few enough to list.

The planned arcs say little of such a route's cost, but its set says much. So each set has one
column, its best order, and a bound on that column's cost until the duals make it worth solving.
"""

from __future__ import annotations

import dataclasses

import numpy as np

from lshaped.pricing.master.routes import NO_ROUTES, Routes
from lshaped.pricing.master.rows import Prices
from lshaped.pricing.network import Network
from lshaped.pricing.parameters import PARAMETERS
from lshaped.pricing.pricer import COLUMNS, Priced, Pricer
from lshaped.pricing.route_functions import bound_kernel, route_functions
from lshaped.pricing.sets.absent_orders import Sets, Stack, fill_ways, solve_sets
from lshaped.search.pricing_options import PricingOptions
from lshaped.search.state import Search
from recourse.demand import Flags, Floats, Ints, ScenarioDemand
from recourse.policies import NoRecourse

_BATCH = 30


def sets_within_load(network: Network, memory: int) -> Ints | None:
    """The sets in ascending order, or None if they would take over half of that many bytes."""
    n = network.vehicle.n
    most = (memory // 2 - (4 << n)) // (12 * n + 60)
    if n > PARAMETERS.listed_customers:
        return None
    members, loads = np.zeros(1, np.int64), np.zeros(1)
    for bit, load in enumerate(network.load[1:]):
        fits = (loads + load <= network.limit) & network.vehicle.serves[bit + 1]
        members = np.append(members, members[fits] | 1 << bit)
        loads = np.append(loads, loads[fits] + load)
        if len(members) > most:
            return None
    return members


class AbsentPricer(Pricer):
    """Its bounds hold after every search. It ignores ``allowed``, which only weakens them."""

    stages = 1
    lifts_cuts = True
    keeps_arcs = needs_limited_memory = False

    def __init__(
        self, network: Network, search: Search, options: PricingOptions, members: Ints
    ) -> None:
        super().__init__(network, search, options)
        vehicle, skipping, nodes = self.vehicle, self.vehicle.skipping, network.nodes
        assert skipping is not None
        demand, count = vehicle.setting.demand, len(members)
        ordering: Ints = np.zeros(0, np.int64)
        weights: Floats = np.zeros(0)
        if isinstance(demand, ScenarioDemand):
            days = vehicle.setting.orders[1:].T @ (1 << np.arange(vehicle.n))
            ordering, same = np.unique(days, return_inverse=True)
            weights = np.bincount(same, demand.weights).astype(np.float64)
        row = np.zeros(1 << vehicle.n, np.int32)
        row[members] = np.arange(count)
        self._sets = sets = Sets(
            members,
            row,
            skipping.legs,
            skipping.present,
            ordering,
            weights,
            np.empty((count, nodes)),
            np.empty(count),
            np.zeros(count, np.bool_),
            np.zeros((count, network.longest + 2), np.int16),
        )
        self.checked(fill_ways(sets, search.meter))
        sets.cost[0] = np.inf  # the empty set
        self._levels = np.maximum(network.bulk[sets.stops].sum(axis=1), 1)
        self._stack = Stack(
            np.zeros(nodes + 1, np.int32),
            np.ones((nodes + 1, nodes + 1)),
            np.zeros((nodes + 1, len(weights)), np.int32),
            np.zeros(nodes + 1),
            np.zeros((nodes + 1, nodes)),
            vehicle.setting.legs.round_trip,
            skipping.restocks or bool(vehicle.problem.instance.measures),
        )

    def most_threads(self) -> float:
        return 1.0

    def price(self, prices: Prices, allowed: Flags, stage: int) -> Priced:
        threshold = -self.network.tolerance
        reduced = self._bounds(prices, threshold)
        self._solve(prices, reduced, threshold, wanted=COLUMNS // 4)
        routes = self.best_of(self._solved(reduced, threshold), prices, False).routes
        return Priced(routes, float(reduced.min(initial=threshold)), self._total(reduced))

    def rough_total(self, prices: Prices, allowed: Flags) -> float:
        return self._total(self._bounds(prices, 0.0))

    def fix_by_reduced_cost(
        self, prices: Prices, allowed: Flags, gap: float, effort: float
    ) -> tuple[Flags, Routes | None]:
        reduced = self._bounds(prices, gap)
        complete = self._solve(prices, reduced, gap, work=effort)
        return allowed, self._solved(reduced, gap) if complete else None

    def promising(self, prices: Prices, allowed: Flags, gap: float) -> Routes | None:
        return NO_ROUTES

    def early_effort(self) -> float:
        """No effort is lost, as what has been solved stays so."""
        return max(1.0, self.search.method_work())

    def _total(self, reduced: Floats) -> float:
        each_level = float((reduced / self._levels).min(initial=0.0))
        by_routes = self.vehicle.max_routes * float(reduced.min(initial=0.0))
        return max(by_routes, float(self.network.bulk.sum()) * each_level)

    def _routes(self, rows: Ints) -> Routes:
        return Routes(self._sets.stops[rows], self._sets.cost[rows] + self.vehicle.fixed_cost)

    def _solved(self, reduced: Floats, threshold: float) -> Routes:
        return self._routes(np.flatnonzero((reduced < threshold) & self._sets.solved))

    def _bounds(self, prices: Prices, threshold: float) -> Floats:
        """For each set a bound below its reduced cost, which is that cost for a solved one under
        the threshold. The tolls and cuts that depend on the order count for their least."""
        sets, tolls = self._sets, np.zeros_like(prices.tolls)
        tolls[:, 1:] = prices.tolls[1:, 1:].min(axis=0, initial=0.0)
        tolls[0, 1:] += prices.tolls[0, 1:].min()
        tolls[1:, 0] = prices.tolls[1:, 0].min()
        plain = Prices(prices.prizes, tolls, (), np.zeros(0), prices.constant)
        reduced = plain.reduced_costs(Routes(sets.stops, sets.cost + self.vehicle.fixed_cost))
        on_sets = [place for place, cut in enumerate(prices.cuts) if cut.memory.all()]
        cuts = tuple(prices.cuts[place] for place in on_sets)
        unordered = dataclasses.replace(plain, cuts=cuts, penalties=prices.penalties[on_sets])
        under = np.flatnonzero(reduced < threshold)
        for rows, own in (
            (under[~sets.solved[under]], unordered),
            (under[sets.solved[under]], prices),
        ):
            reduced[rows] = own.reduced_costs(self._routes(rows))
        self.search.spend(200_000 + (3 * len(reduced) + 6 * len(under)) * sets.stops.shape[1])
        return reduced

    def _solve(
        self,
        prices: Prices,
        reduced: Floats,
        threshold: float,
        wanted: float = np.inf,
        work: float = np.inf,
    ) -> bool:
        """Settle the sets under the threshold, the lowest first, until so many solved ones are
        under it or that work is done. Updates ``reduced``, and says whether all are settled."""
        sets, vehicle, most = self._sets, self.vehicle, self.search.thread_work() + work
        assert vehicle.skipping is not None
        under = reduced < threshold
        found, waiting = np.count_nonzero(under & sets.solved), np.flatnonzero(under & ~sets.solved)
        waiting = waiting[np.argsort(reduced[waiting], kind="stable")]
        rules = route_functions(self.network, vehicle.checks)
        weighted = None if isinstance(vehicle.policy, NoRecourse) else vehicle.skipping.weighted
        recourse = bound_kernel(vehicle, weighted)
        own_legs = recourse.tables.legs._replace(round_trip=self._stack.failure_cost.copy())
        recourse = recourse._replace(tables=recourse.tables._replace(legs=own_legs))
        first = 0
        while first < len(waiting):
            if found >= wanted or self.search.thread_work() > most:
                return False
            rows = waiting[first : first + _BATCH + first // 8]
            first += len(rows)
            before = sets.cost[rows]
            ceilings = before + (threshold - reduced[rows]) + self.network.tolerance
            ceilings += PARAMETERS.solving_margin * np.abs(ceilings)
            self.checked(
                solve_sets(sets, self._stack, recourse, rules, rows, ceilings, self.search.meter)
            )
            reduced[rows] += sets.cost[rows] - before
            solved = rows[sets.solved[rows]]
            reduced[solved] = prices.reduced_costs(self._routes(solved))
            found += np.count_nonzero(reduced[solved] < threshold)
            self.search.spend(200_000)
        return True
