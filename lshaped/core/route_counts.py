"""How many routes a plan can have, and the least that their vehicles cost."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lshaped.core.model import Model
from lshaped.core.shifts import quickest_ways_in
from recourse.demand import Floats, ScenarioDemand
from recourse.setting import TOLERANCE

_MOST_FLEETS = 300_000  # that are looked at in the search for the cheapest


class RouteCounts(NamedTuple):
    """``fixed_cost[k]`` is at most the fixed costs of any plan of k routes. It is convex in k, and
    never falls. Its last entry is that of the most routes."""

    fewest: int
    fixed_cost: Floats

    @property
    def most(self) -> int:
        return len(self.fixed_cost) - 1


def route_counts(model: Model) -> RouteCounts:
    """If no plan exists, it still names some number of routes."""
    each = np.concatenate([np.full(c.max_routes, c.fixed_cost) for c in model.classes])
    cheapest = np.append(0.0, np.sort(each)[: model.max_routes].cumsum())
    fewest = min(max(model.min_routes, _routes_for_overtime(model)), len(cheapest) - 1)
    load = 0.0 if model.problem.multi_trip else float(model.mean.sum()) * (1 - TOLERANCE)
    cover = max(_whole_vehicles(model, load), _shares_of_vehicles(model, load)) if load else 0.0
    return RouteCounts(fewest, np.maximum(cheapest, cover))


def _shares_of_vehicles(model: Model, load: float) -> float:
    """The fixed costs if the load could buy room by the unit, the cheapest first."""
    limits = np.minimum([each.tightest_limit for each in model.classes], load)
    prices = np.array([each.fixed_cost for each in model.classes]) / limits
    order, rooms = np.argsort(prices), limits * [each.max_routes for each in model.classes]
    bought = np.diff(np.minimum(rooms[order].cumsum(), load), prepend=0.0)
    return float((prices[order] * bought).sum())


def _whole_vehicles(model: Model, load: float) -> float:
    """At most the fixed costs of any vehicles whose load limits add up to the expected load.

    Fleets are built up class by class. Where there are too many, neighbours are merged into one
    with the lower cost and the larger room.
    """
    costs, rooms = np.zeros(1), np.zeros(1)
    for each in model.classes:
        limit = min(each.tightest_limit, load)
        counts = np.arange(min(each.max_routes, math.ceil(load / limit) + 1) + 1)
        kept = max(1, _MOST_FLEETS // (len(model.classes) * len(counts)))
        starts = np.arange(0, len(rooms), math.ceil(len(rooms) / kept))
        costs, rooms = costs[starts], np.maximum.reduceat(rooms, starts)
        costs = np.add.outer(costs, counts * each.fixed_cost).ravel()
        rooms = np.minimum(np.add.outer(rooms, counts * limit).ravel(), load)
        order = np.argsort(costs, kind="stable")
        rooms, firsts = np.unique(np.maximum.accumulate(rooms[order]), return_index=True)
        costs = costs[order[firsts]]
    return float(costs[-1])


def _routes_for_overtime(model: Model) -> int:
    """Each visit takes its service and its shortest way in. With a chance ε of overtime for each
    route, k shifts must hold them all on every day but a share of k × ε."""
    timing, demand = model.timing, model.setting.demand
    if timing is None or timing.overtime_chance is None or not isinstance(demand, ScenarioDemand):
        return 1
    stays = (timing.service + quickest_ways_in(model.problem, timing))[1:]
    visits = (demand.values[1:] > 0) | (not model.problem.skip_absent)
    length = timing.shift * (1 + 1e-6) + 1e-12 * float(abs(timing.opens).max())
    needed = np.einsum("i,is->s", stays / length, visits)
    chance = timing.overtime_chance + 2 * TOLERANCE
    enough = (k for k in range(1, model.n) if demand.weights[needed > k].sum() <= k * chance)
    return next(enough, model.n)
