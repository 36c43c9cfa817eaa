"""The steps of the method: the root, and then the built-in tree or a solver's."""

from __future__ import annotations

import math

from lshaped import heuristic
from lshaped.branch_and_cut.formulation import Formulation
from lshaped.branch_and_cut.loop import CutLoop
from lshaped.branch_and_cut.lp.relaxation import Relaxation
from lshaped.branch_and_cut.root import solve_root
from lshaped.branch_and_cut.trees.builtin import SetTree
from lshaped.branch_and_cut.trees.native import (
    NumericalTrouble,
    Solver,
    SolverUnavailable,
    report_solver_bound,
)
from lshaped.branch_and_cut.trees.solvers import open_solver, stand_in
from lshaped.core.model import Model
from lshaped.search.state import Search

TINY = 15
"""Up to this many customers the tree soon finds plans itself, and the heuristic joins only if the
search runs long. That halves what a first run compiles."""

ROOT_SHARE = 0.3
"""The most of the time limit that the root may take."""


def solve(model: Model, search: Search) -> None:
    _Engine(model, search).run()


def bound_from_root(model: Model, search: Search, seconds: float) -> None:
    loop = CutLoop(Formulation(model, search.cost), search)
    solve_root(loop, Relaxation(loop.formulation, search, loop.graph), seconds, lambda: None)


class _Engine:
    def __init__(self, model: Model, search: Search) -> None:
        self.model, self.search = model, search
        self.solver: Solver | None = None
        self._use(open_solver(search))
        delay = 0.5 * (model.n <= TINY and search.remaining() >= 5)
        self.companion = heuristic.Companion(search, delay)

    def run(self) -> None:
        """Search, and begin again whenever the scale or the reductions are outdated."""
        search = self.search
        for name in ("nodes", "set_nodes", "cuts"):
            search.count(name, 0)
        try:
            while not search.stopping():
                loop = CutLoop(Formulation(self.model, search.cost), search)
                self._search(loop)
                if not loop.stale:
                    return
        finally:
            self._use(None)

    def _use(self, solver: Solver | None) -> None:
        if self.solver:
            self.solver.close()
        self.solver, self.search.prover = solver, solver.name if solver else None

    def _search(self, loop: CutLoop) -> None:
        relaxation, bound = Relaxation(loop.formulation, self.search, loop.graph), -math.inf
        as_published = self.search.options.cuts == "paper"
        if not as_published:
            bound = self._root(loop, relaxation)
            if not self.solver and loop.search.closed():
                loop.search.count("nodes")
            if self.solver and not loop.would_close(bound) and not loop.stopping():
                # The solver's tree has no companion, and a better plan drops more edges.
                self.companion.insist()
                bound = max(bound, self._root(loop, relaxation))
        if self.solver and not loop.stopping() and self._in_solver(loop, relaxation, bound):
            return
        if not loop.stopping():
            between_nodes = (lambda: None) if as_published else self.companion
            loop.report_bound(SetTree(loop, relaxation, bound).solve(between_nodes))

    def _root(self, loop: CutLoop, relaxation: Relaxation) -> float:
        search = self.search
        seconds = ROOT_SHARE * min(search.remaining(), 1e9)
        bound = solve_root(loop, relaxation, seconds, self.companion)
        search.statistics["edges"] = loop.graph.size
        if math.isfinite(proven := loop.formulation.proven(bound, search.cost)):
            search.statistics["root_bound"] = float(proven)
        return bound

    def _in_solver(self, loop: CutLoop, relaxation: Relaxation, root_bound: float) -> bool:
        """Give the solver the tree. False if the built-in tree must take over."""
        search = self.search
        while self.solver:
            solver = self.solver
            if loop.would_close(root_bound) and not solver.takes(loop.graph.size + self.model.n):
                self._use(None)
                return False
            try:
                bound = solver.branch_and_cut(loop, relaxation.cuts)
                report_solver_bound(loop, solver.name, bound)
                return True
            except SolverUnavailable as reason:
                self._use(stand_in(search, reason))
            except NumericalTrouble as trouble:
                self._use(None)
                search.withdraw_bound(solver.name)
                search.note(
                    f"The built-in tree takes over, since {solver.name} lost its accuracy "
                    f"({trouble}). No bound of {solver.name} is kept."
                )
        return False
