"""What to branch on: the number of paths that cover a set or, failing that, an edge.

The set is chosen by a score. Strong branching does not pay: the bound of a child comes from the
recourse cuts that its branch makes possible, and a trial without them does not see those.
"""

from __future__ import annotations

import math

import numpy as np

from lshaped.branch_and_cut.formulation import CAP, Formulation
from lshaped.branch_and_cut.loop import CutLoop
from lshaped.branch_and_cut.parameters import PARAMETERS
from lshaped.search.callbacks import checked_branch, overriding
from recourse.demand import Floats
from separation.graph import Graph, Linear, Members, Row
from separation.support import Support, borders

_NEGLIGIBLE = 0.01
"""A scaled cost that keeps a score above 0 where places coincide."""

_FRACTIONAL = 1e-4
"""A branch must move the point by this much, which is well above the solvers' tolerances."""


def promising_sets(loop: CutLoop, values: Floats, most: int) -> list[Members]:
    """Sets that lie on about one and a half paths and promise both children a rise, best first.

    One path costs more if the set is nearly full. Two cost more if few edges of the point cross its
    border, and other customers are far from it.
    """
    graph, formulation = loop.graph, loop.formulation
    loop.search.spend(130_000 + 25 * formulation.model.n**2)
    restocks = None
    if len(values) > graph.size + graph.customers:
        restocks = graph.matrix(values[graph.size + graph.customers :])
    support = Support(graph.matrix(values), restocks)
    paths = support.boundary / 2
    fraction = _fraction(paths)
    score = fraction * (fraction > 0.05) * (paths < 2)
    score *= _dear_on_one_path(formulation, support, restocks)
    sets, scores = support.ranked(score, max(most, PARAMETERS.branching_candidates))
    crossing, spacing = borders(support.x, formulation.vehicle.distance, sets)
    spacing = np.minimum(formulation.scale * spacing, CAP) + _NEGLIGIBLE
    scores *= spacing**PARAMETERS.spacing_power / crossing**PARAMETERS.crossing_power
    return list(sets[np.argsort(-scores, kind="stable")[:most]])


def _dear_on_one_path(
    formulation: Formulation, support: Support, restocks: Floats | None
) -> Floats:
    """A score for each greedy set. One in which the point already restocks loses little."""
    model, capacity = formulation.model, formulation.model.setting.capacity
    load = support.totals(model.mean + 1e-9)
    if restocks is None:
        score = np.minimum(load / formulation.route_load, 1) ** 2
    else:
        inside = (support.totals(restocks.sum(axis=1)) - support.boundaries(restocks)) / 2
        score = np.maximum(1 - PARAMETERS.restock_weight * inside, 0.1)
        score *= np.minimum(load / capacity, capacity / load) ** 2
    if not model.weight:
        return score
    deviation = np.sqrt(support.totals(model.setting.demand.variance + 1e-9))
    overflow = 0.55 + 0.5 * np.tanh(0.8 * (load - capacity) / deviation)  # about 0.05 + P(D > Q)
    returns = np.minimum(formulation.recourse_scale * model.largest.setting.legs.round_trip, CAP)
    cheapest = support.least(returns) + _NEGLIGIBLE
    return score * overflow**PARAMETERS.overflow_power * cheapest**PARAMETERS.return_power


def user_branches(loop: CutLoop, values: Floats) -> tuple[Row, Row] | None:
    """Those on the first choice of a callback that is fractional. On any other, one child would
    keep the point, and the tree would not end."""
    graph = loop.graph
    for callback in overriding(loop.search.callbacks, "branch"):
        if (choice := checked_branch(callback, loop.public_point(values))) is None:
            continue
        if isinstance(choice, set):
            function = graph.visits(graph.members(list(choice)))
        else:
            function = Linear((np.arange(graph.size) == graph.column[choice]).astype(float), 0.0)
        if _fraction(function.edges @ values[: graph.size]) > _FRACTIONAL:
            return _branches(graph, function, values)
        loop.search.note(
            f"{callback.name}.branch has chosen a set or an edge whose value was whole. "
            "The tree makes its own choice at such a point."
        )
    return None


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
