"""Pricing on travel costs, where the levels are the only rule; the relaxation of other models."""

from __future__ import annotations

import functools

import numpy as np

from lshaped.pricing.master.routes import NO_ROUTES, Routes
from lshaped.pricing.master.rows import Prices
from lshaped.pricing.network import Network
from lshaped.pricing.parameters import PARAMETERS
from lshaped.pricing.pricers.column_pool import ColumnPool, new_pool
from lshaped.pricing.pricers.enumeration import Scoring, enumerate_routes
from lshaped.pricing.pricers.graph import pricing_graph, reverse
from lshaped.pricing.pricers.labels import DONE, Graph, Labels, label_bytes, new_labels, trace
from lshaped.pricing.pricers.ng_labelling import extend_labels, mark_usable_arcs
from lshaped.pricing.pricers.pricer import COLUMNS, Priced, Pricer, pooled_routes
from lshaped.pricing.pricers.resource_labels import Resource
from lshaped.pricing.pricers.route_functions import RouteFunctions, bound_kernel, route_functions
from lshaped.search.pricing_options import PricingOptions
from lshaped.search.state import Search
from lshaped.search.work import recourse_ticks
from lshaped.search.workers import Group
from recourse.demand import Flags, Floats, Ints
from recourse.setting import RouteFunction

BEAMS = (1, 8)
_PROMISING_BEAM = 12
_SPARSE_ARCS, _SHORT_ARCS = 10, 9
_LARGEST_MEMORY = 24
_COMFORTABLE_WORK = 3e6
_LABELS_PER_EFFORT = 1_000_000


class OutOfRoom(Exception):
    """A pool of labels is full."""


