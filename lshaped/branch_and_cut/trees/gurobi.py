"""The cutting loop inside Gurobi, through its lazy-constraint callback."""

from __future__ import annotations

import contextlib
import functools
import math

import gurobipy
import numpy as np
from gurobipy import GRB

from lshaped.branch_and_cut.branching import promising_sets
from lshaped.branch_and_cut.loop import CutLoop, Origin
from lshaped.branch_and_cut.lp.relaxation import Relaxation, RelaxationFailed
from lshaped.branch_and_cut.parameters import PARAMETERS
from lshaped.branch_and_cut.trees.gurobi_model import TARGETS, GurobiModel
from lshaped.branch_and_cut.trees.licence import RESTRICTED_SIZE, no_licence
from lshaped.branch_and_cut.trees.native import NumericalTrouble, SolverView, TooLarge
from lshaped.branch_and_cut.trees.preparation import Models
from lshaped.search.state import Search
from lshaped.search.work import TICKS_PER_UNIT
from separation.graph import Members, Row

_EXHAUSTED = (GRB.INFEASIBLE, GRB.INF_OR_UNBD, GRB.CUTOFF)
_TROUBLED = (GRB.NUMERIC, GRB.SUBOPTIMAL, GRB.UNBOUNDED)
_LIMITS = {
    GRB.NODE_LIMIT: "NodeLimit",
    GRB.TIME_LIMIT: "TimeLimit",
    GRB.WORK_LIMIT: "WorkLimit",
    GRB.ITERATION_LIMIT: "IterationLimit",
    GRB.SOLUTION_LIMIT: "SolutionLimit",
}
_LICENCE_ERRORS = (
    GRB.Error.NO_LICENSE,
    GRB.Error.SIZE_LIMIT_EXCEEDED,
    GRB.Error.NETWORK,
    GRB.Error.JOB_REJECTED,
    GRB.Error.CLOUD,
)


class Gurobi:
    """An open environment. ``restricted`` says that its licence is size-limited."""

    name = "gurobi"

    def __init__(self, environment: gurobipy.Env, restricted: bool) -> None:
        self._environment, self._restricted = environment, restricted
        self.most_variables = RESTRICTED_SIZE if restricted else math.inf
        self._models = Models(functools.partial(GurobiModel, environment))

    def check_size(self, variables: int) -> None:
        if variables > self.most_variables:
            raise TooLarge(
                f"Gurobi's size-limited licence takes {RESTRICTED_SIZE:,} variables, "
                f"and this model has {variables:,}"
            )

    def prepare(self, search: Search) -> None:
        self._models.prepare(search)

    def branch_and_cut(self, loop: CutLoop, root: Relaxation) -> float:
        graph, rows = loop.graph, root.cuts
        view, changes = SolverView(loop, self.name), loop.formulation.changes
        self.check_size(variables := len(view.objective))
        sets = _sets_to_branch_on(loop, root)
        if self._restricted:
            loop.search.note(
                "Gurobi runs on the pip licence, which is for non-production use only."
            )
            sets = sets[: RESTRICTED_SIZE - variables]
            others = graph.customers + 2 + len(sets) + (len(changes.rows.names) if changes else 0)
            rows = rows[: max(0, RESTRICTED_SIZE - others)]
        try:
            with contextlib.closing(self._models.for_tree(loop)) as native:
                return _Tree(loop, view, native, rows, sets).solve()
        except gurobipy.GurobiError as error:
            if error.errno == GRB.Error.OUT_OF_MEMORY:
                raise MemoryError from error
            if error.errno == GRB.Error.NUMERIC:
                raise NumericalTrouble(str(error)) from error
            if error.errno in _LICENCE_ERRORS:
                raise no_licence(error) from error
            raise

    def close(self) -> None:
        self._models.close()
        self._environment.dispose()


def _sets_to_branch_on(loop: CutLoop, root: Relaxation) -> list[Members]:
    """Gurobi takes no branching rule, but it takes a variable for each of the root's best sets."""
    if not loop.search.options.branches_on_sets:
        return []
    try:
        solution = root.copy().solve(loop.cutoff)
    except RelaxationFailed:
        return []
    if not solution.optimal:
        return []
    return promising_sets(loop, solution.columns, PARAMETERS.gurobi_sets)


def _origin(explored: float, solved: bool) -> Origin:
    """Gurobi says how many nodes it has explored, and not how deep it is."""
    return Origin(None if explored else 0, int(explored) + 1, solved)


