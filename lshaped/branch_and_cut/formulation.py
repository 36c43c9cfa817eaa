"""The two-index model: its objective, its scale, and what θ stands for."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lshaped.branch_and_cut.parameters import PARAMETERS
from lshaped.core.model import Model
from lshaped.search.callbacks import Cut, Point
from lshaped.search.changes import Changes
from recourse.bounds import restocking_costs
from recourse.demand import Floats, Ints
from recourse.jit import kernel
from recourse.returns import Overflows
from recourse.setting import Route
from separation.graph import Graph, Linear, Members, Row, sparse_row
from separation.support import Support

PLAN_COST = 1000.0
"""What the best known plan costs after scaling, so that absolute tolerances mean the same on every
instance."""

CAP = 16 * PLAN_COST
"""No scaled edge cost, and no factor of a cut on θ, is above this. No better plan pays that much,
and lowering a cost keeps every bound true."""


class Formulation:
    """Minimise scale × edge_cost · x + Σ θ, with degree 2 at each customer and θ ≥ 0.

    An edge costs the lesser ``arc_cost`` of its two directions. That is its shorter distance
    plus a *credit*: whatever the recourse cost can be under zero on its account. θ is all the
    rest, so it is never negative. Every cut holds when θ[i] is the cost of the failures at i, plus
    half the rest of each edge at i.

    The scale comes from ``cost``, that of the best plan so far. Without a plan it is a guess,
    which the first plan confirms or replaces (see ``suits``).

    With a user's ``changes``, the objective has their costs on the edges, and stands for
    objective_scale × (a plan's cost − offset). Added variables count at their floor, so the model
    is a relaxation until a solver's tree adds them.

    Attributes
    ----------
    scale, objective_scale
        What θ and the objective are multiplied by. They differ by a user's factor on θ.
    keeps_best
        Whether the best plan stays in the model, so that a solver's log can end with it.
    overloads
        Whether a route may expect more than one load. Only the cost of its returns then keeps it
        short.
    restock_cost
        ``[i, j]``: at most the scaled cost of restocking on the edge, if ``restocking_columns``
        are asked for and the model needs them. See ``lp.restocking``.
    """

    def __init__(
        self,
        model: Model,
        cost: float = math.inf,
        restocking_columns: bool = False,
        keeps_best: bool = False,
        changes: Changes | None = None,
    ) -> None:
        self.model, self.keeps_best, self.changes = model, keeps_best, changes
        (self.vehicle,) = (vehicle,) = model.classes
        evaluator, distance = vehicle.evaluator, vehicle.distance
        legs = model.largest.setting.legs
        self.restocking = restocking_costs(legs) if evaluator.restocks else np.zeros((0, 0))
        self.edge_cost = np.minimum(vehicle.arc_cost, vehicle.arc_cost.T)
        self.reversal_cost = vehicle.arc_cost - self.edge_cost
        floor = model.weight * evaluator.route_floor if model.weight else 0.0
        self.edge_cost[0, 1:] += floor / 2
        self.edge_cost[1:, 0] += floor / 2
        self.credit = self.edge_cost - np.minimum(distance, distance.T)
        self._factor = changes.factor if changes else 1.0
        self.offset = changes.constant + changes.floor if changes else 0.0
        self.user_cutoff = changes.cutoff if changes else math.inf
        self._charged, usual_surcharge = self.edge_cost, 0.0
        if changes:
            surcharge = Graph(model.n).matrix(changes.surcharge)
            self._charged = self._factor * self.edge_cost + surcharge
            usual_surcharge = np.median(abs(surcharge), axis=1).sum()
        self._most_credit = -2 * float(np.minimum(self._charged[1:], 0).min(axis=1).sum())
        if math.isinf(cost):
            nearest = np.sort(distance[1:], axis=1)[:, 1].sum()
            cost = nearest + 2 * np.median(distance[0, 1:]) * model.min_routes
            cost = self._factor * cost + usual_surcharge + self.offset
        self.scaling_cost = cost
        self.objective_scale = PLAN_COST / (self._magnitude(cost) or 1.0)
        self.scale = self.objective_scale * (self._factor or 1.0)
        self.has_theta = model.weight > 0 or not vehicle.symmetric
        self.whole_costs = not model.weight and np.array_equal(distance, np.round(distance))
        self.whole_costs &= not (changes and changes.alters_costs)
        # About the most that a route carries, for choosing between sets.
        self.route_load = min(vehicle.tightest_limit, 1.25 * model.setting.capacity)
        self.recourse_scale = model.weight * self.scale
        self.overloads = vehicle.load_limit > PARAMETERS.overload * model.setting.capacity
        self.restock_cost: Floats | None = None
        if (
            restocking_columns
            and not changes
            and self.overloads
            and model.weight
            and evaluator.restocks
            and evaluator.keeps_order
        ):
            self.restock_cost = np.minimum(self.recourse_scale * self.restocking, CAP)

    @functools.cached_property
    def overflows(self) -> Overflows:
        return Overflows(self.vehicle.evaluator.setting)

    def suits(self, cost: float) -> bool:
        """Whether the scale is near enough to the one that a plan of this cost would set."""
        ratio = self.objective_scale * (self._magnitude(cost) or 1.0) / PLAN_COST
        return math.isinf(cost) or 1 / 16 < ratio < 4

    def is_coarse(self, cost: float) -> bool:
        """Whether credits so outweigh a plan that tolerances would show in its gap."""
        return self._magnitude(cost) > 20 * abs(cost)

    def _magnitude(self, cost: float) -> float:
        return float(max(abs(cost - self.offset), self._most_credit))

    def objective(self, graph: Graph) -> Floats:
        edges = np.minimum(self.objective_scale * self._charged[graph.tail, graph.head], CAP)
        return np.concatenate([edges, np.full(graph.customers, float(self._factor > 0))])

    def scaled(self, cost: float) -> float:
        """The objective of a plan that costs this much."""
        return self.objective_scale * (cost - self.offset)

    def upper_bounds(self, graph: Graph) -> Floats:
        theta = np.full(graph.customers, math.inf if self.has_theta else 0.0)
        edges = self.most_uses[graph.tail, graph.head]
        if self.changes:
            edges = self.changes.most_uses[self.changes.columns(graph.tail, graph.head)]
        return np.concatenate([edges, theta])

    def added_rows(self, graph: Graph) -> Iterator[tuple[str, Row]]:
        """A user's rows by name. The columns of added variables come after those of θ."""
        if not self.changes:
            return
        rows, kept = self.changes.rows, self.changes.columns(graph.tail, graph.head)
        edges = rows.edges[:, kept]
        for number, name in enumerate(rows.names):
            theta = np.full(graph.customers, rows.theta[number] / self.scale)
            added = rows.variables[[number]].toarray()[0]
            dense = np.concatenate([edges[[number]].toarray()[0], theta, added])
            size = 1.0 if added.any() else abs(dense).max() or 1.0
            yield name, sparse_row(dense / size, rows.lower[number] / size)

    @functools.cached_property
    def most_uses(self) -> Floats:
        """``[i, j]`` for i < j. A customer who is served alone uses its depot edge twice, which
        needs the rest to fit elsewhere."""
        model, vehicle, uses = self.model, self.vehicle, np.ones(self.edge_cost.shape)
        room = (model.max_routes - 1) * vehicle.load_limit if model.max_routes > 1 else 0.0
        uses[0] += model.mean.sum() - model.mean <= room * (1 + 1e-9)
        return uses * (vehicle.possible_arcs | vehicle.possible_arcs.T)

    def degrees(self, graph: Graph) -> list[tuple[np.ndarray, float, float]]:
        """For each node, its edges and the least and most that they sum to."""
        fleet = 2.0 * self.model.min_routes, 2.0 * self.model.max_routes
        return [
            (columns[columns >= 0], *(fleet if node == 0 else (2.0, 2.0)))
            for node, columns in enumerate(graph.column)
        ]

    def remainder(self, route: Route, cost: float) -> float:
        """What θ must cover on a route of this cost."""
        return self.scale * (cost - float(self.edge_cost[(0, *route), (*route, 0)].sum()))

    def to_beat(self, cost: float) -> float:
        """The scaled objective under which plans are sought.

        With whole costs a better plan saves 1, less a margin for any solver's tolerances.
        """
        cost = min(cost, self.user_cutoff)
        if math.isinf(cost):
            return cost
        if self.keeps_best or self.changes:
            return self.scaled(cost) + 1e-6 * PLAN_COST
        step = 0.999 - 3e-6 * PLAN_COST / self.scale if self.whole_costs else 0.0
        return self.scale * (cost - max(step, 2e-8 * abs(cost)))

    def proven(self, bound: float, cost: float) -> float:
        """The bound on all plans, from a scaled one on those under ``to_beat(cost)``."""
        bound = min(bound, self.to_beat(cost)) / self.objective_scale + self.offset
        if self.whole_costs and math.isfinite(bound):
            return math.ceil(bound - 1e-12 * abs(bound) - 1e-6)
        return bound

    def capped(self, graph: Graph, row: Row) -> Row:
        """A cut θ(S) ≥ f(x) with f scaled down to factors within ``CAP``, which θ ≥ 0 permits."""
        if not len(row.columns) or row.columns[-1] < graph.size:
            return row
        largest = _largest_on_edges(row.columns, row.factors, graph.size) or row.lower
        if largest <= CAP:
            return row
        share, on_edges = CAP / largest, row.columns < graph.size
        return Row(row.columns, row.factors * np.where(on_edges, share, 1.0), row.lower * share)

    def recourse_row(self, graph: Graph, members: Members, cost: float, function: Linear) -> Row:
        """θ(members) ≥ cost × function, for a scaled cost that arises within the set.

        Restocking on the way in or out does not pay for that, so its columns are taken off θ.
        """
        restocks = None
        if self.restock_cost is not None:
            leaving = members[graph.tail] ^ members[graph.head]
            restocks = -0.5 * leaving * self.restock_cost[graph.tail, graph.head]
        return graph.row(-cost * function.edges, cost * function.constant, members, restocks)

    def public_point(self, point: NodePoint) -> Point:
        """The point with θ as users know it: unscaled, and with any positive credit put back."""
        theta = np.maximum(point.theta, 0) / self.scale + self.least_theta(point.x)
        bound = None
        if point.solved:
            costs = self.objective(point.graph)
            value = float((costs * point.values[: len(costs)]).sum())
            bound = value / self.objective_scale + self.offset
        return Point(point.x.copy(), theta, point.routes, point.depth, point.node, bound)

    def least_theta(self, x: Floats) -> Floats:
        """The users' θ where the model's is 0."""
        return (self._credit_shares * x).sum(axis=1)

    def rows(self, graph: Graph, cut: Cut) -> list[Row]:
        """A user's cut on the model's columns."""
        factors, theta = np.zeros(self.credit.shape), np.zeros(graph.customers + 1)
        for edge, factor in cut.edges.items():
            factors[edge] += factor
        theta[list(cut.theta)] = list(cut.theta.values())
        factors += theta[:, None] * self._credit_shares
        edges = (factors + factors.T)[graph.tail, graph.head]
        size = abs(theta).max() / self.scale or min(abs(edges).max(initial=0), 1.0) or 1.0
        return [
            graph.row(sign * edges / size, sign * side / size, sign * theta / self.scale / size)
            for sign, side in ((1, cut.lower), (-1, cut.upper))
            if math.isfinite(side)
        ]

    @functools.cached_property
    def _credit_shares(self) -> Floats:
        """``[i, j]``: the part of the edge's credit that belongs to customer i. A negative credit
        stays with the edge, so that the users' θ is never under 0 either."""
        shares = np.maximum(self.credit, 0) / 2
        shares[:, 0], shares[0] = 2 * shares[:, 0], 0
        return shares


@kernel(allocates=False, brief=True)
def _largest_on_edges(columns: Ints, factors: Floats, edges: int) -> float:
    largest = 0.0
    for k in range(len(columns)):
        largest = max(largest, abs(factors[k]) * (columns[k] < edges))
    return largest


@dataclass(frozen=True, eq=False, kw_only=True)
class NodePoint(Point):
    """A point with the model's own columns. ``theta`` is as in ``Formulation``, and scaled.

    ``whole`` says that every edge value is a whole number, and ``thorough`` that there is time
    for the slower searches, and ``solved`` that the point is the optimum of its node's relaxation.
    Where the model has columns for restocking, ``restocks`` has its chance on each edge as a
    matrix, and ``restocking`` its scaled cost.
    """

    graph: Graph
    values: Floats
    whole: bool
    thorough: bool
    solved: bool = False
    restocks: Floats | None = None
    restocking: Floats | None = None

    def recourse_within(self, members: Members) -> float:
        """The left-hand side of ``Formulation.recourse_row``."""
        leaving = (
            0.0 if self.restocking is None else self.restocking[members].sum(axis=0) @ ~members
        )
        return float(self.theta @ members - leaving / 2)

    @functools.cached_property
    def support(self) -> Support:
        return Support(self.x)
