"""What each further move would save: a greedy sequence of single moves and swaps.

Candidates are ranked by the travel that they save. The most promising are then priced exactly and
checked by their vehicle classes, so each saving is true, but a larger one may exist.
"""

from __future__ import annotations

import functools
import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from lshaped.core.model import Model, Tour, Tours
from lshaped.core.vehicle_class import VehicleClass
from recourse.demand import Floats, Ints
from recourse.setting import day_of_routes

_STEPS = 5
_NEAR_ROUTES = 8  # with which a route exchanges customers
_STOPS_PRICED = 6000  # in a step: the candidates that are priced, times the stops of a vehicle
_PLACES_TRIED, _PLACES_PRICED = 30, 4  # for a customer on its new route

Stops = tuple[int, ...]


class Transfer(NamedTuple):
    """A customer, and its old and its new route by their places in ``Model.trips``."""

    customer: int
    source: int
    target: int


Exchange = tuple[Transfer, ...]


class Step(NamedTuple):
    """One move, or the two of a swap. ``tours`` is the plan after it and all the steps before."""

    transfers: Exchange
    saving: float
    tours: Tours


def further_moves(model: Model, tours: Tours, steps: int = _STEPS) -> list[Step]:
    """For a plan that is allowed. Pinned customers stay, and routes keep their vehicles."""
    plan, found = _Plan(model, tours), []
    for _ in range(steps):
        if (step := plan.improve()) is None:
            break
        found.append(step)
    return found


