"""Cuts that bound the recourse cost of a route, a path or a set, on θ split by customer."""

from __future__ import annotations

import functools
from collections.abc import Iterator

from lshaped.branch_and_cut.cuts.base import Family
from lshaped.branch_and_cut.formulation import CAP, Formulation, NodePoint
from lshaped.branch_and_cut.parameters import PARAMETERS
from lshaped.search.state import Search
from recourse.bounds import FrameBound
from recourse.demand import ScenarioDemand
from separation.graph import Members, Row
from separation.routes import has_partial_route, has_path, has_route
from separation.sets import SetSeparator, guess_recourse
from separation.support import Support

WORTHWHILE = 0.02
"""On a fractional point, θ must fall short by this much; a plan's scaled cost is about 1,000."""


class RouteCuts(Family):
    """θ(route) ≥ its exact cost, wherever the plan has this route.

    Always valid, since θ ≥ 0. From Hoogendoorn and Spliet.
    """

    name = "route"
    essential = True

    def on_plan(self, point: NodePoint) -> Iterator[Row]:
        graph = point.graph
        for route in point.routes or ():
            cost = self.formulation.remainder(route, self.vehicle.orient(route)[1])
            if cost > point.theta[list(route)].sum():
                members, function = graph.members(route), has_route(graph, route)
                yield self.formulation.recourse_row(graph, members, cost, function)


class PartialRouteCuts(Family):
    """θ(H) ≥ its bound, wherever the plan has the partial route H, for α, β and γ one at a time.

    Valid for every policy that keeps the planned order. From Hoogendoorn and Spliet. The set cuts
    cover most of the same ground, so these are sought at the root only.
    """

    name = "partial-route"

    def on_plan(self, point: NodePoint) -> Iterator[Row]:
        return iter(())

    def on_fraction(self, point: NodePoint) -> Iterator[Row]:
        alone = "set" in self.search.options.without
        if not alone and (not point.thorough or self.model.n < PARAMETERS.partial_routes_from):
            return
        from recourse.partial_routes import partial_route_bound
        from separation.partial_routes import partial_routes, topologies

        graph = point.graph
        for beta in partial_routes(point.x):
            members = graph.members([customer for customers in beta for customer in customers])
            for sets in dict.fromkeys(topologies(beta)):
                cost = self.formulation.recourse_scale * partial_route_bound(
                    self.vehicle.evaluator, sets
                )
                self.search.spend_on_routes(6, 2 * int(members.sum()))
                if cost > point.theta @ members + WORTHWHILE:
                    function = has_partial_route(graph, sets)
                    yield self.formulation.recourse_row(graph, members, cost, function)


class _Framed(Family):
    @functools.cached_property
    def bound(self) -> FrameBound:
        make = self.vehicle.evaluator.frame_bound
        assert make is not None
        return make(self.vehicle.load_limit)


class PathCuts(_Framed):
    """θ(p) ≥ R(p) × (x(edges of p) − |p| + 2), for a route and for it without its end customers.

    From Parada et al., where R(p) is the cost of p as a route. That needs joined paths to cost no
    less than the two apart. Here R(p) is the least cost of p over all loads on entry, or the user's
    path bound, which holds for any policy and distances, and is the same where theirs is valid.
    It includes what the arcs cost above their edges, in the direction driven.

    A path that alone costs more than any good plan, such as one with one-way roads in both
    directions, is cut down to the part that does.
    """

    name = "path"

    def on_plan(self, point: NodePoint) -> Iterator[Row]:
        graph = point.graph
        for route in point.routes or ():
            for first, last in ((0, 0), (1, 0), (0, 1), (1, 1)):
                if not (path := route[first : len(route) - last]):
                    continue
                cost = self._least_cost(path)
                if prohibitive := cost >= CAP:
                    path, cost = self._prohibitive_part(path), CAP
                members = graph.members(path)
                if cost > point.recourse_within(members) + WORTHWHILE * (first + last):
                    yield self.formulation.recourse_row(graph, members, cost, has_path(graph, path))
                if prohibitive:
                    break

    def _least_cost(self, path: tuple[int, ...]) -> float:
        """R(p), scaled."""
        vehicle, formulation = self.vehicle, self.formulation
        bound = vehicle.evaluator.path_bound or (
            self.bound if vehicle.evaluator.keeps_order else None
        )

        def one_way(way: tuple[int, ...]) -> float:
            arcs = 0.0 if vehicle.symmetric else formulation.reversal_cost[way[:-1], way[1:]].sum()
            return float(arcs) + (vehicle.weight * bound(way) if bound and vehicle.weight else 0.0)

        self.search.spend_on_routes(2, 2 * len(path))
        return formulation.scale * min(one_way(path), one_way(path[::-1]))

    def _prohibitive_part(self, path: tuple[int, ...]) -> tuple[int, ...]:
        while len(path) > 1 and self._least_cost(path[1:]) >= CAP:
            path = path[1:]
        while len(path) > 1 and self._least_cost(path[:-1]) >= CAP:
            path = path[:-1]
        return path


class SetCuts(_Framed):
    """The lifted set cuts of ``separation.sets``."""

    name = "set"

    def __init__(self, formulation: Formulation, search: Search) -> None:
        super().__init__(formulation, search)
        self._tables = self.vehicle.evaluator.cost.tables
        self._separator = SetSeparator(self.bound, formulation.restocking)
        evaluator, heaviest = self.vehicle.evaluator, self.vehicle.load_limit
        if formulation.restock_cost is not None:  # the return cuts see to sets of several loads
            heaviest = min(heaviest, PARAMETERS.heaviest_set * self._tables.capacity)
        self._guide = (
            float(self._tables.mean.mean() * evaluator.restocks),
            1.0 + isinstance(evaluator.demand, ScenarioDemand),
            float(heaviest),
        )

    def on_plan(self, point: NodePoint) -> Iterator[Row]:
        for route in point.routes or ():
            yield from self._cuts(point, point.graph.members(route), 4 * len(route) + 4)
        if point.restocks is not None:
            yield from self.on_fraction(point)

    def on_fraction(self, point: NodePoint) -> Iterator[Row]:
        support = point.support
        if point.restocks is not None and point.restocks.any():
            support = Support(point.x, point.restocks)
        paid = support.totals(point.theta)
        if point.restocking is not None and point.restocking.any():
            paid -= support.boundaries(point.restocking) / 2
        score = guess_recourse(
            self._tables, support.label, support.order, support.boundary, *self._guide
        )
        score *= self.formulation.recourse_scale
        score -= paid + WORTHWHILE
        sets = PARAMETERS.root_sets if point.thorough else PARAMETERS.node_sets
        frames = PARAMETERS.root_frames if point.thorough else PARAMETERS.node_frames
        for members in support.best(score, sets):
            yield from self._cuts(point, members, frames)

    def _cuts(self, point: NodePoint, members: Members, frames: int) -> Iterator[Row]:
        formulation, graph = self.formulation, point.graph
        modes = [False]
        if not self.bound.exact_on_paths and point.x[0] @ members > 1.5:
            modes.append(True)
        best, most = None, WORTHWHILE
        for whole in modes:
            function = self._separator.cut(graph, point.x, members, whole, frames)
            self.search.spend_on_routes(9, frames * int(members.sum()))
            value = function.edges @ point.values[: graph.size] + function.constant
            shortfall = float(formulation.recourse_scale * value - point.recourse_within(members))
            if shortfall > most:
                best, most = function, 1.1 * shortfall
        if best is not None:
            yield formulation.recourse_row(graph, members, formulation.recourse_scale, best)
