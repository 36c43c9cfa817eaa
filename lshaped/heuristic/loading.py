"""Writes a plan into the annealer's slots. It may lack customers, and break any rule."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lshaped.core.model import Model, Tour, Tours
from lshaped.core.naming import Namer
from lshaped.core.start_plan import StartPlan
from lshaped.core.starting import first_plan
from lshaped.heuristic.state import NONE, Array, State
from recourse.errors import InputError
from recourse.setting import routes_of_day


class _Day(NamedTuple):
    vehicle: int
    routes: list[tuple[int, list[int]]]  # the name and the stops of each

    def size(self) -> int:
        return sum(len(stops) for _, stops in self.routes)


def start_tours(model: Model, start: StartPlan | None) -> Tours:
    """What is left of a start plan, on the classes that it states as far as there are such."""
    plan = first_plan(model, start) if start else ()
    try:
        return model.tours(plan)
    except InputError:  # no vehicle of a stated type can serve anyone
        return model.tours(tuple(map(tuple, plan)))


def names_of(model: Model, tours: Sequence[Tour]) -> list[int]:
    """For each route its place in the start plan, or ``NONE``. Where no names keep the pins and the
    limit on moves, those with the fewest moves."""
    if not model.namer or not tours:
        return [NONE for _, stops in tours for _ in routes_of_day(stops)]
    plan, kinds = [stops for _, stops in tours], [kind for kind, _ in tours]
    free = dataclasses.replace(model.namer.start, pins=(), max_moves=None)
    naming = model.namer.on(plan, kinds) or Namer(free, model.classes).on(plan, kinds)
    assert naming is not None
    return naming.names.tolist()


def write_plan(model: Model, state: State, tours: Sequence[Tour]) -> Array:
    """Returns the customers who are left to be inserted: those who are missing, on a vehicle too
    many or against their pin, and one for each vehicle too few."""
    control, routes, pins = state.control[0], state.routes, state.customers["pin"]
    routes[:] = 0
    routes["before"] = routes["after"] = state.customers["slot"] = NONE
    routes["ratio"] = model.weight > 0
    state.stops[:, :2] = state.sums[:] = state.vehicles["used"] = 0
    names, days = iter(names_of(model, tours)), []
    for kind, stops in tours:
        named = [(next(names), route) for route in routes_of_day(stops)]
        day = [(name, [c for c in route if pins[c] in (NONE, name)]) for name, route in named]
        days.append(_Day(kind, day))
    while len(days) > control["most_days"]:
        days.remove(min(days, key=_Day.size))
    for _ in range(model.min_routes - len(days) if days else 0):
        del max((route for _, route in max(days, key=_Day.size).routes), key=len)[-1:]
    missing, unnamed = np.arange(model.n + 1) > 0, iter(range(control["names"], len(routes)))
    for kind, day in days:
        before = NONE
        for name, route in (each for each in day if each[1]):
            slot = next(unnamed) if name == NONE else name
            state.stops[slot, 1 : len(route) + 2] = [*route, 0]
            routes["vehicle"][slot], routes["before"][slot] = kind, before
            if before != NONE:
                routes["after"][before] = slot
            missing[route], before = False, slot
    return np.flatnonzero(missing)
