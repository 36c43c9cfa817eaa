"""What ``Callback.prepare`` has changed in the native model, as it bears on any plan."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lshaped.core.model import Plan
from lshaped.core.progress import Progress
from lshaped.search.small_program import Variables, minimise
from recourse.demand import Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Target(NamedTuple):
    """A solver's ``parameter`` that ends the search, and its value in true costs.

    The ``measure`` is ``gap``, ``absolute gap``, ``objective`` or ``bound``.
    """

    parameter: str
    measure: str
    value: float

    def reached(self, state: Progress) -> bool:
        cost = math.inf if state.objective is None else state.objective
        bound = -math.inf if state.bound is None else state.bound
        if self.measure == "bound":
            return bound >= self.value
        gap = math.inf if state.gap is None else state.gap
        measures = {"gap": gap, "absolute gap": cost - bound, "objective": cost}
        return measures[self.measure] <= self.value


class Rows(NamedTuple):
    """edges · x + theta × Θ + variables · z ≥ lower, a row for each name. ``theta`` is ≤ 0."""

    names: list[str]
    edges: csr_array
    theta: Floats
    variables: csr_array
    lower: Floats


@dataclass(frozen=True, eq=False)
class Changes:
    """A plan that cost c now costs factor × c + surcharge · x + constant + variables.cost · z.

    Here x counts the plan's uses of each edge, in the order of ``numpy.triu_indices``. Θ is
    c − edge_cost · x, which is the sum of the model's θ. The added variables z take their cheapest
    values that meet the ``rows``, and a plan for which there are none is not allowed. All costs
    are true costs.

    Attributes
    ----------
    most_uses
        The upper bounds on x.
    floor
        A lower bound on ``variables.cost`` · z.
    cutoff
        Plans that cost more are not sought.
    """

    customers: int
    edge_cost: Floats
    most_uses: Floats
    rows: Rows
    variables: Variables
    factor: float
    surcharge: Floats
    constant: float
    floor: float
    cutoff: float
    targets: tuple[Target, ...]
    can_reject: bool

    @property
    def alters_costs(self) -> bool:
        terms = self.constant or self.surcharge.any() or self.variables.cost.any()
        return bool(terms or self.factor != 1)

    @functools.cached_property
    def least(self) -> float:
        """A lower bound on every plan, if none cost under 0 before."""
        return self.constant + self.floor if self.surcharge.min() >= 0 else -math.inf

    @property
    def ticks(self) -> float:
        """The work of ``cost``."""
        entries = 4 * len(self.edge_cost) + self.rows.edges.nnz
        return 50_000 + entries + 2_000_000 * bool(len(self.variables.cost))

    def columns(self, tails: Ints, heads: Ints) -> Ints:
        """The places in x of the edges with these ends."""
        low, high = np.minimum(tails, heads), np.maximum(tails, heads)
        return low * (2 * self.customers + 1 - low) // 2 + high - low - 1

    def may_allow(self, plan: Plan) -> bool:
        """Whether the plan meets the bounds, and the rows that are on edges alone."""
        uses = self._uses(plan)
        broken = (self.rows.edges @ uses < self.rows.lower) & self._on_edges_alone
        return not broken.any() and bool((uses <= self.most_uses).all())

    def cost(self, plan: Plan, unchanged: float) -> float:
        """What a plan costs that had this cost before; infinity if it is not allowed."""
        uses, rows, has_variables = self._uses(plan), self.rows, self._has_variables
        theta = unchanged - (self.edge_cost * uses).sum()
        lacking = rows.lower - rows.edges @ uses - rows.theta * theta
        if (uses > self.most_uses).any() or (lacking[~has_variables] > 0).any():
            return math.inf
        cost = self.factor * unchanged + float((self.surcharge * uses).sum()) + self.constant
        if len(self.variables.cost):
            matrix = rows.variables[has_variables]
            cost += minimise(self.variables, matrix, lacking[has_variables])[0]
        return cost

    def _uses(self, plan: Plan) -> Floats:
        tour = np.array([0, *(stop for route in plan for stop in (*route, 0))])
        uses = np.bincount(self.columns(tour[:-1], tour[1:]), minlength=len(self.edge_cost))
        return uses.astype(np.float64)

    @functools.cached_property
    def _has_variables(self) -> np.ndarray:
        return np.diff(self.rows.variables.indptr) > 0

    @functools.cached_property
    def _on_edges_alone(self) -> np.ndarray:
        return ~self._has_variables & (self.rows.theta == 0)
