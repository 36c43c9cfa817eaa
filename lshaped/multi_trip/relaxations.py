"""Two models of single routes, each of which allows the routes of every plan of shifts.

A route of an allowed day is allowed alone: it can leave when it does in that day, and the day
takes at least the loading and the route. That needs no triangle inequality. It fails only for the
chance of overtime under windows, where a route alone leaves at another time, so that is dropped.
"""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from lshaped.core.instance import MAX_DISTANCE
from lshaped.core.model import Model
from lshaped.core.problem import Problem
from lshaped.core.working_day import planned_limit
from recourse.timing import allowance


def of_routes(model: Model) -> Model:
    """Its cost is that of the routes, without the vehicles."""
    problem = _single_routes(model.problem, {})
    vars(problem)["recourse_policy"] = model.policy
    return _bound(problem)


def of_time(model: Model) -> tuple[Model, float] | None:
    """A model whose cost is the routes' travel, service and reloading time, and the most of that
    which one vehicle has. None where the planned schedule has no limit.

    A day of m routes takes a loading and m − 1 reloadings beside its travel and service.
    """
    problem, timing, instance = model.problem, model.timing, model.problem.instance
    assert timing is not None
    opening_hours = timing.closes[0] * (1 + 1e-12) - timing.opens[0]
    reloading = float(problem.reload_time or 0.0)
    room = allowance(allowance(min(planned_limit(problem, timing), opening_hours)))
    room += reloading - timing.loading
    if not 0 < room < math.inf:
        return None
    service = np.append(timing.service, np.zeros(len(instance.sites)))
    times, sites = instance.distances if instance.times is None else instance.times, []
    for site in instance.sites:
        leaving, arriving = site.ways(timed=True)
        busy = np.minimum(leaving + service, MAX_DISTANCE)
        own: dict[str, Any] = {
            "leaving": busy,
            "leaving_times": leaving,
            "arriving_times": arriving,
        }
        sites.append(dataclasses.replace(site, arriving=arriving, **own))
    data = {"distances": np.minimum(times + timing.service, MAX_DISTANCE), "times": times}
    relaxed = _single_routes(
        problem,
        {**data, "sites": sites},
        rate=1.0,
        policy="none",
        rules=(),
        skip_absent=False,
        vehicle_cost=reloading,
    )
    return _bound(relaxed), room


def _single_routes(
    problem: Problem, data: dict[str, Any], rate: float | None = None, **changes: Any
) -> Problem:
    """Without fixed costs, limits on the number of vehicles, pins or a limit on moves."""
    fleet = [
        dataclasses.replace(
            each,
            count=0 if each.count == 0 else None,
            fixed_cost=0.0,
            distance_cost=rate or each.distance_cost,
        )
        for each in problem.instance.fleet
    ]
    instance = problem.instance
    if fleet or data:
        instance = dataclasses.replace(instance, fleet=fleet, **data)
    free: dict[str, Any] = {
        "vehicles": None,
        "max_vehicles": None,
        "start_plan": None,
        "vehicle_cost": 0.0,
    }
    return dataclasses.replace(problem, instance=instance, multi_trip=False, **(free | changes))


def _bound(problem: Problem) -> Model:
    model = Model(problem)
    if problem.overtime_chance is not None and any(
        each.timing and each.timing.has_windows for each in model.classes
    ):
        for each in model.classes:
            each.checks = tuple(check for check in each.checks if check.kind != "overtime")
        model.shifts, model.min_routes = (), model.routes_for(float(model.mean.sum()))
        model.timing = model.timing and dataclasses.replace(model.timing, overtime_chance=None)
    return model
