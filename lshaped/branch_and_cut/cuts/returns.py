"""Cuts that make a set of customers pay for the returns to the depot which its demand forces."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from lshaped.branch_and_cut.cuts.base import Family
from lshaped.branch_and_cut.formulation import CAP, Formulation, NodePoint
from lshaped.branch_and_cut.parameters import PARAMETERS
from lshaped.search.state import Search
from recourse.demand import Floats, Ints
from recourse.jit import kernel
from separation.graph import Members, Row, sparse_row
from separation.returns import short_sets

_FREE = 1e-3
"""A scaled cost of a return that counts as none. No cut is made on a set with such a customer."""

_SPREAD = 1e3
"""The factors on θ stay within this ratio of 1."""

_REMEMBERED = 50_000


class ReturnCuts(Family):
    """failures(S) + restocks(edges in S) ≥ the returns that ``separation.returns`` shows S needs.

    Valid for every policy that keeps the planned order. A customer's failures are at most its θ,
    less its half of the restocking on its edges, over the cost of a round trip. Where the model has
    no columns for restocking, a customer's returns are at most θ over the cost of its cheapest.
    """

    name = "return"

    def __init__(self, formulation: Formulation, search: Search) -> None:
        super().__init__(formulation, search)
        setting = self.vehicle.evaluator.setting
        costs = setting.legs.round_trip
        if formulation.restocking.size and formulation.restock_cost is None:
            others = formulation.restocking + np.diag(np.full(len(costs), np.inf))
            costs = np.minimum(costs, others[:, 1:].min(axis=1))
        self._costs = np.clip(formulation.recourse_scale * costs, 0, CAP)
        self._mean = setting.demand.mean / setting.capacity
        self._covariance = formulation.overflows.covariance / setting.capacity**2
        self._known: dict[bytes, list[float]] = {}
        restock_cost = formulation.restock_cost
        self._restock_cost = np.zeros((0, 0)) if restock_cost is None else restock_cost

    def on_fraction(self, point: NodePoint) -> Iterator[Row]:
        restocks = np.zeros_like(point.x) if point.restocks is None else point.restocks
        paid = point.theta
        if point.restocking is not None:
            paid = np.maximum(paid - point.restocking.sum(axis=1) / 2, 0)
        failures = np.where(self._costs > _FREE, paid / np.maximum(self._costs, _FREE), 1e3)
        failures[0] = 0
        most = PARAMETERS.root_returns if point.thorough else PARAMETERS.node_returns
        sets, ticks = short_sets(point.x, restocks, failures, self._mean, self._covariance, most)
        self.search.spend(ticks + 25_000 * len(sets))
        for members in sets:
            if row := self._cut(point, members):
                yield row

    def _cut(self, point: NodePoint, members: Members) -> Row | None:
        graph, visits = point.graph, point.graph.visits(members)
        on_point = visits.edges @ point.values[: graph.size] + visits.constant
        paths = max(1, math.floor(on_point + 1e-6))
        chances = self._overflows(members)[paths - 1 :]
        if not chances or chances[0] < 1e-6:
            return None
        slope = chances[0] + self.formulation.overflows.slack
        dense = np.zeros(len(point.values))
        dense[: graph.size] = slope * visits.edges
        unit = _add_returns(graph.tail, graph.head, members, self._costs, self._restock_cost, dense)
        needed = sum(chances) + paths * chances[0] - slope * visits.constant
        return sparse_row(dense, unit * needed) if unit else None

    def _overflows(self, members: Members) -> list[float]:
        key = members.tobytes()
        if key not in self._known:
            if len(self._known) > _REMEMBERED:
                self._known.clear()
            self._known[key] = self.formulation.overflows(members).tolist()
        return self._known[key]


class ScenarioCuts(ReturnCuts):
    """The same cuts under the name that they have on scenarios."""

    name = "scenario"


@kernel(allocates=False, brief=True)
def _add_returns(
    tail: Ints, head: Ints, members: Members, costs: Floats, restock_cost: Floats, dense: Floats
) -> float:
    """Add a bound on the set's returns to a row, and turn the row from returns into scaled costs.

    Gives what a return then counts for, or 0 if one of the set's is free.
    """
    size, total, count, least = len(tail), 0.0, 0, np.inf
    for node in range(len(members)):
        if members[node]:
            total, count, least = total + costs[node], count + 1, min(least, costs[node])
    if least <= _FREE:
        return 0.0
    unit, theta = min(total / count, _SPREAD * least), dense[size - 1 :]
    for node in range(1, len(members)):
        theta[node] = max(unit / costs[node], 1 / _SPREAD) if members[node] else 0.0
    for edge in range(size):
        i, j = tail[edge], head[edge]
        dense[edge] *= unit
        if i and len(restock_cost):
            in_theta = restock_cost[i, j] / 2 * (theta[i] + theta[j])
            dense[len(dense) - size + edge] = unit * (members[i] and members[j]) - in_theta
    return unit
