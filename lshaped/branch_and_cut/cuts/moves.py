"""Cuts from the pins and the limit on moves of a start plan."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from lshaped.branch_and_cut.cuts.base import Family
from lshaped.branch_and_cut.formulation import Formulation, NodePoint
from lshaped.search.state import Search
from recourse.demand import Flags, Floats
from separation.graph import Linear, Row
from separation.support import EPSILON, components

_SETS = 10


class MoveCuts(Family):
    """The model has no names for its routes, so these cuts hold however the routes are named.

    - An edge between two routes of the start plan has an end that moves, and a move has two edges.
    - A set needs two paths if it has pins to two names, or too many moves on any one route.
    - A set has an edge to another customer if it would otherwise part two pins to one name, or
      split the start plan's routes at too many moves.
    - Whether a plan can be named depends only on who shares a route. So a whole point that cannot
      is excluded with every order of its routes.
    """

    name = "rule"
    essential = True
    needs_routes = False

    def __init__(self, formulation: Formulation, search: Search) -> None:
        super().__init__(formulation, search)
        assert self.model.namer
        self._namer, start = self.model.namer, self.model.namer.start
        names = np.arange(len(start.routes))
        self._home, self._most = (
            start.home,
            math.inf if start.max_moves is None else start.max_moves,
        )
        # [node, name]: whether the customer comes from that route, and whether it is pinned to it.
        self._comes: Floats = 1.0 * (start.home[:, None] == names)
        self._pinned: Floats = 1.0 * (start.pinned[:, None] == names)

    def on_fraction(self, point: NodePoint) -> Iterator[Row]:
        graph, support = point.graph, point.support
        one, other = self._home[graph.tail], self._home[graph.head]
        if math.isfinite(self._most):
            across = (one != other) & (one >= 0) & (other >= 0)
            yield graph.at_most(Linear(1.0 * across, 0.0), 2 * self._most)

        comes, pins = (
            np.array([support.totals(np.ascontiguousarray(column)) for column in table.T])
            for table in (self._comes, self._pinned)
        )
        self.search.spend(20_000 * len(comes) + 10 * comes.size)
        moves = comes.sum(axis=0) - comes.max(axis=0, initial=0)
        apart = (moves > self._most) | ((pins > 0).sum(axis=0) > 1)
        small_first = 1 - 1e-3 * np.linspace(0, 1, len(support.order))
        for members in support.best(apart * (2 - support.boundary / 2) * small_first, _SETS):
            yield graph.at_least(graph.visits(members), 2)

        label = components(point.x, EPSILON)
        for members in label == np.arange(1, label.max() + 1)[:, None]:
            if _parted(self._pinned, members) or _parted(self._comes, members) > self._most:
                leaving = graph.between(members, (label > 0) & ~members)
                yield graph.row(leaving.astype(np.float64), 1)

    def on_plan(self, point: NodePoint) -> Iterator[Row]:
        yield from self.on_fraction(point)
        graph, routes = point.graph, point.routes
        if routes and not self._namer.on(routes, [0] * len(routes)):
            label = components(point.x, EPSILON)
            signs = np.where(label[graph.tail] == label[graph.head], 1.0, -1.0) * ~graph.at_depot
            yield graph.at_most(Linear(signs, 1.0 + len(routes) - graph.customers), 0)


def _parted(table: Floats, members: Flags) -> float:
    """Over all names, the lesser of a name's customers inside the set and of those outside."""
    return float(np.minimum(table[members].sum(axis=0), table[~members].sum(axis=0)).sum())
