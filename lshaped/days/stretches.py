"""Stretches of two to four consecutive stops of the plan, and the legs that they force on a day.

If the ends of a stretch order and the stops between them do not, the day has a leg from end to end.
Different stretches give different legs, so their sum is at most the legs between those ends.

Each customer is the middle of one stretch of three, which agrees with its two edges. Each edge
between customers is the middle of one of four, which agrees with its two of three. Only *listed*
edges are told apart. The node ``nodes``, which never orders, stands for the far end of any other.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshaped.days.days import Days
from lshaped.days.first_order import EQUAL, Builder
from lshaped.days.kinds import Kind
from recourse.demand import Flags, Floats, Ints
from recourse.jit import kernel


class Forced(NamedTuple):
    """The stretch in a column forces a leg with some chance. Legs are flat [layer, i, j]."""

    columns: Ints
    legs: Ints
    chances: Floats


class Stretches(NamedTuple):
    """``agreements`` are the rows that split a column into longer stretches, longest first. Those
    of them in ``once`` make each customer the middle of one."""

    forced: Forced
    agreements: Ints
    once: Ints


def add_stretches(
    builder: Builder, days: Days, edge_columns: NDArray[np.int32], listed: Flags, fours: bool
) -> Stretches:
    """``edge_columns[i, j]`` is the column of a planned edge, or -1. Each listed edge has one."""
    tails, heads = np.nonzero(edge_columns >= 0)
    nobody = np.full(len(tails), days.nodes)
    stops = [np.column_stack([tails, nobody, nobody, heads])]
    columns = [edge_columns[tails, heads].astype(np.int64)]
    once = np.zeros(0, np.int64)
    agreements = [once]
    if days.skips:
        longer = _Longer(builder, days, listed)
        agreements = longer.add_threes(edge_columns)
        once = agreements[0]
        if fours:
            agreements = longer.add_fours() + agreements
        stops += longer.stops
        columns += longer.columns
    forced = _forced(days, np.concatenate(stops), np.concatenate(columns))
    return Stretches(forced, np.concatenate(agreements), once)


class _Longer:
    """Adds the stretches of three and four. ``stops`` has four nodes for each of ``columns``."""

    def __init__(self, builder: Builder, days: Days, listed: Flags) -> None:
        self._builder, self._days, self._listed = builder, days, listed
        self._other = days.nodes
        both = listed | listed.T if days.symmetric else listed
        self._before, self._after = _neighbours(both.T), _neighbours(both)
        self.stops: list[Ints] = []
        self.columns: list[Ints] = []

    def _key(self, *stops: Ints | int) -> Ints:
        return np.ravel_multi_index(stops, (self._other + 1,) * len(stops))

    def _ends(self, firsts: Ints, lasts: Ints) -> tuple[Ints, Ints, Ints]:
        """Each way to add a stop before a first and one after its last: which, and the stops."""
        before, after = self._before[firsts, :, None], self._after[lasts, None, :]
        fits = (before >= 0) & (after >= 0)
        fits &= (before != after) | (before == 0) | (before == self._other)
        fits &= (before != lasts[:, None, None]) & (after != firsts[:, None, None])
        which, left, right = np.nonzero(fits)
        return which, before[which, left, 0], after[which, 0, right]

    def add_threes(self, edge_columns: NDArray[np.int32]) -> list[Ints]:
        builder, days, other = self._builder, self._days, self._other
        customers = np.arange(1, days.nodes)
        which, before, after = self._ends(customers, customers)
        kept = (before <= after) | (not days.symmetric)
        middle, before, after = customers[which[kept]], before[kept], after[kept]
        self._three_keys = self._key(middle, before, after)
        self._threes = threes = builder.add_columns(Kind.THREE, self._three_keys, 0.0, 0.0, 1.0)
        self.stops.append(np.column_stack([before, middle, np.full(len(middle), other), after]))
        self.columns.append(threes)
        once = builder.add_rows(Kind.ONCE, customers, EQUAL, 1.0, days.usual_leg)
        builder.add(once[middle - 1], threes, 1.0)

        ends = np.append(before, after)
        outward = np.repeat([0, int(not days.symmetric)], len(middle))
        named = ends != other
        keys = self._key(outward, np.tile(middle, 2), ends)[named]
        keys, places = np.unique(keys, return_inverse=True)
        rows = builder.add_rows(Kind.EDGE_AGREES, keys, EQUAL, 0.0, days.usual_leg)
        builder.add(rows[places], np.tile(threes, 2)[named], 1.0)
        outward, middle, ends = np.unravel_index(keys, (other + 1,) * 3)
        edges = days.fold(np.where(outward, middle, ends), np.where(outward, ends, middle))
        builder.add(rows, edge_columns[edges], -1.0)
        return [once, rows]

    def add_fours(self) -> list[Ints]:
        builder, days, other = self._builder, self._days, self._other
        firsts, lasts = np.add(np.nonzero(self._listed[1:, 1:]), 1)
        which, before, after = self._ends(firsts, lasts)
        firsts, lasts = firsts[which], lasts[which]
        fours = builder.add_columns(
            Kind.FOUR, self._key(firsts, lasts, before, after), 0.0, 0.0, 1.0
        )
        self.stops.append(np.column_stack([before, firsts, lasts, after]))
        self.columns.append(fours)
        agreements = []
        for kind, ends in (Kind.FIRST_THREE, before), (Kind.LAST_THREE, after):
            keys, places = np.unique(self._key(firsts, lasts, ends), return_inverse=True)
            first, last, end = np.unravel_index(keys, (other + 1,) * 3)
            like = self._key(first, last, other)
            rows = builder.add_rows(kind, keys, EQUAL, 0.0, days.usual_leg / 4, like)
            builder.add(rows[places], fours, 1.0)
            if kind == Kind.FIRST_THREE:
                three = self._key(first, *days.fold(end, last))
            else:
                three = self._key(last, *days.fold(first, end))
            builder.add(rows, self._threes[np.searchsorted(self._three_keys, three)], -1.0)
            agreements.append(rows)
        return agreements


def _neighbours(listed: Flags) -> Ints:
    """For each customer its listed neighbours and the node for any other, rising, and then -1."""
    padded = np.column_stack([listed, np.ones(len(listed), np.bool_)])
    padded[0] = False
    order = np.argsort(~padded, axis=1, kind="stable")[:, : padded.sum(axis=1).max()]
    return np.where(np.take_along_axis(padded, order, axis=1), order, -1)


def _forced(days: Days, stops: Ints, columns: Ints) -> Forced:
    nodes = days.nodes
    tails, heads = days.fold(stops[:, 0], stops[:, 3])
    kept = np.flatnonzero((tails != heads) & (np.maximum(tails, heads) < nodes))
    presence = np.vstack([days.presence, np.zeros(len(days.chances))])
    size = len(kept) * len(days) + 1
    found = Forced(np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size))
    count = _fill(stops[kept], presence, days.chances, days.starts, found)
    stretch, day = kept[found.columns[:count]], found.legs[:count]
    legs = ((day + 1) * nodes + tails[stretch]) * nodes + heads[stretch]
    return Forced(columns[stretch], legs, found.chances[:count].copy())


@kernel(allocates=False)
def _fill(stops: Ints, presence: Floats, chances: Floats, starts: Ints, found: Forced) -> int:
    """Write each stretch and day on which only its ends may order, and the chance. Count them."""
    count = 0
    for stretch in range(len(stops)):
        first, second = presence[stops[stretch, 0]], presence[stops[stretch, 1]]
        third, last = presence[stops[stretch, 2]], presence[stops[stretch, 3]]
        for day in range(len(starts) - 1):
            chance = 0.0
            for s in range(np.uint64(starts[day]), np.uint64(starts[day + 1])):
                chance += chances[s] * first[s] * last[s] * (1 - second[s]) * (1 - third[s])
            found.columns[count], found.legs[count], found.chances[count] = stretch, day, chance
            count += chance > 0
    return count