class NgPricer(Pricer):
    """``arc_cost`` is what every route pays at least for each of its arcs."""

    def __init__(self, network: Network, search: Search, options: PricingOptions) -> None:
        super().__init__(network, search, options)
        self.neighbourhoods = network.neighbourhoods(options.ng_size)
        self._short_arcs = network.neighbourhoods(_SHORT_ARCS)
        self.arc_cost = network.distance
        self.merges = True
        self.prefix: RouteFunction | None = None
        self.checks = network.checks
        self.resource: Resource | None = None
        self.stride = self.work = self.enumerated = 0
        self._enumeration_work: dict[int, float] = {}  # of the last one with each beam

    def price(self, prices: Prices, allowed: Flags, stage: int) -> Priced:
        graph = self.stage_graph(prices, allowed, stage)
        exact = stage == self.stages
        try:
            labels = self.label(graph, -self.network.tolerance, 0 if exact else BEAMS[stage])
        except OutOfRoom:
            return Priced(NO_ROUTES)
        if exact:
            self.difficulty = self.work / _COMFORTABLE_WORK
        return self.best_of(self.closures(graph, labels, backward=False), prices, exact)

    def scout(self, prices: Prices, allowed: Flags) -> Priced:
        """Columns for a class whose routes are slow to evaluate, from travel costs alone."""
        while True:
            routes = NgPricer.price(self, prices, allowed, 1).routes
            elementary = routes.elementary()
            if 4 * len(elementary) >= len(routes) or not NgPricer.forbid_cycles(self, routes):
                return self.at_true_cost(elementary, prices)

    def rough_by_level(self, prices: Prices, allowed: Flags) -> Floats:
        plain = Prices(prices.prizes, prices.tolls, (), np.zeros(0), prices.constant)
        graph = pricing_graph(
            self.network, self.arcs(prices, allowed), plain, self.network.neighbourhoods(1)
        )
        labels = new_labels(graph, (graph.levels + 2) * self.network.nodes)
        self.extend(graph, labels, 1, graph.levels, labels, -1, 0.0, 0)
        return (labels.best + graph.into[0, :, None]).min(axis=0)

    def fix_by_reduced_cost(
        self, prices: Prices, allowed: Flags, gap: float, effort: float
    ) -> tuple[Flags, Routes | None]:
        graph = self.stage_graph(prices, allowed, self.stages)
        try:
            forward = self.label(graph, gap, 0)
            backward = self.turned(graph, forward, gap)
        except OutOfRoom:
            return allowed, None
        if self.options.arc_elimination:
            allowed = allowed & self.usable_arcs(graph, forward, backward, gap)
        if not self.options.enumeration or not effort:
            return allowed, None
        room = int(effort * _LABELS_PER_EFFORT) // (4 if self.resource else 1)
        routes, complete = self.enumerate(prices, allowed, forward, backward, gap, room)
        return allowed, routes if complete else None

    def usable_arcs(self, graph: Graph, forward: Labels, backward: Labels, gap: float) -> Flags:
        usable = np.zeros(graph.into.shape, np.bool_)
        self.checked(mark_usable_arcs(graph, forward, backward, gap, usable, self.search.meter))
        return usable | usable.T if self.vehicle.symmetric else usable.T

    def promising(self, prices: Prices, allowed: Flags, gap: float) -> Routes | None:
        graph = self.stage_graph(prices, allowed, 1)
        try:
            forward = self.label(graph, gap, _PROMISING_BEAM)
            backward = self.turned(graph, forward, gap, _PROMISING_BEAM)
        except OutOfRoom:
            return None
        allowed = np.isfinite(graph.into.T)
        routes, complete = self.enumerate(
            prices, allowed, forward, backward, gap, 100_000, _PROMISING_BEAM
        )
        return routes if complete else None

    def forbid_cycles(self, routes: Routes) -> bool:
        grown = False
        for route in routes.tuples() if self.options.dynamic_ng else ():
            seen: dict[int, int] = {}
            for position, customer in enumerate(route):
                between = list(route[seen.get(customer, position) + 1 : position])
                seen[customer] = position
                missing = [other for other in between if not self.neighbourhoods[other, customer]]
                if missing and self.neighbourhoods[missing].sum(axis=1).max() < _LARGEST_MEMORY:
                    self.neighbourhoods[missing, customer] = grown = True
        return grown

    def generates(self, routes: Routes) -> Flags:
        held = np.zeros((len(routes), self.network.nodes), np.bool_)
        fine, rows = np.ones(len(routes), np.bool_), np.arange(len(routes))
        for nodes in routes.stops.T[1:]:
            fine &= ~held[rows, nodes] | (nodes == 0)
            held &= self.neighbourhoods[nodes]
            held[rows, nodes] = True
        return fine

    def arcs(self, prices: Prices, allowed: Flags) -> Floats:
        arcs = np.where(allowed, self.arc_cost + prices.arcs, np.inf)
        lesser = np.minimum(arcs, arcs.T)
        return lesser if (arcs <= lesser + 1e-5 * self.network.tolerance).all() else arcs

    def stage_graph(self, prices: Prices, allowed: Flags, stage: int) -> Graph:
        """The last heuristic stage keeps only each customer's cheapest and shortest arcs."""
        arcs = self.arcs(prices, allowed)
        if 0 < stage < self.stages and len(arcs) > _SPARSE_ARCS + 1:
            kept = arcs <= np.partition(arcs, _SPARSE_ARCS, axis=1)[:, [_SPARSE_ARCS]]
            kept |= self._short_arcs
            kept[0] = True
            arcs = np.where(kept | kept.T, arcs, np.inf)
        return pricing_graph(self.network, arcs, prices, self.neighbourhoods)

    def pool_for(self, graph: Graph, beam: int, stride: int = 0) -> Labels:
        room = min(2**30, self.bytes // 5 // label_bytes(graph, stride))
        if beam:
            room = min(room, beam * (graph.levels + 20) * self.network.nodes)
        return new_labels(graph, max(room, 2), stride)

    def extend(
        self,
        graph: Graph,
        labels: Labels,
        *arguments: Labels | float,
        resource: Resource | None = None,
    ) -> None:
        before = labels.used[1]
        outcome = self.checked(
            extend_labels(graph, labels, *arguments, resource, self.search.meter)
        )
        self.note_use(graph, labels)
        self.work += labels.used[1] - before
        if outcome != DONE:
            raise OutOfRoom

    def note_use(self, graph: Graph, labels: Labels) -> None:
        """Count the work and the memory of a pool. A search holds up to three at once."""
        size = int(labels.used[0]) * label_bytes(graph, labels.vectors.shape[1])
        self.peak_bytes = max(self.peak_bytes, 3 * size)
        self.search.spend(150_000 + 10 * labels.first.size)

    def label(self, graph: Graph, threshold: float, beam: int) -> Labels:
        """Forward labels that stand for every start of a route under ``threshold``.

        Backward labels come first, up to half the load. With symmetric costs they are the forward
        labels too.
        """
        self.work = 0
        labels, levels = self.pool_for(graph, beam), graph.levels
        if not self.options.completion_bounds:
            self.extend(graph, labels, 1, levels, labels, -1, threshold, beam)
            return labels
        half = min(levels, (levels + int(np.median(graph.weight[1:]))) // 2)
        self.extend(reverse(graph), labels, 1, half, labels, -1, threshold, beam)
        if np.array_equal(graph.into, graph.into.T):
            self.extend(graph, labels, half + 1, levels, labels, half, threshold, beam)
            return labels
        forward = self.pool_for(graph, beam)
        self.extend(graph, forward, 1, levels, labels, half, threshold, beam)
        return forward

    def turned(self, graph: Graph, forward: Labels, threshold: float, beam: int = 0) -> Labels:
        """Backward labels that stand for every end of a route under ``threshold``."""
        if np.array_equal(graph.into, graph.into.T):
            return forward
        backward, levels = self.pool_for(graph, beam), graph.levels
        self.extend(reverse(graph), backward, 1, levels, forward, levels, threshold, beam)
        return backward

    def closures(self, graph: Graph, labels: Labels, backward: bool) -> Routes:
        """The best negative routes that end a label, priced by travel alone."""
        totals = self.closing_costs(graph, labels)
        stops = trace(labels.parent, labels.node, self.most_negative(labels, totals), backward)
        return Routes(stops, self.network.distance[stops[:, :-1], stops[:, 1:]].sum(axis=1))

    def closing_costs(self, graph: Graph, labels: Labels) -> Floats:
        """Each label's reduced cost as a route."""
        count = labels.used[0]
        return labels.cost[:count] + graph.into[0][labels.node[:count]]

    def most_negative(self, labels: Labels, totals: Floats) -> Ints:
        """The labels with the least totals: of all, at each customer, and per level of load."""
        chosen = np.flatnonzero(totals < -self.network.tolerance)
        if len(chosen) <= COLUMNS:
            return chosen
        levels = np.searchsorted(np.maximum.accumulate(labels.last.max(axis=0)), chosen, "right")
        densest = (totals[chosen] / levels).argmin()
        least = np.full(self.network.nodes, np.inf)
        np.minimum.at(least, labels.node[chosen], totals[chosen])
        leading = np.flatnonzero(totals[chosen] == least[labels.node[chosen]])
        cheapest = np.argpartition(totals[chosen], COLUMNS)[:COLUMNS]
        return chosen[np.unique(np.concatenate([cheapest, leading, [densest]]))]

    def path_pool(self, graph: Graph, room: int) -> Labels:
        """For the labels of ``list_routes``."""
        return new_labels(graph, room, self.stride)

    def list_routes(
        self,
        graph: Graph,
        labels: Labels,
        opposite: Labels,
        scoring: Scoring,
        functions: RouteFunctions,
        threshold: float,
        beam: int,
        pool: ColumnPool,
    ) -> int:
        rules = scoring, functions, self.resource
        return enumerate_routes(
            graph, labels, opposite, *rules, threshold, beam, pool, self.search.meter
        )

    def enumerate(
        self,
        prices: Prices,
        allowed: Flags,
        forward: Labels,
        backward: Labels,
        threshold: float,
        room: int,
        beam: int = 0,
    ) -> tuple[Routes, bool]:
        """The elementary routes under ``threshold`` that ``room`` labels find, and whether they
        are all. Labels with a resource run backward. A long search is split among the threads."""
        network, resource = self.network, self.resource
        graph = pricing_graph(network, self.arcs(prices, allowed), prices, None)
        into = self.arc_cost + network.ties
        graph, opposite = (reverse(graph), forward) if resource else (graph, backward)
        slow = self._enumeration_work.get(beam, 0.0) > PARAMETERS.parallel_enumeration_work
        parts = min(self.search.threads, network.nodes - 1) if slow else 1
        room = min(room, self.bytes // 5 // label_bytes(graph, self.stride))
        room = min(room, int(PARAMETERS.uneven_parts * room / parts))
        pools: list[ColumnPool] = []
        outcomes, counts, works = [], [], []

        def enumerate_part(part: int) -> None:
            """The routes whose first label is at one of every ``parts`` customers."""
            begun, arcs = self.search.thread_work(), graph.into.copy()
            arcs[network.nearest[0][np.arange(network.nodes - 1) % parts != part], 0] = np.inf
            labels = self.path_pool(graph, max(room, 2))
            size = len(labels.cost)
            scoring = Scoring(
                into if resource else into.T.copy(),
                bound_kernel(self.vehicle, self.prefix, recourse_ticks(self.vehicle)),
                resource is not None,
                self.merges,
                np.empty(size),
                np.zeros(2 << size.bit_length(), np.int32),
                np.empty(network.nodes, np.int32),
            )
            functions, _kept = route_functions(network, self.checks)
            pools.append(pool := new_pool(size // 2 + 1, network.longest, graph.set_words))
            own, own_beam = graph._replace(into=arcs), -(-beam // parts)
            outcome = self.list_routes(
                own, labels, opposite, scoring, functions, threshold, own_beam, pool
            )
            self.note_use(graph, labels)
            outcomes.append(outcome)
            counts.append(int(labels.used[0]))
            works.append(self.search.thread_work() - begun)

        group = Group(self.search.workers)
        for part in range(1, parts):
            group.start(functools.partial(enumerate_part, part))
        group.attempt(functools.partial(enumerate_part, 0))
        group.join()
        self.enumerated, self._enumeration_work[beam] = sum(counts), sum(works)
        return pooled_routes(pools, network.rounding), self.checked(max(outcomes)) == DONE
