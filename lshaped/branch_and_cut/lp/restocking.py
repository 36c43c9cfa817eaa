"""A column for restocking on each edge, without a row for any of them.

The model's restocking chance r of an edge is at most its x, and each θ covers half the restocking
on its customer's edges. The program has these as plain bounds, by a change of variables: its
columns are x − r for each edge, then θ less that restocking for each customer, then r.
"""

from __future__ import annotations

import numpy as np

from recourse.demand import Floats, Ints
from recourse.jit import kernel
from separation.graph import Graph, Row, sparse_row


class RestockingColumns:
    """``cost[i, j]`` is the scaled cost of restocking on an edge."""

    def __init__(self, cost: Floats, graph: Graph) -> None:
        self._matrix, self._graph, self.cost = cost, graph, cost[graph.tail, graph.head]

    def on(self, graph: Graph) -> RestockingColumns:
        return RestockingColumns(self._matrix, graph)

    def row(self, row: Row) -> Row:
        """A row of the model, on the program's columns."""
        graph = self._graph
        dense = np.zeros(2 * graph.size + graph.customers)
        dense[row.columns] = row.factors
        _substitute(graph.tail, graph.head, self.cost, dense)
        return sparse_row(dense, row.lower)

    def values(self, columns: Floats) -> Floats:
        """The model's values, from the program's."""
        values = columns.copy()
        _add_restocking(self._graph.tail, self._graph.head, self.cost, values)
        return values


@kernel(allocates=False, brief=True)
def _add_restocking(tail: Ints, head: Ints, cost: Floats, values: Floats) -> None:
    size = len(tail)
    for edge in range(size):
        if tail[edge]:
            restocks = values[len(values) - size + edge]
            values[edge] += restocks
            values[size + tail[edge] - 1] += restocks * cost[edge] / 2
            values[size + head[edge] - 1] += restocks * cost[edge] / 2


@kernel(allocates=False, brief=True)
def _substitute(tail: Ints, head: Ints, cost: Floats, dense: Floats) -> None:
    size = len(tail)
    first = len(dense) - size
    for edge in range(size):
        factor = 0.0
        if tail[edge]:
            on_theta = (
                cost[edge] / 2 * (dense[size + tail[edge] - 1] + dense[size + head[edge] - 1])
            )
            factor = dense[first + edge] + on_theta + dense[edge]
            if abs(factor) < 1e-14 * (abs(on_theta) + abs(dense[edge])):
                factor = 0.0
        dense[first + edge] = factor
