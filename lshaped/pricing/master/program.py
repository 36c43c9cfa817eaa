"""The set-partitioning master, as a linear program on HiGHS."""

from __future__ import annotations

from collections.abc import Sequence

import highspy
import numpy as np
from numpy.typing import NDArray

from lshaped.pricing.interruptions import Halt, ScaleOutdated
from lshaped.pricing.master.routes import NO_ROUTES, Routes
from lshaped.pricing.master.rows import MasterRow, Prices, RowTable
from lshaped.pricing.network import Network
from lshaped.search.state import Search
from recourse.demand import Flags, Floats

_DUAL, _PRIMAL = 1, 4
_NO_INDICES, _NO_VALUES = np.zeros(0, np.int32), np.zeros(0)
_ITERATIONS = 2**31 - 1
_CAP = 100.0
"""No column costs more than this many plans. The bounds come from the duals and the true costs."""

_OPTIONS: dict[str, bool | int | str] = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "simplex_scale_strategy": 0,
}


class MasterFailed(Exception):
    """HiGHS could not solve the program, even from a fresh start."""


def _sparse(matrix: np.ndarray) -> tuple[int, NDArray[np.int32], NDArray[np.int32], Floats]:
    """The rows of a dense matrix, as HiGHS takes them."""
    filled = np.flatnonzero(matrix)
    starts = np.searchsorted(filled, np.arange(len(matrix)) * matrix.shape[1]).astype(np.int32)
    indices = (filled % max(matrix.shape[1], 1)).astype(np.int32)
    return len(filled), starts, indices, matrix.ravel()[filled].astype(np.float64)


def _met(row: MasterRow) -> float:
    """The row's one finite side."""
    return row.lower if row.lower > -np.inf else row.upper


