"""Routes of a negative reduced cost, by simulated annealing from those at hand."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lshaped.days.routes.prices import Orders, Prices, Stops, Whole, deliver, failures_at, move_on
from lshaped.search.work import TICKS, Meter
from recourse.demand import Floats, Ints
from recourse.jit import helper, inlined, kernel

DRAWS = 8
"""The random numbers that a step takes."""


class _Scratch(NamedTuple):
    """Three routes, each ending in a 0. And where the driver is on each day, with what load."""

    routes: Ints
    last: Stops
    delivered: Whole


def anneal(
    prices: Prices,
    orders: Orders,
    near: Whole,
    neighbours: Ints,
    start: Ints,
    draws: Floats,
    heat: float,
    meter: Meter,
) -> tuple[int, Ints]:
    """The least reduced cost that it has seen, and that route. A step is one change or two, and is
    priced in full only if the legs of ``near`` leave it a chance."""
    nodes, days = orders.present.shape
    routes = np.zeros((3, nodes + 1), np.int64)
    routes[0, : len(start)] = start
    scratch = _Scratch(routes, np.zeros(days, np.uint8), np.zeros(days, np.int32))
    least, size = _anneal(prices, orders, near, neighbours, len(start), draws, heat, scratch, meter)
    return least, routes[2, :size]


@kernel(allocates=False)
def _anneal(
    prices: Prices,
    orders: Orders,
    near: Whole,
    neighbours: Ints,
    length: int,
    draws: Floats,
    heat: float,
    scratch: _Scratch,
    meter: Meter,
) -> tuple[int, int]:
    route, trial, best = scratch.routes[0], scratch.routes[1], scratch.routes[2]
    best_length = _copy(route, length, best)
    cost = least = _reduced_cost(prices, orders, route, length, scratch, meter)
    for step in range(len(draws)):
        draw, size = draws[step], _copy(route, length, trial)
        for first in range(0, 6 if draw[6] < 0.4 else 3, 3):
            size = _change(trial, size, neighbours, draw[first], draw[first + 1], draw[first + 2])
        allowed = cost - heat * (1 - step / len(draws)) * math.log(1 - draw[7])
        b = c = rough = load = 0
        for place in range(size + 1):
            stop = trial[place]
            rough, load = rough + near[b, c, stop], load + orders.loads[stop]
            b, c = c, stop
        if load > orders.limit or rough > allowed:
            continue
        new = _reduced_cost(prices, orders, trial, size, scratch, meter)
        if new <= allowed:
            length, cost = _copy(trial, size, route), new
        if new < least:
            best_length, least = _copy(trial, size, best), new
    meter[TICKS] += 120 * len(draws)
    return least, best_length


@inlined
def _copy(route: Ints, size: int, to: Ints) -> int:
    for place in range(size + 1):
        to[place] = route[place]
    return size


@helper
def _change(route: Ints, size: int, neighbours: Ints, kind: float, at: float, to: float) -> int:
    """Put a neighbour beside a stop, drop a stop, or turn a stretch round. Gives the new size."""
    place = int(at * size)
    if kind < 0.5:
        new, kept = neighbours[route[place], int(to * neighbours.shape[1])], 0
        for old in range(size + 1):
            route[kept] = route[old]
            kept += route[old] != new
        size, place = kept, min(place + (kind < 0.25), kept - 1)
        for old in range(size, place, -1):
            route[old] = route[old - 1]
        route[place] = new
    elif kind < 0.75 and size > 1:
        for old in range(place, size):
            route[old] = route[old + 1]
        size -= 1
    else:
        low, high = min(place, int(to * size)), max(place, int(to * size))
        if kind > 0.97:
            low, high = 0, size - 1
        while low < high:
            route[low], route[high] = route[high], route[low]
            low, high = low + 1, high - 1
    return size


@helper
def _reduced_cost(
    prices: Prices, orders: Orders, route: Ints, size: int, scratch: _Scratch, meter: Meter
) -> int:
    last, delivered, legs = scratch.last, scratch.delivered, prices.legs
    cost = before = 0
    for day in range(len(last)):
        last[day] = delivered[day] = 0
    for stop in route[: size + 1]:
        cost += prices.edges[before, stop] + failures_at(prices, orders, stop, delivered)
        for day in range(len(last)):
            cost += legs[day, last[day], np.uint64(stop)]
        move_on(orders, stop, last)
        deliver(orders, stop, delivered)
        before = stop
    meter[TICKS] += 2 * size * len(last)
    return cost
