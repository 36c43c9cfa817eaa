"""Pins and the limit on moves, as vehicle classes and rows of the master.

A route of the start plan is a class of one vehicle, or several of which one may be used. Its pinned
customers are barred from every other class. The moves are a sum over classes and customers.
"""

from __future__ import annotations

import copy

import numpy as np

from lshaped.core.model import Model
from lshaped.core.start_plan import StartPlan
from lshaped.core.vehicle_class import VehicleClass
from lshaped.pricing.master.rows import VehicleRow
from recourse.rules.weights import weight_check


def named_classes(model: Model) -> list[tuple[int, int]]:
    """Pairs of a place in the start plan, or -1 for a new route, and a place in ``classes``.

    Without a limit on moves, only the names with pins count. The largest class stays the last.
    """
    pairs = []
    if model.namer:
        start = model.namer.start
        counting = {*start.pinned.tolist(), *(start.home.tolist() if start.limits_moves else ())}
        pairs = [(n, kind) for n, kind in np.argwhere(model.namer.fits).tolist() if n in counting]
    return pairs + [(-1, kind) for kind in range(len(model.classes))]


def by_name(model: Model) -> Model:
    """The model with those classes. Its plans are still the model's to judge."""
    if not model.namer:
        return model
    named = copy.copy(model)
    named.classes = tuple(
        _named(model.classes[kind], model.namer.start, name) for name, kind in named_classes(model)
    )
    named.unnamed = model
    return named


def _named(vehicle: VehicleClass, start: StartPlan, name: int) -> VehicleClass:
    """No route has more moves than a plan, which leaves its pricer few routes to look at."""
    _ = vehicle.arc_cost  # which all its copies then share
    named, barred = copy.copy(vehicle), (start.pinned >= 0) & (start.pinned != name)
    vars(named).pop("possible_arcs", None)
    named.serves = vehicle.serves & ~barred
    named.barred = vehicle.barred.union(np.flatnonzero(barred).tolist())
    named.max_routes = 1 if name >= 0 else vehicle.max_routes
    if start.limits_moves and start.max_moves:
        moves = start.movers(name).astype(np.float64)
        check = weight_check("the limit on moves", vehicle.setting, moves, start.max_moves, np.inf)
        named.checks = (*vehicle.checks, check)
    return named


def name_rows(model: Model) -> list[VehicleRow]:
    """For a model ``by_name``: one route for a name, the counts of the types, and the moves."""
    if not (model.unnamed and model.namer):
        return []
    start, (names, kinds) = model.namer.start, np.array(named_classes(model.unnamed)).T
    shared = [(names == name, 1) for name in np.unique(names[names >= 0])]
    shared += [(kinds == at, each.max_routes) for at, each in enumerate(model.unnamed.classes)]
    rows = [
        VehicleRow(members.astype(np.int16), -np.inf, most)
        for members, most in shared
        if members.sum() > 1 and most < model.n
    ]
    if start.limits_moves and start.max_moves:
        moves = np.array([start.movers(name) for name in names], np.int16)
        rows.append(VehicleRow(np.zeros(len(names), np.int16), -np.inf, start.max_moves, moves))
    return rows