class Master:
    """Column 0 stands for a whole plan at ``fallback`` cost, and meets every row exactly.

    The program is thus always feasible, and its value is the true one or the fallback, whichever
    is less. The other columns are ``routes``. The first rows visit each customer once, and the
    others are ``rows``.

    Attributes
    ----------
    value, values, uses_fallback
        After ``solve``: the objective, the value of each route, and whether column 0 is in use.
    """

    def __init__(
        self,
        network: Network,
        search: Search,
        fallback: float,
        rows: Sequence[MasterRow],
        routes: Routes,
        basis: highspy.HighsBasis | None = None,
    ) -> None:
        self.network, self.search, self.routes = network, search, NO_ROUTES
        self.rows: list[MasterRow] = []
        self.value, self.values, self.uses_fallback = np.inf, _NO_VALUES, True
        self._customers = count = network.nodes - 1
        self._known: set[bytes] = set()
        self._table = RowTable([], network.nodes)
        self._highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        ones, every = np.ones(count), np.arange(count, dtype=np.int32)
        self._highs.addRows(count, ones, ones, 0, np.zeros_like(every), _NO_INDICES, _NO_VALUES)
        self._highs.addCol(fallback / network.unit, 0, np.inf, count, every, ones)
        self.add_rows(rows)
        self.add_routes(routes)
        if basis is not None:
            self._highs.setBasis(basis)
        self._strategy = _DUAL
        self._duals = _NO_VALUES

    def add_routes(self, routes: Routes) -> int:
        """Add those that are new, and return their number."""
        fresh = []
        for place, key in enumerate(_keys(routes)):
            if key not in self._known:
                self._known.add(key)
                fresh.append(place)
        if fresh:
            routes = routes[fresh]
            cap = _CAP * self.network.magnitude
            if routes.cost.min() < -cap:
                raise ScaleOutdated(-float(routes.cost.min()))
            count, costs = len(routes), np.minimum(routes.cost, cap) / self.network.unit
            matrix = np.hstack([self._visits(routes), self._table.coefficients(routes)])
            self._highs.addCols(
                count, costs, np.zeros(count), np.full(count, np.inf), *_sparse(matrix)
            )
            self.routes += routes
            self._strategy = _PRIMAL
        return len(fresh)

    def keep_routes(self, kept: Flags) -> None:
        dropped = np.flatnonzero(~kept)
        if len(dropped):
            self._highs.deleteCols(len(dropped), (dropped + 1).astype(np.int32))
            self._known.difference_update(_keys(self.routes[dropped]))
            self.routes, self.values = self.routes[kept], self.values[kept]

    def add_rows(self, rows: Sequence[MasterRow]) -> None:
        if rows:
            self._append(rows)
            self.rows += rows
            self._table = RowTable(self.rows, self.network.nodes)

    def keep_rows(self, kept: Sequence[bool] | Flags) -> None:
        dropped = np.flatnonzero(np.logical_not(kept))
        if len(dropped):
            self._highs.deleteRows(len(dropped), (dropped + self._customers).astype(np.int32))
            self.rows = [row for row, keep in zip(self.rows, kept, strict=True) if keep]
            self._table = RowTable(self.rows, self.network.nodes)

    def solve(self) -> None:
        self._run(_ITERATIONS)
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self._highs.clearSolver()
            self._strategy = _DUAL
            self._run(_ITERATIONS)
        status = self._highs.getModelStatus()
        if status != highspy.HighsModelStatus.kOptimal:
            raise MasterFailed(status.name)
        self._read()

    def _read(self) -> None:
        solution = self._highs.getSolution()
        values = np.array(solution.col_value)
        self.value = self._highs.getObjectiveValue() * self.network.unit
        self.values, self.uses_fallback = values[1:], values[0] > 1e-7
        self._duals = np.array(solution.row_dual) * self.network.unit

    def prices(self) -> Prices:
        """The duals, with those of the wrong sign or next to nothing put to 0."""
        count, table = self._customers, self._table
        lower = np.array([row.lower for row in self.rows])
        upper = np.array([row.upper for row in self.rows])
        duals = self._duals[count:]
        sides = np.where(duals > 0, lower, upper)
        active = np.isfinite(sides) & (abs(duals) > 1e-3 * self.network.tolerance)
        constant = self._duals[:count].sum() + duals[active] @ sides[active]
        on_arcs, on_sets = active[table.on_arcs], active[table.on_sets]
        on_classes = (duals * active)[table.on_classes]
        visits = [-duals[at] * active[at] * each for at, each in table.visits.items()]
        return Prices(
            np.append(0.0, self._duals[:count]),
            -np.einsum("r,rij->ij", duals[table.on_arcs][on_arcs], table.arcs[on_arcs]),
            tuple(row for row, on in zip(table.subset_rows, on_sets, strict=True) if on),
            -duals[table.on_sets][on_sets],
            float(constant),
            -on_classes @ table.classes if len(on_classes) else _NO_VALUES,
            np.sum(visits, axis=0) if visits else _NO_VALUES,
        )

    def support(self) -> tuple[Routes, Floats]:
        """The routes in use, and their values."""
        used = self.values > 1e-7
        return self.routes[used], self.values[used]

    def basis(self) -> highspy.HighsBasis:
        return self._highs.getBasis()

    def basic(self) -> tuple[Flags, Flags]:
        """Which routes, and the slacks of which ``rows``, are in the basis."""
        variables = self._highs.getBasicVariables()[1]
        columns = np.zeros(len(self.routes) + 1, np.bool_)
        rows = np.zeros(self._customers + len(self.rows), np.bool_)
        columns[variables[variables >= 0]] = rows[-1 - variables[variables < 0]] = True
        return columns[1:], rows[self._customers :]

    def trial(
        self, row: MasterRow, basis: highspy.HighsBasis, iterations: int, cutoff: float
    ) -> float:
        """About the value that the program would have with one more row."""
        self._append([row])
        self._highs.setOptionValue("objective_bound", cutoff / self.network.unit)
        self._run(iterations)
        self._highs.setOptionValue("objective_bound", np.inf)
        value = self._highs.getObjectiveValue() * self.network.unit
        self._highs.deleteRows(1, np.array([self._customers + len(self.rows)], np.int32))
        self._highs.setBasis(basis)
        return min(value, cutoff)

    def confine(self, route: int, lower: float, upper: float) -> None:
        """Set the bounds on a route's value. The fallback does not heed them."""
        self._highs.changeColBounds(route + 1, lower, upper)
        self._strategy = _DUAL

    def solve_under(self, cutoff: float) -> bool:
        """Solve the program, unless it is infeasible or its value reaches ``cutoff``."""
        self._highs.setOptionValue("objective_bound", cutoff / self.network.unit)
        self._run(_ITERATIONS)
        self._highs.setOptionValue("objective_bound", np.inf)
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return False
        self._read()
        return self.value < cutoff

    def _append(self, rows: Sequence[MasterRow]) -> None:
        matrix = np.empty((len(rows), len(self.routes) + 1))
        matrix[:, 0] = [_met(row) for row in rows]
        matrix[:, 1:] = RowTable(rows, self.network.nodes).coefficients(self.routes).T
        lower, upper = np.array([[row.lower, row.upper] for row in rows], np.float64).T.copy()
        self._highs.addRows(len(rows), lower, upper, *_sparse(matrix))
        self._strategy = _DUAL

    def _run(self, iterations: int) -> None:
        if self.search.halted:
            raise Halt
        self._highs.setOptionValue("simplex_strategy", self._strategy)
        self._highs.setOptionValue("simplex_iteration_limit", iterations)
        self._highs.run()
        pivots = max(0, self._highs.getInfoValue("simplex_iteration_count")[1])
        entries = self._highs.getNumNz()
        self.search.spend(350_000 + 40 * entries + pivots * (10_000 + 1.3 * entries))

    def _visits(self, routes: Routes) -> NDArray[np.int16]:
        nodes = self.network.nodes
        cells = routes.stops + nodes * np.arange(len(routes))[:, None]
        visits = np.bincount(cells.ravel(), minlength=nodes * len(routes))
        return visits.reshape(-1, nodes)[:, 1:].astype(np.int16)


def _keys(routes: Routes) -> list[bytes]:
    marked = routes.stops.copy()
    marked[:, 0] = routes.vehicle
    data, width = marked.tobytes(), 2 * marked.shape[1]
    return [data[first : first + width].rstrip(b"\0") for first in range(0, len(data), width)]
