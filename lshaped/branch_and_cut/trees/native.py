"""What Gurobi's and SCIP's trees have in common."""

from __future__ import annotations

from typing import Any, Protocol

from lshaped.branch_and_cut.loop import CutLoop
from lshaped.branch_and_cut.lp.relaxation import Relaxation
from lshaped.search.callbacks import NativeModel, overriding
from separation.graph import Graph

MARGIN = 5e-4
"""Taken off each scaled bound of Gurobi or SCIP, whose tolerances are 1e-6 on every column."""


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


def column_names(graph: Graph) -> list[str]:
    edges = zip(graph.tail.tolist(), graph.head.tolist(), strict=True)
    thetas = (f"theta[{customer}]" for customer in range(1, graph.customers + 1))
    return [*(f"x[{tail},{head}]" for tail, head in edges), *thetas]


def solver_cutoff(loop: CutLoop) -> float:
    """The scaled objective under which a solver looks. It is higher where the margin matters."""
    return loop.cutoff + MARGIN * loop.formulation.is_coarse(loop.search.cost)


def report_solver_bound(loop: CutLoop, solver: str, bound: float) -> None:
    """Pass on a solver's bound, which is infinite if it finds nothing under its cutoff."""
    with loop.search.lock:
        loop.report_bound(min(bound, solver_cutoff(loop)) - MARGIN, solver)


def show_native(loop: CutLoop, solver: str, model: Any, variables: list[Any]) -> None:
    graph = loop.graph
    for callback in overriding(loop.search.callbacks, "prepare"):
        edges = zip(graph.tail.tolist(), graph.head.tolist(), strict=True)
        x = dict(zip(edges, variables[: graph.size], strict=True))
        theta = dict(enumerate(variables[graph.size :], 1))
        callback.prepare(NativeModel(solver, model, x, theta, loop.formulation.scale))
