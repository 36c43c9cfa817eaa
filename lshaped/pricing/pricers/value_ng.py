"""Pricing of ng-routes at their exact cost under classical recourse or optimal restocking."""

from __future__ import annotations

import numpy as np

from lshaped.pricing.master.routes import NO_ROUTES, Routes
from lshaped.pricing.master.rows import Prices
from lshaped.pricing.network import Network
from lshaped.pricing.parameters import PARAMETERS
from lshaped.pricing.pricers.graph import pricing_graph, reverse
from lshaped.pricing.pricers.labels import DONE, Graph, Labels, label_bytes, new_labels, trace
from lshaped.pricing.pricers.ng import NgPricer, OutOfRoom
from lshaped.pricing.pricers.ng_labelling import mark_usable_arcs
from lshaped.pricing.pricers.pricer import Priced
from lshaped.pricing.pricers.value_labels import (
    Values,
    demand_tails,
    extend_value_labels,
    table_from_labels,
)
from lshaped.pricing.pricers.value_table import Moves, ValueTable, aligned, new_table
from lshaped.pricing.pricers.value_vector import table_bytes, value_moves
from lshaped.pricing.pricers.value_walker import Limits, Walker
from lshaped.pricing.simd import padded
from lshaped.search.pricing_options import PricingOptions
from lshaped.search.state import Search
from recourse.demand import Flags, IndependentDemand
from recourse.policies import OptimalRestocking

_COMFORTABLE_WORK = 0.6
_PATHS_PER_EFFORT = 120_000


def has_value_labels(network: Network) -> bool:
    """For a vehicle with value vectors: whether every ng-route within the levels has an exact cost
    here, and needs no other test. With few customers the depth-first search does better."""
    vehicle = network.vehicle
    exact = isinstance(vehicle.policy, OptimalRestocking) or not vehicle.evaluator.restocks
    by_load = network.exact_levels and network.load.sum() > network.limit and not vehicle.checks
    return exact and by_load and vehicle.n > PARAMETERS.few_customers


