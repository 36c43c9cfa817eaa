"""What to branch on: the number of paths that cover a set or, failing that, an edge.

The set is chosen by a score. Strong branching does not pay: the bound of a child comes from the
recourse cuts that its branch makes possible, and a trial without them does not see those.
"""

from __future__ import annotations

import math

import numpy as np

from lshaped.branch_and_cut.loop import CutLoop
from lshaped.branch_and_cut.parameters import PARAMETERS
from recourse.demand import Floats
from separation.graph import Graph, Linear, Members, Row
from separation.support import Support


def promising_sets(loop: CutLoop, values: Floats, most: int) -> list[Members]:
    """Nearly full sets that lie on about one and a half paths, the best first.

    A set in which the point already restocks loses little by lying on one path, so it comes late.
    """
    graph, model = loop.graph, loop.formulation.model
    loop.search.spend(100_000 + 15 * model.n**2)
    restocks = None
    if len(values) > graph.size + graph.customers:
        restocks = graph.matrix(values[graph.size + graph.customers :])
    support = Support(graph.matrix(values), restocks)
    paths, load = support.boundary / 2, support.totals(model.mean + 1e-9)
    fraction = _fraction(paths)
    score = fraction * (fraction > 0.05) * (paths < 2)
    if restocks is None:
        score *= np.minimum(load / loop.formulation.route_load, 1) ** 2
    else:
        inside = (support.totals(restocks.sum(axis=1)) - support.boundaries(restocks)) / 2
        score *= np.maximum(1 - PARAMETERS.restock_weight * inside, 0.1)
        score *= np.minimum(load / model.setting.capacity, model.setting.capacity / load) ** 2
    return list(support.best(score, most))


def set_branches(loop: CutLoop, values: Floats) -> tuple[Row, Row] | None:
    """The rows of the two children, the one with fewer paths first, if a set is promising."""
    for members in promising_sets(loop, values, 1):
        return _branches(loop.graph, loop.graph.visits(members), values)
    return None


def edge_branches(graph: Graph, values: Floats) -> tuple[Row, Row]:
    """Those on the most fractional edge."""
    edges = np.zeros(graph.size)
    edges[_fraction(values[: graph.size]).argmax()] = 1
    return _branches(graph, Linear(edges, 0.0), values)


def _branches(graph: Graph, function: Linear, values: Floats) -> tuple[Row, Row]:
    below = math.floor(function.edges @ values[: graph.size] + function.constant)
    return graph.at_most(function, below), graph.at_least(function, below + 1)


def _fraction(values: Floats) -> Floats:
    return abs(values - np.rint(values))
