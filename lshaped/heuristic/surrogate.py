"""A cheap stand-in for the recourse cost, which steers the search but never prices a plan.

Each customer has a whole bulk, and a table gives the expected depot trips T(W) after serving a
total bulk W. The surrogate of a route is the sum over its stops of (T(W_i) - T(W_(i-1))) times
the stop's round trip: classical recourse under a normal approximation. Of several measures of
load it knows one.
"""

import math

import numpy as np

from lshaped.core.model import Model
from lshaped.heuristic.state import Array
from recourse.demand import Demand, NormalDemand, ScenarioDemand
from recourse.demand.models import MAX_DEMAND
from recourse.policies import NoRecourse

RESOLUTION = 1024
"""Table entries for one vehicle load, unless the table would outgrow ``_LARGEST_TABLE``."""

_LARGEST_TABLE = 2**18
_SCORES = np.linspace(-4, 4, 161)
_CHANCES = np.array([0.0, *(math.erfc(-z / math.sqrt(2)) / 2 for z in _SCORES[1:-1]), 1.0])


def presence(model: Model) -> Array:
    """The chance that each node is visited on a day."""
    return model.largest.skipping.present if model.largest.skipping else np.ones(model.n + 1)


def driven_share(model: Model) -> float:
    """About how much of the planned distance is driven: a tour grows as the root of its stops."""
    return math.sqrt(presence(model)[1:].mean())


def trip_tables(model: Model, neighbours: Array) -> tuple[Array, Array]:
    """The bulk of each node, and each class's expected trips for every total bulk."""
    (demand, capacities), capacity = _tightest_measure(model), model.setting.capacity
    mean, variance = demand.mean, demand.variance
    total = float(mean.sum())
    if not model.weight or total <= 0 or isinstance(model.policy, NoRecourse):
        return np.zeros(model.n + 1, dtype=np.int32), np.zeros((len(capacities), 1))
    dispersion = float(variance.sum()) / total
    # A customer with more than its share of the variance counts as that much heavier.
    deviation = math.sqrt(dispersion * capacity) + 1e-9
    heavy = np.clip(mean + (variance - dispersion * mean) / (2 * deviation), mean / 2, 2 * mean)
    scale = min(RESOLUTION / min(capacities), _LARGEST_TABLE / heavy.sum())
    bulks = np.rint(heavy * scale).astype(np.int32)
    loads = np.arange(bulks.sum() + 1) / scale
    spread = np.sqrt(dispersion * loads + _covariation(model, demand, neighbours) * loads**2) + 1e-9
    slack = 0.0 if isinstance(demand, NormalDemand) else 0.5
    return bulks, np.array([_trips(loads, spread, each, slack) for each in capacities])


def _tightest_measure(model: Model) -> tuple[Demand, list[float]]:
    """The demand and each class's capacity, in the measure of load that fills the largest class
    soonest. A further measure is counted in steps of the first."""
    largest, weights = model.largest.setting, model.largest.setting.tables.weights
    if largest.further:
        days = largest.scenarios.reshape(len(largest.scales), model.n + 1, -1)
        if measure := int(np.average(days.sum(axis=1), axis=1, weights=weights).argmax()):
            own = [each.setting.further[measure - 1].capacity for each in model.classes]
            demand = ScenarioDemand(np.rint(days[measure, 1:].T).clip(0, MAX_DEMAND), weights)
            return demand, [capacity * largest.scales[measure] for capacity in own]
    return model.setting.demand, [each.setting.capacity for each in model.classes]


def _trips(loads: Array, spread: Array, capacity: float, slack: float) -> Array:
    certain = np.maximum(loads // capacity - 3, 0)
    scores = ((loads - (certain + more) * capacity - slack) / spread for more in range(1, 8))
    return sum((np.interp(score, _SCORES, _CHANCES) for score in scores), certain)


def _covariation(model: Model, demand: Demand, neighbours: Array) -> float:
    """The variance that correlation adds to a vehicle load of neighbours, over its squared mean."""
    covariance = model.setting.tables.covariance
    if not isinstance(demand, ScenarioDemand) and not covariance.size:
        return 0.0
    added = squares = 0.0
    for near in neighbours[1 :: max(1, model.n // 30)]:
        group = near[: 1 + np.searchsorted(demand.mean[near].cumsum(), model.setting.capacity)]
        mean = demand.mean[group].sum()
        if isinstance(demand, ScenarioDemand):
            joint = demand.weights @ (demand.values[group].sum(axis=0) - mean) ** 2
        else:
            joint = covariance[np.ix_(group, group)].sum()
        added += joint - demand.variance[group].sum()
        squares += mean**2
    return max(0.0, added / squares) if squares else 0.0
