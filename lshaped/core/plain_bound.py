"""A bound on every plan that needs no search. No triangle inequality is used."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from lshaped.core.model import Model
from lshaped.core.route_counts import route_counts
from lshaped.core.shifts import shortest_ways_in
from recourse.demand import Floats
from recourse.policies import Switch
from recourse.setting import TOLERANCE
from recourse.timing import shortest_paths

_RING_SHARES = (0.0, 0.7, 1.0)
_BLOCK = 100_000  # entries of a matrix that are worked on at a time


def plain_bound(model: Model) -> float:
    """The better of two bounds on walks, plus the least that the recourse adds to a walk.

    1. The cheapest vehicles that take the load, and ``_walks`` at the lowest cost of distance.
    2. Each customer's load at the cheapest cost for a unit of it. A route costs its vehicle and at
       least the shortest walk to any one of its customers and back. Their loads are shares of its
       limit, so it costs at least those shares of that (Haimovich and Rinnooy Kan's radial bound).

    A customer who may be skipped counts by the chance of a visit. The result is minus infinity only
    for a user's policy that states no lower bound.
    """
    largest, distances, counts = model.largest, model.setting.distances, route_counts(model)
    if model.setting.by_refill is not None and largest.weight:
        distances = model.setting.legs.least(1.0)
    symmetric, paid_by_route = np.array_equal(distances, distances.T), not model.problem.multi_trip
    visited = largest.skipping.present if largest.skipping else np.ones(model.n + 1)
    out = home = reach = shortest_paths(distances)
    if not symmetric:
        home, reach = (shortest_paths(d) for d in (distances.T, np.minimum(distances, distances.T)))
    ways_in = float((visited * shortest_ways_in(distances))[1:].sum())
    walks = max(ways_in, _walks(model, distances, symmetric, visited, reach))
    rate = min(each.distance_cost for each in model.classes)
    by_stop = float(counts.fixed_cost[counts.fewest]) + rate * walks
    unit_costs = [
        (c.fixed_cost * paid_by_route + c.distance_cost * visited * (out + home)) / c.tightest_limit
        for c in model.classes
    ]
    by_load = float((model.mean * np.min(unit_costs, axis=0)).sum())
    bound = max(by_stop, by_load + (0.0 if paid_by_route else counts.fixed_cost[counts.fewest]))
    beyond = _beyond_walks(model, visited, walks)
    return (bound + beyond) - TOLERANCE * (bound + abs(beyond))


def _walks(
    model: Model, distances: Floats, symmetric: bool, visited: Floats, reach: Floats
) -> float:
    """At most the length of any closed walks from the depot, each within the load limit, that
    visit the customers.

    ``reach`` is the shortest distance to the depot. The customers beyond a ring around it need so
    many routes, and each crosses the ring twice. A leg is at least as long as the rings that it
    crosses. Some share of that is counted by the rings, and the rest of each leg at its customers,
    who have at least two legs each.
    """
    order = 1 + np.argsort(-reach[1:])
    limit = max(each.tightest_limit for each in model.classes)
    routes = np.maximum(np.ceil(model.mean[order].cumsum() / limit - TOLERANCE), 1)
    if model.largest.skipping:
        routes = np.maximum.accumulate(visited[order])
    rings = -2 * float((routes * np.diff(reach[order], append=0.0)).sum())
    totals = rings * np.array(_RING_SHARES)
    for nodes in _blocks(model.n):
        legs, own = distances[nodes], np.arange(len(nodes))
        if not symmetric:
            legs = np.minimum(legs, distances[:, nodes].T)
        legs[own, nodes], crossed = np.inf, abs(reach[nodes, None] - reach)
        for place, share in enumerate(_RING_SHARES):
            rest = legs - share * crossed
            rest[:, 0] *= 2  # a leg to the depot has one customer, who may have two such legs
            nearest = rest.argmin(axis=1)
            first = rest[own, nearest]
            rest[own, nearest] = np.where(nearest == 0, first, np.inf)
            totals[place] += (visited[nodes] * (first + rest.min(axis=1))).sum() / 2
    return float(totals.max())


def _beyond_walks(model: Model, visited: Floats, walks: float) -> float:
    """The least that a plan costs beyond a mix of its walks as planned and as driven.

    With a weight above 1, what a driver saves counts more than once. Restocking saves at most each
    customer's best short cut through the depot. Switching saves at most the longest plan less the
    shortest walks. A user's policy adds its lower bound for each route.
    """
    largest, most_routes = model.largest, model.n if model.problem.multi_trip else model.max_routes
    evaluator, weight = largest.evaluator, model.problem.recourse_weight
    switches = isinstance(model.policy, Switch)
    if not largest.weight:
        return 0.0
    if not (largest.skipping or evaluator.keeps_order or switches):
        least = min(each.evaluator.route_floor for each in model.classes)
        return weight * least * (model.min_routes if least > 0 else most_routes)
    if weight <= 1 or not (largest.skipping or evaluator).restocks:
        return 0.0
    saved, customers = 0.0, np.arange(1, model.n + 1)
    for legs in (depot.setting.legs for depot in model.depots):
        if switches:
            longest = legs.direct[1:].max(axis=1).sum() + most_routes * legs.direct[0].max()
            saved += longest - walks / len(model.depots)
            continue
        for nodes in _blocks(model.n):
            short_cuts = -legs.detours(nodes[:, None], customers)
            saved += (visited[nodes] * short_cuts.max(axis=1, initial=0.0)).sum()
    return (1 - weight) * max(each.distance_cost for each in model.classes) * float(saved)


def _blocks(customers: int) -> Iterator[np.ndarray]:
    yield from np.array_split(
        np.arange(1, customers + 1), min(math.ceil(customers**2 / _BLOCK), customers)
    )
