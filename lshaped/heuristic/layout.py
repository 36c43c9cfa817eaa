"""Fills the annealing kernels' arrays for a model."""

from __future__ import annotations

import math

import numpy as np

from lshaped.core.model import Model
from lshaped.core.working_day import planned_limit
from lshaped.heuristic import state as layout
from lshaped.heuristic.state import Array, State
from lshaped.heuristic.surrogate import driven_share, presence, trip_tables
from lshaped.search.functions import function_table
from lshaped.search.work import Meter
from recourse.setting import RouteFunction
from recourse.timing import allowance

NEIGHBOURS = 64
LONGEST_POOLED = 40


def new_state(
    model: Model, veto: RouteFunction | None, meter: Meter, random: np.random.Generator
) -> State:
    """The model and the ``veto`` must outlive the state. Costs are left for the caller to scale."""
    n, distances = model.n, model.setting.legs.straight()
    symmetric = np.array_equal(distances, distances.T)
    arrivals = distances if symmetric else np.ascontiguousarray(distances.T)
    neighbours = _neighbours(distances, arrivals)
    customers = np.zeros(n + 1, layout.CUSTOMER)
    customers["load"], customers["presence"] = model.mean, presence(model)
    customers["trip"] = model.setting.legs.round_trip * (model.weight or 1.0)
    customers["tag"] = random.integers(0, 2**64, n + 1, dtype=np.uint64)
    customers["bulk"], trips = trip_tables(model, neighbours)
    vehicles, functions = _vehicles(model)
    slots, pooled = model.max_routes, 2 ** min(16, n + 3)
    return State(
        control=_control(model, symmetric, neighbours, random),
        halt=meter,
        legs=model.setting.legs,
        distances=distances,
        arrivals=arrivals,
        times=model.timing.times if model.timing else distances,
        neighbours=neighbours,
        trips=trips,
        barred=_barred(model),
        customers=customers,
        segments=_segments(model),
        vehicles=vehicles,
        routes=np.zeros(slots, layout.ROUTE),
        stops=np.zeros((slots, n + 2), np.int32),
        touched=np.zeros(slots, np.int64),
        saved_routes=np.zeros(slots, layout.ROUTE),
        saved_stops=np.zeros(n, np.int32),
        removed=np.zeros(n, np.int64),
        scratch=np.zeros(n + 2),
        tour=np.zeros(2 * n, np.int32),
        best_tour=np.zeros(2 * n, np.int32),
        functions=function_table(functions + ([(veto, True)] if veto else [])),
        cache=np.zeros(2 ** min(20, 10 + n // 3), layout.CACHE_ENTRY),
        pool=np.zeros(pooled, layout.POOL_ENTRY),
        pool_stops=np.zeros((pooled, min(n, LONGEST_POOLED)), np.int32),
    )


def mean_load(model: Model) -> float:
    return float(model.mean.sum()) / model.n or 1.0


def _control(
    model: Model, symmetric: bool, neighbours: Array, random: np.random.Generator
) -> Array:
    settings = {
        "load": model.mean.sum(),
        "least_routes": model.min_routes,
        "recourse_weight": model.weight,
        "step": 0.1 * mean_load(model),
        "symmetric": symmetric,
        "restocks": model.weight > 0 and model.largest.evaluator.restocks,
        "mixed": len(model.classes) > 1,
        "restricted": any(each.barred for each in model.classes),
        "driven": driven_share(model),
        "random": random.integers(1, 2**64, dtype=np.uint64),
        "ruin_size": min(8.0, 1 + model.n / 4),
        "agility": min(0.01, 0.5 / model.n),
        "shift": math.inf,
        "stretch": 1.0,
    }
    timing = model.timing
    if timing and model.timed:
        near = np.take_along_axis(timing.times[1:], neighbours[1:, :4], axis=1)
        each = np.mean(presence(model)[1:] * timing.service[1:]) + np.median(near)
        longest = planned_limit(model.problem, timing)
        reversible = not timing.has_windows and np.array_equal(timing.times, timing.times.T)
        settings |= {
            "timed": True,
            "symmetric": symmetric and reversible,
            "pace": mean_load(model) / min(each or math.inf, timing.scale),
            "longest": (longest + allowance(longest)) / 2,
            "shift": timing.longest if timing.overtime_chance else math.inf,
        }
    control = np.zeros(1, layout.CONTROL)
    for name, value in settings.items():
        control[name] = value
    return control


def _vehicles(model: Model) -> tuple[Array, list[tuple[RouteFunction, bool]]]:
    """A record for each class, and the functions that those refer to."""
    vehicles = np.zeros(len(model.classes), layout.VEHICLE)
    functions: list[tuple[RouteFunction, bool]] = []
    for record, each in zip(vehicles, model.classes, strict=True):
        rules = [check for check in each.checks if check.kind not in ("time", "overtime")]
        record["fixed_cost"], record["distance_cost"] = each.fixed_cost, each.distance_cost
        record["load_limit"], record["count"] = each.load_limit, each.max_routes
        record["cost"], record["rules"] = len(functions), len(rules)
        functions += [(each.evaluator.cost, True)]
        functions += [(check.excess, check.directed) for check in rules]
        record["overtime"] = len(functions)
        functions += [(check.excess, True) for check in each.all_checks if check.kind == "overtime"]
    vehicles["lightest_refused"] = math.inf
    return vehicles, functions


def _barred(model: Model) -> Array:
    """A barred visit counts as an overload by the customer's load, and by a typical one."""
    excess = np.zeros((len(model.classes), model.n + 1))
    for row, each in zip(excess, model.classes, strict=True):
        row[list(each.barred)] = model.mean[list(each.barred)] + mean_load(model)
    return excess


def _segments(model: Model) -> Array:
    segments, timing = np.zeros((model.n + 1, 3, 4)), model.timing
    if timing:
        own = (
            timing.service,
            np.zeros(model.n + 1),
            timing.opens,
            (timing.closes + timing.deadlines) / 2,
        )
        segments[:] = np.column_stack(own)[:, None]
    return segments


def _neighbours(distances: Array, arrivals: Array) -> Array:
    """For each customer: itself, then the nearest others by the distance there and back."""
    n = len(distances) - 1
    count = min(n, NEIGHBOURS)
    nearest = np.ones((n + 1, count), dtype=np.int32)
    for first in range(1, n + 1, 256):
        rows = slice(first, first + 256)
        apart = distances[rows, 1:] + arrivals[rows, 1:]
        np.fill_diagonal(apart[:, first - 1 :], -math.inf)
        near = np.argpartition(apart, count - 1, axis=1)[:, :count]
        order = np.argsort(np.take_along_axis(apart, near, axis=1), axis=1, kind="stable")
        nearest[rows] = 1 + np.take_along_axis(near, order, axis=1)
    return nearest
