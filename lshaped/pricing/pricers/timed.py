"""Pricing under time windows or a limit on the planned duration."""

from __future__ import annotations

import math

import numpy as np

from lshaped.core.vehicle_class import VehicleClass
from lshaped.core.working_day import planned_limit
from lshaped.pricing.master.routes import Routes
from lshaped.pricing.master.rows import Prices
from lshaped.pricing.network import Network
from lshaped.pricing.parameters import PARAMETERS
from lshaped.pricing.pricers.column_pool import ColumnPool
from lshaped.pricing.pricers.elementary import ElementaryPricer
from lshaped.pricing.pricers.enumeration import Scoring
from lshaped.pricing.pricers.graph import reverse
from lshaped.pricing.pricers.labels import DONE, Graph, Labels, label_bytes, new_labels
from lshaped.pricing.pricers.ng import NgPricer, OutOfRoom
from lshaped.pricing.pricers.pricer import Priced
from lshaped.pricing.pricers.route_functions import RouteFunctions
from lshaped.pricing.pricers.timed_labels import (
    DEPARTURE,
    NEVER,
    TIME,
    Day,
    Queue,
    close_in_time,
    enumerate_in_time,
    extend_in_time,
    mark_arcs_in_time,
    new_queue,
)
from lshaped.pricing.simd import LANES
from lshaped.search.pricing_options import PricingOptions
from lshaped.search.state import Search
from recourse.demand import Flags, Floats
from recourse.timing import allowance

_LONGEST_WALK = 4
"""Stops are counted if the other resources would allow so many times the customers on a route."""


def has_planned_times(vehicle: VehicleClass) -> bool:
    return any(check.kind == "time" for check in vehicle.checks)


