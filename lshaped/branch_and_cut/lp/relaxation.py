"""The linear relaxation of the two-index model at one node, with its own edges and cuts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lshaped.branch_and_cut.formulation import Formulation
from lshaped.branch_and_cut.lp.basis import AT_LOWER, AT_UPPER, BASIC, Program, Status
from lshaped.branch_and_cut.lp.restocking import RestockingColumns
from lshaped.branch_and_cut.lp.simplex import CUT_OFF, FAILED, OPTIMAL, dual_simplex
from lshaped.search.state import Search
from recourse.demand import Flags, Floats, Ints
from recourse.jit import kernel
from separation.graph import Graph, Row

SAFETY = 1e-7
"""Taken off each bound for rounding. A plan's scaled cost is about 1,000."""

_NO_CORE = np.zeros((0, 0))


class RelaxationFailed(Exception):
    """The simplex method has lost its accuracy, even from a fresh start."""


@dataclass(frozen=True, eq=False)
class Solution:
    """``value`` is a lower bound, and infinite if there is no solution under the cutoff.

    Unless ``optimal``, the rest says nothing. ``slack`` flags the cuts that could be removed.
    """

    value: float
    optimal: bool
    columns: Floats
    reduced_costs: Floats
    slack: Flags


class Relaxation:
    """The degree constraints, then the cuts and branches. No array is ever changed in place."""

    def __init__(self, formulation: Formulation, search: Search, graph: Graph) -> None:
        self.graph, self._search = graph, search
        cost, upper = formulation.objective(graph), formulation.upper_bounds(graph)
        self._restocking: RestockingColumns | None = None
        if formulation.restock_cost is not None:
            self._restocking = restocking = RestockingColumns(formulation.restock_cost, graph)
            cost = np.append(cost, cost[: graph.size] + restocking.cost)
            upper = np.append(upper, ~graph.at_depot)
        self._program = Program(
            np.zeros(1, dtype=np.int64),
            np.zeros(0, dtype=np.uint32),
            np.zeros(0),
            cost,
            np.zeros(len(cost)),
            upper,
        )
        self._status = np.full(len(cost), AT_LOWER, dtype=np.int8)
        self._core = _NO_CORE
        self._lasting = np.zeros(0, dtype=np.bool_)
        degrees = formulation.degrees(graph)
        self.add([Row(edges, np.ones(len(edges)), least) for edges, least, _ in degrees], True)
        self._program.upper[len(cost) :] = [most for _, _, most in degrees]
        added = (row for _, row in formulation.added_rows(graph))
        self.add([row for row in added if (row.columns < len(cost)).all()], True)

    def copy(self) -> Relaxation:
        twin = object.__new__(Relaxation)
        vars(twin).update(vars(self))
        return twin

    @property
    def state(self) -> tuple[Program, Status, Flags]:
        """The program, its basis, and which of its rows are lasting."""
        return self._program, self._status, self._lasting

    def in_state(self, graph: Graph, program: Program, status: Status, lasts: Flags) -> Relaxation:
        """A relaxation of the same formulation, from its graph and its ``state``."""
        twin = self.copy()
        twin.graph, twin._program, twin._status, twin._lasting = graph, program, status, lasts
        twin._core, twin._restocking = _NO_CORE, self._restocking and self._restocking.on(graph)
        return twin

    def start_afresh(self) -> None:
        """Drop the cuts and the basis, after a failure."""
        program, width = self._program, len(self._program.cost)
        kept = np.append(np.ones(width, dtype=np.bool_), self._lasting)
        start, columns, factors = _submatrix(program, kept)
        lower, upper = program.lower[kept], program.upper[kept]
        self._program = Program(start, columns, factors, program.cost, lower, upper)
        self._status = np.where(np.arange(len(lower)) < width, AT_LOWER, BASIC).astype(np.int8)
        self._core, self._lasting = _NO_CORE, self._lasting[self._lasting]

    def forget_inverse(self) -> None:
        self._core = _NO_CORE

    @property
    def nbytes(self) -> int:
        return 12 * len(self._program.columns) + 60 * len(self._status) + self._core.nbytes + 3000

    @property
    def cuts(self) -> list[Row]:
        start, columns, factors, cost, lower, _ = self._program
        spans = [(row, slice(*start[row : row + 2])) for row in np.flatnonzero(~self._lasting)]
        return [
            Row(columns[span].astype(np.int64), factors[span], float(lower[len(cost) + row]))
            for row, span in spans
        ]

    def solve(self, cutoff: float, pivots: int | None = None) -> Solution:
        """It ends short of the optimum only after so many pivots, or when the search is halted."""
        program, search, width = self._program, self._search, len(self._program.cost)
        status = self._status.copy()
        values, reduced = np.empty(len(status)), np.empty(width)
        most = pivots or 5000 + 100 * len(self._lasting)
        outcome, bound, made, core = dual_simplex(
            program, status, self._core, cutoff + SAFETY, most, search.meter, values, reduced
        )
        search.count("pivots", made)
        search.spend(
            100_000 + (made + 3) * (len(program.columns) + 3 * len(status) + core.size) * 0.7
        )
        if outcome == CUT_OFF:
            return Solution(math.inf, False, values, reduced, self._lasting)
        if outcome == FAILED or (outcome != OPTIMAL and not pivots and not search.halted):
            raise RelaxationFailed
        self._status, self._core = status, core
        slack = (values[width:] > program.lower[width:] + 1e-4) > self._lasting
        restocking = self._restocking
        columns = restocking.values(values[:width]) if restocking else values[:width]
        return Solution(bound - SAFETY, outcome == OPTIMAL, columns, reduced, slack)

    def add(self, rows: Sequence[Row], lasting: bool = False) -> None:
        """Add cuts or, with ``lasting``, rows that stay even when they are slack."""
        if not rows:
            return
        if restocking := self._restocking:
            rows = [restocking.row(row) for row in rows]
        program, (columns, factors, sides) = self._program, zip(*rows, strict=True)
        start, lower, upper, self._status, self._lasting = _lengthened(
            program,
            self._status,
            self._lasting,
            np.array([list(map(len, columns)), sides], np.float64),
            lasting,
        )
        self._program = Program(
            start,
            np.concatenate([program.columns, *columns], dtype=np.uint32, casting="unsafe"),
            np.concatenate([program.factors, *factors]),
            program.cost,
            lower,
            upper,
        )

    def reduce(self, solution: Solution, cutoff: float, removed: Flags) -> Floats:
        """Remove some slack cuts, and settle each edge that cannot move under the cutoff.

        A plan that has an edge one step from its bound costs at least the solution's value plus
        that edge's reduced cost. An edge that is settled at 0 leaves the graph. One with a column
        for restocking shares that step between the two, so both must be dear.

        Returns the solution's values on the columns that are left.
        """
        program, size, status = self._program, self.graph.size, self._status
        width = len(program.cost)
        gap = max(cutoff - solution.value, 0.0)  # a better plan may have come since the solution
        dear = solution.reduced_costs * status[:width] > gap
        settled, restocks = dear[:size], slice(size + self.graph.customers, width)
        if self._restocking:
            unused = dear & (status[:width] == AT_LOWER)
            settled = np.where(self.graph.at_depot, settled, unused[:size] & unused[restocks])
        fixed = settled & (status[:size] == AT_UPPER)
        lower = program.lower.copy()
        lower[:size][fixed] = program.upper[:size][fixed]
        kept = np.ones(len(status), dtype=np.bool_)
        kept[:size] = ~settled | (lower[:size] > 0)
        kept[restocks] = kept[: restocks.stop - restocks.start]
        kept[width:] = ~removed
        cost = program.cost[kept[: len(program.cost)]]
        start, columns, factors = _submatrix(program, kept)
        self._program = Program(start, columns, factors, cost, lower[kept], program.upper[kept])
        self._status, self._lasting = status[kept], self._lasting[~removed]
        if len(cost) < len(program.cost):
            self.graph = self.graph.restricted(kept[:size])
            self._restocking = self._restocking and self._restocking.on(self.graph)
        return solution.columns[kept[:width]]