class _Tree:
    def __init__(
        self,
        loop: CutLoop,
        view: SolverView,
        native: GurobiModel,
        rows: list[Row],
        sets: list[Members],
    ) -> None:
        formulation, graph, model = loop.formulation, loop.graph, native.model
        self.loop, self.model, self.view, self.variables = loop, model, view, native.variables
        self._by_column = np.fromiter(self.variables, dtype=object)
        native.fill(formulation, graph, view.objective, view.constant)
        for name, row in formulation.added_rows(graph):
            model.addLConstr(self._expression(row), GRB.GREATER_EQUAL, row.lower, name)
        for number, row in enumerate(rows):
            model.addLConstr(self._expression(row), GRB.GREATER_EQUAL, row.lower, f"cut[{number}]")
        for number, members in enumerate(sets):
            paths = model.addVar(lb=1, vtype=GRB.INTEGER, name=f"paths[{number}]")
            paths.BranchPriority = 1
            row = graph.at_least(graph.visits(members), 0)
            model.addLConstr(self._expression(row) - paths, GRB.EQUAL, row.lower, f"set[{number}]")
        self.error: BaseException | None = None
        self._known_cost = math.inf if self.view.watched else loop.search.cost
        self._node, self._rounds, self._work = -1.0, 0, 0.0

    def solve(self) -> float:
        """Gives the scaled bound."""
        return self.view.final(self._optimize())

    def _optimize(self) -> float:
        loop, model, search = self.loop, self.model, self.loop.search
        settings = model.Params
        for name, (_, unset) in TARGETS.items():
            model.setParam(name, unset)
        settings.MIPGapAbs = self.view.tolerance(1e-6)
        settings.OptimalityTol = min(max(self.view.tolerance(1e-6), 1e-9), settings.OptimalityTol)
        settings.Cutoff = min(self.view.cutoff, GRB.INFINITY)
        settings.NodeLimit = min(settings.NodeLimit, max(search.nodes_left, 1))
        _, _, share, *_, default = model.getParamInfo("Heuristics")
        if search.plan is not None and share == default:
            settings.Heuristics = 0
        with search.workers.one_at_a_time():  # Gurobi has threads of its own
            model.optimize(self._callback)
        if self.error is not None:
            raise self.error
        self.view.count_nodes(int(model.NodeCount))
        if model.Status in _TROUBLED or (model.SolCount and model.MaxVio > 1e-2):
            raise NumericalTrouble(f"status {model.Status}")
        if model.NodeCount <= 1 and model.Status in (*_EXHAUSTED, GRB.OPTIMAL, GRB.NODE_LIMIT):
            self.view.root_bound(math.inf if model.Status in _EXHAUSTED else model.ObjBound)
        if model.Status in _EXHAUSTED:
            return math.inf
        if model.Status == GRB.NODE_LIMIT and search.nodes_left <= 0:
            search.stop("node limit")
            return model.ObjBound
        if model.Status == GRB.OPTIMAL:
            return model.ObjBound
        if model.Status in _LIMITS:
            search.note(f"Gurobi has reached the {_LIMITS[model.Status]} that prepare has set.")
            search.stop("callback")
            return model.ObjBound if model.Status == GRB.NODE_LIMIT else -math.inf
        if model.Status == GRB.MEM_LIMIT:
            search.stop("memory limit")
        elif model.Status != GRB.INTERRUPTED:
            search.note(f"Gurobi ended early, with status {model.Status}.")
        elif not loop.stopping():
            search.stop("interrupt")
        return -math.inf

    def _expression(self, row: Row) -> gurobipy.LinExpr:
        return gurobipy.LinExpr(self.view.terms(row), self._by_column[row.columns].tolist())

    def _callback(self, model: gurobipy.Model, where: int) -> None:
        # gurobipy would swallow an exception, take the candidate and report it as optimal.
        if self.error is not None:
            return
        try:
            if where == GRB.Callback.MIPSOL:
                self._candidate(model)
                self._report(model, GRB.Callback.MIPSOL_OBJBND)
            elif where == GRB.Callback.MIPNODE:
                self._relaxation(model)
                self._report(model, GRB.Callback.MIPNODE_OBJBND)
            if self.loop.search.halted:
                model.terminate()
        except BaseException as error:
            self.error = error
            model.terminate()

    def _report(self, model: gurobipy.Model, bound_code: int) -> None:
        """Pass on the bound and the work. Gurobi's other callbacks come by the clock."""
        if abs(bound := model.cbGet(bound_code)) < GRB.INFINITY:
            self.view.report(bound)
        before, self._work = self._work, model.cbGet(GRB.Callback.WORK)
        self.loop.search.spend((self._work - before) * TICKS_PER_UNIT + 200 * len(self.variables))
        if self.loop.stopping():
            model.terminate()

    def _candidate(self, model: gurobipy.Model) -> None:
        self.loop.origin = _origin(model.cbGet(GRB.Callback.MIPSOL_NODCNT), solved=False)
        rows = self.view.enforce(model.cbGetSolution(self.variables))
        for row in rows:
            model.cbLazy(self._expression(row), GRB.GREATER_EQUAL, row.lower)

    def _relaxation(self, model: gurobipy.Model) -> None:
        loop = self.loop
        if loop.search.cost < self._known_cost:
            self._known_cost = loop.search.cost
            if (plan := loop.plan_values()) is not None:
                model.cbSetSolution(self.variables[: len(plan)], plan.tolist())
        if model.cbGet(GRB.Callback.MIPNODE_STATUS) != GRB.OPTIMAL:
            return
        node = model.cbGet(GRB.Callback.MIPNODE_NODCNT)
        self._rounds = self._rounds + 1 if node == self._node else 1
        self._node, loop.origin = node, _origin(node, solved=True)
        if not node and abs(bound := model.cbGet(GRB.Callback.MIPNODE_OBJBND)) < GRB.INFINITY:
            self.view.root_bound(bound)
        if node and self._rounds > PARAMETERS.solver_rounds:
            return
        # As lazy constraints the cuts stay in the model, which measures faster than as user cuts.
        for row in loop.separate(self.view.point(model.cbGetNodeRel(self.variables))):
            model.cbLazy(self._expression(row), GRB.GREATER_EQUAL, row.lower)
