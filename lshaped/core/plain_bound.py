"""A bound on every plan that needs no search."""

from __future__ import annotations

import math

import numpy as np

from lshaped.core.model import Model
from lshaped.core.shifts import shortest_ways_in
from recourse.demand import Floats
from recourse.setting import TOLERANCE


def plain_bound(model: Model) -> float:
    """The better of two bounds, or minus infinity where neither holds.

    1. The cheapest vehicles that take the load, and each customer's shortest way in.
    2. Each customer's load at the cheapest cost for a unit of it. A route costs its vehicle and at
       least the shortest walk to any one of its customers and back. Their loads are shares of its
       limit, so it costs at least those shares of that (Haimovich and Rinnooy Kan's radial bound).

    Both hold where a route costs a mix of walks through its customers: without recourse, or with a
    policy that a driver follows and a weight of at most 1. A customer who may be skipped counts by
    the chance of a visit. No triangle inequality is used.
    """
    largest = model.largest
    if largest.weight and not (largest.can_drive and model.problem.recourse_weight <= 1):
        return -math.inf
    rates = [each.distance_cost for each in model.classes]
    distances = model.setting.distances
    visited = largest.skipping.present if largest.skipping else np.ones(model.n + 1)
    ways_in = visited * shortest_ways_in(distances)
    by_stop = _cheapest_vehicles(model) + min(rates) * float(ways_in[1:].sum())
    trips = visited * (_from_depot(distances) + _from_depot(distances.T))
    unit_costs = [
        (c.fixed_cost + c.distance_cost * trips) / c.tightest_limit for c in model.classes
    ]
    return max(by_stop, float((model.mean * np.min(unit_costs, axis=0)).sum())) * (1 - TOLERANCE)


def _cheapest_vehicles(model: Model) -> float:
    """A bound on the fixed costs, from the number of routes or from the load that they take."""
    load = float(model.mean.sum())
    costs = np.array([each.fixed_cost for each in model.classes])
    counts = np.array([each.max_routes for each in model.classes], np.float64)
    limits = np.minimum([each.tightest_limit for each in model.classes], load or 1.0)
    by_routes = _cheapest_units(costs, counts, model.min_routes)
    return max(by_routes, _cheapest_units(costs / limits, counts * limits, load))


def _cheapest_units(prices: Floats, supplies: Floats, wanted: float) -> float:
    order = np.argsort(prices)
    bought = np.diff(np.minimum(supplies[order].cumsum(), wanted), prepend=0.0)
    return float((prices[order] * bought).sum())


def _from_depot(distances: Floats) -> Floats:
    """The shortest paths from node 0, by Bellman and Ford's method."""
    best = distances[0]
    while ((shorter := (best[:, None] + distances).min(axis=0)) < best).any():
        best = shorter
    return best
