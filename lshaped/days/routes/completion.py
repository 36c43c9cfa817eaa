"""The least reduced cost of ending a path, by its last three stops and its room for load.

It is that of a *relaxed* path, which remembers three stops. It may go back to any earlier one, and
pays neither for a leg from such a stop nor for a failure. No such price is negative.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lshaped.days.routes.prices import BARRED, LEVEL, Orders, Prices, Whole
from recourse.demand import Ints
from recourse.jit import kernel


class Completion(NamedTuple):
    """A path that ends in a, b, c goes on to j for ``near[b, c, j] + far[b, c, j, a]``. With so
    many levels of room before that step, it then ends for ``rest[room, b, c, j]`` or more."""

    near: Whole
    far: Whole
    rest: Whole

    @classmethod
    def empty(cls, orders: Orders) -> Completion:
        cube, levels = (len(orders.loads),) * 3, orders.limit // LEVEL + 1
        rest = np.zeros((levels, *cube), np.int32)
        return cls(np.zeros(cube, np.int32), np.zeros((*cube, cube[0]), np.int32), rest)

    def fill(self, prices: Prices, orders: Orders) -> None:
        _steps(self, prices, orders, np.ascontiguousarray(prices.legs.transpose(0, 2, 1)))
        _rests(self, orders.loads // LEVEL, np.zeros_like(self.near), np.zeros_like(self.near[0]))


@kernel(allocates=False)
def _steps(table: Completion, prices: Prices, orders: Orders, into: Whole) -> None:
    nodes, days = orders.present.shape
    for b in range(nodes):
        for c in range(nodes):
            near, far = table.near[b, c], table.far[b, c]
            for j in range(nodes):
                near[j] = prices.edges[c, j]
                for a in range(nodes):
                    far[j, a] = 0
            for day in range(days):
                if orders.present[c, day] or orders.present[b, day]:
                    legs = prices.legs[day, c if orders.present[c, day] else b]
                    for j in range(nodes):
                        near[j] += legs[j]
                    continue
                for j in range(nodes):
                    if orders.present[j, day]:
                        sums, legs = far[j], into[day, j]
                        for a in range(nodes):
                            sums[a] += legs[a]
            for j in range(1, nodes):
                far[j, j] = BARRED
            near[c] = near[b if b else c] = BARRED


@kernel(allocates=False)
def _rests(table: Completion, sizes: Ints, widest: Whole, ends: Whole) -> None:
    """A step is left out if, whatever stop came before, one of two others is as cheap."""
    levels, nodes, barred = len(table.rest), len(sizes), np.int32(BARRED)
    for b in range(nodes):
        for c in range(nodes):
            for j in range(nodes):
                far, wide = table.far[b, c, j], np.int32(0)
                for a in range(nodes):
                    wide = max(wide, np.int32(far[a] * (a != j or j == 0)))
                widest[b, c, j] = wide
    for room in range(levels):
        for b in range(nodes):
            for c in range(1, nodes):
                if room < sizes[c]:
                    continue
                near, spread, own = table.near[b, c], widest[b, c], ends[c]
                rest = table.rest[room - sizes[c], b, c]
                first = second = barred
                for j in range(nodes):
                    first = min(first, np.int32(near[j] + rest[j] + spread[j]))
                    own[j] = barred
                for j in range(nodes):
                    most = np.int32(near[j] + rest[j] + spread[j])
                    second = min(second, most if most > first else barred)
                for j in range(nodes):
                    least = np.int32(near[j] + rest[j])
                    if least <= second:
                        far = table.far[b, c, j]
                        for a in range(nodes):
                            own[a] = min(own[a], np.int32(least + far[a]))
            for a in range(nodes):
                rest = table.rest[room, a, b]
                for c in range(1, nodes):
                    rest[c] = ends[c, a] if room >= sizes[c] else barred


@kernel
def cheapest_path(table: Completion, orders: Orders, first: int) -> Ints:
    """The cheapest relaxed path from that customer. Its reduced cost must be negative."""
    room, path = orders.limit // LEVEL, np.zeros(len(table.rest), np.int64)
    a = b = c = length = 0
    following = first
    while following:
        path[length], length = following, length + 1
        room -= orders.loads[following] // LEVEL
        a, b, c, following, least = b, c, following, 0, BARRED
        for j in range(len(orders.loads)):
            cost = table.near[b, c, j] + table.far[b, c, j, a] + table.rest[room, b, c, j]
            if cost < least and orders.loads[j] // LEVEL <= room:
                following, least = j, cost
    return path[:length]
