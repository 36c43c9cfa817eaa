"""Recombine pooled routes, or with ``multi_trip`` whole days, into a plan by set partitioning."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lshaped.core.model import Model, Plan, Tours
from lshaped.heuristic.loading import names_of
from lshaped.heuristic.state import Array, State
from lshaped.search.state import Search
from recourse.setting import day_of_routes, routes_of_day

if TYPE_CHECKING:
    import highspy

LP_COLUMNS = 8000
MIP_COLUMNS = 1000
MIP_NODES = 200

_POLL_TICKS = 16_000
"""For each column, the work between two of HiGHS's polls for an interruption. They come at the same
points of its search on every run."""


def recombine(search: Search, state: State, work: float) -> Plan | None:
    """The cheapest plan found among the routes of the pool and of ``search.plan``.

    The linear relaxation takes the routes of the best plans seen. The integer program takes those
    whose reduced cost leaves room for an improvement, the lowest first.
    """
    import highspy

    model, plan, most = search.model, search.tours, search.thread_work() + work
    stops, kinds, moves, costs = _columns(model, plan, state)
    incumbent = np.arange(len(costs)) < len(plan)
    costs = np.clip(costs / (abs(search.cost) / 1e4 or 1.0), -1e7, 1e7)

    relaxation = _solver(model, stops, kinds, moves, costs, integer=False)
    relaxation.run()
    pivots = relaxation.getInfo().simplex_iteration_count
    search.spend(1_000_000 + 2000 * len(costs) + pivots * (10_000 + 15 * len(costs)))
    if relaxation.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    room = costs[incumbent].sum() - relaxation.getInfo().objective_function_value
    reduced = np.where(incumbent, -np.inf, relaxation.getSolution().col_dual)
    kept = np.argsort(reduced, kind="stable")[: MIP_COLUMNS + len(plan)]
    kept = kept[reduced[kept] < room]
    if room < 1e-4 or search.stopping():
        return None

    def poll(event: highspy.HighsCallbackEvent) -> None:
        search.spend(_POLL_TICKS * len(kept))
        event.interrupt(search.halted or search.thread_work() > most)

    program = _solver(model, stops[kept], kinds[kept], moves[kept], costs[kept], integer=True)
    start = highspy.HighsSolution()
    start.col_value = incumbent[kept].astype(float)
    program.setSolution(start)
    program.cbMipInterrupt.subscribe(poll)
    program.run()
    solution = program.getSolution()
    if not solution.value_valid:
        return None
    chosen = stops[kept[np.array(solution.col_value) > 0.5]]
    return tuple(day_of_routes(routes_of_day(row)) for row in chosen.clip(0).tolist())


def _columns(model: Model, plan: Tours, state: State) -> tuple[Array, Array, Array, Array]:
    """The plan's days and then the pool's best: stops as in the pool and padded with 0, classes,
    moves and costs."""
    pool, homes, names = state.pool, state.customers["home"], iter(names_of(model, plan))
    filled = np.flatnonzero(pool["size"])
    best = filled[np.argsort(pool["score"][filled], kind="stable")[:LP_COLUMNS]]
    width, moves = state.pool_stops.shape[1], []
    stops = np.zeros(
        (len(plan) + len(best), max(width, *(len(tour.stops) + 1 for tour in plan))), dtype=np.int32
    )
    for row, (_, day) in zip(stops, plan, strict=False):
        named = [(next(names), route) for route in routes_of_day(day)]
        row[: len(day) + 1] = [stop for name, route in named for stop in (*route, -1 - name)]
        moves.append(sum(0 <= homes[stop] != name for name, route in named for stop in route))
    within = np.arange(width) < pool["size"][best, None]
    stops[len(plan) :, :width] = state.pool_stops[best] * within
    costs = [each.cost(route) for each, route in model.driven(plan)]
    kinds = np.append([vehicle for vehicle, _ in plan], pool["vehicle"][best])
    return stops, kinds, np.append(moves, pool["moves"][best]), np.append(costs, pool["cost"][best])


def _solver(
    model: Model, stops: Array, kinds: Array, moves: Array, costs: Array, integer: bool
) -> highspy.Highs:
    """HiGHS with row 0 for the size of the fleet and one for each customer. Then come the limits:
    on each class, on each name of the start plan, and on the moves."""
    import highspy

    start = model.problem.start_plan
    limits = [each.max_routes for each in model.classes if len(model.classes) > 1]
    named = np.where(stops < 0, model.n + len(limits) - stops, stops)
    if start:
        limits += [1] * len(start.routes) + [start.max_moves or 0]
    last = np.full(len(stops), model.n + len(limits))
    rows = np.column_stack([np.zeros_like(last), named, model.n + 1 + kinds, last])
    values = (rows > 0).astype(float)
    values[:, 0], values[:, -2], values[:, -1] = 1, len(model.classes) > 1, moves
    present = values > 0
    program = highspy.HighsLp()
    program.num_col_, program.num_row_ = len(costs), model.n + 1 + len(limits)
    program.col_cost_ = costs
    program.col_lower_ = np.zeros(len(costs))
    program.col_upper_ = np.full(len(costs), 1.0 if integer else np.inf)
    program.row_lower_ = np.r_[model.min_routes, np.ones(model.n), np.zeros(len(limits))]
    program.row_upper_ = np.r_[model.max_routes, np.ones(model.n), limits]
    program.a_matrix_.start_ = np.append(0, present.sum(axis=1).cumsum())
    program.a_matrix_.index_ = rows[present]
    program.a_matrix_.value_ = values[present]
    if integer:
        program.integrality_ = [highspy.HighsVarType.kInteger] * len(costs)
    solver = highspy.Highs()
    options = {
        "output_flag": False,
        "threads": 1,
        "presolve": "off",
        "mip_max_nodes": MIP_NODES,
        "mip_rel_gap": 1e-6,
    }
    for name, value in options.items():
        solver.setOptionValue(name, value)
    solver.passModel(program)
    return solver
