"""What Gurobi's and SCIP's trees have in common."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from lshaped.branch_and_cut.loop import CutLoop
from lshaped.branch_and_cut.lp.relaxation import Relaxation
from lshaped.search.state import Search
from recourse.demand import Floats
from separation.graph import Graph, Row

MARGIN = 5e-4
"""Taken off each scaled bound of Gurobi or SCIP, whose tolerances are 1e-6 on every column."""

_MOST_UNIT = 1e3
"""True costs further than this from the scaled ones would strain those tolerances."""

_MOST_OFFSET = 1e5
"""So would a scaled constant in the objective above this."""

_PROOF = 1e-4
"""A search that is asked for a wider gap than this stops the solver as soon as it has it."""


class SolverUnavailable(Exception):
    """The solver is not installed, or its licence is missing, silent or too small."""


class TooLarge(SolverUnavailable):
    """The licence does not allow a model of this size."""


class NumericalTrouble(Exception):
    """The solver has lost its accuracy, so none of its bounds can be trusted."""


class Solver(Protocol):
    """A solver that searches the tree with our cuts as lazy constraints.

    ``most_variables`` is what its licence allows, and may be infinite.
    """

    name: str
    most_variables: float

    def check_size(self, variables: int) -> None:
        """Raise ``TooLarge`` unless its licence allows a model of this size."""

    def prepare(self, search: Search) -> None:
        """Show the callbacks a model with every edge, and keep it for the next tree."""

    def branch_and_cut(self, loop: CutLoop, root: Relaxation) -> float:
        """Search from the root's cuts, and return a scaled bound on the plans under the cutoff."""

    def close(self) -> None:
        """Give the licence back."""


class SolverView:
    """The two-index model in a solver's own units, and the way back for its bounds.

    A user who has the native model may read its log. The solver then counts in true costs, where
    those are moderate, and is left to end a proof by itself. The variables that the user has added
    come after θ.

    Attributes
    ----------
    unit
        The scaled cost of one unit of the solver's objective, and of its θ.
    constant
        That of the solver's objective.
    """

    def __init__(self, loop: CutLoop, solver: str) -> None:
        self._loop, self._solver = loop, solver
        formulation, graph = loop.formulation, loop.graph
        self.watched = formulation.keeps_best
        scale, changes = formulation.objective_scale, formulation.changes
        self.unit = scale if self.watched and 1 / _MOST_UNIT <= scale <= _MOST_UNIT else 1.0
        self._added_costs = scale * changes.variables.cost if changes else np.zeros(0)
        self._added_floor = scale * changes.floor if changes else 0.0
        self._units = np.ones(graph.size + graph.customers + len(self._added_costs))
        self._units[graph.size : graph.size + graph.customers] = self.unit
        offset = scale * formulation.offset
        self._shift = offset if abs(offset) <= _MOST_OFFSET else 0.0
        self.constant = (self._shift - self._added_floor) / self.unit
        self._held = -math.inf

    @property
    def objective(self) -> Floats:
        ours = self._loop.formulation.objective(self._loop.graph)
        return np.append(ours, self._added_costs) * self._units / self.unit

    @property
    def cutoff(self) -> float:
        """The solver's objective under which it looks."""
        return (_cutoff(self._loop) + self._shift) / self.unit

    def tolerance(self, scaled: float) -> float:
        """A tolerance on the solver's costs that is no wider than this one on scaled costs."""
        return scaled / max(self.unit, 1.0)

    def terms(self, row: Row) -> list[float]:
        """A row's factors on the solver's variables."""
        return (row.factors * self._units[row.columns]).tolist()

    def point(self, values: Sequence[float]) -> Floats:
        """The solver's values as the cutting loop takes them."""
        return (np.array(values) * self._units)[: len(self._units) - len(self._added_costs)]

    def enforce(self, values: Sequence[float]) -> list[Row]:
        """The cuts for the solver's values, which are whole."""
        point = self.point(values)
        added = float((self._added_costs * values[len(point) :]).sum())
        return self._loop.enforce(point, added - self._added_floor)

    def report(self, bound: float) -> None:
        """Pass on a bound from within the search, unless it would cut a watched proof short."""
        loop, scaled = self._loop, bound * self.unit - self._shift
        if self.watched and loop.search.options.gap <= _PROOF and loop.would_close(scaled - MARGIN):
            self._held = max(self._held, scaled)
        else:
            report_solver_bound(loop, self._solver, scaled)

    def count_nodes(self, nodes: int) -> None:
        """Book the solver's nodes, but not a root that was begun again at the node limit."""
        search = self._loop.search
        search.count("nodes", nodes if search.nodes_left > 0 else max(nodes - 1, 0))

    def root_bound(self, bound: float) -> None:
        """Record the solver's bound at its root, where no root of ours came before it."""
        if self._loop.search.options.cuts == "paper":
            self._loop.record_root_bound(bound * self.unit - self._shift - MARGIN)

    def final(self, bound: float) -> float:
        """The scaled bound of a search that has ended with this one."""
        return max(bound * self.unit - self._shift, self._held)


def variable_names(graph: Graph) -> list[str]:
    edges = zip(graph.tail.tolist(), graph.head.tolist(), strict=True)
    thetas = (f"theta[{customer}]" for customer in range(1, graph.customers + 1))
    return [*(f"x[{tail},{head}]" for tail, head in edges), *thetas]


def report_solver_bound(loop: CutLoop, solver: str, bound: float) -> None:
    """Pass on a scaled bound, which is infinite if the solver finds nothing under its cutoff."""
    with loop.search.lock:
        loop.report_bound(min(bound, _cutoff(loop)) - MARGIN, solver)


def _cutoff(loop: CutLoop) -> float:
    """The scaled objective under which a solver looks. It is higher where the margin matters."""
    return loop.cutoff + MARGIN * loop.formulation.is_coarse(loop.search.cost)
