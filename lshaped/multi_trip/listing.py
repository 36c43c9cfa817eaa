"""A proof for few customers: list the days that can be best, and cover the customers with them.

Started at the time t, a route or a part of a day ends at max(t + moving, earliest), if t is at most
``latest``. Of two with the same customers, one that is no worse in these three and in its cost can
stand for the other in any day. That says nothing of a day as driven, so under a chance of overtime
all are kept. Under pins or a limit on moves, only days with the same routes stand for each other.
"""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from lshaped.core.vehicle_class import VehicleClass
from lshaped.multi_trip.parameters import PARAMETERS
from lshaped.search.state import Search

SOLVER = "shifts"

_STEP_TICKS = 1_000


class _Stopped(Exception):
    pass


class _Part(NamedTuple):
    """A route, or the routes that a day begins with. ``sets`` has the customers of each as bits."""

    cost: float
    moving: float
    earliest: float
    latest: float
    stops: tuple[int, ...]
    sets: tuple[int, ...]

    def is_no_worse(self, other: _Part) -> bool:
        sooner = self.moving <= other.moving and self.earliest <= other.earliest
        return sooner and self.cost <= other.cost and self.latest >= other.latest


class _Day(NamedTuple):
    cost: float
    vehicle: int
    members: int
    stops: tuple[int, ...]


def list_and_cover(search: Search) -> None:
    """Prove the best plan, or that there is none, unless the search ends first."""
    try:
        days = [
            _Day(part.cost + each.fixed_cost, kind, sum(part.sets), part.stops)
            for kind, each in enumerate(search.model.classes)
            for part in _Lister(search, each).best_days()
        ]
        _cover(search, days)
    except _Stopped:
        return
    if search.plan is None:
        search.prove_infeasible(solver=SOLVER)
    else:
        search.raise_bound(search.cost, SOLVER, even_negative=True)


def _step(search: Search, ticks: float) -> None:
    search.spend(ticks)
    if search.stopping():
        raise _Stopped


