"""The nodes of branch-cut-and-price as arrays: rows, columns, arcs and the pool."""

from __future__ import annotations

import numpy as np

from lshaped.pricing.fleet import FleetPricer
from lshaped.pricing.labelling.pricer import NgPricer
from lshaped.pricing.master.capacity_cuts import inside
from lshaped.pricing.master.routes import Routes
from lshaped.pricing.master.rows import ArcRow, MasterRow, SubsetRow, VehicleRow
from lshaped.pricing.node import Node
from lshaped.pricing.tree import Tree
from lshaped.subproblems.frontier import Arrays, Codec, Footing, Subproblem, field, require, within

_LAYOUT = "routes 1"
"""Change this when a row or a pool gets another meaning. Saved trees then start again."""

_ARCS, _CAPACITY, _SUBSET, _VEHICLES = range(4)


class PricingNodes(Codec[Node]):
    """A node in hand keeps the columns and cuts that it has so far. No node keeps its basis.

    A pool holds one route for each set, and which one rests on the breaking of ties. So that is
    the footing.
    """

    def __init__(self, tree: Tree) -> None:
        self._tree, self.nodes = tree, tree.nodes
        self._size, self._classes = tree.network.nodes, len(tree.model.classes)
        pricers = tree.pricer.pricers if isinstance(tree.pricer, FleetPricer) else [tree.pricer]
        self._memories = {
            f"memory_{kind}": pricer.neighbourhoods
            for kind, pricer in enumerate(pricers)
            if isinstance(pricer, NgPricer)
        }
        kinds = (f"{type(p).__name__} {p.lifts_cuts} {p.needs_limited_memory}" for p in pricers)
        variant = ", ".join([_LAYOUT, *kinds])
        self.footing = Footing(float(tree.network.magnitude), variant, tree.network.ties)

    @property
    def cutoff(self) -> float:
        return self._tree.dual_bound.cutoff

    def hints(self) -> Arrays:
        return {name: memory.copy() for name, memory in self._memories.items()} | {
            "least_magnitude": np.array([self._tree.dual_bound.least_magnitude]),
            "lists_all": np.array([self._tree.lists_all]),
        }

    def learn(self, hints: Arrays) -> None:
        tree = self._tree
        for name, memory in self._memories.items():
            memory |= field(hints, name, np.bool_, *memory.shape)
        tree.dual_bound.least_magnitude = float(field(hints, "least_magnitude", np.float64, 1)[0])
        if field(hints, "lists_all", np.bool_, 1)[0]:
            tree.lists_all = True
            tree.pricer.never_list_all()

    def pack(self, node: Node) -> Arrays:
        # The rows are read before the pool, since lifted ones come only after a pool does.
        solver = self._tree.solvers.get(node)
        holder = solver.master if solver else node
        arrays = self._pack_rows(list(holder.rows)) | _pack_routes("column", holder.routes)
        if (pool := node.pool) is not None:
            arrays |= _pack_routes("pool", pool)
        return arrays | {
            "allowed": node.allowed,
            "depth": np.array([node.depth], np.int64),
            "fixed_at": np.array([node.fixed_at], np.float64),
        }

    def unpack(self, part: Subproblem) -> Node:
        arrays = part.arrays
        size = 0 if part.bound == np.inf and not np.size(arrays.get("allowed", 0)) else self._size
        return Node(
            part.bound,
            self._unpack_rows(arrays),
            self._unpack_routes("column", arrays),
            field(arrays, "allowed", np.bool_, size, size),
            pool=self._unpack_routes("pool", arrays) if "pool_cost" in arrays else None,
            depth=int(field(arrays, "depth", np.int64, 1)[0]),
            fixed_at=float(field(arrays, "fixed_at", np.float64, 1)[0]),
        )

    def _pack_rows(self, rows: list[MasterRow]) -> Arrays:
        """``factors`` has a row's members, numerators or classes. ``arcs`` lists (row, i, j,
        factor) for the rows that have none of those, and (row, class, node, factor) for visits."""
        kinds, denominators = np.zeros(len(rows), np.int8), np.ones(len(rows), np.int16)
        factors = np.zeros((len(rows), max(self._size, self._classes)), np.int16)
        memory, arcs = np.zeros((len(rows), self._size), np.bool_), [np.zeros((0, 4), np.int16)]
        for place, row in enumerate(rows):
            if isinstance(row, SubsetRow):
                kinds[place], factors[place, : self._size] = _SUBSET, row.numerators
                denominators[place], memory[place] = row.denominator, row.memory
            elif isinstance(row, VehicleRow):
                kinds[place], factors[place, : self._classes] = _VEHICLES, row.classes
                arcs += [] if row.visits is None else [_entries(place, row.visits)]
            elif row.members is not None:
                kinds[place], factors[place, : self._size] = _CAPACITY, row.members
            else:
                arcs.append(_entries(place, row.arcs))
        sides = np.array([(row.lower, row.upper) for row in rows], np.float64).reshape(-1, 2)
        return {
            "row_kinds": kinds,
            "row_sides": sides,
            "row_factors": factors,
            "row_denominators": denominators,
            "row_memory": memory,
            "row_arcs": np.concatenate(arcs),
        }

    def _unpack_rows(self, arrays: Arrays) -> list[MasterRow]:
        size, kinds = self._size, field(arrays, "row_kinds", np.int8, None)
        sides = field(arrays, "row_sides", np.float64, len(kinds), 2).tolist()
        factors = field(arrays, "row_factors", np.int16, len(kinds), max(size, self._classes))
        denominators = field(arrays, "row_denominators", np.int16, len(kinds))
        memory = field(arrays, "row_memory", np.bool_, len(kinds), size)
        arcs = field(arrays, "row_arcs", np.int16, None, 4)
        require("rows", within(kinds, 0, 4), all(denominators > 0))
        rows: list[MasterRow] = []
        for place, (kind, (lower, upper)) in enumerate(zip(kinds, sides, strict=True)):
            if kind == _SUBSET:
                denominator = int(denominators[place])
                rows.append(SubsetRow(factors[place, :size], denominator, memory[place], upper))
            elif kind == _VEHICLES:
                visits = _matrix(arcs, place, np.zeros((self._classes, size), np.int16))
                classes = factors[place, : self._classes]
                rows.append(VehicleRow(classes, lower, upper, visits if visits.any() else None))
            elif kind == _CAPACITY:
                members = factors[place, :size] > 0
                rows.append(ArcRow(inside(members), lower, upper, members))
            else:
                matrix = _matrix(arcs, place, np.zeros((size, size), np.int8))
                rows.append(ArcRow(matrix, lower, upper))
        return rows

    def _unpack_routes(self, name: str, arrays: Arrays) -> Routes:
        cost = field(arrays, f"{name}_cost", np.float64, None)
        stops = field(arrays, f"{name}_stops", np.int16, len(cost), None)
        vehicle = field(arrays, f"{name}_vehicle", np.int16, len(cost))
        closed = stops.shape[1] >= 2 and not stops[:, [0, -1]].any()
        require(name, closed, within(stops, 0, self._size), within(vehicle, 0, self._classes))
        return Routes(stops, cost, vehicle)


def _entries(place: int, matrix: np.ndarray) -> np.ndarray:
    rows, columns = np.nonzero(matrix)
    entries = np.full(len(rows), place), rows, columns, matrix[rows, columns]
    return np.column_stack(entries).astype(np.int16)


def _matrix(entries: np.ndarray, place: int, matrix: np.ndarray) -> np.ndarray:
    """An empty matrix, filled with that row's entries."""
    _, rows, columns, values = entries[entries[:, 0] == place].T
    require("rows", within(rows, 0, len(matrix)), within(columns, 0, matrix.shape[1]))
    matrix[rows, columns] = values
    return matrix


def _pack_routes(name: str, routes: Routes) -> Arrays:
    return {f"{name}_{part}": getattr(routes, part) for part in ("stops", "cost", "vehicle")}
