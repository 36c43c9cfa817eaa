"""The integer L-shaped method as published: one θ for the whole plan.

Section 4 of Salavati-Khoshghalb, Gendreau, Jabali and Rei, "A Rule-Based Recourse for the Vehicle
Routing Problem with Stochastic Demands". On scenarios it has the plain optimality cuts alone, as in
Fukasawa, Ota and Wan, "A Comparison of Different Approaches for the Vehicle Routing Problem with
Stochastic Demands". The one θ is the sum of the customers' columns.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from lshaped.branch_and_cut.cuts.base import Family
from lshaped.branch_and_cut.formulation import NodePoint
from recourse.demand import ScenarioDemand
from separation.graph import Graph, Linear, Row
from separation.routes import has_partial_route, has_plan


class _Aggregate(Family):
    @functools.cached_property
    def general_bound(self) -> float:
        """L: the loads that even the whole fleet must fetch, each at the cheapest return."""
        model, evaluator = self.model, self.vehicle.evaluator
        if not evaluator.keeps_order or isinstance(evaluator.demand, ScenarioDemand):
            return 0.0
        cheapest = evaluator.cost.tables.legs.round_trip[1:].min()
        if evaluator.restocks and model.n > 1:
            inner = self.formulation.restocking[1:, 1:]
            cheapest = min(cheapest, inner[np.triu_indices(model.n, 1)].min())
        trips = self.formulation.overflows(np.arange(model.n + 1) > 0)[model.max_routes - 1 :].sum()
        return self.formulation.recourse_scale * cheapest * trips

    def row(self, graph: Graph, cost: float, functions: Sequence[Linear]) -> Row:
        """θ ≥ L + (cost − L) × (Σ functions − their number + 1)."""
        rise = max(0.0, cost - self.general_bound)
        edges = sum((function.edges for function in functions), np.zeros(graph.size))
        constant = sum(function.constant - 1 for function in functions) + 1
        everyone = np.ones(graph.customers + 1)
        return graph.row(-rise * edges, self.general_bound + rise * constant, everyone)


class PaperPartialRouteCuts(_Aggregate):
    """Inequality 13, once for each topology, over all the partial routes of the point."""

    name = "partial-route"

    def on_fraction(self, point: NodePoint) -> Iterator[Row]:
        from recourse.partial_routes import partial_route_bound
        from separation.partial_routes import partial_routes, topologies

        found = [topologies(beta) for beta in partial_routes(point.x)]
        for routes in dict.fromkeys(zip(*found, strict=True)):
            cost = sum(partial_route_bound(self.vehicle.evaluator, sets) for sets in routes)
            cost *= self.formulation.recourse_scale
            if cost > point.theta.sum():
                functions = [has_partial_route(point.graph, sets) for sets in routes]
                yield self.row(point.graph, cost, functions)


class PaperOptimalityCuts(_Aggregate):
    """The general bound 14, and inequality 15, which excludes a plan once it has been priced.

    The best plan is priced by a cut on θ instead, so that the solver can hold it. So is every plan
    on scenarios, as their paper has it.
    """

    name = "route"
    essential = True

    def on_fraction(self, point: NodePoint) -> Iterator[Row]:
        yield self.row(point.graph, 0.0, [])

    def on_plan(self, point: NodePoint) -> Iterator[Row]:
        model, graph, routes = self.model, point.graph, point.routes or ()
        costs = [self.vehicle.orient(route)[1] for route in routes]
        remainder = sum(map(self.formulation.remainder, routes, costs))
        plan = has_plan(graph, routes, model.min_routes == model.max_routes)
        best = self.search.cost - self.search.extra_cost
        beaten = sum(costs) > best + 1e-9 * abs(best)
        if beaten and not isinstance(self.vehicle.evaluator.demand, ScenarioDemand):
            yield graph.at_most(plan, 0)
        else:
            yield self.row(graph, remainder, [plan])