@kernel(brief=True)
def _lengthened(
    program: Program, status: Status, lasts: Flags, new: Floats, lasting: bool
) -> tuple[Ints, Floats, Floats, Status, Flags]:
    """The arrays by row, with more rows. Those have ``new[0]`` entries and the sides ``new[1]``."""
    rows, size, more = len(lasts), len(status), new.shape[1]
    start, flags = np.zeros(rows + more + 1, np.int64), np.empty(rows + more, np.bool_)
    lower, upper, kinds = (
        np.empty(size + more),
        np.empty(size + more),
        np.empty(size + more, np.int8),
    )
    for row in range(rows):
        start[row + 1], flags[row] = program.start[row + 1], lasts[row]
    for k in range(size):
        lower[k], upper[k], kinds[k] = program.lower[k], program.upper[k], status[k]
    for k in range(more):
        start[rows + k + 1], flags[rows + k] = start[rows + k] + int(new[0, k]), lasting
        lower[size + k], upper[size + k], kinds[size + k] = new[1, k], np.inf, BASIC
    return start, lower, upper, kinds, flags


@kernel(brief=True)
def _submatrix(program: Program, kept: Flags) -> tuple[np.ndarray, np.ndarray, Floats]:
    """The entries whose row and column are both flagged, on the new numbers."""
    width = len(program.cost)
    number = np.empty(width, np.int64)
    count = 0
    for column in range(width):
        number[column] = count
        count += kept[column]
    rows = entries = 0
    for row in range(len(kept) - width):
        if kept[width + row]:
            rows += 1
            for column in program.columns[program.start[row] : program.start[row + 1]]:
                entries += kept[column]
    start = np.empty(rows + 1, np.int64)
    columns, factors = np.empty(entries + 1, np.uint32), np.empty(entries + 1)
    rows = entries = start[0] = 0
    for row in range(len(kept) - width):
        if kept[width + row]:
            for k in range(program.start[row], program.start[row + 1]):
                columns[entries], factors[entries] = number[program.columns[k]], program.factors[k]
                entries += kept[program.columns[k]]
            rows += 1
            start[rows] = entries
    return start, columns[:entries], factors[:entries]
