"""The two-index model in SCIP: how it is built, and how a user's changes are read from it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_PARAMSETTING

from lshaped.branch_and_cut.formulation import Formulation
from lshaped.branch_and_cut.trees.native import variable_names
from lshaped.branch_and_cut.trees.snapshot import LinearRow, Snapshot, Unhonoured, check_parameters
from lshaped.search.changes import Target
from lshaped.search.small_program import Variables
from lshaped.search.state import Search
from recourse.demand import Floats, Ints
from separation.graph import Graph

_PARAMETERS = {
    # SCIP sees only some of the constraints, so it may not reason from their absence.
    "misc/usesymmetry": 0,
    "misc/allowstrongdualreds": False,
    "misc/allowweakdualreds": True,
    "misc/catchctrlc": False,
    "presolving/maxrounds": 0,
    "presolving/maxrestarts": 0,
    "estimation/restarts/restartpolicy": "n",
    "constraints/components/propfreq": -1,
    "conflict/enable": False,
    "separating/maxrounds": 3,
    "separating/maxroundsroot": 15,
    "separating/gomory/freq": 0,
    "separating/poolfreq": 1,
    # The programs are small, and most cuts serve few nodes.
    "lp/presolving": False,
    "lp/rowagelimit": 3,
}

TARGETS = {
    "limits/gap": ("gap", 0.0),
    "limits/absgap": ("absolute gap", 0.0),
    "limits/primal": ("objective", 1e99),
    "limits/dual": ("bound", 1e99),
}
"""The parameters that the search honours in SCIP's place: what each measures, and its default."""

_NEEDED = (
    "misc/usesymmetry",
    "misc/allowstrongdualreds",
    "constraints/components/propfreq",
    "constraints/countsols/active",
    "reoptimization/enable",
    "numerics/infinity",
)
_TOLERANCES = tuple(f"numerics/{n}" for n in ("feastol", "dualfeastol", "epsilon", "sumepsilon"))
_BINDING_PLUGINS = {
    "constraints": "constraint handler",
    "separating": "separator",
    "propagating": "propagator",
    "presolving": "presolver",
    "relaxing": "relaxator",
    "pricers": "pricer",
    "benders": "decomposition",
}


class ScipModel:
    """As ``preparation.SolverModel`` describes it."""

    solver = "scip"

    def __init__(self, search: Search, graph: Graph) -> None:
        self.model = model = pyscipopt.Model()
        model.hideOutput()
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.setParams(_PARAMETERS)
        model.setParam("randomization/randomseedshift", search.options.seed)
        self.variables = [
            model.addVar(name, "I" if column < graph.size else "C")
            for column, name in enumerate(variable_names(graph))
        ]
        self._edges, self._parameters = graph.size, dict[str, Any]()

    def fill(self, formulation: Formulation, graph: Graph, costs: Floats, constant: float) -> None:
        model, variables = self.model, self.variables
        uppers = formulation.upper_bounds(graph).tolist()
        for column, (variable, most) in enumerate(zip(variables, uppers, strict=False)):
            self._bound(variable, most)
            if column < graph.size and most == 1 and variable.vtype() != "BINARY":
                model.chgVarType(variable, "B")
        terms = zip(costs.tolist(), variables, strict=True)
        model.setObjective(pyscipopt.quicksum(cost * each for cost, each in terms) + constant)
        for node, (edges, least, most) in enumerate(formulation.degrees(graph)):
            degree = pyscipopt.quicksum(variables[edge] for edge in edges.tolist())
            model.addCons(pyscipopt.ExprCons(degree, least, most), f"degree[{node}]")

    def _bound(self, variable: pyscipopt.Variable, most: float) -> None:
        self.model.chgVarLb(variable, 0.0)
        self.model.chgVarUb(variable, None if math.isinf(most) else most)

    def clear(self, edges: Ints) -> None:
        """An edge that goes is held at 0, since a user's plugin may still refer to it."""
        for constraint in self.model.getConss(transformed=False):
            self.model.delCons(constraint)
        for edge in np.setdiff1d(np.arange(self._edges), edges).tolist():
            self._bound(self.variables[edge], 0.0)
        self.variables = [self.variables[edge] for edge in edges] + self.variables[self._edges :]

    def snapshot(self) -> Snapshot:
        model = self.model
        if model.getStage() != pyscipopt.SCIP_STAGE.PROBLEM:
            raise Unhonoured("has begun to solve the model; solve a copy instead")
        if model.getObjectiveSense() != "minimize":
            raise Unhonoured("maximises the objective, which can only be minimised")
        if self._declared_integral():
            raise Unhonoured("calls setObjIntegral, which does not hold for the search's own scale")
        parameters = self._checked_parameters()
        present = {variable.ptr(): variable for variable in model.getVars()}
        if any(present.pop(variable.ptr(), None) is None for variable in self.variables):
            raise Unhonoured("removes a variable; set its upper bound to 0 instead")
        self.variables += sorted(present.values(), key=lambda variable: variable.getIndex())
        variables = self.variables
        columns = {variable.ptr(): column for column, variable in enumerate(variables)}
        return Snapshot(
            [variable.name for variable in variables],
            Variables(
                np.array([variable.getObj() for variable in variables]),
                np.array([variable.getLbOriginal() for variable in variables]),
                np.array([variable.getUbOriginal() for variable in variables]),
                np.array([variable.vtype() != "CONTINUOUS" for variable in variables]),
            ),
            model.getObjoffset(),
            [self._row(constraint, columns) for constraint in model.getConss(transformed=False)],
            model.getObjlimit(),
            tuple(
                Target(name, measure, parameters[name])
                for name, (measure, unset) in TARGETS.items()
                if parameters[name] != unset
            ),
        )

    def _declared_integral(self) -> bool:
        """SCIP also says so of an objective that happens to be whole, until a half is added."""
        if not self.model.isObjIntegral():
            return False
        self.model.addObjoffset(0.5)
        declared = bool(self.model.isObjIntegral())
        self.model.addObjoffset(-0.5)
        return declared

    def _checked_parameters(self) -> dict[str, Any]:
        """A new plugin shows by the parameters that it brings."""
        now = self.model.getParams()
        self._parameters = first = self._parameters or now
        check_parameters(first, now, _NEEDED, _TOLERANCES)
        for kind, name, *_ in (key.split("/") for key in now if key not in first):
            if kind in _BINDING_PLUGINS:
                raise Unhonoured(
                    f"includes the {_BINDING_PLUGINS[kind]} {name}, which plans found outside SCIP "
                    "would not pass through; use the hooks separate and accept instead"
                )
        return now

    def _row(self, constraint: pyscipopt.Constraint, columns: dict[int, int]) -> LinearRow:
        model = self.model
        if not constraint.isLinear():
            kind = constraint.getConshdlrName()
            raise Unhonoured(f"adds the {kind} constraint {constraint.name}; use linear rows")
        return LinearRow(
            constraint.name,
            tuple(columns[variable.ptr()] for variable in model.getConsVars(constraint) or ()),
            tuple(model.getConsVals(constraint) or ()),
            model.getLhs(constraint),
            model.getRhs(constraint),
        )

    def close(self) -> None:
        self.model.freeProb()
