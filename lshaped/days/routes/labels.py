"""The least reduced cost of any route, by growing all paths that may yet end under 0.

Paths of the same customers have the same load on every day, and so the same failures ahead. If
they end in the same stop, they differ only in where the driver is. One *dominates* the other if it
is cheaper by the most that this can add to each day's next leg. That needs no triangle inequality.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lshaped.days.parameters import PARAMETERS
from lshaped.days.routes.completion import Completion
from lshaped.days.routes.prices import (
    LEVEL,
    Orders,
    Prices,
    Stops,
    Whole,
    deliver,
    failures_at,
    move_on,
)
from lshaped.search.work import TICKS, Meter, pause
from recourse.demand import Floats, Ints
from recourse.jit import helper, inlined, kernel

_SET, _COST, _CHAIN = range(3)
_DOMINATED = 2**62
_MIX = np.uint64(0x9E3779B97F4A7C15)


class _Level(NamedTuple):
    """Paths of one length. A row of ``labels`` has a path's customers as bits, its reduced cost,
    and the next path in its bucket, or -1."""

    paths: Stops
    labels: Ints
    buckets: Whole


class _Scratch(NamedTuple):
    """``lasts`` has where the driver is on each day, for a path and for two longer ones."""

    lasts: Stops
    delivered: Whole
    steps: Whole


def cheapest_routes(
    prices: Prices, orders: Orders, table: Completion, meter: Meter
) -> tuple[Floats, list[Ints]] | None:
    """For each node, the least reduced cost for a stop of a route through it, or 0. And some routes
    under 0. None if the paths are too many, or the search is over."""
    nodes, days = orders.present.shape
    scratch = _Scratch(
        np.zeros((3, days), np.uint8), np.zeros(days, np.int32), np.zeros(nodes, np.int32)
    )
    worst = np.zeros_like(prices.legs)
    _worst_differences(prices.legs, worst)
    meter[TICKS] += worst.size * nodes
    level = _Level(np.zeros((1, 0), np.uint8), np.zeros((1, 3), np.int64), np.zeros(1, np.int32))
    least, routes = np.zeros(nodes), []
    while count := len(level.paths):
        room = min(count * nodes, PARAMETERS.most_paths)
        longer = _Level(
            np.empty((room, level.paths.shape[1] + 1), np.uint8),
            np.empty((room, 3), np.int64),
            np.full(4 << count.bit_length(), -1, np.int32),
        )
        which = np.full(nodes, -1)
        grown = _grow(prices, orders, table, worst, level, longer, least, which, scratch, meter)
        if grown < 0:
            return None
        routes += list(level.paths[which[which >= 0]].astype(np.int64))
        level = _Level(longer.paths[:grown], longer.labels[:grown], level.buckets)
    return least, routes


@kernel(allocates=False)
def _worst_differences(legs: Whole, worst: Whole) -> None:
    """``worst[day, h, i]``: the most that a leg from h costs above that from i to the same end."""
    days, nodes, _ = legs.shape
    for day in range(days):
        for h in range(nodes):
            for i in range(nodes):
                most = legs[day, h, 0] - legs[day, i, 0]
                for j in range(1, nodes):
                    if j != h and j != i:
                        most = max(most, legs[day, h, j] - legs[day, i, j])
                worst[day, h, i] = most


@kernel(allocates=False)
def _grow(
    prices: Prices,
    orders: Orders,
    table: Completion,
    worst: Whole,
    level: _Level,
    longer: _Level,
    least: Floats,
    which: Ints,
    scratch: _Scratch,
    meter: Meter,
) -> int:
    """The number of longer paths, or -1. A path that ends here may lower the ``least`` of its
    stops, and ``which`` then names it."""
    (nodes, days), length = orders.present.shape, level.paths.shape[1]
    last, delivered, steps, count = scratch.lasts[0], scratch.delivered, scratch.steps, 0
    for label in range(len(level.paths)):
        path, cost = level.paths[label], level.labels[label, _COST]
        if cost == _DOMINATED:
            continue
        if pause(meter):
            return -1
        _last_orders(orders, path, last)
        members, room, b, c = level.labels[label, _SET], orders.limit, 0, 0
        for day in range(days):
            delivered[day] = 0
        for stop in path:
            room, b, c = room - orders.loads[stop], c, int(stop)
            deliver(orders, c, delivered)
        near, rest = table.near[b, c], table.rest[room // LEVEL, b, c]
        for j in range(nodes):
            steps[j] = near[j]
        for day in range(days):
            if (last[day] != b) & (last[day] != c):
                legs = prices.legs[day, last[day]]
                for j in range(nodes):
                    steps[j] += legs[j]
        if cost + steps[0] < 0:
            for stop in path:
                if cost + steps[0] < least[stop] * length:
                    least[stop], which[stop] = (cost + steps[0]) / length, label
        meter[TICKS] += 100 + 3 * nodes + days * (4 + length // 3)
        for j in range(1, nodes):
            new = cost + steps[j]
            if new + rest[j] >= 0 or (members >> j) & 1 or orders.loads[j] > room:
                continue
            new += failures_at(prices, orders, j, delivered)
            if new + rest[j] < 0:
                if count == len(longer.paths):
                    return -1
                for place in range(length):
                    longer.paths[count, place] = path[place]
                longer.paths[count, length] = j
                longer.labels[count, _SET], longer.labels[count, _COST] = members | (1 << j), new
                count += _keep(orders, worst, longer, count, scratch.lasts, meter)
    return count


@inlined
def _last_orders(orders: Orders, path: Stops, last: Stops) -> None:
    """Where the driver is after the path, on each day."""
    for day in range(len(last)):
        last[day] = 0
    for stop in path:
        move_on(orders, int(stop), last)


@helper
def _keep(
    orders: Orders, worst: Whole, level: _Level, new: int, lasts: Stops, meter: Meter
) -> bool:
    """Put a path into its bucket unless it is dominated, and take out those that it dominates."""
    labels, own, theirs = level.labels, lasts[1], lasts[2]
    members, end = labels[new, _SET], level.paths[new, -1]
    mixed = ((np.uint64(members) * _MIX + end) * _MIX) >> np.uint64(32)
    bucket = np.int64(mixed) & (len(level.buckets) - 1)
    _last_orders(orders, level.paths[new], own)
    meter[TICKS] += 100 + len(own)
    before, other = -1, int(level.buckets[bucket])
    while other >= 0:
        if labels[other, _SET] == members and level.paths[other, -1] == end:
            _last_orders(orders, level.paths[other], theirs)
            meter[TICKS] += 40 + len(own)
            dearer = labels[new, _COST] - labels[other, _COST]
            if dearer >= 0 and dearer >= _most_added(worst, theirs, own):
                return False
            if dearer < 0 and -dearer >= _most_added(worst, own, theirs):
                labels[other, _COST] = _DOMINATED
        following = labels[other, _CHAIN]
        if labels[other, _COST] != _DOMINATED:
            before = other
        elif before < 0:
            level.buckets[bucket] = following
        else:
            labels[before, _CHAIN] = following
        other = following
    labels[new, _CHAIN], level.buckets[bucket] = level.buckets[bucket], new
    return True


@inlined
def _most_added(worst: Whole, lasts: Stops, others: Stops) -> int:
    added = 0
    for day in range(len(lasts)):
        added += worst[day, lasts[day], others[day]]
    return added