class ValueNgPricer(NgPricer):
    """Backward labels carry value vectors, and forward ones on travel costs bound their starts.

    Routes are listed by the depth-first search, with a table that is made from the labels.
    """

    stages = len(PARAMETERS.value_beams)

    def __init__(self, network: Network, search: Search, options: PricingOptions) -> None:
        super().__init__(network, search, options)
        setting = self.vehicle.evaluator.setting
        assert isinstance(setting.demand, IndependentDemand)
        self.arc_cost = self.vehicle.arc_cost
        self._width = padded(setting.capacity + 1)
        self._tails = demand_tails(setting.demand, network.weight, network.levels, setting.capacity)
        search.spend(15_000 * network.levels * len(set(network.weight)))
        self._walker = Walker(search, network, 0)
        self._values: Values | None = None
        self._table: ValueTable | None = None

    def for_another_thread(self) -> ValueNgPricer:
        twin = super().for_another_thread()
        twin._values = twin._table = None
        return twin

    def price(self, prices: Prices, allowed: Flags, stage: int) -> Priced:
        exact, begun = stage == self.stages, self.search.thread_work()
        graph = self.stage_graph(prices, allowed, 1 if stage < 2 else self.stages)
        moves = value_moves(self.network, prices, allowed, False)[0]
        beam = 0 if exact else PARAMETERS.value_beams[stage]
        try:
            labels, values, _ = self._label_back(graph, moves, -self.network.tolerance, beam)
        except OutOfRoom:
            return Priced(NO_ROUTES)
        if exact:
            self.difficulty = (self.search.thread_work() - begun) / _COMFORTABLE_WORK
        count = labels.used[0]
        totals = values.full[:count] + moves.direct[0, labels.node[:count]]
        chosen = self.most_negative(labels, totals)
        stops = trace(labels.parent, labels.node, chosen, True)
        dual_terms = prices.reduced_costs(Routes(stops, np.zeros(len(stops))))
        return self.best_of(Routes(stops, totals[chosen] - dual_terms), prices, exact)

    def fix_by_reduced_cost(
        self, prices: Prices, allowed: Flags, gap: float, effort: float
    ) -> tuple[Flags, Routes | None]:
        graph = self.stage_graph(prices, allowed, self.stages)
        moves = value_moves(self.network, prices, allowed, False)[0]
        try:
            labels, values, forward = self._label_back(graph, moves, gap, 0)
        except OutOfRoom:
            return allowed, None
        if self.options.arc_elimination:
            usable, meter = np.zeros_like(allowed), self.search.meter
            self.checked(mark_usable_arcs(reverse(graph), labels, forward, gap, usable, meter))
            allowed = allowed & (usable | usable.T if self.vehicle.symmetric else usable)
        if not self.options.enumeration:
            return allowed, None
        paths = int(effort * _PATHS_PER_EFFORT)
        room = min(paths, self.bytes // 4 // (2 * self.network.longest + 60))
        limits = Limits(gap, paths, paths, max(room, 1))
        return allowed, self._list(prices, allowed, graph, labels, values, limits)

    def promising(self, prices: Prices, allowed: Flags, gap: float) -> Routes | None:
        graph = self.stage_graph(prices, allowed, 1)
        moves = value_moves(self.network, prices, allowed, False)[0]
        try:
            labels, values, _ = self._label_back(graph, moves, gap, 2 * PARAMETERS.value_beams[1])
        except OutOfRoom:
            return None
        limits = Limits(gap, 20_000, 20_000, 10_000)
        return self._list(prices, np.isfinite(graph.into.T), graph, labels, values, limits)

    def early_effort(self) -> float:
        return max(0.3, min(3 * self.difficulty, 4.0))

    def _label_back(
        self, graph: Graph, moves: Moves, threshold: float, beam: int
    ) -> tuple[Labels, Values, Labels]:
        """Backward labels for every route under ``threshold``, and the forward ones."""
        forward = new_labels(graph, 2) if beam else self.label(graph, threshold, 0)
        size = label_bytes(graph, 2 * self._width + 3)
        most = max(2, min(2**30, self.bytes // 3 // size))
        if self._values is None or len(self._values.full) < most:
            vectors = aligned(most * self._width), aligned(most * self._width)
            scalars = np.empty(most), np.empty(most), np.empty(most)
            self._values = Values(*vectors, *scalars, self._tails)
        labels = new_labels(graph, most)
        outcome = extend_value_labels(
            reverse(graph), moves, labels, self._values, forward, threshold, beam, self.search.meter
        )
        self.search.spend(200_000 + 10 * labels.first.size)
        self.peak_bytes = max(self.peak_bytes, int(labels.used[0]) * size)
        if self.checked(outcome) != DONE:
            raise OutOfRoom
        return labels, self._values, forward

    def _list(
        self,
        prices: Prices,
        allowed: Flags,
        graph: Graph,
        labels: Labels,
        values: Values,
        limits: Limits,
    ) -> Routes | None:
        """The elementary routes under the threshold, or None if they pass the limits."""
        network = self.network
        if self._table is None:
            affordable = max(self.bytes / 4 / table_bytes(network), 1)
            size = min(int(np.log2(affordable)), PARAMETERS.listing_memory, self.vehicle.n - 1)
            neighbours = network.nearest[:, 1 : size + 1]
            self._table = new_table(neighbours, network.weight, network.levels, self._width)
        moves, planned, _ = value_moves(network, prices, allowed, False)
        table = self._table
        self.checked(table_from_labels(graph, moves, labels, values, table, self.search.meter))
        elementary = pricing_graph(network, planned, prices, None)
        routes, outcome, _ = self._walker.search(moves, table, elementary, False, True, limits)
        return routes if self.checked(outcome) == DONE else None
