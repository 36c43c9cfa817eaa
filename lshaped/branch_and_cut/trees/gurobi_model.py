"""The two-index model in Gurobi: how it is built, and how a user's changes are read from it."""

from __future__ import annotations

import math

import gurobipy
import numpy as np
from gurobipy import GRB

from lshaped.branch_and_cut.formulation import Formulation
from lshaped.branch_and_cut.trees.native import variable_names
from lshaped.branch_and_cut.trees.snapshot import LinearRow, Snapshot, Unhonoured, check_parameters
from lshaped.search.changes import Target
from lshaped.search.small_program import Variables
from lshaped.search.state import Search
from recourse.demand import Floats, Ints
from separation.graph import Graph

TARGETS = {
    "MIPGap": ("gap", 0.0),
    "MIPGapAbs": ("absolute gap", 0.0),
    "BestObjStop": ("objective", -math.inf),
    "BestBdStop": ("bound", math.inf),
}
"""The parameters that the search honours in Gurobi's place: what each measures, and the value
that sets no target."""

_NEEDED = ("LazyConstraints", "ConcurrentMIP", "ConcurrentJobs", "DistributedMIPJobs")
_TOLERANCES = ("IntFeasTol", "FeasibilityTol", "OptimalityTol")
_NOT_LINEAR = {
    "NumQConstrs": "adds a quadratic constraint",
    "NumSOS": "adds an SOS constraint",
    "NumGenConstrs": "adds a general constraint, such as an indicator, abs or max",
    "NumNLConstrs": "adds a nonlinear constraint",
    "NumQNZs": "adds a quadratic term to the objective",
    "NumPWLObjVars": "adds a piecewise-linear term to the objective",
    "IsNLP": "adds a nonlinear term",
    "IsMultiObj": "sets several objectives",
    "NumScenarios": "sets several scenarios",
}


class GurobiModel:
    """As ``preparation.SolverModel`` describes it."""

    solver = "gurobi"

    def __init__(self, environment: gurobipy.Env, search: Search, graph: Graph) -> None:
        self.model = model = gurobipy.Model(env=environment)
        kinds = [GRB.INTEGER] * graph.size + [GRB.CONTINUOUS] * graph.customers
        variables = model.addVars(len(kinds), vtype=kinds, name=variable_names(graph))
        self.variables, self._edges = list(variables.values()), graph.size
        parameters = {
            "LazyConstraints": 1,
            "IntFeasTol": 1e-7,
            "Threads": search.options.threads,
            "Seed": search.options.seed,
        } | {name: unset for name, (_, unset) in TARGETS.items()}
        if search.options.branches_on_sets:  # presolve may take out the sets' variables
            parameters |= {"Presolve": 0, "VarBranch": 0}
        for name, value in parameters.items():
            model.setParam(name, value)
        self._parameters = self._guarded_parameters()
        model.update()

    def fill(self, formulation: Formulation, graph: Graph, costs: Floats, constant: float) -> None:
        model, variables = self.model, self.variables
        uppers = formulation.upper_bounds(graph).tolist()
        model.setAttr("LB", variables[: len(uppers)], [0.0] * len(uppers))
        model.setAttr("UB", variables[: len(uppers)], uppers)
        model.setAttr("Obj", variables, costs.tolist())
        model.ObjCon = constant
        for node, (edges, least, most) in enumerate(formulation.degrees(graph)):
            degree = gurobipy.LinExpr([1.0] * len(edges), [variables[edge] for edge in edges])
            sense = GRB.EQUAL if least == most else GRB.GREATER_EQUAL
            model.addLConstr(degree, sense, least, f"degree[{node}]")
            if least < most:
                model.addLConstr(degree, GRB.LESS_EQUAL, most, "fleet")

    def clear(self, edges: Ints) -> None:
        model, variables = self.model, self.variables
        model.remove(model.getConstrs())
        model.remove([variables[edge] for edge in np.setdiff1d(np.arange(self._edges), edges)])
        model.update()
        self.variables = [variables[edge] for edge in edges] + variables[self._edges :]

    def snapshot(self) -> Snapshot:
        model = self.model
        model.update()
        for attribute, change in _NOT_LINEAR.items():
            if hasattr(GRB.Attr, attribute) and model.getAttr(attribute):
                raise Unhonoured(
                    f"{change}; use linear rows and terms, on new variables if need be"
                )
        if model.ModelSense != GRB.MINIMIZE:
            raise Unhonoured("maximises the objective, which can only be minimised")
        check_parameters(self._parameters, self._guarded_parameters(), _NEEDED, _TOLERANCES)
        if any(variable.index < 0 for variable in self.variables):
            raise Unhonoured("removes a variable; set its upper bound to 0 instead")
        self.variables = variables = model.getVars()
        names, kinds, costs, lower, upper = (
            np.array(model.getAttr(attribute, variables))
            for attribute in ("VarName", "VType", "Obj", "LB", "UB")
        )
        for name in names[np.isin(kinds, [GRB.SEMICONT, GRB.SEMIINT])]:
            raise Unhonoured(f"makes {name} semi-continuous; use a binary variable and linear rows")
        binary = kinds == GRB.BINARY
        lower[binary], upper[binary] = lower[binary].clip(min=0), upper[binary].clip(max=1)
        return Snapshot(
            names.tolist(),
            Variables(costs, lower, upper, kinds != GRB.CONTINUOUS),
            model.ObjCon,
            self._rows(),
            model.Params.Cutoff,
            tuple(
                Target(name, measure, value)
                for name, (measure, unset) in TARGETS.items()
                if (value := getattr(model.Params, name)) != unset
            ),
        )

    def _guarded_parameters(self) -> dict[str, float]:
        return {name: getattr(self.model.Params, name) for name in _NEEDED + _TOLERANCES}

    def _rows(self) -> list[LinearRow]:
        matrix, rows = self.model.getA(), []
        for number, row in enumerate(self.model.getConstrs()):
            span = slice(*matrix.indptr[number : number + 2])
            columns, factors = matrix.indices[span].tolist(), matrix.data[span].tolist()
            lower = -math.inf if row.Sense == GRB.LESS_EQUAL else row.RHS
            upper = math.inf if row.Sense == GRB.GREATER_EQUAL else row.RHS
            rows.append(LinearRow(row.ConstrName, tuple(columns), tuple(factors), lower, upper))
        return rows

    def close(self) -> None:
        self.model.dispose()
