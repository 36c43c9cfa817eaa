"""The cutting loop inside SCIP, as a constraint handler."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Callable

import numpy as np
import pyscipopt
from pyscipopt import SCIP_RESULT

from lshaped.branch_and_cut.branching import set_branches, user_branches
from lshaped.branch_and_cut.loop import CutLoop, Origin
from lshaped.branch_and_cut.lp.relaxation import Relaxation
from lshaped.branch_and_cut.trees.native import NumericalTrouble, SolverView
from lshaped.branch_and_cut.trees.preparation import Models
from lshaped.branch_and_cut.trees.scip_model import TARGETS, ScipModel
from lshaped.search.callbacks import overriding
from lshaped.search.state import Search
from recourse.demand import Floats
from separation.graph import Row

_Hook = Callable[..., dict[str, int | None]]


class Scip:
    name = "scip"

    def __init__(self) -> None:
        self._models, self.most_variables = Models(ScipModel), math.inf

    def check_size(self, variables: int) -> None:
        """It needs no licence."""

    def prepare(self, search: Search) -> None:
        self._models.prepare(search)

    def branch_and_cut(self, loop: CutLoop, root: Relaxation) -> float:
        with contextlib.closing(self._models.for_tree(loop)) as native:
            return _branch_and_cut(loop, native, root.cuts)

    def close(self) -> None:
        self._models.close()


def _branch_and_cut(loop: CutLoop, native: ScipModel, rows: list[Row]) -> float:
    formulation, graph, search = loop.formulation, loop.graph, loop.search
    model, variables, view = native.model, native.variables, SolverView(loop, "scip")
    for name, (_, unset) in TARGETS.items():
        model.setParam(name, unset)
    tolerance = min(max(view.tolerance(1e-7), 1e-10), model.getParam("numerics/dualfeastol"))
    model.setParam("numerics/dualfeastol", tolerance)
    model.setObjlimit(model.infinity())
    native.fill(formulation, graph, view.objective, view.constant)
    expression = functools.partial(_expression, view, variables)
    for name, row in formulation.added_rows(graph):
        model.addCons(expression(row) >= row.lower, name)
    for number, row in enumerate(rows):
        cut, name = expression(row) >= row.lower, f"cut[{number}]"
        model.addCons(cut, name, check=False, enforce=False, propagate=False, removable=True)
    handler = _Handler(loop, view, variables)
    model.includeConshdlr(
        handler,
        "lshaped",
        "capacity and optimality cuts",
        sepapriority=1000,
        enfopriority=-10,
        chckpriority=-10_000_000,
        sepafreq=1,
        needscons=False,
    )
    model.includeEventhdlr(_Watch(handler), "lshaped", "bound and stop")
    if search.options.branches_on_sets or overriding(search.callbacks, "branch"):
        model.includeBranchrule(_SetBranching(handler), "sets", "paths on a set", 10**6, -1, 1.0)
    if math.isfinite(left := search.nodes_left) and not 0 <= model.getParam("limits/nodes") <= left:
        model.setParam("limits/nodes", max(int(left), 1))
    handler.tighten()
    _optimize(model, handler)
    view.count_nodes(model.getNNodes())
    status = model.getStatus()
    if model.getNNodes() <= 1 and status in ("infeasible", "optimal", "nodelimit"):
        view.root_bound(math.inf if status == "infeasible" else model.getDualbound())
    if status == "memlimit":
        search.stop("memory limit")
    elif status == "nodelimit" and search.nodes_left <= 0:
        search.stop("node limit")
    elif status.endswith("limit"):
        search.note(f"SCIP has reached the {status} that prepare has set.")
        search.stop("callback")
    elif status not in ("infeasible", "optimal", "userinterrupt"):
        search.note(f"SCIP ended early, with status {status}.")
    if status == "infeasible":
        return math.inf
    return view.final(model.getDualbound() if status in ("optimal", "nodelimit") else -math.inf)


def _expression(view: SolverView, variables: list[pyscipopt.Variable], row: Row) -> pyscipopt.Expr:
    terms = zip(row.columns.tolist(), view.terms(row), strict=True)
    return pyscipopt.quicksum(factor * variables[column] for column, factor in terms)


def _optimize(model: pyscipopt.Model, handler: _Handler) -> None:
    try:
        model.optimizeNogil()
    except MemoryError:
        raise
    except Exception as error:  # PySCIPOpt has no class for trouble in the LP solver
        if handler.error is None:
            raise NumericalTrouble(str(error)) from error
    if handler.error is not None:
        raise handler.error


def _guarded(failure: int | None) -> Callable[[Callable[..., int | None]], _Hook]:
    """Keep an exception for after the solve; PySCIPOpt would turn it into "unspecified error"."""

    def decorate(method: Callable[..., int | None]) -> _Hook:
        @functools.wraps(method)
        def guarded(self: _Handler, *arguments: object) -> dict[str, int | None]:
            if self.error is None:
                try:
                    return {"result": method(self, *arguments)}
                except BaseException as error:
                    self.error = error
            self.model.interruptSolve()
            return {"result": failure}

        return guarded

    return decorate


class _Handler(pyscipopt.Conshdlr):
    def __init__(
        self, loop: CutLoop, view: SolverView, variables: list[pyscipopt.Variable]
    ) -> None:
        self.loop, self.view = loop, view
        self.originals = variables
        self.variables = variables
        self.error: BaseException | None = None
        self._limit, self._pivots = math.inf, 0
        # Where all costs are multiples of a step, SCIP rounds a limit that is within a millionth of
        # a step down, and would miss a plan at a user's cutoff. A higher limit is always safe.
        self._leeway = 2e-6 * max(1.0, float(abs(view.objective).max())) * view.watched

    def tighten(self) -> None:
        """Tell SCIP what a plan must beat."""
        limit = self.view.cutoff + self._leeway
        if limit < self._limit:
            self._limit = limit
            self.model.setObjlimit(limit)
            if self.view.watched and (edges := self.loop.plan_values()) is not None:
                self._hand_over(edges)

    def _hand_over(self, edges: Floats) -> None:
        """Make the best plan SCIP's own, for its log. One θ takes all the recourse cost."""
        model, loop = self.model, self.loop
        cost = loop.formulation.scaled(loop.search.cost) / self.view.unit
        values = [*edges, max(cost - self.view.objective[: len(edges)] @ edges, 0.0)]
        solution = model.createOrigSol()
        for variable, value in zip(self.originals, values, strict=False):
            model.setSolVal(solution, variable, value)
        if model.getStage() == pyscipopt.SCIP_STAGE.PROBLEM:
            model.addSol(solution)
        else:
            model.trySol(solution, printreason=False)

    def consinitsol(self, constraints: object) -> None:
        self.variables = [self.model.getTransformedVar(v) for v in self.originals]

    def conslock(self, constraint: object, locktype: int, positive: int, negative: int) -> None:
        for variable in self.originals:
            transformed = self.model.getTransformedVar(variable)
            self.model.addVarLocksType(
                transformed, locktype, positive + negative, positive + negative
            )

    @_guarded(SCIP_RESULT.INFEASIBLE)
    def conscheck(self, constraints: object, solution: pyscipopt.scip.Solution, *_: object) -> int:
        values = [self.model.getSolVal(solution, variable) for variable in self.originals]
        self.loop.origin = Origin()
        allowed = self._is_candidate(self.view.point(values)) and not self.view.enforce(values)
        return SCIP_RESULT.FEASIBLE if allowed else SCIP_RESULT.INFEASIBLE

    @_guarded(SCIP_RESULT.CUTOFF)
    def consenfolp(self, *_: object) -> int:
        rows = self.view.enforce(self._solution())
        return self._add(rows, True) if rows else SCIP_RESULT.FEASIBLE

    @_guarded(SCIP_RESULT.CUTOFF)
    def consenfops(self, *_: object) -> int:
        return SCIP_RESULT.SOLVELP

    @_guarded(SCIP_RESULT.DIDNOTRUN)
    def conssepalp(self, *_: object) -> int:
        values = self._relaxation()
        rows = [] if self.loop.is_whole(values) else self.loop.separate(values)
        return self._add(rows, False) if rows else SCIP_RESULT.DIDNOTFIND

    @_guarded(SCIP_RESULT.DIDNOTRUN)
    def branch(self) -> int:
        model, loop, values = self.model, self.loop, self._relaxation()
        rows = user_branches(loop, values)
        if not rows and loop.search.options.branches_on_sets:
            rows = set_branches(loop, values)
        for row in rows or ():
            child = model.createChild(0, model.getLocalEstimate())
            paths = _expression(self.view, self.variables, row)
            model.addConsNode(child, paths >= row.lower, check=False, removable=False)
        return SCIP_RESULT.BRANCHED if rows else SCIP_RESULT.DIDNOTRUN

    @_guarded(None)
    def watch(self) -> None:
        self.tighten()
        bound = self.model.getDualbound()
        if not self.model.isInfinity(abs(bound)):
            self.view.report(bound)
            if self.model.getNNodes() <= 2:  # the root is done as the second node begins
                self.view.root_bound(bound)
        before, self._pivots = self._pivots, self.model.getNLPIterations()
        size = len(self.variables)
        self.loop.search.spend(
            200_000 + 500 * size + (self._pivots - before) * (20_000 + 20 * size)
        )
        if self.loop.stopping():
            self.model.interruptSolve()

    def _is_candidate(self, values: Floats) -> bool:
        degrees = self.loop.graph.matrix(np.round(values)).sum(axis=1)
        return self.loop.is_whole(values) and bool((degrees[1:] == 2).all())

    def _relaxation(self) -> Floats:
        return self.view.point(self._solution())

    def _solution(self) -> list[float]:
        """That of the node's relaxation. The loop is told which node that is."""
        model = self.model
        self.loop.origin = Origin(model.getDepth(), model.getNNodes(), solved=True)
        return [variable.getLPSol() for variable in self.variables]

    def _add(self, rows: list[Row], force: bool) -> int:
        """A cut that is forced in stays for the subtree. If it aged out, its point could return."""
        model, variables = self.model, self.variables
        for row in rows:
            cut = model.createEmptyRowUnspec(
                lhs=row.lower, rhs=None, local=False, removable=not force
            )
            model.cacheRowExtensions(cut)
            for column, factor in zip(row.columns.tolist(), self.view.terms(row), strict=True):
                model.addVarToRow(cut, variables[column], factor)
            model.flushRowExtensions(cut)
            infeasible = model.addCut(cut, forcecut=force)
            if not infeasible:
                model.addPoolCut(cut)
            model.releaseRow(cut)
            if infeasible:
                return SCIP_RESULT.CUTOFF
        if self.loop.search.halted:
            model.interruptSolve()
        return SCIP_RESULT.SEPARATED


class _SetBranching(pyscipopt.Branchrule):
    """Where no callback chooses and no set is promising, SCIP's own rules branch on an edge."""

    def __init__(self, handler: _Handler) -> None:
        self.handler = handler

    def branchexeclp(self, allowaddcons: bool) -> dict[str, int | None]:
        return self.handler.branch() if allowaddcons else {"result": SCIP_RESULT.DIDNOTRUN}

    def branchexecps(self, allowaddcons: bool) -> dict[str, int | None]:
        return {"result": SCIP_RESULT.DIDNOTRUN}


class _Watch(pyscipopt.Eventhdlr):
    def __init__(self, handler: _Handler) -> None:
        self.handler = handler

    def eventinit(self) -> None:
        self.model.catchEvent(pyscipopt.SCIP_EVENTTYPE.NODEFOCUSED, self)

    def eventexec(self, event: object) -> None:
        self.handler.watch()
