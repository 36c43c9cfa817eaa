"""What Gurobi's and SCIP's trees have in common."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from lshaped.branch_and_cut.loop import CutLoop
from lshaped.branch_and_cut.lp.relaxation import Relaxation
from lshaped.search.callbacks import NativeModel, overriding
from recourse.demand import Floats
from separation.graph import Row

MARGIN = 5e-4
"""Taken off each scaled bound of Gurobi or SCIP, whose tolerances are 1e-6 on every column."""

_MOST_UNIT = 1e3
"""True costs further than this from the scaled ones would strain those tolerances."""

_PROOF = 1e-4
"""A search that is asked for a wider gap than this stops the solver as soon as it has it."""


class SolverUnavailable(Exception):
    """The solver is not installed, or its licence is missing, silent or too small."""


class NumericalTrouble(Exception):
    """The solver has lost its accuracy, so none of its bounds can be trusted."""


class Solver(Protocol):
    """A solver that searches the tree with our cuts as lazy constraints."""

    name: str

    def takes(self, variables: int) -> bool:
        """Whether its licence allows a model of this size."""

    def branch_and_cut(self, loop: CutLoop, root: Relaxation) -> float:
        """Search from the root's cuts, and return a scaled bound on the plans under the cutoff."""

    def close(self) -> None:
        """Give the licence back."""


class SolverView:
    """The two-index model in a solver's own units, and the way back for its bounds.

    A user who has the native model may read its log. The solver then counts in true costs, where
    those are moderate, and is left to end a proof by itself.

    Attributes
    ----------
    unit
        The scaled cost of one unit of the solver's objective, and of its θ.
    """

    def __init__(self, loop: CutLoop, solver: str) -> None:
        self._loop, self._solver = loop, solver
        formulation, graph = loop.formulation, loop.graph
        self.watched = formulation.keeps_best
        moderate = 1 / _MOST_UNIT <= formulation.scale <= _MOST_UNIT
        self.unit = formulation.scale if self.watched and moderate else 1.0
        self._units = np.append(np.ones(graph.size), np.full(graph.customers, self.unit))
        self._held = -math.inf

    @property
    def names(self) -> list[str]:
        graph = self._loop.graph
        edges = zip(graph.tail.tolist(), graph.head.tolist(), strict=True)
        thetas = (f"theta[{customer}]" for customer in range(1, graph.customers + 1))
        return [*(f"x[{tail},{head}]" for tail, head in edges), *thetas]

    @property
    def objective(self) -> Floats:
        return self._loop.formulation.objective(self._loop.graph) * self._units / self.unit

    @property
    def cutoff(self) -> float:
        """The solver's objective under which it looks."""
        return _cutoff(self._loop) / self.unit

    def tolerance(self, scaled: float) -> float:
        """A tolerance on the solver's costs that is no wider than this one on scaled costs."""
        return scaled / max(self.unit, 1.0)

    def terms(self, row: Row) -> list[float]:
        """A row's factors on the solver's variables."""
        return (row.factors * self._units[row.columns]).tolist()

    def point(self, values: Sequence[float]) -> Floats:
        """The solver's values as the cutting loop takes them."""
        return np.array(values) * self._units

    def report(self, bound: float) -> None:
        """Pass on a bound from within the search, unless it would cut a watched proof short."""
        loop, scaled = self._loop, bound * self.unit
        if self.watched and loop.search.options.gap <= _PROOF and loop.would_close(scaled - MARGIN):
            self._held = max(self._held, scaled)
        else:
            report_solver_bound(loop, self._solver, scaled)

    def final(self, bound: float) -> float:
        """The scaled bound of a search that has ended with this one."""
        return max(bound * self.unit, self._held)

    def show(self, model: Any, variables: list[Any]) -> None:
        """Hand the native model to the callbacks that ask for it."""
        graph, scale = self._loop.graph, self._loop.formulation.scale / self.unit
        for callback in overriding(self._loop.search.callbacks, "prepare"):
            edges = zip(graph.tail.tolist(), graph.head.tolist(), strict=True)
            x = dict(zip(edges, variables[: graph.size], strict=True))
            theta = dict(enumerate(variables[graph.size :], 1))
            callback.prepare(NativeModel(self._solver, model, x, theta, scale))


def report_solver_bound(loop: CutLoop, solver: str, bound: float) -> None:
    """Pass on a scaled bound, which is infinite if the solver finds nothing under its cutoff."""
    with loop.search.lock:
        loop.report_bound(min(bound, _cutoff(loop)) - MARGIN, solver)


def _cutoff(loop: CutLoop) -> float:
    """The scaled objective under which a solver looks. It is higher where the margin matters."""
    return loop.cutoff + MARGIN * loop.formulation.is_coarse(loop.search.cost)
