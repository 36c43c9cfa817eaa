"""The linear program over the routes and relaxed paths found so far. Only its duals are used.

Its rows are the number of routes, the customers, the sums of cuts in ``Terms``, and capacity cuts.
Each solve keeps the duals in a box round the last ones. Nothing that it gives is trusted.
"""

from __future__ import annotations

import numpy as np

from lshaped.days.cuts import PLAN, Cuts, plan_cuts
from lshaped.days.dual_bound import ROUNDING
from lshaped.days.formulation import Formulation
from lshaped.days.parameters import PARAMETERS
from lshaped.days.routes.prices import Orders, Prices, Terms, prices_of, sums_of
from lshaped.search.state import Search
from recourse.demand import Floats, Ints

_DEAREST = 1e6  # usual legs
_WIDENINGS = 12


class Master:
    """Costs are in usual legs here, and so are the terms."""

    def __init__(
        self, formulation: Formulation, orders: Orders, terms: Terms, search: Search
    ) -> None:
        import highspy

        self._days = days = formulation.days
        self._limits, self._orders, self._terms = formulation.limits, orders, terms
        self._search, self._scale = search, days.usual_leg
        self._size = float(abs(formulation.program.duals).sum())
        self._solver = highspy.Highs()
        for option in ("output_flag", False), ("threads", 1), ("presolve", "off"):
            self._solver.setOptionValue(*option)
        self._paths: list[Ints] = []
        self._relaxed = np.zeros(0, np.bool_)
        self._known: set[tuple[bool, bytes]] = set()
        self._columns, self._costs = np.zeros(0, np.int32), np.zeros(0)
        self._boxes = np.zeros((0, 2), np.int32)
        self._duals = self._sides = self._values = self._reduced = np.zeros(0)
        self._edges = np.zeros((0, 3), np.int64)  # column, tail, head
        self._sums = slice(days.nodes, days.nodes + len(terms.needs) - 1)
        self._cuts = Cuts.none(days.nodes)

        fixed = days.counts.fixed_cost[self._limits.fewest : self._limits.most + 1]
        self._route_cost = float(np.diff(fixed)[0]) if len(fixed) > 1 else 0.0
        least = np.concatenate([np.ones(days.nodes), terms.needs[1:] / self._scale])
        most = np.where(np.arange(len(least)) < days.nodes, 1.0, np.inf)
        least[0], most[0] = self._limits.fewest, self._limits.most
        start = np.append(formulation.node_duals() / self._scale, np.ones(len(terms.needs) - 1))
        start[0] += self._route_cost / self._scale
        self._add_rows(least, most, start, np.zeros((len(least), 0)))
        duals = formulation.program.duals[formulation.cut_rows]
        planned = (formulation.cuts.days == PLAN) & (duals > 0)
        self._add_cuts(formulation.cuts.take(planned), duals[planned])

    def _add_rows(self, least: Floats, most: Floats, duals: Floats, entries: Floats) -> None:
        solver, count = self._solver, len(least)
        first_row, first_column = solver.getNumRow(), solver.getNumCol()
        starts, columns, values = _sparse(entries)
        solver.addRows(
            count,
            np.clip(least, -_DEAREST, _DEAREST),
            most,
            len(values),
            starts,
            self._columns[columns],
            values,
        )
        both_ways = np.eye(count, first_row + count, first_row).repeat(2, axis=0)
        both_ways[1::2] *= -1
        self._add_columns(both_ways)
        boxes = first_column + np.arange(2 * count, dtype=np.int32).reshape(count, 2)
        self._boxes = np.vstack([self._boxes, boxes])
        self._duals, self._sides = np.append(self._duals, duals), np.append(self._sides, least)

    def _add_columns(self, entries: Floats) -> None:
        count, (starts, rows, values) = len(entries), _sparse(entries)
        zeros, upper = np.zeros(count), np.full(count, np.inf)
        self._solver.addCols(count, zeros, zeros, upper, len(values), starts, rows, values)

    def _add_cuts(self, cuts: Cuts, duals: Floats | float = 0.0) -> None:
        count, self._cuts = len(cuts.needs), Cuts.joined([self._cuts, cuts])
        entries = _entries(cuts, self._edges, len(self._paths))
        start = np.zeros(count) + duals / self._scale
        self._add_rows(cuts.needs, np.full(count, np.inf), start, entries)

    def add_paths(self, paths: list[Ints], relaxed: bool) -> int:
        """Gives the number that are new."""
        keyed = {(relaxed, path.tobytes()): path for path in paths}
        paths = [path for key, path in keyed.items() if key not in self._known]
        self._known |= keyed.keys()
        if not paths:
            return 0
        sums = np.array([sums_of(self._terms, self._orders, path, relaxed) for path in paths])
        sums[:, 0] += self._route_cost
        sums = np.clip(sums / self._scale, -_DEAREST, _DEAREST)
        edges = np.array([
            (column, tail, head)
            for column, path in enumerate(paths)
            for tail, head in zip((0, *path.tolist()), (*path.tolist(), 0), strict=True)
        ])  # fmt: skip
        visits = np.zeros((len(paths), self._days.nodes))
        np.add.at(visits, (edges[:, 0], edges[:, 2]), 1)
        columns = self._solver.getNumCol() + np.arange(len(paths), dtype=np.int32)
        self._add_columns(
            np.hstack([visits, sums[:, 1:], _entries(self._cuts, edges, len(paths)).T])
        )
        self._edges = np.vstack([self._edges, edges + (len(self._paths), 0, 0)])
        self._columns = np.append(self._columns, columns)
        self._costs = np.append(self._costs, sums[:, 0])
        self._relaxed = np.append(self._relaxed, np.full(len(paths), relaxed))
        self._paths += paths
        self._search.spend(len(edges) * (2000 + 10 * self._orders.demand.shape[1]))
        return len(paths)

    def solve(self, slack: float) -> bool:
        """A relaxed path costs ``slack`` more than its sum. The box widens until it holds
        duals that suit all columns. False if none does, or the solver fails."""
        widths = PARAMETERS.box * 3.0 ** np.arange(_WIDENINGS)
        return any(self._solve_within(width, slack) for width in widths)

    def _solve_within(self, width: float, slack: float) -> bool:
        solver, rows = self._solver, np.arange(len(self._duals))
        most, least = (self._duals + sign * width for sign in (1, -1))
        most[self._sums] = np.minimum(most[self._sums], 1.0)
        least = np.where(rows < self._days.nodes, least, np.maximum(least, 0.0))
        columns = np.concatenate([self._columns, *self._boxes.T])
        costs = np.concatenate([self._costs + self._relaxed * slack / self._scale, most, -least])
        solver.changeColsCost(len(columns), columns, np.clip(costs, -_DEAREST, _DEAREST))
        solver.run()
        pivots = max(solver.getInfo().simplex_iteration_count, 0)
        self._search.spend(1e6 + (30 + pivots) * (20_000 + solver.getNumNz() / 2))
        solution = solver.getSolution()
        if solver.getModelStatus().name != "kOptimal":
            return False
        self._duals = np.clip(solution.row_dual, least, most)
        self._values = np.array(solution.col_value)[self._columns]
        self._reduced = np.array(solution.col_dual)[self._columns]
        return True

    @property
    def slack_binds(self) -> bool:
        """Whether the last solution has a relaxed path."""
        return bool(self._values[self._relaxed[: len(self._values)]].any())

    def promising_routes(self, count: int) -> list[Ints]:
        """The columns of least reduced cost in the last solution, each cut down to a route."""
        columns, loads = np.argsort(self._reduced, kind="stable")[:count], self._orders.loads
        routes = [np.array(list(dict.fromkeys(self._paths[column]))) for column in columns]
        return [route[loads[route].cumsum() <= self._orders.limit] for route in routes]

    def add_violated_cuts(self) -> None:
        days, solved = self._days, self._edges[:, 0] < len(self._values)
        edges, (columns, tails, heads) = np.zeros_like(days.direct), self._edges[solved].T
        np.add.at(edges, (tails, heads), self._values[columns])
        self._add_cuts(Cuts.joined(plan_cuts(days.model, edges + edges.T)).without(self._cuts))
        self._search.spend(1e6 + 300 * days.nodes**2)

    def prices(self) -> Prices:
        """The reduced costs. An edge that the limits exclude is barred."""
        days, duals, members = self._days, self._duals * self._scale, self._cuts.members
        duals[0] -= self._route_cost
        entering = np.einsum("ic,cj->ij", duals[self._sums.stop :] * ~members.T, members)
        allowed = self._limits.upper > 0
        allowed |= allowed.T & days.symmetric
        edges = np.where(allowed, -duals[: days.nodes] - (entering + entering.T) / 2, np.inf)
        factors = np.append(1.0, -self._duals[self._sums])
        return prices_of(self._terms, self._orders, factors, edges, self._scale)

    def dual_value(self) -> float:
        """No plan within the limits costs less than this plus the reduced costs of its routes."""
        counts = np.arange(self._limits.fewest, self._limits.most + 1)
        each = self._duals[0] * self._scale - self._route_cost
        fleet = (self._days.counts.fixed_cost[counts] + each * counts).min()
        parts = np.append(fleet, (self._duals * self._sides)[1:] * self._scale)
        return float(parts.sum() - ROUNDING * (abs(parts).sum() + self._size))


def _entries(cuts: Cuts, edges: Ints, count: int) -> Floats:
    """``[cut, column]``: how often a path enters the set."""
    cut, edge = np.nonzero(~cuts.members[:, edges[:, 1]] & cuts.members[:, edges[:, 2]])
    flat = np.bincount(cut * count + edges[edge, 0], minlength=len(cuts.needs) * count)
    return flat.reshape(len(cuts.needs), count).astype(np.float64)


def _sparse(rows: Floats) -> tuple[np.ndarray, np.ndarray, Floats]:
    which, places = np.nonzero(rows)
    starts = np.searchsorted(which, np.arange(len(rows)))
    return starts.astype(np.int32), places.astype(np.int32), rows[which, places]
