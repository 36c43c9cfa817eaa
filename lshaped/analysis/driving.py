"""Drive a plan on given days, and keep count by day, by route and by customer."""

from __future__ import annotations

import numpy as np

from lshaped.core.model import Model, Plan
from lshaped.core.problem import Problem
from lshaped.core.result import Result
from lshaped.core.vehicle_class import VehicleClass
from recourse.day import RouteDays
from recourse.demand import Flags, Floats, NormalDemand
from recourse.rules.fill_rate import allocation_rule
from recourse.setting import Route

_TIMES = ("overtime", "overtime_share", "lateness", "late_share")


def driven_cost(result: Result) -> float:
    """The exact mean of a day's cost: every depot trip counts in full, whatever the objective."""
    assert result.travel_cost is not None and result.recourse_cost is not None
    others = (result.unplanned_recourse_cost or 0.0) + (result.fixed_cost or 0.0)
    return result.travel_cost + result.recourse_cost + others


def held_out_columns(problem: Problem) -> list[str]:
    """The keys of ``held_out``, if the problem has such days."""
    return [] if problem.instance.holdout is None else ["holdout_cost", "holdout_failure_ratio"]


def held_out(result: Result) -> dict[str, float]:
    """On the days held out: the mean cost as driven, and the highest share of overflows."""
    if not result.holdout:
        return {}
    cost, shares = result.holdout["cost"], result.holdout["overflow_share_by_route"]
    return {"holdout_cost": np.nan if cost is None else cost, "holdout_failure_ratio": max(shares)}


def as_counted(model: Model, demands: Floats) -> Floats:
    """The demands as the driver counts them: normal ones go on the grid if the rules need it."""
    continuous = (
        isinstance(model.largest.evaluator.demand, NormalDemand) and not model.largest.rations
    )
    if continuous or not isinstance(model.setting.demand, NormalDemand):
        return demands
    return np.floor(demands + 0.5)


def drive_routes(vehicle: VehicleClass, stops: Route, demands: Floats) -> list[RouteDays]:
    """A vehicle's routes on days given by ``as_counted``, also for drivers who ration."""
    logs = vehicle.drive_routes(stops, demands)
    for route, log in zip(vehicle.routes(stops), logs, strict=True) if vehicle.rations else ():
        asked, given = demands[:, list(route)], allocation_rule(vehicle.setting, route)
        np.divide(given.deliveries(demands), asked, out=log.filled, where=asked > 0)
    return logs


def drive(vehicle: VehicleClass, route: Route, demands: Floats) -> tuple[RouteDays, Floats]:
    """The same as one log, and the share of each order that is met from the load on arrival."""
    days = RouteDays.joined(drive_routes(vehicle, route, demands))
    return days, days.filled


class Tally:
    """What a plan has met with so far. Each attribute maps a measure to an array.

    ``by_day`` holds totals over the plan. ``by_route``, in the order of ``trips``, and ``by_node``
    hold weighted sums over the days, which are means once all days are in. Each route has the
    overtime of its vehicle's whole day.
    """

    def __init__(self, model: Model, plan: Plan, weights: Floats) -> None:
        self.model, self.plan, self.weights = model, plan, weights
        self.trips = trips = model.trips(model.tours(plan))
        self.travel = np.array(
            [t.vehicle.travel(t.stops) + t.vehicle.fixed_cost * (not t.turn) for t in trips]
        )
        self.by_day = _zeros(len(weights), "cost", "failures", "restocks", "overflows", "shortfall")
        self.by_route = _zeros(len(trips), "extra", "extra²", "failures", "restocks", "overflows")
        self.by_node = _zeros(model.n + 1, "failed", "restocks", "shortfall", "shortfall²")
        if model.timing:
            self.by_day |= _zeros(len(weights), *_TIMES)
            self.by_route |= _zeros(len(trips), *_TIMES)

    def add(self, rows: slice, demands: Floats) -> None:
        """Drive the days at ``rows``."""
        counted = as_counted(self.model, demands)
        for number, trip in enumerate(self.trips):
            if not trip.turn:
                logs = drive_routes(trip.vehicle, trip.day, counted)
            overflows = trip.vehicle.setting.overflows(trip.stops, demands)
            self._count(rows, number, logs[trip.turn], overflows, logs[-1].overtime)

    def _count(
        self, rows: slice, number: int, driven: RouteDays, overflows: Flags, overtime: Floats
    ) -> None:
        weights = self.weights[rows]
        extra, shortfall = driven.cost - self.travel[number], 1 - driven.filled
        counts: dict[str, np.ndarray] = {
            "failures": driven.failures.sum(axis=1),
            "restocks": driven.restocks.sum(axis=1),
            "overflows": overflows,
        }
        by_day = counts | {"cost": driven.cost, "shortfall": shortfall.sum(axis=1)}
        by_route = counts | {"extra": extra, "extra²": extra**2}
        if self.model.timing:
            late = driven.lateness
            for sums, over in (by_day, driven.overtime), (by_route, overtime):
                sums.update(zip(_TIMES, (over, over > 0, late, late > 0), strict=True))
        for name, values in by_day.items():
            self.by_day[name][rows] += values
        for name, values in by_route.items():
            self.by_route[name][number] += weights @ values
        at_stops: dict[str, np.ndarray] = {
            "failed": driven.failures > 0,
            "restocks": driven.restocks,
            "shortfall": shortfall,
            "shortfall²": shortfall**2,
        }
        for name, values in at_stops.items():
            weighted = (values * weights[:, None]).ravel()
            self.by_node[name] += np.bincount(driven.visits.ravel(), weighted, self.model.n + 1)


def _zeros(size: int, *names: str) -> dict[str, Floats]:
    return {name: np.zeros(size) for name in names}
