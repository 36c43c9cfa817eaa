"""The master's rows beyond those that visit each customer once, and the prices that they set."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshaped.pricing.master.routes import Routes
from recourse.demand import Floats, Stops
from recourse.jit import inlined, kernel


@dataclass(frozen=True, eq=False)
class ArcRow:
    """lower ≤ Σ ``arcs[i, j]`` × flow ≤ upper. A capacity cut has its customers as ``members``."""

    arcs: NDArray[np.int8]
    lower: float
    upper: float
    members: NDArray[np.bool_] | None = None


@dataclass(frozen=True, eq=False)
class SubsetRow:
    """A rank-1 cut: Σ ⌊sum of a route's ``numerators`` / ``denominator``⌋ × its value ≤ upper.

    The remainder is forgotten whenever the route leaves ``memory``. That only lowers coefficients
    (Pecin, Pessoa, Poggi and Uchoa, "Improved Branch-Cut-and-Price for Capacitated Vehicle
    Routing").
    """

    numerators: NDArray[np.int16]
    denominator: int
    memory: NDArray[np.bool_]
    upper: float
    lower: float = -np.inf


@dataclass(frozen=True, eq=False)
class VehicleRow:
    """lower ≤ Σ ``classes[k]`` × the number of routes of class k ≤ upper.

    Each visit of class k to node i counts a further ``visits[k, i]``, if those are given.
    """

    classes: NDArray[np.int16]
    lower: float
    upper: float
    visits: NDArray[np.int16] | None = None


MasterRow = ArcRow | SubsetRow | VehicleRow


def is_cut(row: MasterRow) -> bool:
    """Whether the row may be dropped, unlike one on the fleet or one of a branch."""
    return isinstance(row, SubsetRow) or (isinstance(row, ArcRow) and row.members is not None)


class SubsetTable(NamedTuple):
    """Subset rows side by side: ``[node, row]``."""

    numerators: NDArray[np.int16]
    memory: NDArray[np.int16]
    denominators: NDArray[np.int16]

    @classmethod
    def of(cls, rows: Sequence[SubsetRow], nodes: int) -> SubsetTable:
        """Padded with empty rows, so that the kernels' loops run in whole vectors."""
        width = -(-len(rows) // 32) * 32
        empty = np.zeros((nodes, width), np.int16)
        table = cls(empty, empty.copy(), np.ones(width, np.int16))
        for place, row in enumerate(rows):
            table.numerators[:, place], table.memory[:, place] = row.numerators, row.memory
            table.denominators[place] = row.denominator
        return table


@dataclass(frozen=True, eq=False)
class Prices:
    """Dual values. A route's reduced cost is its cost, less its customers' ``prizes``, plus its
    ``tolls`` by arc, plus a penalty for each unit of coefficient in one of the ``cuts``, plus the
    toll on its class in ``vehicles`` and those on its ``visits[class, node]``, if there are any.

    Every plan that meets the rows costs at least ``constant`` plus its routes' reduced costs.
    """

    prizes: Floats
    tolls: Floats
    cuts: tuple[SubsetRow, ...]
    penalties: Floats
    constant: float
    vehicles: Floats = field(default_factory=lambda: np.zeros(0))
    visits: Floats = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def of_prizes(cls, prizes: Floats) -> Prices:
        return cls(prizes, np.zeros((len(prizes),) * 2), (), np.zeros(0), float(prizes.sum()))

    @functools.cached_property
    def arcs(self) -> Floats:
        """The tolls, with half of each prize on the way in and half on the way out."""
        return self.tolls - (self.prizes[:, None] + self.prizes) / 2

    def scaled(self, factor: float) -> Prices:
        """Duals of the right sign stay so under a positive factor."""
        prizes, tolls, penalties = (factor * a for a in (self.prizes, self.tolls, self.penalties))
        by_class = factor * self.vehicles, factor * self.visits
        return Prices(prizes, tolls, self.cuts, penalties, factor * self.constant, *by_class)

    def reduced_costs(self, routes: Routes) -> Floats:
        table = SubsetTable.of(self.cuts, len(self.prizes))
        penalties = np.zeros(len(table.denominators))
        penalties[: len(self.cuts)] = self.penalties
        reduced = routes.cost + _dual_terms(routes.stops, self.arcs, table, penalties)
        if len(self.visits):
            reduced += routes.over_visits(self.visits)
        return reduced + self.vehicles[routes.vehicle] if len(self.vehicles) else reduced


class RowTable:
    """A list of rows, laid out to give the coefficients of many routes at once."""

    def __init__(self, rows: Sequence[MasterRow], nodes: int) -> None:
        self.on_arcs = np.array([isinstance(row, ArcRow) for row in rows], dtype=np.bool_)
        self.on_sets = np.array([isinstance(row, SubsetRow) for row in rows], dtype=np.bool_)
        self.on_classes = ~(self.on_arcs | self.on_sets)
        self.classes = np.array([row.classes for row in rows if isinstance(row, VehicleRow)])
        self.visits = {
            place: row.visits
            for place, row in enumerate(rows)
            if isinstance(row, VehicleRow) and row.visits is not None
        }
        matrices = [row.arcs for row in rows if isinstance(row, ArcRow)]
        self.arcs = np.array(matrices, dtype=np.int8).reshape(-1, nodes, nodes)
        self.subset_rows = [row for row in rows if isinstance(row, SubsetRow)]
        self.subsets = SubsetTable.of(self.subset_rows, nodes)

    def coefficients(self, routes: Routes) -> NDArray[np.int16]:
        """``[route, row]``."""
        out = np.empty((len(routes), len(self.on_arcs)), np.int16)
        out[:, self.on_arcs] = _arc_counts(routes.stops, self.arcs).T
        out[:, self.on_sets] = _subset_counts(routes.stops, self.subsets)[
            :, : len(self.subset_rows)
        ]
        if len(self.classes):
            out[:, self.on_classes] = self.classes.T[routes.vehicle]
        for place, visits in self.visits.items():
            out[:, place] += routes.over_visits(visits)
        return out


@inlined
def _count(
    stops: Stops, route: int, table: SubsetTable, state: np.ndarray, counts: np.ndarray
) -> None:
    """Write a route's coefficient in each subset row."""
    denominators = table.denominators
    for row in range(len(state)):
        state[row] = counts[row] = 0
    for position in range(1, stops.shape[1]):
        node = stops[route, position]
        if node == 0:
            break
        numerators, memory = table.numerators[node], table.memory[node]
        for row in range(len(state)):
            total = np.int16(state[row] * memory[row] + numerators[row])
            over = total >= denominators[row]
            state[row] = total - denominators[row] if over else total
            counts[row] += over


@kernel
def _subset_counts(stops: Stops, table: SubsetTable) -> np.ndarray:
    counts = np.empty((len(stops), len(table.denominators)), np.int16)
    state = np.empty(len(table.denominators), np.int16)
    for route in range(len(stops)):
        _count(stops, route, table, state, counts[route])
    return counts


@kernel
def _arc_counts(stops: Stops, arcs: np.ndarray) -> np.ndarray:
    counts = np.zeros((len(arcs), len(stops)), np.int16)
    for row in range(len(arcs)):
        for route in range(len(stops)):
            total = 0
            for position in range(1, stops.shape[1]):
                total += arcs[row, stops[route, position - 1], stops[route, position]]
                if stops[route, position] == 0:
                    break
            counts[row, route] = total
    return counts


@kernel
def _dual_terms(stops: Stops, arcs: Floats, table: SubsetTable, penalties: Floats) -> Floats:
    terms = np.empty(len(stops))
    state, counts = np.empty(len(penalties), np.int16), np.empty(len(penalties), np.int16)
    for route in range(len(stops)):
        total = 0.0
        for position in range(1, stops.shape[1]):
            total += arcs[stops[route, position - 1], stops[route, position]]
            if stops[route, position] == 0:
                break
        _count(stops, route, table, state, counts)
        for row in range(len(penalties)):
            total += penalties[row] * counts[row]
        terms[route] = total
    return terms
