"""The cuts on sets of customers that the linear program has, and the search for more.

With δ(S) the legs that enter or leave S, the four kinds are:

- On the plan, x(δ(S)) / 2 is at least the routes that the expected load or the time of S needs.
- In the mean of the days, y(δ(S)) / 2 is at least what ``entries.py`` gives for that load.
- On a day, y(δ(S)) / 2 is at least the chance that some customer of S orders.
- On a day, y(δ(S)) / 2 plus the failures and restocking within S is at least E⌈d(S) / Q⌉, since
  each of them brings at most one load. That holds for every policy that keeps the planned order.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lshaped.core.model import Model
from lshaped.days.days import Days
from lshaped.days.entries import Entries
from lshaped.days.parameters import PARAMETERS
from lshaped.search.state import Search
from recourse.demand import Flags, Floats, Ints
from recourse.setting import TOLERANCE
from separation.capacity import capacity_sets
from separation.days import DayPoint, DaySets, day_sets

PLAN, MEAN = -1, -2
"""The day of a cut on the plan, and of one on the mean of all days."""


class Point(NamedTuple):
    """A solution of the program."""

    legs: Floats  # [layer, i, j], however they are driven
    restocks: Floats  # those by way of the depot
    failures: Floats  # [day, node]
    routes: float


class Cuts(NamedTuple):
    days: Ints
    members: Flags  # [cut, node]
    with_returns: Flags
    needs: Floats

    @classmethod
    def none(cls, nodes: int) -> Cuts:
        flags = np.zeros((0, nodes), np.bool_)
        return cls(np.zeros(0, np.int64), flags, flags[:, 0], np.zeros(0))

    @classmethod
    def joined(cls, parts: list[Cuts]) -> Cuts:
        return cls(*(np.concatenate(field) for field in zip(*parts, strict=True)))

    def take(self, which: Ints | Flags) -> Cuts:
        return Cuts._make(field[which] for field in self)

    def without(self, known: Cuts) -> Cuts:
        """Each of the others once."""
        keys, firsts = np.unique(self.keys(), return_index=True)
        return self.take(firsts[~np.isin(keys, known.keys())])

    def parts(self, days: Days) -> tuple[Ints, Ints, Floats]:
        """Each cut once for each layer that it is on: its number, the layer, and the factor."""
        single, spread = np.flatnonzero(self.days != MEAN), np.flatnonzero(self.days == MEAN)
        layers = np.tile(np.arange(1, len(days) + 1), len(spread))
        return (
            np.append(single, spread.repeat(len(days))),
            np.append((self.days[single] + 1) * days.layered, layers),
            np.append(np.ones(len(single)), days.weights[layers - 1]),
        )

    def keys(self) -> Ints:
        """A hash of each. Two cuts with the same one would only keep each other out."""
        codes = np.random.default_rng(0).integers(0, 2**40, self.members.shape[1] + 2)
        sets = np.einsum("ci,i->c", self.members, codes[2:])
        return sets + (self.days - MEAN) * codes[0] + self.with_returns * codes[1]


def violated_cuts(days: Days, point: Point, known: Cuts, turn: int, search: Search) -> Cuts:
    """Those that are not known. The search for them differs from turn to turn."""
    found = plan_cuts(days.model, point.legs[0] + point.legs[0].T)
    search.spend(300 * len(found) * days.nodes**2)
    pull = (0.0, 1.0, 0.5)[turn % 3]
    if days.entries:
        found.append(_of_mean(days, days.entries, point, pull))
        search.spend(2 * days.nodes**3)
    for day, scenarios in enumerate(days.scenarios):
        visits = days.visits[(day + 1) * days.layered]
        nodes = np.flatnonzero(visits)
        own = _day_point(days, point, day, slice(None) if days.sampled else scenarios, nodes)
        stride = max(1, math.ceil(len(nodes) * len(days) / PARAMETERS.seeds))
        seeds = np.arange(1 + (turn + day) % stride, len(nodes), stride)
        found.append(_of_day(days, day, nodes, day_sets(own, seeds, pull)))
        steps = len(seeds) * len(nodes)
        search.spend(150_000 + steps * (1.5 * len(nodes) + 3 * len(own.chances) + 10))
        search.spend(500_000 * len(found[-1].days) * days.sampled)
    return Cuts.joined(found).without(known)


def plan_cuts(model: Model, edges: Floats) -> list[Cuts]:
    """By the expected load, and by the time that each shift has."""
    everyone, found = np.arange(model.n + 1) > 0, []
    limit = max(each.tightest_limit for each in model.classes)
    rooms = [(shift.stays, shift.room(everyone)) for shift in model.shifts]
    for sizes, room in (model.mean, limit), *(pair for pair in rooms if pair[1] > 0):
        sets, _ = capacity_sets(edges, sizes, room, PARAMETERS.plan_cuts)
        needs = np.array([_routes_for(model, limit, members) for members in sets], np.float64)
        found.append(Cuts(np.full(len(sets), PLAN), sets, np.zeros(len(sets), np.bool_), needs))
    return found


def _routes_for(model: Model, limit: float, members: Flags) -> int:
    by_load = math.ceil(model.mean[members].sum() / limit - TOLERANCE)
    return max(1, by_load, *(shift.routes_needed(members) for shift in model.shifts))


def _day_point(days: Days, point: Point, day: int, scenarios: slice, nodes: Ints) -> DayPoint:
    layer, pairs = (day + 1) * days.layered, np.ix_(nodes, nodes)
    legs, restocks = point.legs[layer][pairs], point.restocks[layer][pairs]
    legs, demand = legs + legs.T, np.ascontiguousarray(days.demand[nodes, scenarios])
    chances = (
        np.full(demand.shape[1], 1 / demand.shape[1]) if days.sampled else days.chances[scenarios]
    )
    return DayPoint(
        legs,
        restocks + restocks.T,
        legs.sum(axis=1) / 2,
        point.failures[day, nodes],
        demand,
        chances,
        days.capacity if days.has_recourse else np.inf,
        days.skips,
    )


def _of_mean(days: Days, entries: Entries, point: Point, pull: float) -> Cuts:
    legs = np.einsum("l,lij->ij", days.layer_weights, point.legs)
    legs, zeros = legs + legs.T, np.zeros_like(legs)
    loads, visits = days.model.mean[:, None] * (1 - TOLERANCE), legs.sum(axis=1) / 2
    mean = DayPoint(
        legs, zeros, visits, zeros[0], loads, np.ones(1), entries.step, True, entries.least
    )
    sets = day_sets(mean, np.arange(1, days.nodes), pull)
    chosen = _most_violated(sets.members[1], (sets.need - sets.supply)[1], PARAMETERS.mean_cuts)
    never = np.zeros(len(chosen), np.bool_)
    return Cuts(np.full(len(chosen), MEAN), sets.members[1, chosen], never, sets.need[1, chosen])


def _of_day(days: Days, day: int, nodes: Ints, sets: DaySets) -> Cuts:
    violations, members = sets.need - sets.supply, sets.members.reshape(-1, len(nodes))
    violations[0] *= days.skips  # otherwise the plan's own cuts say as much
    most = PARAMETERS.day_cuts * max(1, 8 // len(days))
    chosen = _most_violated(members, violations.ravel(), most)
    whole = np.zeros((len(chosen), days.nodes), np.bool_)
    whole[:, nodes] = members[chosen]
    with_returns, needs = chosen >= len(nodes), sets.need.ravel()[chosen]
    if days.sampled:
        needs = np.array(list(map(days.independent_need, whole, with_returns)), np.float64)
    cuts = Cuts(np.full(len(chosen), day), whole, with_returns, needs)
    return cuts.take(needs > sets.supply.ravel()[chosen])


def _most_violated(members: Flags, violations: Floats, most: int) -> Ints:
    """A set that differs little from one already taken is left out."""
    sizes = members.sum(axis=1)
    taken: list[np.intp] = []
    while len(taken) < most and violations[best := violations.argmax()] > PARAMETERS.violation:
        taken.append(best)
        violations[(members != members[best]).sum(axis=1) <= sizes[best] // 8] = 0
    return np.array(taken, np.int64)