class _Plan:
    def __init__(self, model: Model, tours: Tours) -> None:
        trips, pins = model.trips(tours), model.problem.instance.pins
        self.model, self.kinds = model, [tour.vehicle for tour in tours]
        self.routes: dict[int, Stops] = {at: trip.stops for at, trip in enumerate(trips)}
        self.owner = [trip.shift - 1 for trip in trips]
        self.days = [list(own) for _, own in itertools.groupby(self.routes, self.owner.__getitem__)]
        self.free = np.array([not pin for pin in pins] if pins else [True] * (model.n + 1))
        self.budget = max(20, _STOPS_PRICED * len(tours) // model.n)
        self.noise = 1e-9 * sum(abs(each.cost(day)) for each, day in model.driven(tours))
        self.pairs = _near_pairs(model, list(self.routes.values()))
        self.ranked: dict[tuple[int, int], list[tuple[float, Exchange]]] = {}
        self._price = functools.cache(self._price_of)

    def improve(self) -> Step | None:
        """Make the best exchange that is found."""
        for pair in self.pairs - self.ranked.keys():
            self.ranked[pair] = self._candidates(*pair)
        promising = heapq.nsmallest(self.budget, itertools.chain(*self.ranked.values()))
        outcomes = [(*self._outcome(exchange), exchange) for _, exchange in promising]
        saving, changed, exchange = max(outcomes, key=lambda each: each[0], default=(0.0, {}, ()))
        if saving <= self.noise:
            return None
        self.routes |= changed
        self.ranked = {k: v for k, v in self.ranked.items() if changed.keys().isdisjoint(k)}
        days = (self._day(day, {}) for day in range(len(self.days)))
        return Step(exchange, saving, tuple(t for t in map(Tour, self.kinds, days) if t.stops))

    def _vehicle(self, route: int) -> VehicleClass:
        return self.model.classes[self.kinds[self.owner[route]]]

    def _candidates(self, one: int, other: int) -> list[tuple[float, Exchange]]:
        """Those within the load limits, each after about what it adds to the travel."""
        if not (self.routes[one] and self.routes[other]):
            return []
        (ours, there, out), (theirs, here, back) = self._moves(one, other), self._moves(other, one)
        first, second = self._vehicle(one), self._vehicle(other)
        room = first.load_limit - first.load(ours), second.load_limit - second.load(theirs)
        # A last row and a last column stand for nobody, and so for the single moves.
        rises = np.append(there, 0.0)[:, None] + np.append(here, 0.0)
        rises[:-1, -1] -= out
        rises[-1, :-1] -= back
        rises[-1, -1] = np.inf
        for vehicle, sign, spare in zip((first, second), (1, -1), room, strict=True):
            gained = vehicle.mean[[*theirs, 0]] - vehicle.mean[[*ours, 0]][:, None]
            rises[sign * gained > spare] = np.inf
        found = []
        for entry in np.argsort(rises, axis=None)[: self.budget].tolist():
            row, column = divmod(entry, len(theirs) + 1)
            if math.isfinite(rise := float(rises[row, column])):
                going = [Transfer(each, one, other) for each in ours[row : row + 1]]
                coming = [Transfer(each, other, one) for each in theirs[column : column + 1]]
                found.append((rise, (*going, *coming)))
        return found

    def _moves(self, source: int, target: int) -> tuple[Stops, Floats, float]:
        """A route's customers, the travel that each would add by moving alone, and the fixed cost
        that is saved if its vehicle then has none."""
        route, vehicle, taker = self.routes[source], self._vehicle(source), self._vehicle(target)
        way, legs = np.array([0, *route, 0]), vehicle.setting.legs.straight
        before, stops, after = way[:-2], way[1:-1], way[2:]
        saved = legs(before, stops) + legs(stops, after) - legs(before, after)
        added = _detours(taker, self.routes[target], stops[:, None]).min(axis=1)
        rises = np.where(self.free[stops] & taker.serves[stops], added - saved, np.inf)
        return route, rises, vehicle.fixed_cost * (len(self._day(self.owner[source], {})) == 1)

    def _outcome(self, exchange: Exchange) -> tuple[float, dict[int, Stops]]:
        """The exact saving, and the routes that change."""
        changed = {
            source: tuple(stop for stop in self.routes[source] if stop != customer)
            for customer, source, _ in exchange
        }
        for customer, _, target in exchange:
            changed[target] = self._inserted(customer, target, changed)
        for route in changed:
            changed[route] = self._oriented(changed[route], route, changed)[1]
        days = {self.owner[route] for route in changed}
        return sum(self._cost(day, {}) - self._cost(day, changed) for day in days), changed

    def _inserted(self, customer: int, target: int, changed: dict[int, Stops]) -> Stops:
        """The cheapest of the first few ways that are allowed, or else any."""
        route = changed.get(target, self.routes[target])
        places = np.argsort(_detours(self._vehicle(target), route, customer))[:_PLACES_TRIED]
        ways = [(*route[:at], customer, *route[at:]) for at in places.tolist()]
        priced = (self._oriented(way, target, changed) for way in ways)
        allowed = itertools.islice((each for each in priced if each[0] < math.inf), _PLACES_PRICED)
        return min(allowed, default=(0.0, ways[0]))[1]

    def _oriented(self, stops: Stops, route: int, changed: dict[int, Stops]) -> tuple[float, Stops]:
        """The cost of the vehicle's day with these stops on the route, and their better order."""
        day, ways = self.owner[route], (stops, stops[::-1])
        return min((self._cost(day, changed | {route: way}), way) for way in ways)

    def _day(self, day: int, changed: dict[int, Stops]) -> Stops:
        return day_of_routes(changed.get(route, self.routes[route]) for route in self.days[day])

    def _cost(self, day: int, changed: dict[int, Stops]) -> float:
        return self._price(self.kinds[day], self._day(day, changed))

    def _price_of(self, kind: int, stops: Stops) -> float:
        if not stops:
            return 0.0 if self.model.problem.vehicles is None else math.inf
        vehicle = self.model.classes[kind]
        return vehicle.cost(stops) if vehicle.allows(stops) else math.inf


def _detours(vehicle: VehicleClass, route: Stops, customers: Ints | int) -> Floats:
    """The travel that a customer adds at each place of a route."""
    way, legs = np.array([0, *route, 0]), vehicle.setting.legs.straight
    return legs(way[:-1], customers) + legs(customers, way[1:]) - legs(way[:-1], way[1:])


def _near_pairs(model: Model, routes: list[Stops]) -> set[tuple[int, int]]:
    """Each route with those that come closest to it."""
    distances, pairs = model.problem.instance.distances, set()
    customers = np.concatenate(routes)
    firsts = np.cumsum([0, *map(len, routes[:-1])])
    for one, route in enumerate(routes):
        gaps = np.minimum.reduceat(distances[list(route)].min(axis=0)[customers], firsts)
        near = np.argsort(gaps, kind="stable")[: _NEAR_ROUTES + 1].tolist()
        pairs |= {(min(one, other), max(one, other)) for other in near if other != one}
    return pairs
