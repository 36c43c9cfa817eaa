"""Starting routes from PyVRP, on mean demands and a few reduced capacities."""

from __future__ import annotations

import math
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from lshaped.core.model import Model, Tour, Tours
from lshaped.heuristic.network import depot_nodes, distances_of, limited_sums, times_of, timings
from lshaped.heuristic.parameters import PARAMETERS
from lshaped.heuristic.state import Array
from lshaped.heuristic.surrogate import driven_share, presence
from lshaped.search.state import Search
from lshaped.search.work import TICKS_PER_UNIT

if TYPE_CHECKING:
    import pyvrp

SAFETY_FACTORS = (1.0, 1.5, 0.5)
"""The margins, in standard deviations of a vehicle load, the likeliest first."""

_STEPS = 10_000  # PyVRP counts in whole numbers: this many for a capacity or the longest distance
_RATES = 50  # and this many for the dearest distance cost, where those differ
_SET_UP_TICKS, _ITERATION_TICKS = 300, 10_000  # for each edge, and for each customer


def pyvrp_work(model: Model) -> float:
    """The work of one ``margin_plan``."""
    iterations = PARAMETERS.race_iterations * _ITERATION_TICKS * model.n
    return (_SET_UP_TICKS * model.n**2 + iterations) / TICKS_PER_UNIT


def margin_plan(search: Search, capacity: float, seed: int) -> Tours:
    """A plan on this capacity. It may break the model's rules, and have too few routes."""
    import pyvrp

    model = search.model
    data = pyvrp_problem(model, capacity, abs(search.cost))
    left = iter(range(PARAMETERS.race_iterations, -1, -1))
    result = pyvrp.solve(
        data, lambda _: not next(left) or search.stopping(), seed, collect_stats=False
    )
    search.spend(pyvrp_work(model) * TICKS_PER_UNIT)
    return tuple(
        Tour(route.vehicle_type(), tuple(stop.idx + 1 for stop in route if stop.is_client()))
        for route in result.best.routes()
    )


def pyvrp_problem(model: Model, capacity: float, plan_cost: float = math.inf) -> pyvrp.ProblemData:
    """The model on mean demands, with the largest vehicle's capacity cut to this and the others' in
    proportion. A plan's cost tells the closed roads from the open ones."""
    import pyvrp

    types, pure = model.classes, distances_of(model)
    rate = max(each.distance_cost for each in types) or 1.0
    longest = pure.max(where=rate * pure <= plan_cost, initial=0) or 1
    distances = np.rint(_STEPS * np.minimum(pure / longest, 100)).astype(int)
    loads, rooms = _in_whole_loads(model, capacity)
    times, stays, days = _in_whole_times(model)
    dearest = _RATES if len({each.distance_cost for each in types}) > 1 else 1
    vehicles = []
    for each, room in zip(types, rooms, strict=True):
        depot = model.depots.index(each.depot)
        needed = model.n if days[0] or len(room) > 1 else 2 * int(loads.sum()) // room[0] + 2
        fixed_cost = each.fixed_cost / (rate * longest * (driven_share(model) or 1.0))
        terms: dict[str, Any] = {
            "fixed_cost": round(dearest * _STEPS * min(fixed_cost, 1e4)),
            "unit_distance_cost": round(dearest * each.distance_cost / rate),
            **days[depot],
        }
        vehicles.append(
            pyvrp.VehicleType(min(each.max_routes, needed), room, depot, depot, **terms)
        )
    return pyvrp.ProblemData(
        [pyvrp.Location(0, 0) for _ in distances],
        [pyvrp.Client(node, loads[node].tolist(), **stays[node]) for node in range(1, model.n + 1)],
        [pyvrp.Depot(node) for node in depot_nodes(model)],
        vehicles,
        [distances],
        [times],
    )


def _in_whole_loads(model: Model, capacity: float) -> tuple[Array, list[list[int]]]:
    """Each node's loads and each class's room for them: the demand, and then the further sums."""
    weights, limits = limited_sums(model)
    own = [
        max(1, _STEPS * each.setting.capacity // model.setting.capacity) for each in model.classes
    ]
    first = np.floor(model.mean * (_STEPS / capacity)).clip(0, _STEPS)
    further = np.floor(weights[: model.n + 1] * (_STEPS / capacity)).clip(0, 100 * _STEPS)
    rooms = np.minimum(np.floor(limits * (_STEPS / capacity)), further.sum(axis=0)).clip(0)
    loads = np.column_stack([first, further]).astype(int)
    return loads, np.column_stack([own, rooms]).astype(int).tolist()


def _in_whole_times(model: Model) -> tuple[Array, list[dict[str, Any]], list[dict[str, Any]]]:
    """The travel times, each node's service and window, and each depot's day.

    Under an overtime rule the times are those expected, and the shift has a margin.
    """
    timing, nodes = model.timing, model.n + len(model.depots)
    if timing is None or not model.timed:
        return np.zeros((nodes, nodes), int), [{}] * nodes, [{}] * len(model.depots)

    def whole(times: Any) -> Any:
        return np.rint(np.clip(times * (_STEPS / timing.scale), 0, 100 * _STEPS)).astype(int)

    times, service, margin = times_of(model), timing.service, 0.0
    if timing.overtime_chance is not None and not timing.has_windows:
        present = presence(model)
        variance = (present * (1 - present) * service**2).sum() / ((present @ service) or 1.0)
        margin = NormalDist().inv_cdf(1 - min(timing.overtime_chance, 0.5)) * math.sqrt(variance)
        times, service = driven_share(model) * times, present * service
    opens, closes = (whole(timing.on_short_clock(each)) for each in (timing.opens, timing.closes))
    stays = [
        {"service_duration": stay, "tw_early": early, "tw_late": late}
        for stay, early, late in np.column_stack([whole(service), opens, closes]).tolist()
    ]
    days = []
    for each in timings(model):
        shift = min(each.shift, 100 * timing.scale)
        early, late = whole(timing.on_short_clock(np.array([each.opens[0], each.closes[0]])))
        longest = whole(max(shift - margin * math.sqrt(shift), shift / 2))
        days.append({"tw_early": int(early), "tw_late": int(late), "shift_duration": int(longest)})
    return whole(times), stays, days


def reduced_capacities(model: Model) -> list[float]:
    """The distinct reduced capacities that the load limit allows and the fleet can work with.

    There are none with several routes a day or a limit on moves, which these starts do not know.
    """
    demand, capacity = model.setting.demand, model.setting.capacity
    total = float(model.mean.sum())
    if total <= 0 or model.problem.multi_trip or (model.namer and model.namer.start.limits_moves):
        return []
    deviation = math.sqrt(float(demand.variance.sum()) / total * capacity)
    limit = model.largest.tightest_limit
    full = limit if capacity < limit < math.inf and not model.largest.checks else capacity
    wanted = [full - factor * deviation for factor in SAFETY_FACTORS]
    if not model.weight and all(
        check.kind == "time" or check.weights for check in model.largest.checks
    ):
        wanted = [total]
    least = max(1.02 * total / model.max_routes, full / 2)
    return list(dict.fromkeys(min(max(value, least), limit) for value in wanted))
