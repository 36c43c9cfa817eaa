"""Blossom inequalities: x(H) + x(T) ≤ (degree of H + |T| − 1) / 2.

H is a set of nodes with fixed degrees, and T an odd number of edges that leave H and are at most
1. They follow from the degree constraints by rounding, so they always hold. They are due to
Edmonds. Each group of nodes that fractional edges join is tried as H, with the whole edges that
leave it as T.
"""

from collections.abc import Iterator

import numpy as np

from recourse.demand import Flags, Floats, Ints
from recourse.jit import kernel
from separation.graph import Graph, Row
from separation.support import components


def blossom_cuts(graph: Graph, x: Floats, upper: Floats, fixed_fleet: bool) -> Iterator[Row]:
    """``upper`` has each edge's upper bound. Only a fixed fleet lets the depot be in H."""
    handles = np.zeros((len(x), len(x)), dtype=np.bool_)
    for handle in handles[
        : _violated_handles(x, graph.tail, graph.head, upper, fixed_fleet, handles)
    ]:
        leaving = handle[graph.tail] ^ handle[graph.head]
        teeth = leaving & (x[graph.tail, graph.head] > 0.5) & (upper == 1)
        # The same inequality, by the degree constraints: x(δ(H) − T) − x(T) ≥ 1 − |T|.
        yield graph.row(leaving - 2.0 * teeth, 1 - int(np.count_nonzero(teeth)))


@kernel(brief=True)
def _violated_handles(
    x: Floats, tail: Ints, head: Ints, upper: Floats, fixed_fleet: bool, handles: Flags
) -> int:
    """Flag in the rows of ``handles`` each H whose inequality is violated, and count them."""
    size, count = len(x), 0
    # With a row of zeros in front, the depot is grouped like any other node.
    fractional = np.zeros((size + 1, size + 1))
    for edge in range(len(tail)):
        i, j = tail[edge], head[edge]
        if i or fixed_fleet:
            fractional[i + 1, j + 1] = fractional[j + 1, i + 1] = min(x[i, j], 1 - x[i, j])
    known = np.zeros(size + 1, np.int64)  # for each node, the size of its last group
    for margin in (1e-3, 0.2):
        label = components(fractional, margin)[1:]
        members, teeth = np.zeros(size + 1, np.int64), np.zeros(size + 1, np.int64)
        slack = np.zeros(size + 1)
        for group in label:
            members[group] += 1
        for edge in range(len(tail)):
            i, j = tail[edge], head[edge]
            if label[i] != label[j]:
                tooth = x[i, j] > 0.5 and upper[edge] == 1
                for group in (label[i], label[j]):
                    teeth[group] += tooth
                    slack[group] += 1 - x[i, j] if tooth else x[i, j]
        for node in range(size):
            group = label[node]
            fresh = members[group] >= 3 and members[group] != known[node]
            if fresh and teeth[group] % 2 and slack[group] < 1:
                for other in range(size):
                    handles[count, other] = label[other] == group
                count, teeth[group] = count + 1, 0
            known[node] = members[group]
    return count
