"""HiGHS's dual simplex method in the place of ours, to time the built-in tree on it.

It gets every help that the tree can give: a node's later rounds only add their rows, and a new node
starts from its parent's basis.
"""

from unittest import mock

import highspy
import numpy as np

from lshaped.branch_and_cut.lp import relaxation
from lshaped.branch_and_cut.lp.basis import AT_LOWER, AT_UPPER, BASIC, Program, Status
from lshaped.branch_and_cut.lp.simplex import CUT_OFF, FAILED, OPTIMAL, UNFINISHED, lagrangian
from recourse.demand import Floats, Ints

_KINDS, _ENDS = highspy.HighsBasisStatus, highspy.HighsModelStatus
_BY_STATUS = np.array([_KINDS.kBasic, _KINDS.kLower, _KINDS.kUpper], dtype=object)
_OPTIONS = {"output_flag": False, "threads": 1, "presolve": "off", "simplex_scale_strategy": 0}


class HighsSimplex:
    """A callable with the signature of ``simplex.dual_simplex``."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._core: Floats | None = None
        self._rows = 0
        self._cost: Floats | None = None

    def __call__(
        self,
        program: Program,
        status: Status,
        core: Floats,
        cutoff: float,
        pivots: int,
        halt: Ints,
        values: Floats,
        reduced: Floats,
    ) -> tuple[int, float, int, Floats]:
        highs, width = self._highs, len(program.cost)
        if core is not self._core or program.cost is not self._cost:
            self._start(program, status)
        else:
            self._add_rows(program)
        # The tree hands back what it is given as the inverse, which shows that the model is ours.
        self._core, self._cost = np.zeros((0, 0)), program.cost
        highs.setOptionValue("objective_bound", min(cutoff, highspy.kHighsInf))
        highs.setOptionValue("simplex_iteration_limit", pivots)
        highs.run()
        end, made = highs.getModelStatus(), highs.getInfoValue("simplex_iteration_count")[1]
        if end in (_ENDS.kInfeasible, _ENDS.kObjectiveBound):
            return CUT_OFF, np.inf, made, self._core
        if end not in (_ENDS.kOptimal, _ENDS.kIterationLimit):
            return FAILED, -np.inf, made, self._core
        solution = highs.getSolution()
        values[:width], values[width:] = solution.col_value, solution.row_value
        status[:] = np.where(values > program.lower + 1e-6, AT_UPPER, AT_LOWER)
        basic = highs.getBasicVariables()[1]
        status[np.where(basic >= 0, basic, width - 1 - basic)] = BASIC
        bound = lagrangian(program, np.array(solution.row_dual), 1.0, reduced)
        outcome = OPTIMAL if end == _ENDS.kOptimal else UNFINISHED
        return CUT_OFF if bound >= cutoff else outcome, bound, made, self._core

    def _start(self, program: Program, status: Status) -> None:
        highs, width, none = self._highs, len(program.cost), np.zeros(0, np.int32)
        highs.clearModel()
        lower, upper = program.lower[:width], program.upper[:width]
        highs.addCols(width, program.cost, lower, upper, 0, none, none, np.zeros(0))
        self._rows = 0
        self._add_rows(program)
        basis, kinds = highspy.HighsBasis(), _BY_STATUS[status]
        basis.col_status, basis.row_status = kinds[:width].tolist(), kinds[width:].tolist()
        basis.valid, basis.alien = True, False
        highs.setBasis(basis)

    def _add_rows(self, program: Program) -> None:
        first, start = len(program.cost) + self._rows, program.start[self._rows :]
        self._highs.addRows(
            len(start) - 1,
            program.lower[first:],
            program.upper[first:],
            start[-1] - start[0],
            (start[:-1] - start[0]).astype(np.int32),
            program.columns[start[0] :].astype(np.int32),
            program.factors[start[0] :],
        )
        self._rows = len(program.start) - 1


def in_the_tree() -> mock._patch:
    """A context in which the built-in tree solves its programs with HiGHS, on one thread."""
    return mock.patch.object(relaxation, "dual_simplex", HighsSimplex())