class _Lister:
    def __init__(self, search: Search, vehicle: VehicleClass) -> None:
        assert vehicle.timing is not None
        self._search, self._vehicle, self._timing = search, vehicle, vehicle.timing
        self._planned = [check for check in vehicle.checks if check.kind == "time"]
        self._driven = [check for check in vehicle.checks if check.kind == "overtime"]
        self._on_routes = [check for check in vehicle.checks if check.kind != "overtime"]
        self._on_sets = [c for c in self._on_routes if c.hereditary and not c.directed]
        self._labels = 0

    def best_days(self) -> list[_Part]:
        """A day's beginning keeps the planned times if the whole does. Without windows, the order
        of its routes does not matter, and no further route lowers its chance of overtime."""
        fronts: dict[Hashable, list[_Part]] = defaultdict(list)
        for route in self._routes(()):
            self._keep(fronts[route.sets], route)
        routes = [route for front in fronts.values() for route in front]
        ordered, best = self._timing.has_windows, dict[Hashable, _Part]()
        levels: list[dict[Hashable, list[_Part]]] = [{} for _ in range(self._vehicle.n + 1)]
        for route in routes:
            levels[len(route.stops)].setdefault(self._key(route), []).append(route)
        for key, day in ((k, day) for level in levels for k in level for day in level[k]):
            self._search.spend_on_routes(len(self._driven), len(self._driven) * len(day.stops))
            allowed, members = all(c.allows(day.stops) for c in self._driven), sum(day.sets)
            if allowed and (key not in best or day.cost < best[key].cost):
                best[key] = day
            _step(self._search, 100 * len(routes))
            # Any day can be built with its highest customer's route last, from any beginning.
            below = 0 if ordered else members
            for route in routes if allowed or ordered else ():
                if not route.sets[0] & members and route.sets[0] > below:
                    longer = self._joined(day, route)
                    level = levels[sum(longer.sets).bit_count()]
                    self._keep(level.setdefault(self._key(longer), []), longer, check=True)
        return list(best.values())

    def _key(self, day: _Part) -> Hashable:
        return frozenset(day.sets) if self._search.model.namer else sum(day.sets)

    def _routes(self, path: tuple[int, ...]) -> Iterator[_Part]:
        vehicle, load = self._vehicle, self._vehicle.load(path)
        _step(self._search, _STEP_TICKS * vehicle.n)
        for customer in range(1, vehicle.n + 1):
            fits = vehicle.serves[customer] and load + vehicle.mean[customer] <= vehicle.load_limit
            if customer in path or not fits:
                continue
            route = (*path, customer)
            self._search.spend_on_routes(4, 2 * len(route))
            in_time = all(check.paths.possible(route) for check in self._planned if check.paths)
            if in_time and all(check.allows(route) for check in self._on_sets):
                if all(check.allows(route) for check in self._on_routes):
                    yield self._summary(route)
                yield from self._routes(route)

    def _summary(self, route: tuple[int, ...]) -> _Part:
        timing, moving, earliest, latest = self._timing, 0.0, -math.inf, math.inf
        for here, following in zip((0, *route), (*route, 0), strict=True):
            step = timing.service[here] + timing.times[here, following]
            moving, earliest = moving + step, max(earliest + step, timing.opens[following])
            latest = min(latest, timing.deadlines[following] - moving)
        if not timing.has_windows:
            earliest = -math.inf
        members = sum(1 << customer for customer in route)
        return _Part(self._vehicle.route_cost(route), moving, earliest, latest, route, (members,))

    def _joined(self, day: _Part, route: _Part) -> _Part:
        turnaround = self._timing.turnaround
        return _Part(
            day.cost + route.cost,
            day.moving + turnaround + route.moving,
            max(day.earliest + turnaround + route.moving, route.earliest),
            min(day.latest, route.latest - turnaround - day.moving),
            (*day.stops, 0, *route.stops),
            (*day.sets, *route.sets),
        )

    def _keep(self, front: list[_Part], part: _Part, check: bool = False) -> None:
        self._search.spend(_STEP_TICKS * (3 + len(front) * (not self._driven)))
        if not self._driven and any(other.is_no_worse(part) for other in front):
            return
        self._search.spend_on_routes(check, 0)
        if check and not all(each.allows(part.stops) for each in self._planned):
            return
        if not self._driven:
            front[:] = [other for other in front if not part.is_no_worse(other)]
        front.append(part)
        self._labels += 1
        if self._labels > PARAMETERS.most_labels:
            raise MemoryError


def _cover(search: Search, days: list[_Day]) -> None:
    """Offer every plan that may be better than the best one, the likeliest first."""
    model, by_first = search.model, defaultdict[int, list[_Day]](list)
    for day in days:
        by_first[day.members & -day.members].append(day)
    left = [each.max_routes for each in model.classes]

    @functools.cache
    def least(rest: int, vehicles: int) -> float:
        """The cost of these customers on at most so many vehicles, whatever their types."""
        if not rest or not vehicles:
            return math.inf if rest else 0.0
        return min((total for total, _ in choices(rest, vehicles)), default=math.inf)

    def choices(rest: int, vehicles: int) -> Iterator[tuple[float, _Day]]:
        _step(search, 200 * len(by_first[rest & -rest]))
        for day in by_first[rest & -rest]:
            if day.members & rest == day.members:
                others = rest ^ day.members
                yield day.cost + least(others, min(vehicles - 1, others.bit_count())), day

    def descend(rest: int, cost: float, plan: list[tuple[int, ...]]) -> None:
        if not rest:
            search.offer(plan)
        elif len(plan) < model.max_routes and len(plan) + rest.bit_count() >= model.min_routes:
            for total, day in sorted(choices(rest, model.max_routes - len(plan))):
                if cost + total >= search.cost - 1e-12 * abs(search.cost if search.plan else 0):
                    break
                if left[day.vehicle]:
                    left[day.vehicle] -= 1
                    descend(rest ^ day.members, cost + day.cost, [*plan, day.stops])
                    left[day.vehicle] += 1

    descend(2 ** (model.n + 1) - 2, 0.0, [])
