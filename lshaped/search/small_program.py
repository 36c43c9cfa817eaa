"""Small linear and integer programs, solved tightly."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from recourse.demand import Flags, Floats

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",  # which could not tell an infeasible program from an unbounded one
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": 1e-8,
    "mip_heuristic_run_feasibility_jump": False,
}


class Variables(NamedTuple):
    """The cost and the bounds of each variable, and whether it must be a whole number."""

    cost: Floats
    lower: Floats
    upper: Floats
    whole: Flags


def minimise(variables: Variables, matrix: csr_array, sides: Floats) -> tuple[float, Floats]:
    """The least cost with matrix · values ≥ sides, and those values.

    The cost is infinity if no values fit, and minus infinity if it has no least.
    """
    import highspy

    solver, count = highspy.Highs(), len(variables.cost)
    for name, value in _OPTIONS.items():
        solver.setOptionValue(name, value)
    every = np.arange(count, dtype=np.int32)
    solver.addVars(count, variables.lower, variables.upper)
    solver.changeColsCost(count, every, variables.cost / (abs(variables.cost).max() or 1.0))
    solver.changeColsIntegrality(count, every, variables.whole.astype(np.uint8))
    starts, columns = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
    uppers = np.full(len(sides), math.inf)
    added = solver.addRows(len(sides), sides, uppers, matrix.nnz, starts, columns, matrix.data)
    solver.run()
    status, known = solver.getModelStatus(), highspy.HighsModelStatus
    if added == highspy.HighsStatus.kError or status not in (
        known.kOptimal,
        known.kInfeasible,
        known.kUnbounded,
    ):
        raise RuntimeError(f"HiGHS could not solve a small program: {status.name}")
    if status != known.kOptimal:
        return math.inf if status == known.kInfeasible else -math.inf, np.zeros(count)
    values = np.array(solver.getSolution().col_value)
    values = np.where(variables.whole, np.rint(values), values)
    return float((variables.cost * values).sum()), values
