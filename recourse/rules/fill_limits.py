"""The proven limits on the load of a route that reaches a collective fill rate."""

import math

import numpy as np

from recourse.demand import Floats, IndependentDemand, Ints
from recourse.jit import kernel
from recourse.resources import fill_step
from recourse.setting import TOLERANCE, Setting, Tables

_LIMIT_EFFORT = 3e8
"""The most operations spent on the bound on a route's expected load."""


def load_limit(setting: Setting, target: float) -> float:
    """A bound on the expected load of a route that reaches the target."""
    mean = setting.mean
    whole = np.array_equal(mean, np.round(mean))
    return _weight_limit(setting, target, mean, np.gcd.reduce(mean.astype(np.int64)) * whole)


def route_shares(setting: Setting, target: float) -> Floats:
    """Rows of weights by node. In each, a route that reaches the target weighs at most 1.

    Certain demands let a route carry the most, which makes the load limit loose for other routes.
    So one row leaves them out, and another adds to each mean a part of the variance.
    """
    mean, variance = setting.demand.mean, setting.demand.variance
    rows = []
    for weights in (np.round(mean) * (variance > 0), np.round(4 * mean + 0.8 * variance)):
        if (limit := _weight_limit(setting, target, weights, 1)) > 0:
            rows.append(weights / limit)
    return np.array(rows).reshape(-1, len(mean))


def _weight_limit(setting: Setting, target: float, weights: Floats, step: float) -> float:
    """A bound on the weight of a route that reaches the target, in steps of ``step`` or more.

    Each customer's expected fill rate is at least the collective one, and the deliveries fit the
    vehicle, which gives a knapsack bound. ``most_weight`` is stronger where it is affordable.
    """
    demand = setting.demand
    assert isinstance(demand, IndependentDemand)
    least = np.zeros(len(weights))
    kinds: dict[tuple[float, bytes, bytes], int] = {}
    for customer in range(1, len(weights)):
        values, chances = demand.distribution(customer)
        filled = np.diff(np.minimum(chances.cumsum(), target - TOLERANCE), prepend=0.0)
        least[customer] = filled @ values
        if weights[customer] > 0:
            kinds.setdefault((weights[customer], values.tobytes(), chances.tobytes()), customer)
    limit = knapsack(weights, least, setting.capacity)
    customers = np.array(list(kinds.values()), dtype=np.int64)
    levels = _LIMIT_EFFORT / max(1, setting.capacity * np.diff(demand.start)[customers].sum())
    if not customers.size or levels < 20:
        return limit
    step = max(step, limit / min(levels, 1000))
    whole = np.ceil(weights / step - TOLERANCE).astype(np.int64).clip(1)
    ceiling = math.floor(limit / step + TOLERANCE) + 1
    most = most_weight(setting.tables, customers, whole, ceiling, target)
    return float(min(limit, most * step)) if most else limit  # with 0, no customer is allowed


def knapsack(values: Floats, weights: Floats, room: float) -> float:
    """The most value whose weight fits the room, where a part of an item may be taken."""
    free = weights <= 0
    order = np.flatnonzero(~free)[np.argsort(-values[~free] / weights[~free])]
    used, gained = np.append(0, weights[order].cumsum()), np.append(0, values[order].cumsum())
    return float(values[free].sum() + np.interp(room * (1 + 2 * TOLERANCE), used, gained))


@kernel
def most_weight(tables: Tables, customers: Ints, weights: Ints, ceiling: int, target: float) -> int:
    """A bound on the weight of a route that reaches the target, or ``ceiling`` if none is lower.

    ``best[s, q]`` is above the rate at load q of every sequence of ``customers``, repeats
    allowed, that weighs s or more. The weights are whole and positive.
    """
    size = tables.capacity + 1
    best = np.zeros((ceiling + 1, size))
    best[0] = 1.0
    rates = np.zeros(size)
    for level in range(1, ceiling + 1):
        for customer in customers:
            fill_step(tables, customer, best[max(0, level - weights[customer])], rates)
            for load in range(size):
                best[level, load] = max(best[level, load], rates[load])
        if best[level, size - 1] < target - 2 * TOLERANCE:
            return level - 1
    return ceiling
