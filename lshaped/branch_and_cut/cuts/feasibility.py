"""Cuts that exclude subtours, overloads, odd cycles, and routes that break a rule."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator

import numpy as np

from lshaped.branch_and_cut.cuts.base import Family
from lshaped.branch_and_cut.formulation import NodePoint
from recourse.demand import Floats
from recourse.rules import RouteCheck
from separation.blossoms import blossom_cuts
from separation.capacity import capacity_sets
from separation.graph import Graph, Linear, Row
from separation.paths import MOST_PATHS, excluded_paths, one_way_stars
from separation.routes import has_path, has_route, has_route_on

_SETS_TRIED = 60


class CapacityCuts(Family):
    """Rounded capacity cuts on the expected load in each measure (see ``separation.capacity``)."""

    name = "capacity"
    essential = True
    needs_routes = False

    @functools.cached_property
    def _limits(self) -> list[tuple[Floats, float]]:
        vehicle = self.vehicle
        further = vehicle.checks if self.model.problem.instance.measures else ()
        return [(vehicle.mean, vehicle.tightest_limit), *(c.weights for c in further if c.weights)]

    def on_fraction(self, point: NodePoint) -> Iterator[Row]:
        vehicle, graph = self.vehicle, point.graph
        most = 60 if point.thorough else 8
        for sizes, room in self._limits:
            found = capacity_sets(point.x, sizes, room, most, point.support, point.thorough)
            for members, needed in zip(found[0], found[1].tolist(), strict=True):
                yield graph.at_least(graph.visits(members), needed)
        for route in point.routes or ():
            if vehicle.load(route) > vehicle.load_limit:
                yield graph.at_least(graph.visits(graph.members(route)), 2)

    def ticks(self, point: NodePoint) -> float:
        """It comes first, and so pays for the point's support graph and its sets."""
        return (2 + len(self._limits)) * super().ticks(point)


class BlossomCuts(Family):
    """The blossom inequalities of ``separation.blossoms``, which long routes need."""

    name = "blossom"
    needs_routes = False

    def on_plan(self, point: NodePoint) -> Iterable[Row]:
        return ()

    def on_fraction(self, point: NodePoint) -> Iterable[Row]:
        graph, model = point.graph, self.model
        upper = self.formulation.most_uses[graph.tail, graph.head]
        return blossom_cuts(graph, point.x, upper, model.min_routes == model.max_routes)


class RuleCuts(Family):
    """Cuts from the route rules.

    Where a rule says how many routes a set needs, as a chance constraint does, that is the
    right-hand side of a capacity cut, on fractional points too; so are the paths that a rule
    can exclude. A route that is not allowed in
    either direction is excluded as widely as the rule's promises permit.
    """

    name = "rule"
    essential = True
    needs_routes = False

    def on_fraction(self, point: NodePoint) -> Iterator[Row]:
        yield from self._on_paths(point)
        yield from self._on_sets(point)

    def _on_paths(self, point: NodePoint) -> Iterator[Row]:
        graph = point.graph
        for test in (check.paths for check in self.vehicle.checks if check.paths):
            for customer, others in one_way_stars(point.x, test.arcs):
                star = graph.between(graph.members([customer]), others)
                yield graph.at_most(Linear(star.astype(np.float64), 0.0), 1)
            self.search.spend(min(600 * self.model.n, MOST_PATHS * 20) * 100)
            for path in excluded_paths(point.x, test.possible):
                yield graph.at_most(has_path(graph, path), 0)

    def _on_sets(self, point: NodePoint) -> Iterator[Row]:
        counters = [check.routes_needed for check in self.vehicle.checks if check.routes_needed]
        if not counters:
            return
        support, graph, setting = point.support, point.graph, self.model.setting
        visits = support.boundary / 2
        # A guess at the routes needed picks the sets that get the exact count.
        spread = np.sqrt(support.totals(setting.demand.variance))
        loads = (support.totals(setting.demand.mean) + 3 * spread) / setting.capacity
        room = np.floor(visits + 0.01) + 1 - visits
        score = room * np.minimum(1.5 * loads - np.floor(visits + 0.01), 1) / np.sqrt(1 + visits)
        score *= 1 + np.minimum(loads - visits, 0)
        for members in support.best(
            score * (loads * 1.5 > visits), _SETS_TRIED * (1 + 3 * point.thorough)
        ):
            needed = max(counter(np.flatnonzero(members)) for counter in counters)
            self.search.spend_on_routes(1, int(members.sum()))
            if needed > 1:
                yield graph.at_least(graph.visits(members), needed)

    def on_plan(self, point: NodePoint) -> Iterator[Row]:
        yield from self.on_fraction(point)
        for route in point.routes or ():
            if not self.vehicle.allows(route) and not self.vehicle.allows(route[::-1]):
                yield from self._exclude(point.graph, route)

    def _exclude(self, graph: Graph, route: tuple[int, ...]) -> Iterable[Row]:
        for check in self.vehicle.checks:
            if not _breaks(check, route):
                continue
            if not check.hereditary:
                piece = has_route if check.directed else has_route_on
                return [graph.at_most(piece(graph, route), 0)]
            path = route
            while len(path) > 1 and _breaks(check, path[1:]):
                path = path[1:]
            while len(path) > 1 and _breaks(check, path[:-1]):
                path = path[:-1]
            if check.directed:
                return [graph.at_most(has_path(graph, path), 0)]
            return [graph.at_least(graph.visits(graph.members(path)), 2)]
        return [graph.at_most(has_route(graph, route), 0)]


def _breaks(check: RouteCheck, path: tuple[int, ...]) -> bool:
    return not check.allows(path) and not check.allows(path[::-1])