class TimedPricer(ElementaryPricer):
    """Labels carry the time and the load. Where nothing else counts they give ng-routes at their
    true cost. Otherwise they bound a search for elementary routes, which also keeps the times."""

    def __init__(self, network: Network, search: Search, options: PricingOptions) -> None:
        others = tuple(check for check in network.checks if check.kind != "time")
        super().__init__(network, search, options, others)
        self.stride = LANES
        self.depth_first = self._elementary = bool(self.vehicle.weight or others)
        self._day, self._mirror = _days(network)
        self._turning_point = self._day.origin + 0.5 * PARAMETERS.time_buckets / self._day.density
        steps_in_a_bucket = 1 / max(_shortest(self._day.steps) * self._day.density, 0.1)
        self._runs = PARAMETERS.time_buckets * (math.ceil(steps_in_a_bucket) + 1)
        self._runs += 2 * _LONGEST_WALK * network.nodes  # the outer buckets have no end

    def price(self, prices: Prices, allowed: Flags, stage: int) -> Priced:
        if self._elementary:
            return super().price(prices, allowed, stage)
        priced = NgPricer.price(self, prices, allowed, stage)
        if priced.least is None:
            return priced
        # Dominance does not keep the best route of each level, so only the fleet bounds the total.
        return Priced(priced.routes, priced.least, self.vehicle.max_routes * priced.least)

    def forbid_cycles(self, routes: Routes) -> bool:
        return not self._elementary and NgPricer.forbid_cycles(self, routes)

    def arcs(self, prices: Prices, allowed: Flags) -> Floats:
        """Never made symmetric, since the day is not."""
        return np.where(allowed, self.arc_cost + prices.arcs, np.inf)

    def label(self, graph: Graph, threshold: float, beam: int) -> Labels:
        """Backward labels come first, to a turning point that moves to even out the two halves."""
        self.work, turn = 0, self._turning_point
        if not self.options.completion_bounds:
            return self._walk(graph, self._day, math.inf, None, math.inf, threshold, beam)
        backward = self._walk(reverse(graph), self._mirror, -turn, None, math.inf, threshold, beam)
        forward = self._walk(graph, self._day, math.inf, backward, turn, threshold, beam)
        if not beam:
            early = np.count_nonzero(-forward.vectors[: forward.used[0], TIME] < turn)
            imbalance = (backward.used[0] - early) / (backward.used[0] + early)
            self._turning_point += 0.05 * imbalance * PARAMETERS.time_buckets / self._day.density
        return forward

    def turned(self, graph: Graph, forward: Labels, threshold: float, beam: int = 0) -> Labels:
        return self._walk(
            reverse(graph), self._mirror, math.inf, forward, -math.inf, threshold, beam
        )

    def closing_costs(self, graph: Graph, labels: Labels) -> Floats:
        totals = np.empty(labels.used[0])
        close_in_time(graph, self._day, labels, totals)
        return totals

    def usable_arcs(self, graph: Graph, forward: Labels, backward: Labels, gap: float) -> Flags:
        usable, meter = np.zeros(graph.into.shape, np.bool_), self.search.meter
        self.checked(
            mark_arcs_in_time(graph, self._day, forward, backward, self._mirror, gap, usable, meter)
        )
        return usable.T

    def path_pool(self, graph: Graph, room: int) -> Labels:
        return self._pool(graph, self._day, room)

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
        walk = graph, self._day, labels, self._queue(labels), opposite, self._mirror
        return enumerate_in_time(
            *walk, scoring, functions, threshold, beam, pool, self.search.meter
        )

    def _pool(self, graph: Graph, day: Day, room: int) -> Labels:
        labels = new_labels(graph._replace(levels=self._runs), room, LANES, PARAMETERS.time_buckets)
        labels.vectors[0] = 0
        labels.vectors[0, [TIME, DEPARTURE]] = -day.opens[0], day.closes[0]
        return labels

    def _queue(self, labels: Labels) -> Queue:
        return new_queue(PARAMETERS.time_buckets, self.network.nodes, len(labels.cost))

    def _walk(
        self,
        graph: Graph,
        day: Day,
        until: float,
        opposite: Labels | None,
        bounded_from: float,
        threshold: float,
        beam: int,
    ) -> Labels:
        room = min(2**30, self.bytes // 5 // (label_bytes(graph, LANES) + 16))
        if beam:
            room = min(room, beam * PARAMETERS.time_buckets * self.network.nodes**2)
        labels, meter = self._pool(graph, day, max(room, 2)), self.search.meter
        bounds = opposite or labels, self._mirror if day is self._day else self._day, bounded_from
        outcome = self.checked(
            extend_in_time(
                graph, day, labels, self._queue(labels), until, *bounds, threshold, beam, meter
            )
        )
        self.note_use(graph, labels)
        self.work += labels.used[1]
        if outcome != DONE:
            raise OutOfRoom
        return labels


def _shortest(steps: Floats) -> float:
    return float((steps + np.diag(np.full(len(steps), np.inf)))[1:].min())


def _days(network: Network) -> tuple[Day, Day]:
    """The resources forward and backward."""
    vehicle, timing = network.vehicle, network.vehicle.timing
    assert timing is not None
    steps = (timing.service[:, None] + timing.times) / timing.scale
    opens = (timing.opens - timing.opens[0]) / timing.scale
    closes = (timing.deadlines - timing.opens[0]) / timing.scale
    longest = allowance(planned_limit(vehicle.problem, timing)) / timing.scale
    if not timing.has_windows:
        closes = np.full(network.nodes, longest)
    closes = np.minimum(closes, min(closes[0], NEVER))
    longest = NEVER if longest >= closes[0] else longest
    load = np.zeros(network.nodes)
    if network.load.sum() > network.limit:
        load = network.load / network.limit
    most = _LONGEST_WALK * network.nodes
    ends = _shortest(steps) * most > min(closes[0], longest) or load[1:].min() * most > 1
    stop = 0.0 if ends else 1 / (network.longest + 0.5)
    span = float(max(opens.max(), closes.max(where=closes < NEVER, initial=0.0))) or 1.0
    density = PARAMETERS.time_buckets / span
    return (
        Day(steps, opens, closes, load, stop, longest, 0.0, density),
        Day(steps.T.copy(), -closes, -opens, load, stop, longest, -span, density),
    )
