"""The columns of the two-index model, and inequalities on them."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from recourse.demand import Floats, Ints
from recourse.jit import kernel

Members = NDArray[np.bool_]
"""A set of customers, as a flag per node. The depot's flag is False."""


class Row(NamedTuple):
    """Σ factors[k] × (column columns[k]) ≥ lower."""

    columns: Ints
    factors: Floats
    lower: float

    def violation(self, values: Floats) -> float:
        return self.lower - _activity(self.columns, self.factors, values)


class Linear(NamedTuple):
    """The function edges · x + constant."""

    edges: Floats
    constant: float


class Graph:
    """The edges in the model, with ``tail < head``. An edge that is left out has x = 0.

    Column e is edge e. After the edges comes a column θ for each customer and then, in some models,
    the chance of restocking on each edge.
    """

    def __init__(self, customers: int, tail: Ints | None = None, head: Ints | None = None) -> None:
        if tail is None or head is None:
            tail, head = np.triu_indices(customers + 1, 1)
        self.customers = customers
        self.tail, self.head = np.ascontiguousarray(tail), np.ascontiguousarray(head)
        self.size = len(tail)

    @functools.cached_property
    def at_depot(self) -> NDArray[np.bool_]:
        return self.tail == 0

    @property
    def column(self) -> Ints:
        """For each pair of nodes its edge, or −1. A tree has too many graphs to keep this."""
        column = np.full((self.customers + 1,) * 2, -1)
        column[self.tail, self.head] = column[self.head, self.tail] = np.arange(self.size)
        return column

    def restricted(self, kept: NDArray[np.bool_]) -> Graph:
        return Graph(self.customers, self.tail[kept], self.head[kept])

    def matrix(self, values: Floats) -> Floats:
        """The symmetric matrix of the edge values."""
        return _matrix(self.tail, self.head, values, self.customers + 1)

    def members(self, customers: Sequence[int]) -> Members:
        flags = np.zeros(self.customers + 1, dtype=np.bool_)
        flags[list(customers)] = True
        return flags

    def inside(self, members: Members) -> NDArray[np.bool_]:
        return members[self.tail] & members[self.head]

    def between(self, one: Members, other: Members) -> NDArray[np.bool_]:
        return one[self.tail] & other[self.head] | one[self.head] & other[self.tail]

    def along(self, path: Sequence[int]) -> NDArray[np.bool_]:
        """The edges between consecutive customers of a path."""
        place = np.full(self.customers + 1, -2)
        place[list(path)] = np.arange(len(path))
        return abs(place[self.tail] - place[self.head]) == 1

    def visits(self, members: Members) -> Linear:
        """The number of paths that cover a set, in the sparser of two equal forms."""
        edges = np.empty(self.size)
        return Linear(edges, _visits(self.tail, self.head, members, edges))

    def row(
        self,
        edges: Floats,
        lower: float,
        theta: Floats | Members | None = None,
        restocks: Floats | None = None,
    ) -> Row:
        """edges · x + theta · θ + restocks · r ≥ lower, where ``theta`` has an entry per node."""
        dense = edges if theta is None else np.concatenate([edges, theta[1:]])
        if restocks is not None:
            dense = np.concatenate([dense, restocks])
        return sparse_row(dense, lower)

    def at_least(self, function: Linear, value: float) -> Row:
        return self.row(function.edges, value - function.constant)

    def at_most(self, function: Linear, value: float) -> Row:
        return self.row(-function.edges, function.constant - value)


def sparse_row(dense: np.ndarray, lower: float) -> Row:
    """dense · columns ≥ lower."""
    columns, factors = _entries(dense.astype(np.float64, copy=False))
    return Row(columns, factors, float(lower))


@kernel(brief=True)
def _entries(dense: Floats) -> tuple[Ints, Floats]:
    count = 0
    for column in range(len(dense)):
        count += dense[column] != 0
    columns, factors, count = np.empty(count + 1, np.int64), np.empty(count + 1), 0
    for column in range(len(dense)):
        columns[count], factors[count] = column, dense[column]
        count += dense[column] != 0
    return columns[:count], factors[:count]


@kernel(allocates=False, brief=True)
def _activity(columns: Ints, factors: Floats, values: Floats) -> float:
    total = 0.0
    for k in range(len(columns)):
        total += factors[k] * values[columns[k]]
    return total


@kernel(brief=True)
def _matrix(tail: Ints, head: Ints, values: Floats, size: int) -> Floats:
    x = np.zeros((size, size))
    for edge in range(len(tail)):
        x[tail[edge], head[edge]] = x[head[edge], tail[edge]] = values[edge]
    return x


@kernel(allocates=False, brief=True)
def _visits(tail: Ints, head: Ints, members: Members, edges: Floats) -> float:
    inside = crossing = size = 0
    for edge in range(len(edges)):
        ends = int(members[np.uint64(tail[edge])]) + int(members[np.uint64(head[edge])])
        edges[edge], inside, crossing = ends, inside + (ends == 2), crossing + (ends == 1)
    if inside > crossing:
        for edge in range(len(edges)):
            edges[edge] = 0.5 * (edges[edge] == 1)
        return 0.0
    for edge in range(len(edges)):
        edges[edge] = -1.0 * (edges[edge] == 2)
    for flag in members:
        size += flag
    return float(size)
