"""The nodes, matrices and sums of all vehicle classes side by side, for the kernels and for PyVRP.

The first of ``Model.depots`` is node 0, and the others follow the customers.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from lshaped.core.model import Model
from lshaped.heuristic.state import Array
from recourse.timing import Timing


def depot_nodes(model: Model) -> list[int]:
    return [0, *range(model.n + 1, model.n + len(model.depots))]


def by_node(model: Model, values: Array) -> Array:
    """Values for node 0 and the customers along the last axis, with a 0 for each further depot."""
    return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, len(model.depots) - 1)])


def timings(model: Model) -> list[Timing]:
    """One for each depot, or none."""
    return [depot.timing for depot in model.depots if depot.timing]


def distances_of(model: Model) -> Array:
    return _joined([depot.setting.legs.straight() for depot in model.depots])


def times_of(model: Model) -> Array:
    return _joined([timing.times for timing in timings(model)])


def _joined(matrices: Sequence[Array]) -> Array:
    """They differ only at node 0. No route goes from one depot to another."""
    first, *others = matrices
    joined = np.pad(first, (0, len(others))) if others else first
    for node, matrix in enumerate(others, len(first)):
        joined[node, 1 : len(first)], joined[1 : len(first), node] = matrix[0, 1:], matrix[1:, 0]
    return joined


def mean_load(model: Model) -> float:
    return float(model.mean.sum()) / model.n or 1.0


def limited_sums(model: Model) -> tuple[Array, Array]:
    """``weights[node, column]`` and ``limits[class, column]`` of the sums beside the load.

    They are scaled so that a customer has the mean load on average. Access is such a sum with the
    limit 0, in which a barred visit counts for the customer's load and a typical one.
    """
    typical, columns = mean_load(model), dict[bytes, Array]()

    def add(kind: int, weights: Array, limit: float) -> None:
        limits = columns.setdefault(weights.tobytes(), np.full(len(model.classes), math.inf))
        limits[kind] = min(limits[kind], limit)

    for kind, each in enumerate(model.classes):
        for weights, limit in (check.weights for check in each.checks if check.weights):
            factor = typical * model.n / (float(np.abs(weights[1:]).sum()) or 1.0)
            add(kind, factor * np.append(0.0, weights[1:]), factor * limit)
        barred = np.isin(np.arange(model.n + 1), list(each.barred))
        if model.problem.exempts_oversize:  # the load limit then keeps nobody off a class
            barred[1:] |= ~each.serves[1:]
        if barred.any():
            add(kind, barred * (model.mean + typical), 0.0)
    weights = np.array([np.frombuffer(key) for key in columns]).reshape(-1, model.n + 1)
    limits = np.array(list(columns.values())).reshape(-1, len(model.classes))
    return by_node(model, weights).T.copy(), limits.T.copy()
