"""The steps of the method: the root, and then the built-in tree or a solver's."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator

from lshaped.branch_and_cut.formulation import Formulation
from lshaped.branch_and_cut.loop import CutLoop
from lshaped.branch_and_cut.lp.relaxation import Relaxation
from lshaped.branch_and_cut.parameters import PARAMETERS
from lshaped.branch_and_cut.root import probe_edges, solve_root
from lshaped.branch_and_cut.trees.builtin import SetTree
from lshaped.branch_and_cut.trees.native import (
    NumericalTrouble,
    Solver,
    SolverUnavailable,
    TooLarge,
    report_solver_bound,
)
from lshaped.branch_and_cut.trees.solvers import open_solver, stand_in
from lshaped.core.model import Model
from lshaped.search.callbacks import overriding
from lshaped.search.state import Search


class BranchAndCut:
    name = "lshaped"
    solvers: tuple[str, ...] = ("builtin", "gurobi", "scip")
    hooks: tuple[str, ...] = ("separate", "accept", "propose", "branch", "prepare")

    def __init__(self) -> None:
        self._engine: _Engine | None = None

    def refusal(self, model: Model) -> str | None:
        if model.n > (most := PARAMETERS.most_customers):
            return f"it has a variable for each pair of places, and takes {most} customers"
        if model.problem.instance.fleet:
            return "its edges have one cost, and a fleet has one for each vehicle type"
        if len(model.classes) > 1:
            return "its edges have one depot"
        if model.problem.multi_trip:
            return "its routes are not put together into shifts"
        if model.largest.skipping:
            return "its edges are those driven, and with --skip-absent they change from day to day"
        if model.weight and math.isinf(model.largest.evaluator.route_floor):
            policy = model.policy.name
            return f"the recourse cost of the policy {policy} has no lower bound to cut from"
        return None

    def expected_work(self, model: Model) -> float:
        """Little, since its bound soon speaks for itself."""
        return PARAMETERS.expected_work

    @contextlib.contextmanager
    def prepared(self, search: Search) -> Iterator[None]:
        """Let the callbacks change the native model, which is then kept for ``run``."""
        if not overriding(search.callbacks, "prepare"):
            yield
            return
        with contextlib.closing(_Engine(search)) as self._engine:
            self._engine.prepare()
            yield

    def run(self, search: Search) -> None:
        (self._engine or _Engine(search)).run()


class _Engine:
    def __init__(self, search: Search) -> None:
        self.model, self.search = search.model, search
        self.solver: Solver | None = None
        self._use(open_solver(search))

    def prepare(self) -> None:
        """The published method drops no edge, so its need of a larger licence is known now."""
        search, n = self.search, self.model.n
        assert self.solver is not None
        if search.options.cuts == "paper":
            try:
                self.solver.check_size(n * (n + 1) // 2 + n)
            except SolverUnavailable as reason:
                self._use(stand_in(search, reason))
        self.solver.prepare(search)

    def close(self) -> None:
        self._use(None)

    def run(self) -> None:
        """Search, and begin again whenever the scale or the reductions are outdated."""
        search = self.search
        for name in ("nodes", "set_nodes", "cuts"):
            search.count(name, 0)
        try:
            while not search.stopping():
                own_cuts = search.options.cuts == "all"
                formulation = Formulation(
                    self.model,
                    search.cost if self.solver else search.keeper.scale("lshaped", search.cost),
                    restocking_columns=own_cuts and not self.solver,
                    keeps_best=bool(self.solver and search.changes),
                    changes=search.changes,
                )
                loop = CutLoop(formulation, search)
                self._search(loop)
                loop.audit.add_plan(search.plan)
                if not loop.stale:
                    break
        finally:
            self.close()
        cutoff = search.changes.cutoff if search.changes else math.inf
        if search.bound >= cutoff and not search.closed():
            search.note(
                f"No plan costs less than the cutoff of {cutoff:.7g} that prepare has set. "
                "That is a bound, and no plan is proven optimal."
            )
            search.stop("cutoff")

    def _use(self, solver: Solver | None) -> None:
        if self.solver:
            self.solver.close()
        self.solver, self.search.prover = solver, solver.name if solver else None

    def _search(self, loop: CutLoop) -> None:
        relaxation, bound = Relaxation(loop.formulation, self.search, loop.graph), -math.inf
        tree, keeper = SetTree(loop), self.search.keeper
        if not self.solver and keeper.restore("lshaped", tree):
            if not (root := tree.take_root()):
                keeper.watch("lshaped", tree)
                return loop.report_bound(tree.solve())
            relaxation, bound, loop.graph = root.parent.copy(), root.bound, root.parent.graph
        if self.search.options.cuts != "paper":
            bound = max(bound, self._root(loop, relaxation))
            if not self.solver and loop.search.closed():
                loop.search.next_node(is_root=True)
            if self.solver and not loop.would_close(bound) and not loop.stopping():
                self.search.wait_for_plan(PARAMETERS.plan_work * self.search.method_work())
                bound = max(bound, self._root(loop, relaxation))
                bound = self._fit(loop, relaxation, bound, self.solver.most_variables)
                if not loop.formulation.keeps_best:
                    loop.restart_under = bound + PARAMETERS.restart_gap * (loop.cutoff - bound)
        if self.solver and not loop.stopping() and self._in_solver(loop, relaxation, bound):
            return
        if not self.solver:
            tree.plant(relaxation, bound)
            keeper.watch("lshaped", tree)
            if not loop.stopping():
                loop.report_bound(tree.solve())

    def _root(self, loop: CutLoop, relaxation: Relaxation) -> float:
        search = self.search
        bound = solve_root(loop, relaxation, PARAMETERS.root_share * search.horizon)
        search.account.statistics["edges"] = loop.graph.size
        loop.record_root_bound(bound)
        return bound

    def _fit(self, loop: CutLoop, relaxation: Relaxation, bound: float, variables: float) -> float:
        """Drop edges until a licence takes the model: by better plans, and then by probing.

        Gives the root's bound. The model may still be too large, and the solver then refuses it.
        """
        search, changes = self.search, self.search.changes
        added = len(changes.variables.cost) if changes else 0
        edges = variables - self.model.n - added - PARAMETERS.gurobi_sets
        work, most_work = search.method_work(), PARAMETERS.root_share * search.horizon

        def done() -> bool:
            return loop.graph.size <= edges or loop.would_close(bound) or loop.stopping()

        for multiple in PARAMETERS.fitting_work:
            if done():
                return bound
            search.wait_for_plan(min(multiple * work, most_work))
            bound = max(bound, self._root(loop, relaxation))
        if not done():
            probe_edges(loop, relaxation, edges, most_work)
            search.account.statistics["edges"] = loop.graph.size
        return bound

    def _in_solver(self, loop: CutLoop, relaxation: Relaxation, root_bound: float) -> bool:
        """Give the solver the tree. False if the built-in tree must take over."""
        search = self.search
        while self.solver:
            solver = self.solver
            try:
                bound = solver.branch_and_cut(loop, relaxation)
                report_solver_bound(loop, solver.name, bound)
                return True
            except SolverUnavailable as reason:
                needless = isinstance(reason, TooLarge) and loop.would_close(root_bound)
                self._use(None if needless else stand_in(search, reason))
            except NumericalTrouble as trouble:
                self._use(None)
                search.withdraw_bound(solver.name)
                search.note(
                    f"The built-in tree takes over, since {solver.name} lost its accuracy "
                    f"({trouble}). No bound of {solver.name} is kept."
                )
        return False
