"""What a route, as driven, adds to the cost and to the cuts. And its reduced cost under duals."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshaped.days.cuts import PLAN
from lshaped.days.dual_bound import charge_cuts
from lshaped.days.formulation import Formulation
from lshaped.days.parameters import PARAMETERS
from recourse.demand import Flags, Floats, Ints
from recourse.jit import inlined, kernel

Whole = NDArray[np.int32]
Stops = NDArray[np.uint8]

WINDOW = 3
"""A relaxed path remembers so many stops."""

BARRED = 2**28
"""Higher prices are cut down to this, which is valid and keeps every sum in 32 bits. No path makes
up for it, since it has under 256 steps, and none gains more than 2²⁰."""

LEVEL = 1024
"""Expected loads are whole numbers, and a level of load has so many."""

_MOST_GAINED = 2**20


class Orders(NamedTuple):
    """``demand[node, day]`` is what is left of an order after the failures that it cannot avoid,
    so it causes one more at most. The depot orders every day, without a demand.

    Every route that the model allows has ``loads`` of at most ``limit``.
    """

    present: Flags  # [node, day]
    demand: Whole
    capacity: int
    loads: Ints
    limit: int


class Terms(NamedTuple):
    """Sums over a route's legs, edges and failures. The first is its cost. Each other one is a
    weighted sum of cuts, so over a plan it comes to its ``need`` or more.

    A route without an order drives from the depot to the depot. A leg has 0 on a day on which one
    of its ends does not order.
    """

    legs: Floats  # [term, day, i, j]
    edges: Floats  # [term, i, j]
    failures: Floats  # [term, node, day]
    needs: Floats


class Prices(NamedTuple):
    """One such sum, rounded down to whole numbers of ``unit``. Only edges can be negative."""

    legs: Whole
    edges: Whole
    failures: Whole
    unit: float


def orders_of(formulation: Formulation) -> Orders:
    days = formulation.days
    mean = days.model.mean
    limit = min(max(each.tightest_limit for each in days.model.classes), mean.sum()) or 1.0
    loads = np.minimum(mean / limit, 1) * (1 - 1e-9) * PARAMETERS.route_levels * LEVEL
    loads = loads.astype(np.int64)
    raised = np.append(0, np.maximum(loads[1:], LEVEL))  # so that every stop takes a level
    room = PARAMETERS.route_levels * LEVEL + int((raised - loads).sum())
    demand = days.demand - days.capacity * days.least_failures.T
    return Orders(
        days.presence > 0, demand.astype(np.int32), int(min(days.capacity, 2**30)), raised, room
    )


def terms_of(formulation: Formulation, orders: Orders) -> Terms:
    """The cost, the cuts on entries and those on loads, each cut weighted by its dual.

    The entries also take the limit of one leg between two customers, where that leg's reduced cost
    would be negative. The duals of the days' degrees move cost from the legs to the edges, which
    changes no route's sum, and leaves a relaxed path less to forget.
    """
    days, cuts, duals = formulation.days, formulation.cuts, formulation.program.duals
    weights = duals[formulation.cut_rows] * (cuts.days != PLAN)
    kinds = np.array([0 * weights, weights * ~cuts.with_returns, weights * cuts.with_returns])
    legs, needs = np.zeros((3, *days.together.shape)), (kinds * cuts.needs).sum(axis=1)
    for own, charged in zip(kinds, legs, strict=True):
        charge_cuts(days, cuts, -own, False, charged)
    failures, counted = np.zeros((3, len(days), days.nodes)), cuts.with_returns
    failures[0] = np.outer(days.weights, days.failure)
    np.add.at(failures[2], cuts.days[counted], weights[counted, None] * cuts.members[counted])

    legs, driven = legs[:, 1:], _driven(orders)
    leaving, entering = duals[formulation.leaving[1:]], duals[formulation.entering[1:]]
    legs[0] = np.multiply.outer(days.weights, days.direct * (1 - np.eye(days.nodes)))
    legs[0] -= leaving[:, :, None] + entering[:, None, :]
    legs *= driven
    reduced = (legs[0] - legs[1] - legs[2])[:, 1:, 1:]
    once = np.maximum(-np.minimum(reduced, reduced.transpose(0, 2, 1)), 0.0)
    legs[1, :, 1:, 1:] -= once
    needs[1] -= once.sum() / 2

    into = (failures * days.least_failures).sum(axis=1)
    into[0] += ((leaving + entering) * orders.present.T).sum(axis=0)
    edges = into[:, None, :].repeat(days.nodes, axis=1)
    failures = np.ascontiguousarray(failures.transpose(0, 2, 1) * orders.present)
    return Terms(np.ascontiguousarray(legs), edges, failures, needs)


def _driven(orders: Orders) -> Flags:
    """``[day, i, j]``: whether some route has that leg."""
    driven = orders.present.T[:, :, None] & orders.present.T[:, None, :]
    driven[:, 1:, 1:] &= ~np.eye(len(orders.loads) - 1, dtype=np.bool_)
    return driven


def prices_of(terms: Terms, orders: Orders, factors: Floats, edges: Floats, scale: float) -> Prices:
    """The terms times their ``factors``, plus ``edges``, which may be infinite.

    A stop's cheapest way in on each day moves to the edges that enter it. So does all that a
    failure there could gain.
    """
    legs, own, failures = (np.einsum("t,t...->...", factors, part) for part in terms[:3])
    driven = _driven(orders)
    cheapest = legs.min(axis=1, where=driven, initial=np.inf)
    cheapest = np.where(orders.present.T, cheapest, 0.0)
    edges = edges + own + cheapest.sum(axis=0) + np.minimum(failures, 0.0).sum(axis=1)
    unit = max(-edges.min(), scale) / (_MOST_GAINED - 1)

    def whole(values: Floats, least: float, most: float) -> Whole:
        return np.floor(np.clip(values / unit, least, most)).astype(np.int32)

    legs, most = (legs - cheapest[:, None, :]) * driven, 2 * BARRED // len(legs)
    lowered = whole(edges, -np.inf, BARRED) - 1  # for the rounding of the sums above
    return Prices(whole(legs, 0, most), lowered, whole(failures, 0, most), unit)


@inlined
def move_on(orders: Orders, stop: int, last: Stops) -> None:
    present, here = orders.present[stop], np.uint8(stop)
    for day in range(len(last)):
        last[day] ^= (last[day] ^ here) * present[day]


@inlined
def deliver(orders: Orders, stop: int, delivered: Whole) -> None:
    demand, capacity = orders.demand[stop], np.int32(orders.capacity)
    for day in range(len(delivered)):
        load = np.int32(delivered[day] + demand[day])
        delivered[day] = load - capacity * (load > capacity)


@inlined
def failures_at(prices: Prices, orders: Orders, stop: int, delivered: Whole) -> int:
    """What they cost, if the stop is next."""
    costs, demand = prices.failures[stop], orders.demand[stop]
    capacity, cost = np.int32(orders.capacity), np.int32(0)
    for day in range(len(delivered)):
        cost = np.int32(cost + costs[day] * (np.int32(delivered[day] + demand[day]) > capacity))
    return int(cost)


@kernel
def sums_of(terms: Terms, orders: Orders, path: Ints, relaxed: bool) -> Floats:
    """A relaxed path pays for no failure, and for no leg from a stop that it has forgotten."""
    sums, stops = np.zeros(len(terms.needs)), np.zeros(len(path) + 2, np.int64)
    for place in range(len(path)):
        stops[place + 1] = path[place]
    for term in range(len(sums)):
        for place in range(1, len(stops)):
            sums[term] += terms.edges[term, stops[place - 1], stops[place]]
        for day in range(orders.demand.shape[1]):
            last = load = 0
            for place in range(1, len(stops)):
                stop = stops[place]
                if orders.present[stop, day]:
                    if not relaxed or place - last <= WINDOW:
                        sums[term] += terms.legs[term, day, stops[last], stop]
                    last, load = place, load + orders.demand[stop, day]
                    if load > orders.capacity and not relaxed:
                        load -= orders.capacity
                        sums[term] += terms.failures[term, stop, day]
    return sums
