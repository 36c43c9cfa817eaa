"""Starting routes from PyVRP, on mean demands and a few reduced capacities."""

import math

import numpy as np

from lshaped.core.model import Model
from lshaped.heuristic.parameters import PARAMETERS
from lshaped.search.state import Search
from lshaped.search.work import TICKS_PER_UNIT

SAFETY_FACTORS = (1.0, 1.5, 0.5)
"""The margins, in standard deviations of a vehicle load, the likeliest first."""

_STEPS = 10_000  # PyVRP counts in whole numbers: this many for a capacity or the longest distance
_SET_UP_TICKS, _ITERATION_TICKS = 300, 10_000  # for each edge, and for each customer


def pyvrp_work(model: Model) -> float:
    """The work of one ``margin_plan``."""
    iterations = PARAMETERS.race_iterations * _ITERATION_TICKS * model.n
    return (_SET_UP_TICKS * model.n**2 + iterations) / TICKS_PER_UNIT


def margin_plan(search: Search, capacity: float, seed: int) -> list[list[int]]:
    """A plan on this capacity. It may break the model's rules, and have too few routes."""
    import pyvrp

    model = search.model
    # The best plan's cost tells the closed roads from the open ones.
    longest = model.distance.max(where=model.distance <= abs(search.cost), initial=0) or 1
    distances = np.rint(_STEPS * np.minimum(model.distance / longest, 100)).astype(int)
    loads = np.floor(model.mean * (_STEPS / capacity)).clip(0, _STEPS).astype(int).tolist()
    data = pyvrp.ProblemData(
        [pyvrp.Location(0, 0) for _ in loads],
        [pyvrp.Client(node, delivery=[loads[node]]) for node in range(1, model.n + 1)],
        [pyvrp.Depot(0)],
        [pyvrp.VehicleType(min(model.max_routes, 2 * sum(loads) // _STEPS + 2), [_STEPS])],
        [distances],
        [np.zeros_like(distances)],
    )
    left = iter(range(PARAMETERS.race_iterations, -1, -1))
    result = pyvrp.solve(
        data, lambda _: not next(left) or search.stopping(), seed, collect_stats=False
    )
    search.spend(pyvrp_work(model) * TICKS_PER_UNIT)
    return [[stop.idx + 1 for stop in route if stop.is_client()] for route in result.best.routes()]


def reduced_capacities(model: Model) -> list[float]:
    """The distinct reduced capacities that the load limit allows and the fleet can work with."""
    demand, capacity = model.setting.demand, model.setting.capacity
    total = float(model.mean.sum())
    if total <= 0:
        return []
    deviation = math.sqrt(float(demand.variance.sum()) / total * capacity)
    limit = model.tightest_limit
    full = limit if capacity < limit < math.inf and not model.checks else capacity
    wanted = [full - factor * deviation for factor in SAFETY_FACTORS]
    if not model.weight and not model.checks:
        wanted = [total]
    least = max(1.02 * total / model.max_routes, full / 2)
    return list(dict.fromkeys(min(max(value, least), limit) for value in wanted))
