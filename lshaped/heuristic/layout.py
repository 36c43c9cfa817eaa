"""Fills the annealing kernels' arrays for a model."""

from __future__ import annotations

import math

import numpy as np

from lshaped.core.model import Model
from lshaped.core.working_day import planned_limit
from lshaped.heuristic import state as layout
from lshaped.heuristic.network import (
    by_node,
    depot_nodes,
    distances_of,
    limited_sums,
    mean_load,
    times_of,
    timings,
)
from lshaped.heuristic.state import NONE, Array, State
from lshaped.heuristic.surrogate import driven_share, presence, trip_tables
from lshaped.search.functions import function_table
from lshaped.search.work import Meter
from recourse.setting import RouteFunction
from recourse.timing import Timing, allowance

NEIGHBOURS = 64
LONGEST_POOLED = 40


def new_state(
    model: Model, veto: RouteFunction | None, meter: Meter, random: np.random.Generator
) -> State:
    """The model and the ``veto`` must outlive the state. Costs are left for the caller to scale."""
    n, distances = model.n, distances_of(model)
    symmetric = np.array_equal(distances, distances.T)
    arrivals = distances if symmetric else np.ascontiguousarray(distances.T)
    neighbours = _neighbours(distances[: n + 1, : n + 1], arrivals[: n + 1, : n + 1])
    customers = _customers(model, random)
    customers["bulk"][: n + 1], trips = trip_tables(model, neighbours)
    vehicles, functions = _vehicles(model)
    weights, limits = limited_sums(model)
    names = model.namer.fits if model.namer else np.zeros((0, len(vehicles)), np.bool_)
    fits = np.pad(names, [(0, n if model.problem.multi_trip else model.max_routes), (0, 0)])
    slots, pooled = len(fits), 2 ** min(16, n + 3 + 2 * bool(model.namer))
    control = _control(model, symmetric, neighbours, random)
    control["names"] = len(names)
    control["sums"], control["overtime"] = weights.shape[1], np.isfinite(vehicles["shift"]).any()
    control["only_load"] = not (weights.size or model.namer or model.problem.exempts_oversize)
    round_trips = np.array([each.setting.legs.round_trip for each in model.classes])
    return State(
        control=control,
        halt=meter,
        legs=max(
            (depot.setting.legs for depot in model.depots), key=lambda own: own.by_refill.size
        ),
        distances=distances,
        arrivals=arrivals,
        times=times_of(model) if model.timing else distances,
        neighbours=neighbours,
        trips=trips,
        round_trips=by_node(model, round_trips * (model.weight or 1.0)),
        weights=weights,
        limits=limits,
        sums=np.zeros((slots, weights.shape[1])),
        fits=np.ascontiguousarray(fits),
        customers=customers,
        segments=_segments(model, slots),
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
        pool_stops=np.zeros((pooled, min(2 * n, LONGEST_POOLED + 1)), np.int32),
    )


def _customers(model: Model, random: np.random.Generator) -> Array:
    """Without a limit on the moves, nobody has a home."""
    nodes, start = np.zeros(model.n + len(model.depots), layout.CUSTOMER), model.problem.start_plan
    nodes["tag"] = random.integers(0, 2**64, len(nodes), dtype=np.uint64)
    nodes["home"] = nodes["pin"] = NONE
    customers = nodes[: model.n + 1]
    customers["load"], customers["presence"] = model.setting.mean, presence(model)
    customers["trip"] = model.setting.legs.round_trip * (model.weight or 1.0)
    if start:
        customers["pin"] = start.pinned
        customers["home"] = start.home if start.limits_moves else NONE
    return nodes


def _control(
    model: Model, symmetric: bool, neighbours: Array, random: np.random.Generator
) -> Array:
    start = model.problem.start_plan
    settings = {
        "load": model.mean.sum(),
        "customers": model.n,
        "least_days": model.min_routes,
        "most_days": model.max_routes,
        "most_moves": start.max_moves if start and start.limits_moves else model.n,
        "pin_excess": (model.n + 20) * mean_load(model),
        "recourse_weight": model.weight,
        "step": 0.1 * mean_load(model),
        "symmetric": symmetric,
        "restocks": model.weight > 0 and model.largest.evaluator.restocks,
        "mixed": len(model.classes) > 1,
        "depots": len(model.depots),
        "multi_trip": model.problem.multi_trip,
        "exempts": model.problem.exempts_oversize,
        "driven": driven_share(model),
        "random": random.integers(1, 2**64, dtype=np.uint64),
        "ruin_size": min(8.0, 1 + model.n / 4),
        "agility": min(0.01, 0.5 / model.n),
        "stretch": 1.0,
    }
    timing = model.timing
    if timing and (model.timed or model.problem.multi_trip):
        near = np.take_along_axis(timing.times[1:], neighbours[1:, :4], axis=1)
        each = np.mean(presence(model)[1:] * timing.service[1:]) + np.median(near)
        longest = planned_limit(model.problem, timing)
        settings |= {
            "timed": True,
            "symmetric": symmetric and all(map(_is_reversible, timings(model))),
            "pace": mean_load(model) / min(each or math.inf, timing.scale),
            "longest": (longest + allowance(longest)) / 2,
        }
    control = np.zeros(1, layout.CONTROL)
    for name, value in settings.items():
        control[name] = value
    return control


def _is_reversible(timing: Timing) -> bool:
    """Whether each route takes as long the other way round."""
    times = timing.times
    ends = np.allclose(times[0, 1:], times[1:, 0] + timing.loading, rtol=1e-15, atol=0)
    return ends and not timing.has_windows and np.array_equal(times[1:, 1:], times[1:, 1:].T)


def _vehicles(model: Model) -> tuple[Array, list[tuple[RouteFunction, bool]]]:
    """A record for each class, and the functions that those refer to."""
    vehicles = np.zeros(len(model.classes), layout.VEHICLE)
    vehicles["lightest_refused"] = vehicles["shift"] = math.inf
    functions: list[tuple[RouteFunction, bool]] = []
    for record, each in zip(vehicles, model.classes, strict=True):
        rules = [check for check in each.checks if not check.kind and not check.weights]
        record["fixed_cost"], record["distance_cost"] = each.fixed_cost, each.distance_cost
        record["load_limit"], record["count"] = each.load_limit, each.max_routes
        record["depot"] = depot_nodes(model)[model.depots.index(each.depot)]
        record["has_peers"] = sum(other.depot is each.depot for other in model.classes) > 1
        record["cost"], record["rules"] = len(functions), len(rules)
        functions += [(each.evaluator.cost, True)]
        functions += [(check.excess, check.directed) for check in rules]
        record["overtime"] = len(functions)
        functions += [(check.excess, True) for check in each.all_checks if check.kind == "overtime"]
        if each.timing:
            record["turnaround"] = each.timing.turnaround
            if model.timed and each.timing.overtime_chance is not None:
                record["shift"] = each.timing.shift
    return vehicles, functions


def _segments(model: Model, slots: int) -> Array:
    segments = np.zeros((model.n + len(model.depots) + slots, 3, 4))
    for node, timing in zip(depot_nodes(model), timings(model), strict=False):
        latest = (timing.closes + timing.deadlines) / 2
        own = np.column_stack([timing.service, np.zeros(model.n + 1), timing.opens, latest])
        segments[[node, *range(1, model.n + 1)], layout.OWN] = own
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
