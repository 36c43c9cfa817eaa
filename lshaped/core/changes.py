"""A new plan under the names of its start plan, and what has changed."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from lshaped.core.model import Model, Tour, Tours
from lshaped.core.named_route import Label, labelled
from lshaped.core.naming import Namer
from lshaped.core.start_plan import StartPlan
from recourse.setting import day_of_routes, routes_of_day

_RETIMED = 60.0  # minutes


def with_names(model: Model, start: StartPlan, tours: Tours) -> Tours:
    """In the order of the start plan, and then new routes under numbers that it does not use.

    A vehicle drives its routes in that order too, where its times allow.
    """
    plan, now = [stops for _, stops in tours], [vehicle for vehicle, _ in tours]
    naming = Namer(start, model.classes).fewest_moves(plan, model.costs(plan), now)
    taken = {route.label.name for route in (*start.routes, *start.withdrawn)}
    fresh = (name for name in map(str, itertools.count(len(taken) + 1)) if name not in taken)
    places, named = iter(naming.names.tolist()), []
    for vehicle, stops in zip(naming.vehicles.tolist(), plan, strict=True):
        own = [(next(places), route) for route in routes_of_day(stops)]
        as_before = sorted(own, key=lambda pair: pair[0] % (len(start.routes) + 1))
        if model.classes[vehicle].allows(day := day_of_routes(route for _, route in as_before)):
            own, stops = as_before, day
        names = [start.routes[at].label.name if at >= 0 else next(fresh) for at, _ in own]
        first = min((at for at, _ in own if at >= 0), default=len(start.routes))
        named.append((first, Tour(vehicle, labelled(stops, map(Label, names)))))
    return tuple(tour for _, tour in sorted(named, key=lambda pair: pair[0]))


def changes(model: Model, start: StartPlan, tours: Tours) -> dict[str, Any]:
    """``Result.changes``, for tours that have their names."""
    ids, trips = model.problem.instance.ids, model.trips(tours)
    now = {customer: trip.name for trip in trips for customer in trip.stops}
    every = (*start.routes, *start.withdrawn)
    listed = {customer for route in every for customer in route.stops}
    idle = set(model.problem.instance.reading.get("no_order", ()))
    found: dict[str, Any] = {
        kind: [
            {"customer": ids[customer], "from": route.label.name, "to": now[customer]}
            for route in routes
            for customer in route.stops
            if now[customer] != route.label.name
        ]
        for kind, routes in (("moved", start.routes), ("taken_over", start.withdrawn))
    }
    return found | {
        "added": [ids[customer] for customer in sorted(now.keys() - listed)],
        "removed": [name for name in start.removed if name not in idle],
        "no_order": [name for name in start.removed if name in idle],
        "retimed": _retimed(model, start, tours),
        "start": {route.label.name: [ids[stop] for stop in route.stops] for route in every},
    }


def _retimed(model: Model, start: StartPlan, tours: Tours) -> list[dict[str, Any]]:
    """Those served over an hour earlier or later than on the start plan, with today's times."""
    instance = model.problem.instance
    if model.timing is None or not instance.minutes:
        return []
    days: dict[object, list] = {}
    for route in (route for route in (*start.routes, *start.withdrawn) if route.stops):
        shared = model.problem.multi_trip and route.label.shift is not None
        days.setdefault(route.label.shift if shared else route, []).append(route)
    before, after = np.full((2, model.n + 1), np.nan)
    for routes in days.values():
        stops = day_of_routes(route.stops for route in routes)
        kinds = [each for each in model.classes if each.answers_to(routes[0].label)]
        vehicle = min(kinds or model.classes, key=lambda each: each.setting.travel_cost(stops))
        assert vehicle.timing is not None
        before[list(stops)] = vehicle.timing.schedule(stops).starts
    for vehicle, stops in model.driven(tours):
        assert vehicle.timing is not None
        after[list(stops)] = vehicle.timing.schedule(stops).starts
    return [
        {"customer": instance.ids[node], "from": float(before[node]), "to": float(after[node])}
        for node in np.flatnonzero(abs(after - before) > _RETIMED).tolist()
        if node
    ]
