"""Ruin and recreate with whole routes, which move between the days of vehicles."""

import math

import numpy as np

from lshaped.heuristic.fleet import cost_on
from lshaped.heuristic.links import detach, first_of, link
from lshaped.heuristic.routes import attach, below, free_class, resize, touch, uniform
from lshaped.heuristic.segments import fine_in_day, passage
from lshaped.heuristic.state import INNER, LOOSE, NONE, State
from recourse.jit import kernel

RANDOM_DAYS = 16


@kernel(**INNER)
def _loosen(state: State, slot: int) -> None:
    if state.routes[slot].before != LOOSE:
        touch(state, slot)
        detach(state, slot)
        link(state, np.int64(LOOSE), slot)


@kernel(**INNER)
def _place(state: State, slot: int, thrift: float) -> None:
    """Puts a loose route where it costs least: in a day that is touched, in one of a few others, or
    on a vehicle of its own, which counts for ``thrift`` of its fixed cost. Of equal places, a day
    that there is already wins."""
    control, routes = state.control[0], state.routes
    route, way = routes[slot], passage(state, slot)
    least, chosen, behind = math.inf, NONE, False
    if control.days < control.most_days:
        kind = free_class(state, route.vehicle)
        least = cost_on(state, slot, kind) + thrift * state.vehicles[kind].fixed_cost
    control.stamp += 1
    for index in range(control.touched + RANDOM_DAYS):
        if index < control.touched:
            host = state.touched[index]
        else:
            host = state.customers[1 + below(control, control.customers)].slot
        host = first_of(routes, host)
        if routes[host].before == LOOSE or routes[host].stamp == control.stamp:
            continue
        routes[host].stamp = control.stamp
        cost, follows = cost_on(state, slot, routes[host].vehicle), False
        while host >= 0:
            rise = cost + fine_in_day(state, host, follows, way)
            if rise <= least and (least == math.inf or uniform(control) > 0.1):
                least, chosen, behind = rise, host, follows
            host, follows = routes[host].after if follows else host, True
    if chosen >= 0:
        attach(state, slot, chosen, behind)
    else:
        route.vehicle = free_class(state, route.vehicle)
        link(state, np.int64(NONE), slot)
    resize(state, slot, route.size)


@kernel(**INNER)
def move_routes(state: State, seed: int) -> None:
    """Takes the route of ``seed`` and a few random ones out of their days, and puts them back.

    Now and then all routes of its vehicle go, and none gets a new one if it has another place.
    """
    control, routes = state.control[0], state.routes
    slot, draw = state.customers[seed].slot, uniform(control)
    touch(state, slot)
    for index in range(control.touched):
        if draw < 0.2 or state.touched[index] == slot:
            _loosen(state, state.touched[index])
    for _ in range(below(control, 4)):
        _loosen(state, state.customers[1 + below(control, control.customers)].slot)
    thrift = 1e6 if draw < 0.2 else 0.0 if draw > 0.9 else 1.0
    count = control.touched
    begin = below(control, count)
    for step in range(count):
        slot = state.touched[(begin + step) % count]
        if routes[slot].before == LOOSE:
            _place(state, slot, thrift)
