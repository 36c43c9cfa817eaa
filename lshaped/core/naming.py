"""Gives routes the names of a start plan, so that its pins hold and the moves are fewest."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lshaped.core.start_plan import StartPlan
from lshaped.core.vehicle_class import VehicleClass
from recourse.demand import Flags, Floats, Ints
from recourse.setting import Route, routes_of_day


class Naming(NamedTuple):
    vehicles: Ints  # the class of each vehicle's day
    names: Ints  # for each route of those days, its place in the start plan, or -1 for a new one
    moves: int


class Namer:
    """A name goes only to a class that has the type and the depot which the start plan gives it.

    ``fits[name, class]`` says so.
    """

    def __init__(self, start: StartPlan, classes: Sequence[VehicleClass]) -> None:
        self.start, self._counts = start, [each.max_routes for each in classes]
        fits = [[each.answers_to(route.label) for each in classes] for route in start.routes]
        self.fits: Flags = np.array(fits, np.bool_).reshape(len(start.routes), len(classes))
        self._movable = int((start.home >= 0).sum())
        self._most_moves = math.inf if start.max_moves is None else start.max_moves

    def on(self, plan: Sequence[Route], vehicles: Sequence[int]) -> Naming | None:
        """The names for a plan on these classes, or None if its pins or its moves do not allow
        any. This is an assignment problem."""
        from scipy.optimize import linear_sum_assignment

        days, stay, pins = self._overlaps(plan)
        worth = (stay + (self._movable + 1) * pins) * self.fits.T[np.array(vehicles)[days]]
        routes, names = linear_sum_assignment(worth, maximize=True)
        routes, names = (each[worth[routes, names] > 0] for each in (routes, names))
        chosen, moves = np.full(len(days), -1), self._movable - int(stay[routes, names].sum())
        chosen[routes] = names
        if pins[routes, names].sum() < pins.sum() or moves > self._most_moves:
            return None
        return Naming(np.array(vehicles), chosen, moves)

    def cheapest(self, plan: Sequence[Route], costs: Floats, best: Sequence[int]) -> Naming | None:
        """The cheapest classes by ``costs[day, class]`` that allow names. ``best`` are the cheapest
        whatever the names."""
        if (naming := self.on(plan, best)) or self.fits.all():
            return naming
        return self._solve(plan, costs, for_moves=False)

    def fewest_moves(self, plan: Sequence[Route], costs: Floats, now: Sequence[int]) -> Naming:
        """For an allowed plan on the classes ``now``. A route may take another as cheap."""
        own = costs[np.arange(len(plan)), now, None]
        tied = np.where(costs <= own + 1e-12 * abs(own), 0.0, np.inf)
        naming = self.on(plan, now)
        assert naming is not None
        if naming.moves and np.isfinite(tied).sum() > len(plan) and not self.fits.all():
            other = self._solve(plan, tied, for_moves=True)
            return other if other and other.moves < naming.moves else naming
        return naming

    def _overlaps(self, plan: Sequence[Route]) -> tuple[Ints, Ints, Ints]:
        """For each route its day, and by name the customers who would stay and the pins."""
        routes = [(at, route) for at, day in enumerate(plan) for route in routes_of_day(day)]
        on = np.repeat(np.arange(len(routes)), [len(route) for _, route in routes])
        customers = [customer for _, route in routes for customer in route]
        counts = np.zeros((2, len(routes), len(self.fits) + 1), np.int64)
        for table, names in zip(counts, (self.start.home, self.start.pinned), strict=True):
            np.add.at(table, (on, names[customers]), 1)
        return np.array([at for at, _ in routes]), counts[0, :, :-1], counts[1, :, :-1]

    def _solve(self, plan: Sequence[Route], costs: Floats, for_moves: bool) -> Naming | None:
        """An integer program with a variable for each day and class, and each route and name."""
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import coo_array

        days, stay, pins = self._overlaps(plan)
        (day, kind), (route, name) = np.isfinite(costs).nonzero(), (stay + pins).nonzero()
        on_class, named = np.arange(len(day)), len(day) + np.arange(len(route))
        if len(set(day)) < len(plan):
            return None

        def rows(row: Ints, column: Ints, value: object, count: int) -> coo_array:
            entries = np.broadcast_to(np.array(value, float), len(row))
            return coo_array((entries, (row, column)), (count, len(day) + len(route)))

        pair, option = ((days[route, None] == day) & self.fits[name][:, kind]).nonzero()
        linked = rows(np.arange(len(route)), named, 1, len(route))
        staying = rows(0 * route, named, stay[route, name], 1)
        constraints = [
            LinearConstraint(rows(day, on_class, 1, len(plan)), 1, 1),
            LinearConstraint(rows(kind, on_class, 1, len(self._counts)), ub=self._counts),
            LinearConstraint(rows(route, named, 1, len(days)), ub=1),
            LinearConstraint(rows(name, named, 1, len(self.fits)), ub=1),
            LinearConstraint(linked - rows(pair, option, 1, len(route)), ub=0),
            LinearConstraint(staying, lb=self._movable - self._most_moves),
        ]
        # Each day takes one class, so its least cost is no part of the choice. A class that no
        # plan as cheap as the last one found can have is dropped, and the rest scaled anew.
        rises, naming = (costs - costs.min(axis=1, keepdims=True))[day, kind], None
        open_to = np.ones(len(day), np.bool_)
        while True:
            scale = float(rises[open_to].max()) or 1.0
            objective = np.append(rises * open_to * (1e6 / scale), -stay[route, name] * for_moves)
            bounds = Bounds(
                np.append(0 * day, pins[route, name] > 0), np.append(open_to, np.ones(len(route)))
            )
            found = milp(
                objective,
                constraints=constraints,
                integrality=1,
                bounds=bounds,
                options={"mip_rel_gap": 0.0},
            )
            if found.x is None:
                return naming
            taken = found.x[on_class] > 0.5
            naming, rise = self.on(plan, kind[taken].tolist()), float(rises[taken].sum())
            if rise == 0 or rise > 1e-3 * scale:
                return naming
            open_to = rises <= rise
